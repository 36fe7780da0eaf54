"""The commands about wind and solar units, their upkeep, and repair crews."""

from pathlib import Path
from typing import Annotated

from typer import Option

import gridbrace
from gridbrace.cli import options
from gridbrace.cli.app import app
from gridbrace.cli.running import run, study_from


@app.command()
def expand(
    study: options.StudyFile = None,
    method: Annotated[
        str, Option(metavar="joint|yearly", help="All years together, or one at a time.")
    ] = "joint",
    plan: Annotated[
        Path | None, Option(metavar="FILE", help="Score this plan, and choose none.")
    ] = None,
    gap: options.Gap = None,
    time_limit: options.TimeLimit = None,
    example: options.Example = None,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    solver: options.Solver = "highs",
    workers: options.Workers = None,
) -> None:
    """Site wind and solar, and size the substation."""
    run(
        lambda: gridbrace.expand(
            study_from(study, example, settings),
            method,
            gap,
            time_limit,
            plan=plan,
            solver=solver,
            workers=workers,
        ),
        out,
        as_json,
    )


@app.command()
def maintain(
    study: options.StudyFile = None,
    plan: options.PlanFile = None,
    example: options.Example = None,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
) -> None:
    """Find the best age at which to replace each type of unit."""
    run(lambda: gridbrace.maintain(study_from(study, example, settings), plan), out, as_json)


@app.command()
def recover(
    lines: Annotated[int, Option(metavar="N", help="The lines that may fail.")],
    failure_rate: Annotated[
        str, Option(metavar="RATES", help="Of each line, an hour; or several, as in 0.5,1.")
    ],
    repair_rate: Annotated[
        str, Option(metavar="RATES", help="Of each crew, an hour; or a range, as in 0.1:0.5:0.1.")
    ],
    crews: Annotated[
        str | None, Option(metavar="N", help="A number, or a range such as 1-6.")
    ] = None,
    damaged: Annotated[
        int | None, Option(metavar="N", help="The lines to clear once the storm ends.")
    ] = None,
    target_hours: Annotated[
        float | None, Option(help="Find the fewest crews that keep a line out no longer.")
    ] = None,
    target_clear_hours: Annotated[
        float | None, Option(help="Find the fewest crews that clear the damage so soon.")
    ] = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
) -> None:
    """Find how long lines stay out, and how many crews are needed."""
    run(
        lambda: gridbrace.recover(
            lines,
            crews,
            failure_rate,
            repair_rate,
            damaged=damaged,
            target_hours=target_hours,
            target_clear_hours=target_clear_hours,
        ),
        out,
        as_json,
    )
