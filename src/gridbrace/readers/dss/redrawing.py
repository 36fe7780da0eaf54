"""Redrawing the engine's circuit so that every branch joins two buses, by one pair of windings.

The engine joins nodes, wherever they are, and its transformers have any number of windings.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from gridbrace.opendss.circuit import Circuit, Element, SeriesElement, Terminal, Transformer
from gridbrace.opendss.syntax import quoted

_JUMPER_SIEMENS = 1e13


@dataclass
class Redrawing:
    engine_buses: dict[str, str] = field(default_factory=dict)
    """For a bus made of some of the nodes of one of the engine's, that one."""
    internal_buses: set[str] = field(default_factory=set)
    """Those inside a transformer, which the engine does not have."""
    stars: dict[tuple[str, str], str] = field(default_factory=dict)
    ties: list[str] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    """These move the same ends in the engine."""


def redraw(circuit: Circuit) -> Redrawing:
    """Changes ``circuit``."""
    done = Redrawing()
    _reconnect_open_points(circuit, done)
    _gather_sources(circuit, done)
    _split_buses(circuit, done)
    circuit.transformers = [
        leg for whole in circuit.transformers for leg in _legs(whole, circuit, done)
    ]
    for transformer in circuit.transformers:
        _move_open_conductors(transformer, circuit, done)
    return done


def turned_round(transformer: Transformer) -> Transformer:
    """The same transformer of two windings, seen from its other side."""
    (a, b), (c, d) = transformer.turns
    element = replace(transformer.element, terminals=transformer.element.terminals[::-1])
    return replace(
        transformer, element=element, windings=transformer.windings[::-1], turns=((d, c), (b, a))
    )


def _reconnect_open_points(circuit: Circuit, done: Redrawing) -> None:
    """Some models open a tie by ending it on a made-up bus, ``300_OPEN`` for ``300``."""
    uses = Counter(end.bus for element in circuit.elements() for end in element.terminals)
    for element in (series.element for series in circuit.series):
        for k, end in enumerate(element.terminals):
            real = end.bus.removesuffix("_open")
            if real != end.bus and uses[end.bus] == 1 and real in circuit.buses:
                _move(element, k, Terminal(real, end.nodes), done)
                element.is_disabled = True
                done.commands.append(f"disable {quoted(element.full_name)}")
                done.ties.append(element.name)


def _move(element: Element, k: int, end: Terminal, done: Redrawing) -> None:
    element.terminals[k] = end
    bus = quoted(".".join([end.bus, *map(str, end.nodes)]))
    done.commands.append(f"edit {quoted(element.full_name)} bus{k + 1}={bus}")


def _gather_sources(circuit: Circuit, done: Redrawing) -> None:
    """One-phase sources, each alone on a bus and led to a phase of one more, are one supply."""
    alone = {
        s.element.terminals[0].bus: s.element for s in circuit.sources if s.element.phases == 1
    }
    uses = Counter(bus for e in circuit.elements() for bus in {end.bus for end in e.terminals})
    feeding: dict[str, dict[int, tuple[Element, int]]] = defaultdict(dict)
    for lead in (series.element for series in circuit.series if series.element.phases == 1):
        for k, end in enumerate(lead.terminals):
            if end.bus in alone and uses[end.bus] == 2:
                far = lead.terminals[1 - k]
                feeding[far.bus][far.nodes[0]] = lead, k
    for leads in (leads for leads in feeding.values() if len(leads) > 1):
        buses = [lead.terminals[k].bus for lead, k in leads.values()]
        for bus, (node, (lead, k)) in zip(buses, leads.items(), strict=True):
            _move(alone[bus], 0, Terminal(buses[0], (node,)), done)
            alone[bus].terminals[1] = alone[bus].terminals[1]._replace(bus=buses[0])
            _move(lead, k, Terminal(buses[0], (node,), lead.terminals[k].opened), done)
        for bus in buses[1:]:
            circuit.buses.pop(bus, None)


def _new_bus(circuit: Circuit, name: str, beside: str) -> str:
    while name in circuit.buses:
        name += "~"
    circuit.buses[name] = circuit.buses.get(beside, (0.0, None, None))
    return name


def _split_buses(circuit: Circuit, done: Redrawing) -> None:
    """Where a branch runs from some nodes of a bus to others, those others are a bus too."""
    at_bus: dict[str, list[tuple[Element, int]]] = defaultdict(list)
    for element in circuit.elements():
        for k, end in enumerate(element.terminals):
            at_bus[end.bus].append((element, k))

    def split(bus: str, nodes: set[int]) -> None:
        ends = [
            (element, k)
            for element, k in at_bus[bus]
            if element.terminals[k].bus == bus and element.terminals[k].nodes[0] in nodes
        ]
        if len(ends) > 1:  # one alone is a tie to nowhere
            name = _new_bus(circuit, f"{bus}~{min(nodes)}", bus)
            done.engine_buses[name] = done.engine_buses.get(bus, bus)
            for element, k in ends:
                element.terminals[k] = element.terminals[k]._replace(bus=name)

    for transformer in circuit.transformers:
        if _make_booster(transformer):
            start = transformer.element.terminals[0]
            split(start.bus, {start.nodes[0]})
    for element in [part.element for part in circuit.series]:
        start, end = element.terminals
        if start.bus == end.bus and all(end.nodes) and not set(start.nodes) & set(end.nodes):
            split(start.bus, set(max(start.nodes, end.nodes)))


