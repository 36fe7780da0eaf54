"""The commands that work on several runs, or on a stored one."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import gridbrace
from gridbrace.cli import options, terminal
from gridbrace.cli.app import app
from gridbrace.cli.running import exit_status, run, study_from, values_from


@app.command()
def sweep(
    study: options.StudyFile = None,
    vary: Annotated[
        list[str] | None, Option(metavar="KEY=A,B", help="A study key and its values. Repeatable.")
    ] = None,
    preset: Annotated[
        str | None, Option(metavar="budget|aversion|alpha", help="A ready-made sweep.")
    ] = None,
    command: Annotated[
        str | None,
        Option(
            "--run",
            metavar="COMMAND",
            help="plan, assess, prepare, defend or expand; by default the study's own.",
        ),
    ] = None,
    replications: Annotated[
        int | None, Option(help="Repeat each point with so many seeds.")
    ] = None,
    method: options.Method = "full",
    gap: options.Gap = None,
    time_limit: options.TimeLimit = None,
    example: options.Example = None,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    solver: options.Solver = "highs",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Run a command over several values of any setting."""
    run(
        lambda: gridbrace.sweep(
            study_from(study, example, settings),
            values_from(vary),
            preset=preset,
            run=command,
            replications=replications,
            method=method,
            gap=gap,
            time_limit=time_limit,
            solver=solver,
            workers=workers,
            scheduler=scheduler,
            resume=out,
        ),
        out,
        as_json,
    )


@app.command()
def batch(
    files: Annotated[
        list[Path] | None,
        Argument(
            metavar="STUDY FEEDERS...",
            show_default=False,
            help="The template, and then networks, studies, patterns for them, or a table of them.",
        ),
    ] = None,
    command: Annotated[
        str | None,
        Option(
            "--run", metavar="assess|plan", help="By default plan, if there is anything to buy."
        ),
    ] = None,
    budget: Annotated[float | None, Option(help="Divide this among the feeders.")] = None,
    method: options.Method = "full",
    gap: options.Gap = None,
    time_limit: options.TimeLimit = None,
    example: options.Example = None,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    solver: options.Solver = "highs",
    workers: Annotated[
        int | None, Option(metavar="N", help="Feeders to run at once; by default one a core.")
    ] = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Assess or plan many feeders, and rank them.

    With --out, it goes on from an earlier run that was cut short.
    """

    def work() -> "gridbrace.Result":
        from gridbrace.api.studies import load_template

        feeders = list(files or ())
        has_file = example is None and feeders
        template = (
            load_template(feeders.pop(0), settings or ())
            if has_file
            else study_from(None, example, settings)
        )
        return gridbrace.batch(
            template, feeders, run=command, budget=budget, method=method, gap=gap,
            time_limit=time_limit, solver=solver, workers=workers, scheduler=scheduler, resume=out,
        )  # fmt: skip

    run(work, out, as_json)


@app.command()
def compare(
    folders: Annotated[list[Path], Argument(metavar="DIR DIR...", help="Output folders.")],
    out: options.Out = None,
    as_json: options.AsJson = False,
) -> None:
    """Set runs of assess and plan side by side."""
    run(lambda: gridbrace.compare(*folders), out, as_json)


@app.command()
def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="An output folder.")],
    as_json: options.AsJson = False,
) -> None:
    """Rebuild report.html from a stored result."""
    with exit_status():
        page = gridbrace.report(folder)
        if as_json:
            print(gridbrace.load_result(folder).model_dump_json(indent=1))
        else:
            terminal.say(f"Report: {page}")
