"""Reading the compiled circuit out of the engine. Runs in the engine's process."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import opendssdirect as dss

from gridbrace.arrays import Complexes
from gridbrace.opendss.circuit import (
    Bank,
    Circuit,
    Element,
    Injection,
    SeriesElement,
    Terminal,
    Transformer,
    Vsource,
    Winding,
)
from gridbrace.opendss.controls import DEVICES
from gridbrace.opendss.solving import solve_base_case

_UNITS = (None, "mi", "kft", "km", "m", "ft", "in", "cm", "mm")
_UNREAD = ("isource", "indmach012", "upfc", "vsconverter", "vccs")
_WOUND = ("transformer", "autotrans")
Classes = dict[str, list[str]]


class _TapControl(NamedTuple):
    transformer: str
    """``class.name``."""
    moves: int
    watches: int
    """Windings, from 1."""


def read_circuit() -> Circuit:
    if not dss.Basic.NumCircuits():
        raise ValueError("it defines no circuit; give the master file, the one with 'New Circuit'")
    # Iterating by class would skip disabled elements, and ties are often disabled.
    classes: Classes = defaultdict(list)
    for full_name in dss.Circuit.AllElementNames():
        kind, name = full_name.split(".", 1)
        classes[kind.lower()].append(name)
    # These come first, since solving may have to disable some of them.
    devices, tapped = _devices(classes), _tap_controls(classes)
    kinds = ("generator", "pvsystem", "storage")
    generators = [_generator(unit) for kind in kinds for unit in _elements(classes, kind)]
    base_case = solve_base_case(_controlled(classes))
    circuit = Circuit(base_case, devices=devices, generators=generators)
    for name in dss.Circuit.AllBusNames():
        dss.Circuit.SetActiveBus(name)
        place = (dss.Bus.X(), dss.Bus.Y()) if dss.Bus.Coorddefined() else (None, None)
        circuit.buses[name] = (dss.Bus.kVBase(), *place)
    _read_branches(circuit, classes, tapped)
    circuit.sources = [_source(element) for element in _elements(classes, "vsource")]
    circuit.others = [element for kind in _UNREAD for element in _elements(classes, kind)]
    for name in _enabled(classes, "regcontrol"):
        circuit.controls[f"regcontrol.{name}"] = (_regulated(classes),)
    for name in _enabled(classes, "capcontrol"):
        watched = f"capacitor.{_property('capacitor')}", _property("element")
        circuit.controls[f"capcontrol.{name}"] = watched
    _read_constructions(circuit)
    _read_loads(circuit, classes)
    return circuit


def _property(name: str) -> str:
    return str(dss.Properties.Value(name)).lower()


def _array(name: str) -> list[str]:
    return re.findall(r"[^\s,\[\]]+", _property(name))


def _is_delta() -> bool:
    return _property("conn") in ("delta", "ll")


def _activate(classes: Classes, kind: str) -> Iterator[str]:
    for name in classes[kind]:
        dss.Circuit.SetActiveElement(f"{kind}.{name}")
        yield name


def _enabled(classes: Classes, kind: str) -> Iterator[str]:
    return (name for name in _activate(classes, kind) if dss.CktElement.Enabled())


def _devices(classes: Classes) -> dict[str, dict[str, int]]:
    devices: dict[str, dict[str, int]] = {}
    for kind in sorted(DEVICES):
        for _ in _enabled(classes, kind):
            side = "switched" if kind == "swtcontrol" or _property("switchedobj") else "monitored"
            terminal = int(_property(f"{side}term") or 1)
            devices.setdefault(_property(f"{side}obj"), {})[kind] = terminal
    return devices


def _tap_controls(classes: Classes) -> list[_TapControl]:
    return [
        _TapControl(_regulated(classes), int(_property("tapwinding")), int(_property("winding")))
        for _ in _enabled(classes, "regcontrol")
    ]


def _regulated(classes: Classes) -> str:
    """``class.name`` of the active control's transformer."""
    name = _property("transformer")
    if name not in classes["transformer"]:
        name = re.sub(r"^(transformer|autotrans)\.", "", name)
    return f"{'transformer' if name in classes['transformer'] else 'autotrans'}.{name}"


def _controlled(classes: Classes) -> list[str]:
    """What a control may have moved. A disabled one may have acted in an earlier solve."""
    return [
        *(_regulated(classes) for _ in _activate(classes, "regcontrol")),
        *(f"capacitor.{_property('capacitor')}" for _ in _activate(classes, "capcontrol")),
        *(_property("switchedobj") for _ in _activate(classes, "swtcontrol")),
    ]


