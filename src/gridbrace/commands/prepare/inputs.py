"""A study's forecast, load profiles and generating units."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.case import Case
from gridbrace.errors import InputErrors, refuse
from gridbrace.network.names import Names
from gridbrace.network.phases import mask_of
from gridbrace.prestorm.problem import Unit
from gridbrace.readers.table import find_header, read_records, read_table
from gridbrace.readers.wind_tables import WindTable
from gridbrace.study.prestorm import MAX_INTERVALS, Interval, Prepare

_CLOSE_H = 1e-3


class Outlook(NamedTuple):
    intervals: list[Interval]
    edges_h: Floats
    """The start of each interval, and the end of the last."""


def outlook_of(case: Case, settings: Prepare) -> Outlook:
    """Each interval needs a length: its own, or its end's or the next one's distance from its
    start."""
    forecast, errors = settings.forecast, InputErrors()
    rows = list(forecast.intervals)
    places = [case.study.place("prepare", "forecast", "intervals", k) for k in range(len(rows))]
    if forecast.file:
        table, rows = read_records(Path(forecast.file), Interval)
        places = [table.place(k) for k in range(len(rows))]
        if not 0 < len(rows) <= MAX_INTERVALS:
            raise refuse(
                table.path, f"a forecast has 1 to {MAX_INTERVALS} intervals, not {len(rows)}"
            )
    edges_h, is_stepped = (
        [rows[0].start_h or 0.0],
        all(r.end_h is None and r.duration_h is None for r in rows),
    )
    for k, (row, place) in enumerate(zip(rows, places, strict=True)):
        if row.start_h is not None and abs(row.start_h - edges_h[-1]) > _CLOSE_H:
            fault = "a hole" if row.start_h > edges_h[-1] else "an overlap"
            errors.add(
                place,
                f"{fault}: it starts at hour {row.start_h:g}, but the last interval ended "
                f"at {edges_h[-1]:g}",
            )
        start_h = edges_h[-1] if row.start_h is None else row.start_h
        length_h = row.duration_h or (row.end_h - start_h if row.end_h is not None else 0.0)
        if is_stepped and rows[1:] and rows[0].start_h is not None and rows[1].start_h is not None:
            length_h = rows[1].start_h - rows[0].start_h
        if length_h <= 0 or (
            row.end_h is not None and abs(start_h + length_h - row.end_h) > _CLOSE_H
        ):
            errors.add(
                place,
                "its length is missing or impossible",
                "Give duration_h, or an end_h after its start.",
            )
        edges_h[k:] = start_h, start_h + length_h
    errors.raise_any()
    return Outlook(rows, np.array(edges_h))


def load_factors(case: Case, settings: Prepare, edges_h: Floats) -> Floats:
    """By interval and load: the mean of its hourly profile. A day's profile repeats."""
    loads, factors = case.network.loads, np.ones((len(edges_h) - 1, len(case.network.loads)))
    if settings.profiles_file is None:
        return factors
    path = Path(settings.profiles_file)
    header = find_header(path, lambda row: "hour" in map(str.casefold, row))
    if not header[1:]:
        raise refuse(
            path,
            "no header row was found",
            "It needs hour, then a column for each load or pattern.",
        )
    columns = [name for name in header if name.casefold() != "hour"]
    table = WindTable(read_table(path, ("hour",), ["hour", *columns], exact=True), "hour")
    hours = table.numbers("hour")
    for row in np.flatnonzero(hours != hours[:1] + np.arange(len(hours)))[:1].tolist():
        raise refuse(table.table.place(row), "the hours should follow one another with no hole")
    if not len(hours) or (
        len(hours) != 24 and not hours[0] <= edges_h[0] <= edges_h[-1] <= hours[-1] + 1
    ):
        raise refuse(
            path, f"it should cover a whole day, or hours {edges_h[0]:g} to {edges_h[-1]:g}"
        )
    whole = np.arange(math.floor(edges_h[0]), math.ceil(edges_h[-1]) + 1)
    names = Names("load", (load.name for load in loads), case.errors)
    for column in sorted(columns, key=lambda name: name.casefold() not in ("all", "*")):
        values = table.numbers(column)
        for row in np.flatnonzero(np.isnan(values))[:1].tolist():
            raise refuse(
                f"{table.table.place(row)}, column {column}", "a factor of 0 or more is needed"
            )
        running = np.append(0, np.cumsum(values[(whole[:-1] - hours[0]).astype(int) % len(hours)]))
        chosen = names.match(
            ["*" if column.casefold() == "all" else column], f"{path}, column {column}"
        )
        factors[:, chosen] = (np.diff(np.interp(edges_h, whole, running)) / np.diff(edges_h))[
            :, None
        ]
    return factors


def units_of(case: Case, settings: Prepare, hours: float) -> tuple[Unit, ...]:
    """PV is not counted on in a storm, and a battery gives what its charge sustains throughout."""
    network, phases, study = case.network, case.topology.bus_phases, case.study
    units = [
        Unit(
            g.name,
            network.bus_number(g.bus),
            mask_of(g.phases),
            min(g.kw, math.inf if g.kwh is None else g.kwh / hours),
            math.inf,
            g.grid_forming,
        )
        for g in network.generators
        if g.kind != "pv" and g.kw > 0
    ]
    for k, der in enumerate(settings.ders):
        if (bus := case.site(der.bus, study.place("prepare", "ders", k))) is not None:
            units.append(
                Unit(
                    der.name or f"DER {k + 1}",
                    bus,
                    phases[bus],
                    der.kw,
                    _or_any(der.kvar),
                    der.grid_forming,
                )
            )
    names = [unit.name for unit in units]
    for k, mobile in enumerate(settings.mobile):
        names.append(mobile.name or f"Mobile {k + 1}")
        sites = case.buses.match(mobile.sites, study.place("prepare", "mobile", k, "sites"))
        units += [
            Unit(names[-1], bus, phases[bus], mobile.kw, _or_any(mobile.kvar), True, True)
            for bus in sites
            if phases[bus]
        ]
    if len(set(names)) < len(names):
        case.errors.add(study.place("prepare"), "two generating units have the same name")
    return tuple(units)


def _or_any(kvar: float | None) -> float:
    return math.inf if kvar is None else kvar
