"""A study's protection: the model's devices, the study's, and those that are assumed."""

import numpy as np

from gridbrace.case import Case
from gridbrace.network.assets import MOST_FEEDER_KV
from gridbrace.network.protection import FUSE, SERVICE_KV, TRIPS, ProtectionRules, protection_of
from gridbrace.readers.text import warn


def protection_rules(case: Case) -> ProtectionRules:
    study, assets, fuses = case.study, case.assets, case.study.network.lateral_fuses
    loads = enumerate(case.network.loads)
    return ProtectionRules(
        lateral_fuses=fuses == "assume" or (fuses == "auto" and not assets.has_primary_fuses),
        every_line=study.model == "field" and study.restoration.isolation == "line",
        at_head=frozenset(assets.new_devices),
        sheddable=frozenset(k for k, load in loads if load.name in assets.sheddable),
    )


def warn_of_protection(case: Case) -> None:
    """Of what would make the field model's figures mislead."""
    rules, topology = protection_rules(case), case.topology
    if rules.every_line:
        warn(
            "restoration.isolation is line, so each line is taken to isolate itself, as in the "
            "paper's model. Remove that key to use the feeder's own protection."
        )
    if rules.every_line or topology.loop or case.study.model != "field":
        return
    protection, buses = protection_of(topology, rules), topology.network.buses
    heads, zone_of = protection.sections(TRIPS)
    for part in np.flatnonzero((protection.bus >= 0) & (protection.edge >= 0)).tolist():
        edge, head = topology.edges[protection.edge[part]], int(heads[zone_of[part]])
        low_kv, high_kv = sorted(buses[bus].kv for bus in (edge.tail, edge.head))
        is_substation = low_kv >= SERVICE_KV and high_kv > max(MOST_FEEDER_KV, 1.5 * low_kv)
        below = slice(part, protection.end[part])
        is_bare = (
            not (protection.device[below] & (TRIPS | FUSE) == TRIPS).any()
            if is_substation
            else False
        )
        if is_bare and protection.device[head] & FUSE:
            warn(
                f"The fuse {protection.device_name(head)}, above a substation's transformer, "
                "has no breaker below it, so a fault on any main line darkens every feeder. List "
                "the feeders' breakers under network.protection.recloser."
            )
