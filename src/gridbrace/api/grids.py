"""A study's transmission grid, and ``shed``: the least load shed for one outage."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gridbrace.api.case import Case, open_case
from gridbrace.api.inspection import study_of
from gridbrace.api.studies import AnyPath
from gridbrace.api.tables import Tables, network_tables, settings_table
from gridbrace.arrays import sum_by
from gridbrace.errors import refuse
from gridbrace.network.model import Branch, Network
from gridbrace.results.base import with_tables
from gridbrace.results.transmission import ShedResult
from gridbrace.study.loading import Study, change_study
from gridbrace.study.transmission import Transmission
from gridbrace.transmission.dispatch import Dispatch
from gridbrace.transmission.grid import BASE_MVA, Grid, grid_of

_SHED_SETTINGS = tuple(f"transmission.{key}" for key in ("model", "rating_scale", "voltage_pu"))


def shed(
    case: Study | AnyPath,
    failed: Iterable[str | int] | str = (),
    rating_scale: float | None = None,
    *,
    model: str | None = None,
) -> ShedResult:
    """The least load that a grid must shed with these branches out.

    ``case`` is a network or a study. A MATPOWER branch is named by its row, from 1. ``model`` is
    ``dc`` or ``ac``.
    """
    given = {"transmission.rating_scale": rating_scale, "transmission.model": model}
    study = change_study(study_of(case), {k: v for k, v in given.items() if v is not None})
    with open_case(study, is_feeder=False) as opened:
        out = opened.failed_lines(failed)
        grid, network = grid_in(opened, opened.network), opened.network
        opened.errors.raise_any()
    live = grid.in_service.copy()
    live[out] = False
    if (response := Dispatch(grid).respond(live)) is None:
        remedy = "Widen transmission.voltage_pu, or check the ratings beside phase shifters."
        raise refuse("failed", "no dispatch holds the limits, even with every load shed", remedy)
    by_bus = sum_by(grid.load_bus, response.shed_mw, grid.buses).round(6)
    loading = np.abs(response.flow_mw) / grid.rating_mw
    result = ShedResult(
        **opened.provenance(),
        model=settings_of(study).model,
        failed=tuple(network.branches[line].name for line in out),
        shed_mw=round(float(response.shed_mw.sum()), 6),
        weighted_mw=round(response.loss, 6),
        load_mw=round(float(grid.load_mw.sum()), 6),
        islands=int(grid.islands(live).max()) + 1,
        shed_by_bus_mw={network.buses[k].name: float(by_bus[k]) for k in np.flatnonzero(by_bus)},
        at_rating=tuple(network.branches[k].name for k in np.flatnonzero(loading > 1 - 1e-6)),
    )
    tables = grid_tables(opened, grid)
    tables["lines"] |= {
        "failed": [line in out for line in range(len(live))],
        "flow_mw": response.flow_mw.round(6),
    }
    tables["loads"]["shed_mw"] = response.shed_mw.round(6)
    tables["buses"]["generation_mw"] = response.supply_mw.round(6)
    if response.voltage_pu is not None:
        tables["buses"]["voltage_pu"] = response.voltage_pu.round(6)
    explicit = study.model_copy(update={"transmission": settings_of(study)})
    return with_tables(result, {**tables, "assumptions": settings_table(explicit, _SHED_SETTINGS)})


def settings_of(study: Study) -> Transmission:
    return study.transmission or Transmission()


def grid_in(case: Case, network: Network) -> Grid:
    settings = settings_of(case.study)
    if not any(unit.kw for unit in network.generators):
        remedy = "A transmission grid is fed by its generators, as in a MATPOWER case."
        case.errors.add(case.study.network.file, "no generator is in service", remedy)
    return grid_of(
        network, settings.rating_scale, settings.voltage_pu, is_ac=settings.model == "ac"
    )


def with_candidates(case: Case) -> Network:
    """The candidates follow the network's own branches, out of service."""
    network, added = case.network, []
    taken = {branch.name.casefold() for branch in network.branches}
    for number, line in enumerate(settings_of(case.study).candidates):
        place = case.study.place("transmission", "candidates", number)
        start, end = (case.buses.find(name, place) for name in (line.from_bus, line.to_bus))
        if line.name.casefold() in taken:
            case.errors.add(place, f"the name '{line.name}' is taken", "Give it another name.")
        elif start is not None and start == end:
            case.errors.add(place, f"both ends are on bus '{line.to_bus}'")
        elif start is not None and end is not None:
            kv = network.buses[end].kv
            added.append(
                Branch(
                    name=line.name,
                    from_bus=network.buses[start].name,
                    to_bus=network.buses[end].name,
                    r_ohm=(line.r_pu * kv**2 / BASE_MVA,),
                    x_ohm=(line.x_pu * kv**2 / BASE_MVA,),
                    rating_a=1000 * line.rating_mw / (3**0.5 * kv),
                    length_km=line.length_km,
                    normally_open=True,
                )
            )
        taken.add(line.name.casefold())
    return replace(network, branches=(*network.branches, *added))


def grid_tables(case: Case, grid: Grid) -> Tables:
    tables = network_tables(case)
    rating_mw = np.where(np.isinf(grid.rating_mw), np.nan, grid.rating_mw.round(6))
    tables["lines"] |= {"switch": [None] * len(rating_mw), "rating_mw": rating_mw}
    return tables
