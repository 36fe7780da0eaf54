"""A three-phase, unbalanced network as frozen records. Each record is one row of a table."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from gridbrace.arrays import Bools, Complexes
from gridbrace.errors import InputErrors, suggest
from gridbrace.network.phases import indices_of, mask_of
from gridbrace.schema import Name, Record

MAX_BUSES = 200_000
_MOST_PROBLEMS = 1000


def _phases(value: Any) -> str:
    letters = str(value).lower().translate(str.maketrans("123", "abc", " ,.-n"))
    if not letters or set(letters) - set("abc") or len(set(letters)) < len(letters):
        raise ValueError(f"should be phase letters such as a, bc or abc, not {value!r}")
    if str(value).strip() in ("1", "2", "3"):
        raise ValueError(f"{value!r} could be a phase or a count of phases. Use letters: a, abc")
    return "".join(sorted(letters))


def _lower(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


Phases = Annotated[str, BeforeValidator(_phases)]
AnyCase = BeforeValidator(_lower)
Connection = Annotated[Literal["wye", "delta"], AnyCase]


class Bus(Record):
    name: Name
    kv: PositiveFloat
    """Nominal voltage, line to line."""
    x: float | None = None
    y: float | None = None
    min_pu: PositiveFloat | None = None
    max_pu: PositiveFloat | None = None
    """Limits for the linear AC model of a transmission grid."""
    internal: bool = False
    """A point inside a transformer, whose voltage on a feeder no limit applies to."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.min_pu and self.max_pu and self.min_pu > self.max_pu:
            raise ValueError("the lowest voltage is above the highest")
        return self


class SeriesImpedance(Record):
    """Ohms: one value for every phase, or the lower triangle of the phase matrix, row by row."""

    name: Name
    phases: Phases = "abc"
    r_ohm: tuple[float, ...] = (0.0,)
    x_ohm: tuple[float, ...] = (0.0,)

    @model_validator(mode="after")
    def _fits_phases(self) -> Self:
        full = len(self.phases) * (len(self.phases) + 1) // 2
        for key, values in (("r_ohm", self.r_ohm), ("x_ohm", self.x_ohm)):
            if len(values) not in (1, full):
                raise ValueError(f"{key} has {len(values)} values; give 1 or {full}")
        diagonal = (0, 2, 5)[: len(self.phases)] if len(self.r_ohm) > 1 else (0,)
        if any(self.r_ohm[k] < 0 for k in diagonal):
            raise ValueError("r_ohm is negative")
        return self

    def impedance_ohm(self) -> Complexes:
        """The 3 x 3 phase matrix, zero on absent phases."""
        matrix = np.zeros((3, 3), dtype=np.complex128)
        at = indices_of(mask_of(self.phases))
        triangle = [(i, j) for i in at for j in at if j <= i]
        for values, part in ((self.r_ohm, matrix.real), (self.x_ohm, matrix.imag)):
            if len(values) == 1:
                for i in at:
                    part[i, i] = values[0]
            else:
                for (i, j), value in zip(triangle, values, strict=True):
                    part[i, j] = part[j, i] = value
        return matrix


