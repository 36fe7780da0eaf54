"""Where to draw each bus: at its coordinates where it has them, and somewhere sensible if not."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.network.longitudes import along, unbroken, wrapped
from gridbrace.network.model import Network
from gridbrace.units import KM_A_DEGREE

_LEAST_PLACED_SHARE = 0.1
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


@dataclass(frozen=True)
class Drawing:
    xy: Floats
    given: Bools
    """By bus: whether its place is the user's own."""
    is_geographic: bool
    """Whether x and y are longitude and latitude. Across 180 degrees, x runs on past it."""
    projection: str | None = None

    @cached_property
    def degrees(self) -> Floats | None:
        """Longitude (-180 to 180) and latitude, if the network has a place on Earth."""
        if self.projection or self.is_geographic:
            return np.transpose(self.to_degrees(*self.xy.T))
        return None

    @cached_property
    def to_degrees(self) -> Callable[[Any, Any], Any]:
        if not self.projection:
            return lambda x, y: (wrapped(x), y)
        from pyproj import Transformer

        transform = Transformer.from_crs(self.projection, "EPSG:4326", always_xy=True).transform

        def to_degrees(x: Any, y: Any) -> tuple[Floats, Floats]:
            longitude, latitude = transform(x, y)
            return wrapped(longitude), latitude

        return to_degrees

    @property
    def narrowing(self) -> float:
        """The length of a unit of x, in units of y."""
        return math.cos(math.radians(self.xy[:, 1].mean())) if self.is_geographic else 1.0

    def nearest_given(self, ends: Ints) -> Ints:
        """By bus: itself if its place is known, and else the nearest by branches that is."""
        nearest, above = (
            np.arange(len(self.xy)),
            dict.fromkeys(np.flatnonzero(self.given).tolist(), -1),
        )
        for bus in _spread(_neighbours(len(self.xy), ends), list(above), above):
            nearest[bus] = nearest[above[bus]]
        return nearest

    @property
    def note(self) -> str:
        if not self.given.any():
            return "Too few buses have coordinates, so this is a schematic with the source at left."
        missing = int((~self.given).sum())
        return (
            f"Buses drawn beside a neighbour, for want of coordinates: {missing:,}."
            if missing
            else ""
        )


def draw(
    xy: Floats,
    ends: Ints,
    is_open: Bools,
    length_km: Floats,
    roots: list[int],
    projection: str | None,
) -> Drawing:
    """``xy`` is by bus and the rest by branch, with not a number for what is unknown."""
    given = _placed(xy)
    if given.sum() < max(2, _LEAST_PLACED_SHARE * len(xy)) or not np.ptp(xy[given], axis=0).any():
        return Drawing(
            _schematic(_neighbours(len(xy), ends[~is_open]), roots), given & False, False
        )
    if (np.abs(xy[given]).max(axis=0) <= (360, 90)).all():
        degrees = unbroken(xy)
        placed = _placed(degrees)
        if (
            _is_angular(projection)
            if projection
            else _are_degrees(degrees, placed, ends, length_km)
        ):
            return Drawing(_filled(degrees, placed, ends), placed, True, projection)
    return Drawing(_filled(xy, given, ends), given, False, projection)


def draw_network(network: Network, projection: str | None) -> Drawing:
    number, branches = network.bus_number, network.branches
    return draw(
        np.array([(bus.x, bus.y) for bus in network.buses], dtype=float),
        branch_ends(network),
        np.array([branch.normally_open for branch in branches], dtype=bool),
        np.array([branch.length_km for branch in branches], dtype=float),
        [number(source.bus) for source in network.substations],
        projection,
    )


def branch_middles(network: Network, degrees: Floats) -> Floats:
    """Longitude and latitude by branch, from those by bus."""
    ends = branch_ends(network)
    return along(degrees[ends[:, 0]], degrees[ends[:, 1]], 0.5)


def branch_ends(network: Network) -> Ints:
    number = network.bus_number
    pairs = [(number(branch.from_bus), number(branch.to_bus)) for branch in network.branches]
    return np.array(pairs, dtype=int).reshape(-1, 2)


def _is_angular(projection: str) -> bool:
    from pyproj import CRS

    return CRS(projection).is_geographic


def _placed(xy: Floats) -> Bools:
    """Exports often write 0, 0 for a bus whose place is unknown."""
    given: Bools = np.asarray(np.isfinite(xy).all(axis=1))
    others = given & xy.any(axis=1)
    if (
        others.sum() > 1
        and np.abs(xy[others]).max(axis=1).min() > 2 * np.ptp(xy[others], axis=0).max()
    ):
        return others
    return given


def _are_degrees(xy: Floats, given: Bools, ends: Ints, length_km: Floats) -> bool:
    """Small drawing coordinates fit the range too, so the lines' lengths must agree."""
    known = given[ends].all(axis=1) & (np.nan_to_num(length_km) > 0)
    if not known.any():
        if np.abs(xy[given, 0]).min() > 180:  # too like a drawing, with no length to go by
            return False
        return bool(np.ptp(xy[given], axis=0).max() < 20 and (xy[given] * 100 % 1 > 1e-6).any())
    step = (xy[ends[known, 0]] - xy[ends[known, 1]]) * (
        math.cos(math.radians(xy[given, 1].mean())),
        1,
    )
    return bool(0.2 < KM_A_DEGREE * np.hypot(*step.T).sum() / length_km[known].sum() < 5)


def _neighbours(buses: int, ends: Ints) -> list[list[int]]:
    near: list[list[int]] = [[] for _ in range(buses)]
    for a, b in ends.tolist():
        near[a].append(b)
        near[b].append(a)
    return near


def _spread(near: list[list[int]], starts: list[int], above: dict[int, int]) -> list[int]:
    """Breadth first from the starts. Returns the buses newly reached, and notes their parents."""
    reached, queue = [], deque(starts)
    while queue:
        bus = queue.popleft()
        for far in near[bus]:
            if far not in above:
                above[far] = bus
                reached.append(far)
                queue.append(far)
    return reached


def _filled(xy: Floats, given: Bools, ends: Ints) -> Floats:
    near, xy = _neighbours(len(xy), ends), xy.copy()
    both = ends[given[ends].all(axis=1)]
    spans = np.hypot(*(xy[both[:, 0]] - xy[both[:, 1]]).T)
    size = np.ptp(xy[given], axis=0).max()
    step = 0.5 * np.median(spans[spans > 0]) if spans.any() else size / 40
    above = dict.fromkeys(np.flatnonzero(given).tolist(), -1)
    order = _spread(near, list(above), above)
    # Buses on a path between placed ones settle along it; the rest hang off their neighbour.
    degree, hanging = [len(set(buses)) for buses in near], set()
    for bus in reversed(order):
        if degree[bus] <= 1:
            hanging.add(bus)
            degree[above[bus]] -= 1
    between = [bus for bus in order if bus not in hanging]
    for bus in between:
        xy[bus] = xy[above[bus]]
    links = np.array([(a, b) for a in between for b in near[a] if b not in hanging], int).reshape(
        -1, 2
    )
    for _ in range(200 if between else 0):
        sums = [np.bincount(links[:, 0], xy[links[:, 1], k], len(xy)) for k in (0, 1)]
        xy[between] = np.transpose(sums)[between] / np.bincount(links[:, 0])[between, None]
    heading: dict[int, float] = {}
    for k, bus in enumerate(bus for bus in order if bus in hanging):
        turn = k * _GOLDEN_ANGLE
        heading[bus] = heading[above[bus]] + 0.7 * math.sin(turn) if above[bus] in heading else turn
        xy[bus] = xy[above[bus]] + step * np.array([math.cos(heading[bus]), math.sin(heading[bus])])
    apart = [bus for bus in range(len(xy)) if bus not in above]
    xy[apart] = (
        xy[given].min(axis=0) + np.outer(np.linspace(0, size, len(apart)), (1, 0)) - (0, size / 20)
    )
    return xy


def _schematic(near: list[list[int]], roots: list[int]) -> Floats:
    """A tidy tree: the longest path runs straight, and branches take the nearest free lane."""
    xy, floor = np.zeros((len(near), 2)), 0.0
    above: dict[int, int] = {}
    for root in [*roots, *range(len(near))]:
        if root in above:
            continue
        above[root] = -1
        order = [root, *_spread(near, [root], above)]
        # A subtree's outline is its lowest and highest lane at each depth, deepest first.
        below: dict[int, list[tuple[int, list[list[int]]]]] = {bus: [] for bus in [-1, *order]}
        lane = {}
        for bus in reversed(order):
            children = sorted(below.pop(bus), key=lambda child: -len(child[1]))
            outline = children[0][1] if children else []
            for child, other in children[1:]:
                level = list(zip(reversed(outline), reversed(other), strict=False))
                up = max(own[1] - new[0] for own, new in level) + 1
                down = min(own[0] - new[1] for own, new in level) - 1
                lane[child] = shift = up if up <= -down else down
                for own, new in level:
                    own[:] = min(own[0], new[0] + shift), max(own[1], new[1] + shift)
            outline.append([0, 0])
            below[above[bus]].append((bus, outline))
        for bus in order[1:]:
            xy[bus] = xy[above[bus]] + (1, lane.get(bus, 0))
        xy[order, 1] += floor - xy[order, 1].max()
        floor = xy[order, 1].min() - 2
    return xy
