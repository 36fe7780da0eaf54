"""What is served with the substation lost and every line standing.

Source: Jin et al. (2018), section VII-D.
"""

from collections.abc import Iterator

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.network.topology import Topology


class LoadSharing:
    def __init__(self, topology: Topology, sites: list[int], need_mw: Floats) -> None:
        """``need_mw`` is by bus; only whether it is above 0 is used."""
        near: list[list[int]] = [[] for _ in topology.arcs]
        for bus, (arc, above) in topology.tree.items():
            if arc >= 0:
                near[bus].append(above)
                near[above].append(bus)
        self._rings = [list(_rings(near, site, need_mw)) for site in sites]

    def served_mw(self, supply_mw: Floats, need_mw: Floats) -> Floats:
        """By bus and sample, from the supply by site and sample.

        Each bus serves itself first. What is left goes to the buses one branch away, in proportion
        to what they lack, then to those two away, and so on.
        """
        lacking, surplus = np.repeat(need_mw[:, None], supply_mw.shape[1], axis=1), supply_mw.copy()
        for distance in range(max(map(len, self._rings), default=0)):
            for site, rings in enumerate(self._rings):
                if distance < len(rings) and len(ring := rings[distance]) and surplus[site].any():
                    wanted = lacking[ring].sum(axis=0)
                    sent = np.minimum(surplus[site], wanted)
                    lacking[ring] *= 1 - sent / np.maximum(wanted, 1e-300)
                    surplus[site] -= sent
        return need_mw[:, None] - lacking


def _rings(near: list[list[int]], start: int, need_mw: Floats) -> Iterator[Ints]:
    ring, seen = [start], {start}
    while ring:
        yield np.array([bus for bus in ring if need_mw[bus] > 0], dtype=np.int64)
        ring = [far for bus in ring for far in near[bus] if far not in seen]
        seen.update(ring)
