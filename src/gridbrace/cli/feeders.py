"""The commands about a feeder in a storm."""

from pathlib import Path
from typing import Annotated

from typer import Option

import gridbrace
from gridbrace.cli import options
from gridbrace.cli.app import app
from gridbrace.cli.running import run, study_from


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
    scheduler: options.Scheduler = None,
) -> None:
    """Measure the risk today, or with a plan."""
    run(
        lambda: gridbrace.assess(
            study_from(study, example, settings),
            plan,
            damage,
            solver=solver,
            workers=workers,
            scheduler=scheduler,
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
    scheduler: options.Scheduler = None,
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
            scheduler=scheduler,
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