def _elements(classes: Classes, kind: str, *, open_too: bool = False) -> Iterator[Element]:
    """Each element of a class, made active in turn."""
    active = dss.CktElement
    for name in _activate(classes, kind):
        phases, conductors, terminals = active.NumPhases(), active.NumConductors(), []
        for end, bus in enumerate(active.BusNames(), 1):
            opened = range(phases) if active.IsOpen(end, 0) else ()
            terminal = _terminal(bus, phases, conductors)
            terminals.append(
                Terminal(*terminal, tuple(k for k in opened if active.IsOpen(end, k + 1)))
            )
        element = Element(kind, name, phases, terminals, not active.Enabled())
        if open_too or not element.is_open:
            yield element


def _terminal(spelled: str, phases: int, conductors: int) -> tuple[str, tuple[int, ...]]:
    """Nodes that are not spelled out are 1, 2, 3 for phases and ground for the rest."""
    bus, *given = spelled.lower().split(".")
    nodes = [k + 1 if k < phases else 0 for k in range(conductors)]
    nodes[: len(given)] = [int(node) if node.isdecimal() else 0 for node in given]
    return bus, tuple(nodes[:conductors])


def _read_branches(circuit: Circuit, classes: Classes, tapped: list[_TapControl]) -> None:
    kinds = ("line", "reactor", "capacitor", *_WOUND)
    branches = [element for kind in kinds for element in _elements(classes, kind, open_too=True)]
    stepped_out = {name for name in _activate(classes, "capacitor") if "1" not in _array("states")}
    for name in stepped_out:
        dss.Capacitors.Name(name)
        dss.Capacitors.States([1] * dss.Capacitors.NumSteps())
    _close_all(branches)
    _ground_star_points(branches)
    for element in branches:
        dss.Circuit.SetActiveElement(element.full_name)
        if element.kind in _WOUND:
            controls = [one for one in tapped if one.transformer == element.full_name]
            circuit.transformers.append(_transformer(element, controls))
        elif element.kind == "line" or not _is_shunt(element):
            circuit.series.append(_series(element))
        elif not element.is_disabled:
            is_off = element.is_open or (
                element.kind == "capacitor" and element.name in stepped_out
            )
            circuit.banks.append(Bank(element, _admittance().tolist(), _is_delta(), not is_off))


def _close_all(branches: list[Element]) -> None:
    """An open or disabled element has no admittance to read."""
    for element in branches:
        if element.is_disabled or any(end.opened for end in element.terminals):
            dss.Circuit.SetActiveElement(element.full_name)
            dss.CktElement.Enabled(True)
            for end in range(len(element.terminals)):
                dss.CktElement.Close(end + 1, 0)
    dss.Solution.BuildYMatrix(2, True)


def _ground_star_points(branches: list[Element]) -> None:
    """A bank whose phases meet on one node of another bus is a shunt, in ungrounded wye."""
    banks = [e for e in branches if e.kind in ("capacitor", "reactor") and not _is_shunt(e)]
    landing: dict[tuple[str, int], set[tuple[str, int]]] = defaultdict(set)
    for start, end in (bank.terminals for bank in banks):
        for near, far in zip(start.nodes, end.nodes, strict=True):
            landing[end.bus, far].add((start.bus, near))
    for bank in banks:
        start, end = bank.terminals
        if sum(bus == start.bus for bus, _ in landing[end.bus, end.nodes[0]]) > 1:
            bank.terminals[1] = end._replace(bus=start.bus, nodes=(0,) * len(end.nodes))


def _is_shunt(element: Element) -> bool:
    """Within one bus, only a reactor from the phases to nodes of its own is in series."""
    if len(element.terminals) < 2 or not any(element.terminals[1].nodes):
        return True
    start, end = element.terminals
    is_link = element.kind == "reactor" and len(set(end.nodes)) == element.phases > 1
    return start.bus == end.bus and not (is_link and min(end.nodes) > 3)


def _admittance() -> Complexes:
    values = np.array(dss.CktElement.YPrim()).view(np.complex128)
    return values.reshape(math.isqrt(len(values)), -1)


def _series(element: Element) -> SeriesElement:
    count, matrix = len(element.terminals[0].nodes), _admittance()
    series = SeriesElement(element, (-matrix[:count, count:]).tolist(), dss.CktElement.NormalAmps())
    if element.kind == "line":
        line = dss.Lines
        line.Name(element.name)
        series.is_switch, series.length = line.IsSwitch(), line.Length()
        series.length_unit = _UNITS[line.Units()]
        if code := line.LineCode():
            series.construction = f"linecode.{code}"
        elif geometry := line.Geometry():
            series.construction = f"linegeometry.{geometry}"
        elif spacing := line.Spacing():
            series.construction = f"linespacing.{spacing}"
        series.is_cable = _property("linetype").startswith("ug")
        series.susceptance = (2 * (matrix[:count, :count] + matrix[:count, count:]).imag).tolist()
        radians = 2 * math.pi * dss.Solution.Frequency()
        series.capacitance_nf = 1e9 * series.susceptance[0][0] / radians
    return series


