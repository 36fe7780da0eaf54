"""The program, with a command for each one that is declared."""

from inspect import Parameter, Signature
from typing import Annotated

import typer

import gridbrace
from gridbrace.cli.running import run
from gridbrace.commands import declared
from gridbrace.commands.declaration import REQUIRED, Argument, Command, Option

app = typer.Typer(
    help="What storms will cost a power grid, and what to buy against them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gridbrace {gridbrace.__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


def _add(command: Command) -> None:
    """Typer reads a command's options from a function's signature, so one is made for it."""

    def callback(**values: object) -> None:
        run(command, values)

    parameters = list(map(_as_parameter, command.parameters))
    callback.__dict__["__signature__"] = Signature(parameters)
    callback.__annotations__ = {one.name: one.annotation for one in parameters}
    app.command(command.name, help=command.help)(callback)


def _as_parameter(option: Option) -> Parameter:
    if isinstance(option, Argument):
        about = typer.Argument(metavar=option.metavar, help=option.help)
    else:
        flag = option.flag or f"--{option.name.replace('_', '-')}"
        about = typer.Option(flag, metavar=option.metavar, help=option.help)
    kind = option.kind | None if option.default is None else option.kind
    default = Parameter.empty if option.default is REQUIRED else option.default
    return Parameter(
        option.name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, about]
    )


for _command in declared().values():
    _add(_command)
