"""The command line: each command is a thin shell over the public function of its name."""

import os
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import gridbrace
from gridbrace.cli import options, terminal
from gridbrace.cli.running import exit_status, network_from, run, study_from, values_from

app = typer.Typer(
    help="What storms will cost a power grid, and what to buy against them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def main() -> None:
    # The threads are ours to use; a BLAS pool would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    app(prog_name="gridbrace")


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


@app.command()
def inspect(
    network: options.NetworkFile = None,
    example: options.Example = None,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
) -> None:
    """Show what was read from a network, and any doubts."""
    run(lambda: gridbrace.inspect(network_from(network, example, settings)), out, as_json)


@app.command()
def init(
    network: Annotated[Path, Argument(help="The network's file or folder.")],
    out: Annotated[Path, Option(metavar="FILE", help="The study to write.")] = Path("study.yaml"),
    as_json: options.AsJson = False,
) -> None:
    """Write a study for a network, ready to run and to edit."""
    with exit_status():
        study = gridbrace.init(network, out)
        if as_json:
            print(study.model_dump_json(indent=1))
        else:
            terminal.say(f"Wrote {out}. Replace its ASSUMED values, then run: gridbrace plan {out}")


@app.command()
def convert(
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write.")],
    network: options.NetworkFile = None,
    example: options.Example = None,
    settings: options.Settings = None,
    as_json: options.AsJson = False,
) -> None:
    """Write a network as CSV tables that you can edit."""
    run(lambda: gridbrace.convert(network_from(network, example, settings), out), None, as_json)
    if not as_json:
        terminal.say(f"Tables: {out}")


@app.command()
def climate(
    file: Annotated[
        Path, Argument(help="A station's record, return-period speeds, or HURDAT2 tracks.")
    ],
    unit: Annotated[
        str | None, Option(help="m/s, km/h, mph, kt or ft/s, if the header has none.")
    ] = None,
    averaging: Annotated[str | None, Option(help="3s, 1min, 2min, 10min or 1h.")] = None,
    column: Annotated[
        str | None, Option(help="The column of speeds, if there are several.")
    ] = None,
    method: Annotated[
        str | None, Option(metavar="peaks|annual", help="Peaks over a threshold, or annual maxima.")
    ] = None,
    threshold_ms: Annotated[
        float | None, Option(help="What counts as a storm; by default it is chosen.")
    ] = None,
    apart_h: Annotated[
        float | None, Option(help="The calm that parts two storms; by default 72.")
    ] = None,
    years: Annotated[
        float | None, Option(help="The years observed, for a file of storms only.")
    ] = None,
    site: Annotated[
        str | None, Option(metavar="LAT,LON", help="For tracks, as in 25.47,-80.48.")
    ] = None,
    land_factor: Annotated[
        float | None, Option(help="For tracks: wind over land against water; by default 0.8.")
    ] = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
) -> None:
    """Build a study's hazard from wind records."""
    run(
        lambda: gridbrace.climate(
            file,
            unit=unit,
            averaging=averaging,
            column=column,
            method=method,
            threshold_ms=threshold_ms,
            apart_h=apart_h,
            years=years,
            site=site,
            land_factor=land_factor,
        ),
        out,
        as_json,
    )


@app.command()
def assess(
    study: options.StudyFile = None,
    plan: options.PlanFile = None,
    damage: Annotated[
        Path | None, Option(metavar="FILE", help="A table of damage states, in place of sampling.")
    ] = None,
    example: options.Example = None,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    solver: options.Solver = "highs",
    workers: options.Workers = None,
) -> None:
    """Measure the risk today, or with a plan."""
    run(
        lambda: gridbrace.assess(
            study_from(study, example, settings), plan, damage, solver=solver, workers=workers
        ),
        out,
        as_json,
    )


@app.command()
def plan(
    study: options.StudyFile = None,
    method: options.Method = "full",
    gap: options.Gap = None,
    time_limit: options.TimeLimit = None,
    example: options.Example = None,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    solver: options.Solver = "highs",
    workers: options.Workers = None,
) -> None:
    """Choose what to buy. Ctrl-C keeps the best plan so far."""
    run(
        lambda: gridbrace.plan(
            study_from(study, example, settings),
            method,
            gap,
            time_limit,
            solver=solver,
            workers=workers,
        ),
        out,
        as_json,
    )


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
            metavar="plan|assess|prepare",
            help="By default plan, if there is anything to buy.",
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
) -> None:
    """Plan or assess over several values of any setting."""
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
        ),
        out,
        as_json,
    )


@app.command()
def prepare(
    study: options.StudyFile = None,
    gap: options.Gap = None,
    time_limit: options.TimeLimit = None,
    example: options.Example = None,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    solver: options.Solver = "highs",
) -> None:
    """Form safe islands before a storm that is forecast."""
    run(
        lambda: gridbrace.prepare(
            study_from(study, example, settings), gap, time_limit, solver=solver
        ),
        out,
        as_json,
    )


@app.command()
def restore(
    study: options.StudyFile = None,
    failed: Annotated[
        list[str] | None, Option(metavar="LINES", help="The lines that are down, as in l35,l52.")
    ] = None,
    plan: options.PlanFile = None,
    example: options.Example = None,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    solver: options.Solver = "highs",
) -> None:
    """Find what to switch when lines are down, and check it in AC."""
    run(
        lambda: gridbrace.restore(
            study_from(study, example, settings), failed or (), plan, solver=solver
        ),
        out,
        as_json,
    )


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


@app.command()
def compare(
    folders: Annotated[list[Path], Argument(metavar="DIR DIR...", help="Output folders.")],
    out: options.Out = None,
    as_json: options.AsJson = False,
) -> None:
    """Set runs of assess and plan side by side."""
    run(lambda: gridbrace.compare(*folders), out, as_json)