def _read_constructions(circuit: Circuit) -> None:
    def each(kind: str, active: Any) -> Iterator[str]:
        more = active.First()
        while more:
            yield f"{kind}.{active.Name()}"
            more = active.Next()

    code, geometry, spacing = dss.LineCodes, dss.LineGeometries, dss.LineSpacings
    circuit.line_code_units = {name: _UNITS[code.Units()] for name in each("linecode", code)}
    for name in each("linegeometry", geometry):
        units = (_UNITS[unit] for unit in geometry.Units())
        circuit.heights[name] = list(zip(geometry.Ycoords(), units, strict=False))
    for name in each("linespacing", spacing):
        circuit.heights[name] = [(height, _UNITS[spacing.Units()]) for height in spacing.Ycoords()]


def _transformer(element: Element, controls: list[_TapControl]) -> Transformer:
    kv, kva, r, tap = (list(map(float, _array(key))) for key in ("kvs", "kvas", "%rs", "taps"))
    windings = [
        Winding(k + 1, kv[k], kva[k], r[k], conn in ("delta", "ll"), tap[k])
        for k, conn in enumerate(_array("conns"))
    ]
    pairs = combinations(range(len(windings)), 2)
    transformer = Transformer(
        element,
        windings,
        x_percent=dict(zip(pairs, map(float, _array("xscarray")), strict=False)),
        base_kva=kva[0],
        rating_share=float(_property("normhkva")) / kva[0],
        leads=_property("leadlag") in ("lead", "euro"),
        no_load_kva=complex(*map(float, map(_property, ("%noloadloss", "%imag")))) * kva[0] / 100,
        may_face_back=any(control.watches == 1 for control in controls),
    )
    for number in (one.moves for one in controls if 1 <= one.moves <= len(windings)):
        dss.Properties.Value("wdg", str(number))
        tap_range = float(_property("mintap")), float(_property("maxtap"))
        windings[number - 1] = windings[number - 1]._replace(tap_range=tap_range)
    if element.kind == "autotrans":  # the first winding stands on the second
        transformer.turns = ((1 - kv[1] / kv[0], kv[1] / kv[0]), (0, 1))
        for k, end in enumerate(element.terminals):
            element.terminals[k] = end._replace(nodes=(*end.nodes[: element.phases], 0))
    return transformer


def _read_loads(circuit: Circuit, classes: Classes) -> None:
    """The engine scales each load's admittance as it scales its power."""
    load, solution = dss.Loads, dss.Solution
    circuit.load_multiplier, circuit.growth_year = solution.LoadMult(), solution.Year()
    for element in _elements(classes, "load"):
        load.Name(element.name)
        own = Injection(element, load.kW(), load.kvar(), load.IsDelta(), load.NumCust())
        circuit.loads.append(own)
    if circuit.load_multiplier == 1 and not circuit.growth_year:
        return
    scaled = _load_siemens(circuit)
    solution.LoadMult(1)
    solution.Year(0)
    for own, now, unscaled in zip(circuit.loads, scaled, _load_siemens(circuit), strict=True):
        scale = float(f"{now / unscaled:.12g}") if unscaled else 1.0
        own.kw, own.kvar = scale * own.kw, scale * own.kvar


def _load_siemens(circuit: Circuit) -> list[float]:
    dss.Text.Command("batchedit load..* model=1")  # an edit has the admittance worked out again
    dss.Solution.BuildYMatrix(2, True)
    found = []
    for load in circuit.loads:
        dss.Circuit.SetActiveElement(load.element.full_name)
        found.append(float(np.abs(_admittance()).max()))
    return found


def _generator(element: Element) -> Injection:
    generator = Injection(element, 0, 0, _is_delta())
    if element.kind == "generator":
        # kW is the present dispatch. A unit on standby shows its size in kVA alone.
        generator.kw = float(_property("kw")) or 0.8 * float(_property("kva"))
        return generator
    size = float(_property("pmpp" if element.kind == "pvsystem" else "kwrated"))
    generator.kva = float(_property("kva"))
    generator.kw = min(size, generator.kva)
    generator.grid_forming = _property("controlmode") == "gfm"
    if element.kind == "storage":
        generator.kwh = float(_property("kwhrated"))
    return generator


def _source(element: Element) -> Vsource:
    """The engine spreads a source's phases evenly, so two are 180 degrees apart."""
    count = element.phases
    impedance = np.linalg.pinv(-_admittance()[:count, count:]).tolist()
    kv = float(_property("basekv")) / (2 * math.sin(math.pi / count) if count > 1 else 1)
    return Vsource(element, kv, float(_property("pu")), impedance)
