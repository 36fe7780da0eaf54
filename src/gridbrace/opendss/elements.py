"""Reading the compiled circuit out of the engine. Runs in the engine's process."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import opendssdirect as dss

from gridbrace.opendss.circuit import (
    Circuit,
    Element,
    Injection,
    SeriesElement,
    Terminal,
    Transformer,
    Vsource,
    Winding,
)

_UNITS = (None, "mi", "kft", "km", "m", "ft", "in", "cm", "mm")
_PROTECTION = ("fuse", "recloser", "relay")
_UNREAD = ("autotrans", "isource", "indmach012", "upfc", "vsconverter", "vccs", "windgen", "fault")
Classes = dict[str, list[str]]


def read_circuit() -> Circuit:
    if not dss.Basic.NumCircuits():
        raise ValueError("it defines no circuit; give the master file, the one with 'New Circuit'")
    # Iterating by class would skip disabled elements, and ties are often disabled.
    classes: Classes = defaultdict(list)
    for full_name in dss.Circuit.AllElementNames():
        kind, name = full_name.split(".", 1)
        classes[kind.lower()].append(name)
    circuit = Circuit(devices=_devices(classes), load_multiplier=dss.Solution.LoadMult())
    circuit.voltage_range_pu = _solve_base_case(classes)
    for name in dss.Circuit.AllBusNames():
        dss.Circuit.SetActiveBus(name)
        place = (dss.Bus.X(), dss.Bus.Y()) if dss.Bus.Coorddefined() else (None, None)
        circuit.buses[name] = (dss.Bus.kVBase(), *place)

    branches = [
        element
        for kind in ("line", "reactor", "capacitor", "transformer")
        for element in _elements(classes, kind, disabled_too=True)
    ]
    _close_all(branches)
    for element in branches:
        dss.Circuit.SetActiveElement(f"{element.kind}.{element.name}")
        if element.kind == "transformer":
            circuit.transformers.append(_transformer(element))
        elif element.kind == "line" or not _is_shunt(element):
            circuit.series.append(_series(element))
        elif not element.is_open:
            circuit.banks.append(_bank(element))
    regulated = {_property("transformer"): int(_property("winding")) for _ in _regulators(classes)}
    for transformer in circuit.transformers:
        transformer.regulated_winding = regulated.get(transformer.element.name)
    circuit.loads = [_load(element) for element in _elements(classes, "load")]
    circuit.sources = [_source(element) for element in _elements(classes, "vsource")]
    for kind in ("generator", "pvsystem", "storage"):
        circuit.generators += [_generator(element) for element in _elements(classes, kind)]
    circuit.others = [f"{e.kind}.{e.name}" for kind in _UNREAD for e in _elements(classes, kind)]
    return circuit


def _property(name: str) -> str:
    return str(dss.Properties.Value(name)).lower()


def _activate(classes: Classes, kind: str) -> Iterator[str]:
    for name in classes[kind]:
        dss.Circuit.SetActiveElement(f"{kind}.{name}")
        yield name


def _regulators(classes: Classes) -> Iterator[str]:
    return (name for name in _activate(classes, "regcontrol") if dss.CktElement.Enabled())


def _devices(classes: Classes) -> dict[str, tuple[str, int]]:
    devices = {}
    for kind in (*_PROTECTION, "swtcontrol"):
        for _ in _activate(classes, kind):
            if dss.CktElement.Enabled():
                watches = kind in _PROTECTION and not _property("switchedobj")
                side = "monitored" if watches else "switched"
                devices[_property(f"{side}obj")] = (kind, int(_property(f"{side}term") or 1))
    return devices


def _solve_base_case(classes: Classes) -> tuple[float, float] | None:
    """Let the controls settle taps, capacitors and switches; return the range of voltage."""
    for kind in _PROTECTION:  # an overloaded fuse would blow and read as a normally open point
        if classes[kind]:
            dss.Text.Command(f"batchedit {kind}..* enabled=no")
    dss.Text.Command("set mode=snapshot")
    dss.Solution.MaxIterations(max(dss.Solution.MaxIterations(), 100))
    dss.Solution.MaxControlIterations(max(dss.Solution.MaxControlIterations(), 100))
    rescue = ("batchedit storage..* enabled=no", "calcvoltagebases") if classes["storage"] else ()
    were_on = [element.name for element in _elements(classes, "storage")]
    for commands in ((), rescue):
        try:
            for command in (*commands, "solve"):
                dss.Text.Command(command)
        except dss.DSSException:
            continue
        voltage = np.array(dss.Circuit.AllBusMagPu())
        if dss.Solution.Converged() and np.isfinite(voltage).all():
            live = voltage[(voltage > 0.3) & (voltage < 2)]  # buses with no base report volts
            found = (float(live.min()), float(live.max())) if len(live) else (1.0, 1.0)
            break
    else:
        found = None
    for name in were_on:
        dss.Text.Command(f"enable storage.{name}")
    return found


def _elements(classes: Classes, kind: str, *, disabled_too: bool = False) -> Iterator[Element]:
    """Each element of a class, made active in turn."""
    active = dss.CktElement
    for name in _activate(classes, kind):
        phases, conductors = active.NumPhases(), active.NumConductors()
        terminals = [_terminal(bus, phases, conductors) for bus in active.BusNames()]
        opened = {
            k
            for end in range(1, len(terminals) + 1)
            if active.IsOpen(end, 0)
            for k in range(phases)
            if active.IsOpen(end, k + 1)
        }
        is_open = not active.Enabled() or len(opened) == phases
        if disabled_too or not is_open:
            yield Element(kind, name, phases, terminals, is_open, () if is_open else tuple(opened))


def _terminal(spelled: str, phases: int, conductors: int) -> Terminal:
    """Nodes that are not spelled out are 1, 2, 3 for phases and ground for the rest."""
    bus, *given = spelled.lower().split(".")
    nodes = [k + 1 if k < phases else 0 for k in range(conductors)]
    nodes[: len(given)] = [int(node) if node.isdigit() else 0 for node in given]
    return Terminal(bus, tuple(nodes[:conductors]))


def _close_all(branches: list[Element]) -> None:
    """An open or disabled element has no admittance to read."""
    for element in branches:
        if element.is_open or element.open_conductors:
            dss.Circuit.SetActiveElement(f"{element.kind}.{element.name}")
            dss.CktElement.Enabled(True)
            for end in range(len(element.terminals)):
                dss.CktElement.Close(end + 1, 0)
    dss.Solution.BuildYMatrix(2, True)


def _is_shunt(element: Element) -> bool:
    ends = element.terminals
    return len(ends) < 2 or ends[0].bus == ends[1].bus or not any(ends[1].nodes)


def _transfer_admittance() -> list[list[complex]]:
    count = dss.CktElement.NumConductors()
    matrix = np.array(dss.CktElement.YPrim()).view(np.complex128).reshape(2 * count, 2 * count)
    admittance: list[list[complex]] = (-matrix[:count, count:]).tolist()
    return admittance


def _series(element: Element) -> SeriesElement:
    series = SeriesElement(element, _transfer_admittance(), dss.CktElement.NormalAmps())
    if element.kind == "line":
        dss.Lines.Name(element.name)
        code = dss.Lines.LineCode()
        series.is_switch = dss.Lines.IsSwitch()
        series.length = dss.Lines.Length()
        series.length_unit = _UNITS[dss.Lines.Units()]
        series.construction = code or dss.Lines.Geometry() or dss.Lines.Spacing()
        series.is_cable = _property("linetype").startswith("ug")
        if code and series.length_unit is None:
            dss.LineCodes.Name(code)
            series.length_unit = _UNITS[dss.LineCodes.Units()]
    return series


def _transformer(element: Element) -> Transformer:
    rating_kva, leads = float(_property("normhkva")), _property("leadlag") in ("lead", "euro")
    active = dss.Transformers
    active.Name(element.name)
    windings = []
    for k in range(active.NumWindings()):
        active.Wdg(k + 1)
        taps = (active.Tap(), active.MinTap(), active.MaxTap())
        windings.append(Winding(active.kV(), active.kVA(), active.R(), active.IsDelta(), *taps))
    reactances = (active.Xhl(), active.Xht(), active.Xlt())
    return Transformer(element, windings, reactances, rating_kva, leads)


def _bank(element: Element) -> Injection:
    delta = _property("conn") in ("delta", "ll")
    if element.kind == "capacitor":
        kvar = sum(float(step) for step in _property("kvar").strip("[]").replace(",", " ").split())
        dss.Capacitors.Name(element.name)
        return Injection(element, 0, kvar, delta, dss.Capacitors.kV(), any(dss.Capacitors.States()))
    kv, r, x = (float(_property(key)) for key in ("kv", "r", "x"))
    return Injection(element, 0, -1000 * kv**2 * x / (r**2 + x**2 or 1), delta, kv)


def _load(element: Element) -> Injection:
    load = dss.Loads
    load.Name(element.name)
    scale = dss.Solution.LoadMult() if load.Status() == 0 else 1.0  # fixed and exempt loads stay
    kw, kvar = scale * load.kW(), scale * load.kvar()
    return Injection(element, kw, kvar, load.IsDelta(), customers=load.NumCust())


def _generator(element: Element) -> Injection:
    generator = Injection(element, 0, 0, _property("conn") in ("delta", "ll"))
    if element.kind == "generator":
        # kW is the present dispatch. A unit on standby shows its size in kVA alone.
        generator.kw = float(_property("kw")) or 0.8 * float(_property("kva"))
        return generator
    size = float(_property("pmpp" if element.kind == "pvsystem" else "kwrated"))
    generator.kw = min(size, float(_property("kva")))
    generator.grid_forming = _property("controlmode") == "gfm"
    if element.kind == "storage":
        generator.kwh = float(_property("kwhrated"))
    return generator


def _source(element: Element) -> Vsource:
    impedance = np.linalg.pinv(np.array(_transfer_admittance())).tolist()
    return Vsource(element, float(_property("basekv")), float(_property("pu")), impedance)