def _make_booster(transformer: Transformer) -> bool:
    """A regulator drawn as it is built: a shunt winding, and a series winding on one of its ends.

    It becomes one to one, from the free end of the series winding to the shared end.
    """
    element, windings = transformer.element, transformer.windings
    ends = element.terminals
    if element.phases > 1 or len(ends) != 2 or ends[0].bus != ends[1].bus:
        return False
    k = int(windings[1].kv > windings[0].kv)
    shunt, series, across, along = windings[k], windings[1 - k], ends[k].nodes, ends[1 - k].nodes
    shared = set(across) & set(along) - {0}
    if len(shared) != 1 or not all(along) or series.kv > 0.5 * shunt.kv:
        return False
    node = shared.pop()
    polarity = 1 if across.index(node) == along.index(node) else -1
    # Between two phases, a boost moves the voltage to neutral by half as much again.
    boost = -polarity * series.kv / shunt.kv * (1.5 if max(across) <= 3 and all(across) else 1)
    element.terminals = [
        Terminal(ends[0].bus, (one, 0), end.opened)
        for one, end in zip((sum(along) - node, node), ends, strict=True)
    ]
    transformer.turns, transformer.may_face_back = ((1, boost), (1, 0)), True
    # Its ohms are those of the series winding, and it passes the current of that winding.
    through = shunt.kv / series.kv
    transformer.base_kva *= (through / (abs(series.tap) or 1e-4)) ** 2
    transformer.windings = [
        one._replace(kv=shunt.kv, kva=series.kva * through, delta=False) for one in (shunt, series)
    ]
    return True


def _legs(whole: Transformer, circuit: Circuit, done: Redrawing) -> list[Transformer]:
    """Windings on three or more buses, as a star. Each leg has its own ohms and its own rating.

    A second winding on one bus is a centre tap, a buried tertiary or a grounding bank.
    """
    element, x = whole.element, whole.x_percent
    buses = [end.bus for end in element.terminals]
    far = [k for k, bus in enumerate(buses) if buses.index(bus) == k > 0]
    if len(far) < 2:
        return [whole]
    first, start = whole.windings[0], element.terminals[0]
    if element.phases == 1:  # such units come in banks, which are read a pair of buses at a time
        return [
            replace(
                whole,
                element=replace(element, terminals=[start, element.terminals[k]], part=part),
                windings=[first, whole.windings[k]],
                x_percent={(0, 1): x[0, k]},
                no_load_kva=whole.no_load_kva * (not part),
            )
            for k, part in zip(far, ["", *(f".{k + 1}" for k in far[1:])], strict=True)
        ]
    # Units in parallel share their star point, or they would make a loop.
    if (ends := (start.bus, buses[far[0]])) not in done.stars:
        done.stars[ends] = _new_bus(circuit, f"{element.name}~star", start.bus)
    star = Terminal(done.stars[ends], start.nodes)
    done.internal_buses.add(star.bus)
    shared_x = (x[0, far[0]] + x[0, far[1]] - x[far[0], far[1]]) / 2
    ideal = first._replace(r_percent=0, tap=1, tap_range=None)
    is_auto = element.kind == "autotrans"  # whose two taps act together, on the first leg out
    head = ideal._replace(r_percent=first.r_percent) if is_auto else first
    legs = [
        replace(
            whole,
            element=replace(element, terminals=[start, star]),
            windings=[head._replace(delta=False), ideal._replace(delta=False)],
            x_percent={(0, 1): shared_x},
            turns=((1, 0), (0, 1)),
        )
    ]
    for k in far:
        in_series = is_auto and k == 1
        legs.append(
            replace(
                whole,
                element=replace(element, terminals=[star, element.terminals[k]], part=f".{k + 1}"),
                windings=[first._replace(r_percent=0) if in_series else ideal, whole.windings[k]],
                x_percent={(0, 1): x[0, k] - shared_x},
                no_load_kva=0j,
                turns=whole.turns if in_series else ((1, 0), (0, 1)),
            )
        )
    return legs


def _move_open_conductors(transformer: Transformer, circuit: Circuit, done: Redrawing) -> None:
    """Windings pass all their phases, so what is open goes on a jumper beyond them."""
    element, (first, second) = transformer.element, transformer.windings[:2]
    start, end = element.terminals[:2]
    if element.is_open or not element.open_conductors:
        return
    if start.opened and (first.delta or (second.delta and len(start.opened) > 1)):
        element.is_disabled = True  # what it still gives is too low to be a supply
        return
    # With two of its three phases, a wye winding still drives the whole of a delta.
    opened = end.opened if second.delta else tuple(element.open_conductors)
    element.terminals[0] = start._replace(opened=())
    if opened:
        inner = Terminal(_new_bus(circuit, f"{element.name}~open", end.bus), end.nodes)
        done.internal_buses.add(inner.bus)
        element.terminals[1], count = inner, element.phases
        ends = [
            Terminal(inner.bus, end.nodes[:count]),
            Terminal(end.bus, end.nodes[:count], opened),
        ]
        jumper = replace(element, terminals=ends, part=f"{element.part}~open")
        circuit.series.append(SeriesElement(jumper, (_JUMPER_SIEMENS * np.eye(count)).tolist(), 0))
