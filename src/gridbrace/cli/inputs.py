"""The commands that read a network or wind records."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import gridbrace
from gridbrace.cli import options, terminal
from gridbrace.cli.app import app
from gridbrace.cli.running import exit_status, network_from, run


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
def study_schema() -> None:
    """Print the JSON Schema of a study, for an editor."""
    print(json.dumps(gridbrace.study_schema(), indent=1))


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
