"""A study's maps and equipment, as tables for results to carry."""

import numpy as np

from gridbrace.case import Case
from gridbrace.case.events import MappedStorms
from gridbrace.case.plans import ResolvedPlan
from gridbrace.hazard.equipment import EquipmentExposure
from gridbrace.reporting.hazard_maps import intensity_column
from gridbrace.reporting.result import Cells, Tables, from_rows

_ASSET_COLUMNS = (
    *("asset", "class", "bus", "line", "buried_by_plan", "floodproofed"),
    *("height_m", "wall_m", "repair_h", "repair_cost"),
)


def add_maps(tables: Tables, mapped: MappedStorms) -> None:
    """To the network's tables: the most that each line meets, and each hazard's picture."""
    lines = len(tables["lines"]["line"])
    for hazard, own in mapped.samples.items():
        tables["lines"][intensity_column(hazard)] = own.peak.max(axis=0)[:lines]
    if not (pictures := mapped.pictures):
        return
    rows = [(one.hazard, mapped.units[one.hazard], one.event, one.is_whole) for one in pictures]
    tables["maps"] = from_rows(("hazard", "unit", "event", "whole"), rows)
    x, y = pictures[0].points.T
    cells = {intensity_column(one.hazard): one.values.round(3) for one in pictures}
    tables["map_cells"] = {"x": x.round(9), "y": y.round(9), **cells}


def equipment_table(
    case: Case, equipment: EquipmentExposure, bought: ResolvedPlan
) -> tuple[dict[str, Cells], list[int]]:
    """The assets that a mapped hazard reaches, with whatever is built; and the number of each."""
    network, rows, numbers = case.network, [], []
    terminals = case.topology.network.terminals
    unbought = {*terminals.sites.values(), *terminals.backups.values()}
    unbought -= {terminals.sites.get(bus) for bus, kw in bought.kw_by_bus.items() if kw}
    unbought -= {terminals.backups.get(load) for load in bought.backup_kw}
    for number in np.flatnonzero(equipment.exists).tolist():
        one = equipment.assets[number]
        asset = one.asset
        if asset.branch not in unbought:
            bus = None if asset.bus is None else network.buses[asset.bus].name
            line = asset.name if asset.branch < len(network.branches) else None
            plan = one.if_buried, bought.floodproofed.get(asset.label)
            figures = *equipment.heights_m(number), one.repair_h, one.repair_cost
            rows.append((asset.label, one.asset_class, bus, line, *plan, *figures))
            numbers.append(number)
    table, places = from_rows(_ASSET_COLUMNS, rows), [equipment.assets[k].place for k in numbers]
    for hazard, own in equipment.samples.items():
        table[intensity_column(hazard)] = own.peak.max(axis=0)[places]
    return table, numbers