class Branch(SeriesImpedance):
    """Anything between two buses. Only the kind ``line`` is exposed to wind.

    A transformer's ohms and amperes are those of its ``to_bus`` side.
    """

    from_bus: Name
    to_bus: Name
    kind: Annotated[
        Literal["line", "switch", "transformer", "regulator", "reactor", "jumper", "dc"], AnyCase
    ] = "line"
    length_km: NonNegativeFloat | None = None
    unitless_length: NonNegativeFloat | None = None
    """The source file's length where it gave no unit; ``length_km`` is then only a guess."""
    underground: bool = False
    switch: Annotated[Literal["manual", "remote"] | None, AnyCase] = None
    protection: Annotated[Literal["fuse", "recloser"] | None, AnyCase] = None
    device_end: Annotated[Literal["from", "to"], AnyCase] = "from"
    normally_open: bool = False
    rating_a: PositiveFloat | None = None
    from_winding: Connection = "wye"
    to_winding: Connection = "wye"
    to_leads: bool = False
    """Across a delta-wye pair of windings, whether the to side leads by 30 degrees or lags."""
    floating_neutral: bool = False
    """Of the wye winding of such a pair, which then grounds nothing."""
    ratio: PositiveFloat = 1.0
    """No-load per-unit voltage of the to side over the from side; a regulator's present tap."""
    ratio_min: PositiveFloat = 0.9
    ratio_max: PositiveFloat = 1.1
    charging_kvar: NonNegativeFloat = 0.0
    no_load_kw: NonNegativeFloat = 0.0
    magnetising_kvar: NonNegativeFloat = 0.0
    """These three are for all its phases together, at nominal voltage."""
    neutral_r_ohm: NonNegativeFloat = 0.0
    neutral_x_ohm: float = 0.0
    """Of a split-phase service: each leg's further drop for each ampere more than the other's."""
    shift_deg: float = 0.0
    """Of a phase shifter in a transmission grid; the to side lags."""
    kw_min: float | None = None
    kw_max: float | None = None
    """From here on, of a ``dc`` line: what it may send, negative from the to side. An empty limit
    is none."""
    loss_kw: NonNegativeFloat = 0.0
    loss_share: Annotated[float, Field(ge=0, lt=1)] = 0.0
    from_kvar_min: float | None = None
    from_kvar_max: float | None = None
    to_kvar_min: float | None = None
    to_kvar_max: float | None = None

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.from_bus.casefold() == self.to_bus.casefold():
            raise ValueError(f"both ends are on bus '{self.from_bus}'")
        if not self.ratio_min <= 1 <= self.ratio_max:
            raise ValueError("ratio_min and ratio_max should lie either side of 1")
        windings = {self.from_winding, self.to_winding}
        if not self.has_windings and ("delta" in windings or self.ratio != 1):
            raise ValueError("only a transformer or a regulator has windings and a ratio")
        if "delta" in windings and len(self.phases) < (3 if len(windings) == 2 else 2):
            raise ValueError("delta-delta windings need two phases, and delta-wye all three")
        limits = self.kw_min, self.kw_max, self.from_kvar_min, self.from_kvar_max
        limits_given = {*limits, self.to_kvar_min, self.to_kvar_max} != {None}
        if self.kind != "dc" and (limits_given or self.loss_kw or self.loss_share):
            raise ValueError("only a dc line has limits in kW or kvar, and losses")
        if self.kind == "dc" and self.rating_a:
            raise ValueError("a dc line is rated by kw_min and kw_max, not in amperes")
        if self.kw_min is not None and self.kw_max is not None and self.kw_min > self.kw_max:
            raise ValueError("the least flow is above the most")
        return self

    @property
    def has_windings(self) -> bool:
        return self.kind in ("transformer", "regulator")

    @property
    def is_outdoors(self) -> bool:
        """Whether it is a line with a length, as switches and connectors are not."""
        return self.kind == "line" and (self.length_km != 0 or bool(self.unitless_length))

    @property
    def is_remote(self) -> bool:
        """Whether its switch is worked from the control room."""
        return self.switch == "remote" or (self.switch is None and self.protection == "recloser")

    @property
    def operable(self) -> bool:
        """Whether restoration may open and close it."""
        if self.has_windings or self.kind == "dc":
            return False
        marked = self.kind == "switch" or self.switch is not None or self.protection == "recloser"
        return marked or self.normally_open


class Shunt(Record):
    name: Name
    bus: Name
    phases: Phases = "abc"
    connection: Connection = "wye"

    @model_validator(mode="after")
    def _delta_spans_phases(self) -> Self:
        if self.connection == "delta" and len(self.phases) < 2:
            raise ValueError("a delta connection needs two or three phases")
        return self


class Load(Shunt):
    kw: NonNegativeFloat
    kvar: float = 0.0
    weight: NonNegativeFloat = 1.0
    customers: NonNegativeFloat = 1.0
    sheddable: bool = True
    """False for a load with no switch of its own: it draws power whenever its phases are live."""
    leg: Annotated[int, Field(ge=1, le=2)] | None = None
    """Of a split-phase service, if the load is on one of them alone."""

    @model_validator(mode="after")
    def _leg_is_of_one_phase(self) -> Self:
        if self.leg and len(self.phases) > 1:
            raise ValueError("only a load on one phase can be on a leg of a split-phase service")
        return self


class Capacitor(Shunt):
    kvar: float
    """At nominal voltage; negative for a shunt reactor."""
    normally_on: bool = True


