"""The program that the commands are added to."""

from typing import Annotated

import typer
from typer import Option

import gridbrace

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
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass
