"""Which phase each node carries, and each bus's nominal voltage, traced from the sources.

Node numbers alone do not say: behind a centre-tapped transformer, nodes 1 and 2 are the two legs
of one primary phase, and a line may land on another node than it left from.
"""

from collections import defaultdict, deque
from collections.abc import Iterator

import numpy as np

from gridbrace.arrays import Complexes
from gridbrace.network.phases import PHASORS, indices_of
from gridbrace.opendss.circuit import Circuit, Element, Terminal, Transformer

ROOT_3 = 3**0.5


class Labels:
    def __init__(self, circuit: Circuit) -> None:
        self.nodes: dict[str, dict[int, int]] = defaultdict(dict)
        """Bus -> node -> mask of phases. Neutrals have no label."""
        self.kv: dict[str, float] = {}
        """Nominal kV such that one per unit is kv / sqrt(3) to neutral, or kv between phases."""
        self._circuit = circuit
        self._backwards: set[int] = set()
        self._units: dict[frozenset[str], list[Transformer]] = defaultdict(list)
        self._touching: dict[str, list[tuple[Element, Transformer | None]]] = defaultdict(list)
        for element, transformer in [
            *((series.element, None) for series in circuit.series),
            *((transformer.element, transformer) for transformer in circuit.transformers),
        ]:
            buses = dict.fromkeys(end.bus for end in element.terminals)
            for bus in buses:
                self._touching[bus].append((element, transformer))
            if transformer and element.phases == 1 and not element.is_open:
                self._units[frozenset(buses)].append(transformer)
        for source in circuit.sources:
            self._seed(source.element.terminals[0], float(f"{source.kv_to_neutral * ROOT_3:.13g}"))
        self._spread(list(self.kv), through_open=False)
        self._spread(list(self.kv), through_open=True)
        for bus, touching in self._touching.items():  # parts that no source can reach
            if bus not in self.kv:
                end = next(end for end in touching[0][0].terminals if end.bus == bus)
                self._seed(end, self._engine_kv(bus) or 1.0)
                self._spread([bus], through_open=True)

    def of(self, terminal: Terminal) -> list[int]:
        """Each conductor's phases; 0 for ground and neutrals."""
        return [self.nodes[terminal.bus].get(node, 0) for node in terminal.nodes]

    def mask(self, terminal: Terminal) -> int:
        """All the phases that a terminal touches. A node that nothing feeds goes by its number."""
        known, mask = self.nodes[terminal.bus], 0
        is_service = len(set(known.values())) < len(known)
        for node in terminal.nodes:
            mask |= known.get(node, 0 if is_service else _by_number(node))
        return mask

    def leg(self, terminal: Terminal) -> int | None:
        """1 or 2, if it is on one leg alone of a service that is fed from one phase."""
        known = self.nodes[terminal.bus]
        own = [node for node in terminal.nodes if node in known]
        if len(known) != 2 or len(own) != 1 or {*known.values()} not in ({1}, {2}, {4}):
            return None
        return 1 if own[0] == min(known) else 2

    def nominal_volts(self, terminal: Terminal) -> Complexes:
        """Of each conductor to ground. The second leg of a service is opposite the first."""
        known, kv = self.nodes[terminal.bus], self.kv.get(terminal.bus, 0.0)
        volts = np.zeros(len(terminal.nodes), dtype=np.complex128)
        for k, node in enumerate(terminal.nodes):
            if mask := self.mask(Terminal(terminal.bus, (node,))):
                is_second = any(n < node and m == mask for n, m in known.items())
                size = 1000 * kv / (ROOT_3 if mask.bit_count() == 1 else 1)
                volts[k] = size * PHASORS[indices_of(mask)[0]] * (-1 if is_second else 1)
        return volts

    def is_fed_backwards(self, transformer: Transformer) -> bool:
        """Whether the supply comes in at its second winding."""
        return id(transformer) in self._backwards

    def bank(self, transformer: Transformer) -> list[Transformer]:
        """The single-phase units that together feed a three-phase secondary, if this is one."""
        buses = frozenset(end.bus for end in transformer.element.terminals)
        units = self._units[buses] if transformer.element.phases == 1 else []
        between_phases = any(
            sum(map(bool, map(_by_number, end.nodes))) == 2
            for unit in units
            for end in unit.element.terminals
        )
        pairs = {frozenset(unit.element.terminals[1].nodes) for unit in units}
        is_bank = between_phases and len(pairs) > 1 and not is_one_to_one(transformer)
        return units if is_bank else []

    def _engine_kv(self, bus: str) -> float:
        return self._circuit.buses.get(bus, (0.0,))[0] * ROOT_3

    def _seed(self, terminal: Terminal, kv: float) -> None:
        self._set_kv(terminal.bus, kv)
        for node in filter(_by_number, terminal.nodes):
            self.nodes[terminal.bus].setdefault(node, _by_number(node))

    def _set_kv(self, bus: str, traced: float) -> None:
        """The model's voltage base wins where it differs by a fixed tap, not by rounding or
        error."""
        base = self._engine_kv(bus)
        self.kv.setdefault(bus, base if 0.005 < abs(base / traced - 1) < 0.1 else traced)

    def _spread(self, buses: list[str], *, through_open: bool) -> None:
        queue = deque(buses)
        while queue:
            bus = queue.popleft()
            for element, transformer in self._touching[bus]:
                if element.is_open and not through_open:
                    continue
                near = next(k for k, end in enumerate(element.terminals) if end.bus == bus)
                for far, end in enumerate(element.terminals):
                    if end.bus == bus:
                        continue
                    if transformer:
                        found = list(self._across(transformer, near, far))
                    else:
                        self.kv.setdefault(end.bus, self.kv[bus])
                        found = list(zip(end.nodes, self.of(element.terminals[near]), strict=True))
                    new = {n: m for n, m in found if n and m and n not in self.nodes[end.bus]}
                    if new:
                        self.nodes[end.bus] |= new
                        queue.append(end.bus)
                        if transformer and near:
                            self._backwards.add(id(transformer))

    def _across(self, transformer: Transformer, near: int, far: int) -> Iterator[tuple[int, int]]:
        """Labels for one winding's nodes from another's. Also sets the far bus's kV."""
        element, windings = transformer.element, transformer.windings
        start, end = element.terminals[near], element.terminals[far]
        labels = self.of(start)
        if not any(labels):
            return
        kv = self.kv[start.bus] * windings[far].kv / windings[near].kv
        if element.phases > 1 or is_one_to_one(transformer):
            self._set_kv(end.bus, kv)
            yield from zip(end.nodes, labels, strict=True)
            return
        primary = 0
        for unit in self.bank(transformer) or [transformer]:
            for label in self.of(unit.element.terminals[near]):
                primary |= label
        hot = list(filter(_by_number, end.nodes))
        across_kv = self.kv[start.bus] / (1 if sum(map(bool, labels)) == 2 else ROOT_3)
        winding_kv = across_kv * windings[far].kv / windings[near].kv
        if primary == 7:
            centre_tapped = sum(t.bus == end.bus for t in element.terminals) == 2
            to_phase_pair = 2 if centre_tapped else 1 if len(hot) == 2 else ROOT_3
            self._set_kv(end.bus, winding_kv * to_phase_pair)
            yield from ((node, _by_number(node)) for node in hot)
        else:
            leg_kv = winding_kv / max(len(hot), 1)
            self._set_kv(end.bus, leg_kv * (ROOT_3 if primary.bit_count() == 1 else 1))
            yield from ((node, primary) for node in hot)


def is_one_to_one(transformer: Transformer) -> bool:
    first, second = transformer.windings[:2]
    return len(transformer.windings) == 2 and abs(first.kv / second.kv - 1) < 0.15


def _by_number(node: int) -> int:
    return 1 << (node - 1) if 1 <= node <= 3 else 0
