"""Buses that would make good sites for generators, where the user names none."""

import numpy as np

from gridbrace.api.case import Case

_SITES = 6


def likely_sites(case: Case) -> list[int]:
    """Spread over the feeder: each next site most shortens the load's paths to a source."""
    topology, count = case.topology, len(case.network.buses)
    buses, order = topology.network.buses, list(topology.tree)
    kw, km = np.zeros(len(buses)), np.zeros(len(buses))
    for load in topology.network.loads:
        kw[topology.network.bus_number(load.bus)] += load.kw * topology.is_normally_served(load)
    for bus, (arc, above) in topology.tree.items():
        if arc >= 0:
            branch = topology.members(topology.edges[arc // 2])[0]
            length = branch.length_km or branch.unitless_length or branch.length_km is None
            km[bus] = km[above] + (length if branch.kind == "line" else 0)
    live = topology.normally_live
    sites: list[int] = []
    for _ in range(_SITES):
        below, fed_at = kw.copy(), np.zeros(len(buses))
        for bus in reversed(order):
            if (above := topology.tree[bus][1]) >= 0 and bus not in sites:
                below[above] += below[bus]
        for bus in order:
            above = topology.tree[bus][1]
            fed_at[bus] = km[bus] if bus in sites or above < 0 else fed_at[above]
        # A generator on a one-phase bus could serve a third of its neighbours at most.
        merit = (below * (km - fed_at) * [mask.bit_count() for mask in live])[:count]
        if merit.max() <= 0:
            break
        sites.append(int(merit.argmax()))
    return sorted(sites) or [topology.roots[0]]
