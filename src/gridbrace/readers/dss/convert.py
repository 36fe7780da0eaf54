"""From the engine's circuit to the network model."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from gridbrace.errors import InputErrors, some
from gridbrace.network import model
from gridbrace.network.phases import letters_of
from gridbrace.opendss.circuit import Circuit, Element, Injection, SeriesElement, Terminal
from gridbrace.opendss.model import AcModel
from gridbrace.readers.dss.branches import (
    BranchColumns,
    impedance_columns,
    series_columns,
    transformer_columns,
)
from gridbrace.readers.dss.labels import ROOT_3, Labels
from gridbrace.schema import Record, explain

Model = TypeVar("Model", bound=Record)
_GENERATOR_KINDS = {"pvsystem": "pv", "storage": "storage"}
_CABLE_HINT = re.compile(r"(?<![a-z])(ug|urd|underground|cable|xlpe|epr)(?![a-z])")


class Converter:
    def __init__(self, circuit: Circuit, path: Path) -> None:
        self._circuit, self._path = circuit, path
        self._errors = InputErrors()
        self._warnings: list[str] = []
        self._elements: dict[tuple[str, str], str] = {}
        self._tapped: dict[str, tuple[int, float]] = {}
        self._edits = self._reconnect_open_points()
        self._labels = Labels(circuit)

    def network(self) -> model.Network:
        circuit = self._circuit
        for name in circuit.others:
            if name.startswith("autotrans."):
                remedy = "Write it as a Transformer."
                self._errors.add(self._path, f"{name}: autotransformers cannot be read", remedy)
        branches = (*self._series(), *self._transformers())
        loads = [load for load in circuit.loads if load.kw >= 0]
        generators = [*circuit.generators, *(load for load in circuit.loads if load.kw < 0)]
        parts: dict[str, Any] = {
            "branches": branches,
            "substations": tuple(self._substations()),
            "loads": tuple(row for load in loads for row in self._load(load)),
            "capacitors": tuple(row for bank in circuit.banks for row in self._bank(bank)),
            "generators": tuple(row for unit in generators for row in self._generator(unit)),
        }
        self._errors.raise_any()
        self._warn_of_doubts()
        buses = []
        for name in dict.fromkeys([*circuit.buses, *self._labels.kv]):
            base_kv, x, y = circuit.buses.get(name, (0.0, None, None))
            kv = self._labels.kv.get(name) or base_kv * ROOT_3 or 1.0
            buses.append(model.Bus(name=name, kv=float(f"{kv:.7g}"), x=x, y=y))
        network = model.Network(tuple(buses), warnings=tuple(self._warnings), **parts)
        network.check(lambda table, row: str(self._path))
        return network

    def ac_model(self, commands: list[str]) -> AcModel:
        nodes = dict(self._labels.nodes)
        buses = {name: name for name in nodes}
        return AcModel((*commands, *self._edits), buses, nodes, self._elements, self._tapped)

    def _reconnect_open_points(self) -> list[str]:
        """Some models open a tie by ending it on a made-up bus, ``300_OPEN`` for ``300``."""
        circuit = self._circuit
        parts: list[Any] = [*circuit.series, *circuit.transformers, *circuit.loads]
        uses = Counter(end.bus for part in parts for end in part.element.terminals)
        edits, names = [], []
        for element in (series.element for series in circuit.series):
            for k, end in enumerate(element.terminals):
                real = end.bus.removesuffix("_open")
                if real != end.bus and uses[end.bus] == 1 and real in circuit.buses:
                    element.terminals[k], element.is_open = Terminal(real, end.nodes), True
                    spelled = ".".join([real, *map(str, end.nodes)])
                    edits.append(f"edit {_full_name(element)} bus{k + 1}={spelled} enabled=no")
                    names.append(element.name)
        if names:
            self._warnings.append(f"Read as open ties, as they end on *_OPEN buses: {some(names)}.")
        return edits

    def _record(
        self, table: str, kind: type[Model], element: Element, /, **values: Any
    ) -> list[Model]:
        """The element as a row, or nothing after noting what is wrong with it."""
        name = values.pop("name", element.name)
        if (table, name) in self._elements:  # OpenDSS keeps names apart by class
            name = f"{element.kind}.{name}"
        try:
            row = kind(name=name, **values)  # type: ignore[call-arg]
        except ValidationError as error:
            place = f"{self._path}, {_full_name(element)}"
            self._errors.found += explain(error, kind, lambda at: " ".join([place, *map(str, at)]))
            return []
        self._elements[table, name] = _full_name(element)
        return [row]

    def _branch(self, element: Element, far: int, columns: BranchColumns) -> list[model.Branch]:
        device, terminal = self._circuit.devices.get(_full_name(element), (None, 1))
        if device == "swtcontrol":
            columns["switch"] = "remote"
        elif device:
            columns["protection"] = "fuse" if device == "fuse" else "recloser"
        return self._record(
            "branches",
            model.Branch,
            element,
            from_bus=element.terminals[0].bus,
            to_bus=element.terminals[far].bus,
            normally_open=element.is_open,
            device_end="from" if terminal == 1 else "to",
            **columns,
        )

    def _series(self) -> Iterator[model.Branch]:
        wound = {
            frozenset(end.bus for end in transformer.element.terminals)
            for transformer in self._circuit.transformers
            if transformer.element.phases == 1
            and self._labels.mask(transformer.element.terminals[0]).bit_count() == 2
        }
        crossed, connectors = [], []
        lines = [s for s in self._circuit.series if s.element.kind == "line" and not s.is_switch]
        has_spans = any(line.length_unit or line.construction for line in lines)
        for series in self._circuit.series:
            element = series.element
            start, end = element.terminals
            columns = series_columns(series, self._labels)
            if columns is None or start.bus == end.bus:
                continue
            pairs = zip(self._labels.of(start), self._labels.of(end), strict=True)
            if any(near and far and near != far for near, far in pairs):
                crossed.append(element.name)
                if element.is_open:
                    continue
            if element.kind != "line":
                columns["kind"] = "reactor"
            elif element.phases == 1 and frozenset((start.bus, end.bus)) in wound:
                columns["kind"] = "jumper"  # the common phase of an open-delta regulator
            elif series.is_switch:
                columns["kind"] = "switch"
            else:
                columns |= _length_columns(series, has_spans)
                columns["underground"] = series.is_cable
                if not columns["length_km"] and not columns.get("unitless_length"):
                    connectors.append(element.name)
            yield from self._branch(element, 1, columns)
        if connectors:
            self._warnings.append(
                f"These have no real length, and count as connectors that cannot fail: "
                f"{some(connectors)}."
            )
        if crossed:
            self._warnings.append(
                f"These join different phases, and the open ones are not used: {some(crossed)}."
            )

    def _transformers(self) -> Iterator[model.Branch]:
        for transformer in self._circuit.transformers:
            element = transformer.element
            buses = [end.bus for end in element.terminals]
            # A second winding on the same bus is a centre tap, a buried tertiary or a grounding
            # bank.
            for far in (k for k, bus in enumerate(buses) if buses.index(bus) == k > 0):
                columns = transformer_columns(transformer, far, self._labels)
                if columns is None:
                    continue
                columns["name"] = element.name + (f".{far + 1}" if far > 1 else "")
                for branch in self._branch(element, far, columns):
                    if branch.kind == "regulator" and (moving := transformer.regulated_winding):
                        tap = transformer.windings[moving - 1].tap
                        neutral = tap / branch.ratio if moving == 2 else tap * branch.ratio
                        self._tapped[branch.name] = (moving, neutral)
                    yield branch

    def _substations(self) -> Iterator[model.Substation]:
        for source in self._circuit.sources:
            end = source.element.terminals[0]
            kv = source.kv * (ROOT_3 if source.element.phases == 1 else 1)
            yield from self._record(
                "substations",
                model.Substation,
                source.element,
                bus=end.bus,
                voltage_pu=round(source.pu * kv / self._labels.kv[end.bus], 9),
                **impedance_columns(np.array(source.impedance), self._labels.of(end)),
            )

    def _shunt(
        self, table: str, kind: type[Model], part: Injection, /, **values: Any
    ) -> list[Model]:
        element = part.element
        end = element.terminals[0]
        mask = self._labels.mask(end)
        if element.phases == 1 and len(element.terminals) == 2:
            mask |= self._labels.mask(element.terminals[1])
        if not mask:
            if table == "loads":
                self._errors.add(self._path, f"{_full_name(element)} is connected to no phase")
            return []
        spans = element.phases == 1 or any(m.bit_count() > 1 for m in self._labels.of(end))
        connection = "delta" if mask.bit_count() > 1 and (part.delta or spans) else "wye"
        values |= {"bus": end.bus, "phases": letters_of(mask), "connection": connection}
        return self._record(table, kind, element, **values)

    def _load(self, load: Injection) -> list[model.Load]:
        values = {"kw": load.kw, "kvar": load.kvar, "customers": load.customers}
        return self._shunt("loads", model.Load, load, **values)

    def _bank(self, bank: Injection) -> list[model.Capacitor]:
        end = bank.element.terminals[0]
        to_neutral = bank.element.phases == 1 and self._labels.mask(end).bit_count() == 1
        nominal = self._labels.kv.get(end.bus, bank.kv) / (ROOT_3 if to_neutral else 1)
        kvar = round(bank.kvar * (nominal / bank.kv) ** 2, 6) if bank.kv else bank.kvar
        return self._shunt("capacitors", model.Capacitor, bank, kvar=kvar, normally_on=bank.is_on)

    def _generator(self, unit: Injection) -> list[model.Generator]:
        kind = _GENERATOR_KINDS.get(unit.element.kind, "generator")
        values = {"kw": abs(unit.kw), "kwh": unit.kwh, "grid_forming": unit.grid_forming}
        return self._shunt("generators", model.Generator, unit, kind=kind, **values)

    def _warn_of_doubts(self) -> None:
        circuit, warn = self._circuit, self._warnings.append
        if circuit.voltage_range_pu is None:
            warn("OpenDSS could not solve the model as it stands, so taps may not be settled.")
        elif (found := circuit.voltage_range_pu)[0] < 0.9495 or found[1] > 1.0505:
            warn(f"As modelled, voltages run from {found[0]:.3f} to {found[1]:.3f} pu.")
        if circuit.load_multiplier != 1:
            warn(f"Loads are scaled by the model's LoadMult of {circuit.load_multiplier:g}.")
        if negative := [load.element.name for load in circuit.loads if load.kw < 0]:
            warn(f"Loads of negative kW are read as generators: {some(negative)}.")
        if circuit.others:
            warn(f"Not modelled, except in the AC check: {some(circuit.others)}.")
        if banks := [t.element.name for t in circuit.transformers if self._labels.bank(t)]:
            warn(f"Banks of single-phase units are read as balanced transformers: {some(banks)}.")
        hinted = [
            series.element.name
            for series in circuit.series
            if not (series.is_cable or series.is_switch)
            and _CABLE_HINT.search(series.construction.lower())
        ]
        if hinted:
            warn(
                f"These look like cables but count as overhead unless the study lists them under "
                f"network.underground: {some(hinted)}."
            )


def _length_columns(series: SeriesElement, has_spans: bool) -> BranchColumns:
    """``has_spans``: whether any line of the model has a unit or a construction."""
    if series.length_unit:
        return {"length_km": round(series.length * model.KM_PER_UNIT[series.length_unit], 12)}
    if has_spans and not series.construction and (series.length == 1 or series.length <= 0.001):
        return {"length_km": 0.0}  # the engine's default, or a token: a connector with no span
    # Line codes are by convention per thousand feet; with none there is nothing to go on.
    guess_km = series.length * model.KM_PER_UNIT["kft"] if series.construction else 0.0
    return {"length_km": round(guess_km, 12), "unitless_length": series.length}


def _full_name(element: Element) -> str:
    return f"{element.kind}.{element.name}"
