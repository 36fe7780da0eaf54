"""A feeder's protection zones and sections, as tables."""

from dataclasses import replace

import numpy as np

from gridbrace.arrays import Floats, Ints, sum_by
from gridbrace.network.protection import (
    ASSUMED,
    REMOTE,
    SERVICE_KV,
    SWITCH,
    TRIPS,
    Protection,
    device_kind,
)
from gridbrace.reporting.result import Cells, Tables


def add_zones(tables: Tables, protection: Protection, customers: Floats) -> None:
    """To the network's tables. Zones and sections count from 1, outward from the source."""
    protection = _as_drawn(protection)
    network, lines = protection.topology.network, len(tables["lines"]["line"])
    zone_head, zone_of = protection.sections(TRIPS)
    section_head, section_of = protection.sections()
    part_of_load = dict(zip(protection.loads.tolist(), protection.of_load.tolist(), strict=True))
    parts = {
        "lines": protection.of_branch[:lines].tolist(),
        "loads": [part_of_load.get(load, -1) for load in range(len(network.loads))],
    }
    for table, own in parts.items():
        for column, number in (("zone", zone_of.tolist()), ("section", section_of.tolist())):
            tables[table][column] = [None if part < 0 else number[part] + 1 for part in own]
    tables["loads"]["customers"] = customers
    count, above = len(zone_of), protection.parent[zone_head]
    by_part = {
        "km": protection.km,
        "customers": sum_by(protection.of_load, customers[protection.loads], count),
        "kw": sum_by(
            protection.of_load, np.array([network.loads[k].kw for k in protection.loads]), count
        ),
    }
    tables["zones"] = {
        "zone": np.arange(1, len(zone_head) + 1),
        **_devices(protection, zone_head),
        "within": [None if part < 0 else int(zone_of[part]) + 1 for part in above],
        "sections": np.bincount(zone_of[section_head]),
        **{key: sum_by(zone_of, own).round(6) for key, own in by_part.items()},
        "customers_behind": protection.below(by_part["customers"])[zone_head].round(6),
    }
    device = protection.device[section_head]
    tables["sections"] = {
        "section": np.arange(1, len(section_head) + 1),
        **_devices(protection, section_head),
        "is_switch": device & SWITCH > 0,
        "remote": device & REMOTE > 0,
        "zone": zone_of[section_head] + 1,
        **{key: sum_by(section_of, own).round(6) for key, own in by_part.items()},
    }


def _as_drawn(protection: Protection) -> Protection:
    """The switch that parts a feeder from its flooded substation is its breaker, and no other."""
    device, terminals = protection.device.copy(), protection.topology.network.terminals
    device[protection.places[list(terminals.substations)]] = 0
    return replace(protection, device=device)


def _devices(protection: Protection, heads: Ints) -> dict[str, Cells]:
    """A stretch that no source feeds has none."""
    buses, device = protection.topology.network.buses, protection.device[heads]
    is_wire = (protection.bus[heads] < 0) & (protection.load[heads] < 0)
    parts = np.where(protection.load[heads] < 0, heads + is_wire, protection.parent[heads])
    return {
        "device": [protection.device_name(part) for part in heads.tolist()],
        "kind": [device_kind(flags) if flags else None for flags in device.tolist()],
        "assumed": device & ASSUMED > 0,
        "level": [
            "service" if buses[b].kv < SERVICE_KV else "primary" for b in protection.bus[parts]
        ],
    }
