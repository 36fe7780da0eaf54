"""The tables that describe a network and a study, for results to carry."""

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from gridbrace.case import Case
from gridbrace.case.calibration import fit_of
from gridbrace.case.equipment_defaults import equipment_defaults
from gridbrace.case.field_defaults import field_defaults
from gridbrace.case.plans import ResolvedPlan
from gridbrace.hazard.calibration import PARAMETERS
from gridbrace.hazard.fragility import Curve
from gridbrace.hazard.wind import WindProfile
from gridbrace.network.model import Branch
from gridbrace.readers.maps import FLOOD
from gridbrace.reporting.result import Columns, Tables, from_records, from_rows
from gridbrace.schema import Location
from gridbrace.study.loading import PATH_KEYS, Origin, Study

_OF_ONE_MODEL = {
    "paper": ("restoration.effort",),
    "field": (
        *("network.lateral_fuses", "network.kw_per_customer", "risk.interruption_cost"),
        *("restoration.cold_load_factor", "restoration.backup_margin"),
        *("recovery.customers_per_crew", "recovery.outside", "recovery.repairs"),
        "recovery.repair_factor",
        *("investments.backup", "investments.reclosers"),
    ),
}
"""The settings that the other model does not use."""


def network_tables(case: Case, bought: ResolvedPlan | None = None) -> Tables:
    """Enough to draw the network again with no access to its files."""
    network, bought = case.network, bought or ResolvedPlan()
    buses, branches, loads = network.buses, network.branches, network.loads
    new_switches = set(bought.switches)

    def spelled(name: str) -> str:
        return buses[network.bus_number(name)].name

    sources = [
        *((s.name, spelled(s.bus), "substation", None, True) for s in network.substations),
        *((g.name, spelled(g.bus), g.kind, g.kw, g.grid_forming) for g in network.generators),
        *(
            (buses[bus].name, buses[bus].name, "planned", kw, True)
            for bus, kw in sorted(bought.kw_by_bus.items())
            if kw > 0
        ),
        *(
            (loads[k].name, spelled(loads[k].bus), "backup", kw, False)
            for k, kw in sorted(bought.backup_kw.items())
        ),
    ]
    tables: Tables = {
        "buses": {"bus": [bus.name for bus in buses], **from_records(buses, ("kv", "x", "y"))},
        "lines": {
            "line": [b.name for b in branches],
            "from_bus": [spelled(b.from_bus) for b in branches],
            "to_bus": [spelled(b.to_bus) for b in branches],
            **from_records(
                branches, ("kind", "phases", "length_km", "underground", "normally_open")
            ),
            "switch": ["new" if k in new_switches else _switch(b) for k, b in enumerate(branches)],
            "hardened": [bought.options.get(k) for k in range(len(branches))],
        },
        "loads": {
            "load": [load.name for load in loads],
            "bus": [spelled(load.bus) for load in loads],
            **from_records(loads, ("kw", "weight", "customers")),
            "critical": [load.name in case.assets.critical for load in loads],
        },
        "ties": from_rows(
            ("line", "from_bus", "to_bus"), [(t.name, t.from_bus, t.to_bus) for t in bought.ties]
        ),
        "sources": from_rows(("source", "bus", "kind", "kw", "grid_forming"), sources),
    }
    if bought.reclosers:
        tables["lines"]["new_recloser"] = [k in bought.reclosers for k in range(len(branches))]
    return {name: table for name, table in tables.items() if name != "ties" or bought.ties}


def _switch(branch: Branch) -> str | None:
    return "remote" if branch.is_remote else "manual" if branch.operable else None


def assumptions(case: Case, sections: tuple[str, ...]) -> Columns:
    study = case.study
    loss = study.risk.loss if "risk.loss" in sections else "weighted_kw"
    is_field = study.model == "field" and "risk.loss" in sections
    sections += ("model",) * is_field
    sections += ("recovery",) * (loss != "weighted_kw" or is_field)
    sections += ("risk.value_", "risk.interruption_cost") * (loss == "money" or is_field)
    defaults = list(field_defaults(case)) if is_field else []
    hazard = study.hazard if "hazard" in sections else None
    if hazard and hazard.mapped:
        sections += ("equipment",)
        defaults += equipment_defaults(study.equipment, has_flood=FLOOD in hazard.mapped)
    if hazard and not hazard.has_wind:
        sections = tuple(own for own in sections if own not in ("fragility", "trees"))
    table = settings_table(study, sections, defaults)
    fit = fit_of(case) if "fragility" in sections else None
    if fit is None:
        return table
    rates, repair = fit.calibration.rates, fit.calibration.repair
    figures = {key: f"{getattr(rates, key):.3g}" for key in PARAMETERS if rates}
    if repair and is_field and not study.recovery.repair_factor:
        figures["repair (faults a customer, factor)"] = _spelled(repair.points)
    rows = [(f"calibration: {key}", value, "fitted", False) for key, value in figures.items()]
    return from_rows(list(table), [*zip(*table.values(), strict=True), *rows])


def settings_table(
    settings: BaseModel, sections: tuple[str, ...], defaults: Iterable[tuple[str, object]] = ()
) -> Columns:
    """Every setting in the sections that a command uses, whether the study gave it, and whether
    it is assumed: a default, or marked so in the study."""
    is_field = getattr(settings, "model", "") == "field"
    unused = _OF_ONE_MODEL["paper" if is_field else "field"]
    origin = settings.origin if isinstance(settings, Study) else Origin()
    rows = [
        (key, text, "given" if is_given else "default", not is_given or origin.is_marked(at))
        for key, at, text, is_given in _settings(settings, "", (), True)
    ]
    given = {key.casefold() for key, *_ in rows}
    if is_field:
        rows = [row for row in rows if (row[0], row[2]) != ("recovery.repair_h", "default")]
    rows += [(key, _spelled(own), "default", True) for key, own in defaults if key not in given]
    rows = [row for row in rows if row[0].startswith(sections) and not row[0].startswith(unused)]
    return from_rows(("setting", "value", "source", "assumed"), rows)


def _settings(
    value: Any, key: str, at: Location, is_given: bool
) -> Iterator[tuple[str, Location, str, bool]]:
    if isinstance(value, BaseModel):
        for name, item in value:
            is_built_in = isinstance(value, Curve | WindProfile) and value.name and name != "name"
            is_own = is_given and name in value.model_fields_set and not is_built_in
            yield from _settings(item, f"{key}.{name}", (*at, name), is_own)
    elif isinstance(value, Mapping):
        for name, item in value.items():
            yield from _settings(item, f"{key}.{name}", (*at, name), is_given)
    elif isinstance(value, tuple) and value and isinstance(value[0], BaseModel):
        for k, item in enumerate(value):
            yield from _settings(item, f"{key}[{k + 1}]" if value[1:] else key, (*at, k), is_given)
    elif value is not None and value != ():
        is_path = isinstance(value, str) and key.rpartition(".")[2] in PATH_KEYS
        text = Path(value).name if is_path else _spelled(value)
        yield key[1:], at, text, is_given


def _spelled(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(f"({_spelled(v)})" if isinstance(v, tuple) else _spelled(v) for v in value)
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value)
