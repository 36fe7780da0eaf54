"""What a failed span takes to mend, the crews that mend it, and the spans of each line."""

import math

import numpy as np

from gridbrace.assessment.field.timeline import RepairWork
from gridbrace.assessment.recovery import MOST_CREWS
from gridbrace.calibration.shares import mean_path_km
from gridbrace.case import Case
from gridbrace.case.customers import customer_counts
from gridbrace.case.fragility import asset_classes
from gridbrace.case.protection import protection_rules
from gridbrace.errors import refuse, suggest
from gridbrace.hazard.exposure import Exposure
from gridbrace.hazard.spans import Pieces, cut_into_spans
from gridbrace.network.assets import OVERHEAD
from gridbrace.network.protection import SERVICE_KV, protection_of

SPAN_REPAIRS = {"primary": (5.0, 2500.0), "service": (1.5, 500.0)}
"""Hours and US dollars. The first is a pole's, from Ouyang (2014); the second is assumed."""
_OUTSIDE_CREWS_EACH = 3
_MOST_CHANCES = 30_000_000
"""Spans times wind speeds."""


def repair_work(case: Case) -> RepairWork:
    """A line's own hours come first, then its asset class's, then those of its voltage."""
    recovery, network, classes = case.study.recovery, case.topology.network, asset_classes(case)
    given = {name.casefold(): one for name, one in recovery.repairs.items()}
    fragility = case.study.fragility
    known = {*SPAN_REPAIRS, "overhead", "underground", *classes}
    known |= set(map(str.casefold, fragility.classes if fragility else ()))
    for name in (name for name in recovery.repairs if name.casefold() not in known):
        place = case.study.place("recovery", "repairs", name)
        case.errors.add(place, f"unknown asset class '{name}'", suggest(name, sorted(known)))
    table = np.zeros((len(network.branches), 2))
    for number, branch in enumerate(network.branches):
        kv = min(
            network.buses[network.bus_number(end)].kv for end in (branch.from_bus, branch.to_bus)
        )
        level = "service" if kv < SERVICE_KV else "primary"
        hours, cost = SPAN_REPAIRS[level]
        hours = recovery.repair_h if "repair_h" in recovery.model_fields_set else hours
        for own in filter(None, (given.get(level), given.get(classes[number]))):
            hours, cost = own.hours or hours, cost if own.cost is None else own.cost
        table[number] = case.assets.repair_h.get(number, hours), cost
    return RepairWork(
        table[:, 0] * (recovery.repair_factor or 1), table[:, 1].copy(), *crew_counts(case)
    )


def crew_counts(case: Case) -> tuple[int, int]:
    """The feeder's own, and those from outside."""
    recovery, topology = case.study.recovery, case.topology
    crews, outside = recovery.crews, 0
    if crews == "auto":
        is_served = [topology.is_normally_served(load) for load in topology.network.loads]
        customers = (customer_counts(case) * is_served).sum()
        crews = min(max(math.ceil(customers / recovery.customers_per_crew), 1), MOST_CREWS)
        outside = _OUTSIDE_CREWS_EACH * crews
    return int(crews), outside if recovery.outside_crews is None else recovery.outside_crews


def path_km_of(case: Case, exposure: Exposure) -> float:
    """The line with a fault rate on which a fault interrupts the average customer."""
    has_rate = np.array([any(one.faults_per_km for one in own) for own in exposure.curves])
    protection = protection_of(case.topology, protection_rules(case))
    return mean_path_km(protection, exposure.length_km * has_rate, customer_counts(case))


def pieces_of(case: Case, exposure: Exposure) -> Pieces:
    """A line with several curves has the spans of the shortest. One that the wind cannot break
    has those of its other curves."""
    count = min(case.topology.network.terminals.substations, default=len(exposure.curves))
    by_line = list(exposure.curves[:count])
    for one in exposure.equipment.assets if exposure.equipment else ():
        if one.asset_class == OVERHEAD and not by_line[one.asset.branch]:
            by_line[one.asset.branch] = tuple(curve for _, curve in one.curves)
    span_m = {
        curves: min((one.span_m for one in curves if one.per == "span"), default=math.inf)
        for curves in set(by_line)
    }
    spans = 1000 * exposure.length_km[:count] / np.array([span_m[own] for own in by_line], float)
    if spans.sum() * max(len(exposure.wind.speeds_ms), 30) > _MOST_CHANCES:
        cause = f"the lines have {spans.sum():,.0f} spans, which are too many to draw at each speed"
        raise refuse(case.study.place("fragility"), cause, "Check span_m and the lengths' units.")
    kinds = [*zip(asset_classes(case), by_line, strict=False)]
    return cut_into_spans(protection_of(case.topology, protection_rules(case)), spans, kinds)
