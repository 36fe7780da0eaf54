"""The commands about a transmission grid."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import gridbrace
from gridbrace.cli import options
from gridbrace.cli.app import app
from gridbrace.cli.running import network_from, run, study_from


@app.command()
def shed(
    case: Annotated[
        Path | None, Argument(metavar="CASE", help="A MATPOWER case, other network, or study.")
    ] = None,
    failed: Annotated[
        list[str] | None,
        Option(metavar="LINES", help="The branches that are out, by row or name, as in 7,23."),
    ] = None,
    rating_scale: Annotated[float | None, Option(help="Multiplies every rating.")] = None,
    model: Annotated[str | None, Option(metavar="dc|ac", help="DC, or linearised AC.")] = None,
    example: options.Example = None,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
) -> None:
    """Find the least load shed of a grid with branches out."""
    run(
        lambda: gridbrace.shed(
            network_from(case, example, settings), failed or (), rating_scale, model=model
        ),
        out,
        as_json,
    )


@app.command()
def defend(
    study: options.StudyFile = None,
    gap: options.Gap = None,
    time_limit: options.TimeLimit = None,
    example: options.Example = None,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    solver: options.Solver = "highs",
    workers: options.Workers = None,
) -> None:
    """Choose the transmission lines to harden and to build."""
    run(
        lambda: gridbrace.defend(
            study_from(study, example, settings), gap, time_limit, solver=solver, workers=workers
        ),
        out,
        as_json,
    )