class Generator(Shunt):
    kw: NonNegativeFloat
    kind: Annotated[Literal["generator", "pv", "storage"], AnyCase] = "generator"
    grid_forming: bool = False
    kwh: NonNegativeFloat | None = None
    kva: PositiveFloat | None = None
    kvar_min: float | None = None
    kvar_max: float | None = None
    """For the linear AC model of a transmission grid; by default there is no limit."""


class Substation(SeriesImpedance):
    bus: Name
    voltage_pu: PositiveFloat = 1.0


class LineDoubts(NamedTuple):
    """Names of lines that the file leaves in doubt, and that a study may settle."""

    cables: tuple[str, ...] = ()
    """Read as overhead, though they look like cables."""
    connectors: tuple[str, ...] = ()
    """Read as having no length."""


@dataclass(frozen=True)
class Terminals:
    """The branches that were added so that a source can fail as a branch does."""

    substations: tuple[int, ...] = ()
    generators: Mapping[str, int] = field(default_factory=dict)
    """By name."""
    sites: Mapping[int, int] = field(default_factory=dict)
    """By the bus that could take a generator."""
    backups: Mapping[int, int] = field(default_factory=dict)
    """By load. The loads of one service share theirs."""
    unwired: frozenset[int] = frozenset()
    """Those that are no part of the graph, and only record that a unit is out."""


@dataclass(frozen=True)
class Network:
    buses: tuple[Bus, ...]
    branches: tuple[Branch, ...]
    substations: tuple[Substation, ...]
    loads: tuple[Load, ...] = ()
    capacitors: tuple[Capacitor, ...] = ()
    generators: tuple[Generator, ...] = ()
    warnings: tuple[str, ...] = ()
    doubts: LineDoubts = field(default_factory=LineDoubts)
    terminals: Terminals = field(default_factory=Terminals, compare=False)

    @cached_property
    def _bus_numbers(self) -> dict[str, int]:
        return {bus.name.casefold(): number for number, bus in enumerate(self.buses)}

    @cached_property
    def is_internal(self) -> Bools:
        return np.array([bus.internal for bus in self.buses], dtype=bool)

    def has_bus(self, name: str) -> bool:
        return name.casefold() in self._bus_numbers

    def bus_number(self, name: str) -> int:
        return self._bus_numbers[name.casefold()]

    def check(self, place: Callable[[str, int | None], str]) -> None:
        """Refuse records that contradict each other. ``place(table, row)`` says where they are."""
        errors = InputErrors()
        tables: dict[str, Sequence[Any]] = {table: getattr(self, table) for table in TABLES}
        for table, records in tables.items():
            seen: Counter[str] = Counter()
            keys = [key for key in TABLES[table].model_fields if key.endswith("bus")]
            for row, record in enumerate(records):
                seen[record.name.casefold()] += 1
                if seen[record.name.casefold()] > 1:
                    cause = f"the name '{record.name}' is used twice (case is ignored)"
                    errors.add(place(table, row), cause, "Rename one.")
                for key in keys:
                    if (bus := getattr(record, key)).casefold() not in self._bus_numbers:
                        # Each suggestion looks at every bus.
                        few = len(errors.found) < min(50, 100_000 // (len(self.buses) + 1))
                        hint = suggest(bus, self._bus_numbers) if few else ""
                        errors.add(place(table, row), f"unknown bus '{bus}'", hint)
                if len(errors.found) >= _MOST_PROBLEMS:
                    errors.raise_any()
        if not self.substations:
            errors.add(place("substations", None), "nothing feeds the network", "Add a source.")
        errors.raise_any()
        for row, branch in enumerate(self.branches):
            kv = [self.buses[self.bus_number(end)].kv for end in (branch.from_bus, branch.to_bus)]
            if not (branch.has_windings or branch.kind == "dc") and max(kv) > 1.1 * min(kv):
                cause = f"{branch.kind} '{branch.name}' joins a {kv[0]:g} kV bus to {kv[1]:g} kV"
                errors.add(place("branches", row), cause, "Correct a bus or use a transformer.")
        errors.raise_any()


TABLES: dict[str, type[Record]] = {
    "buses": Bus,
    "branches": Branch,
    "substations": Substation,
    "loads": Load,
    "capacitors": Capacitor,
    "generators": Generator,
}
