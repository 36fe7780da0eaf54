"""What the engine reports, as plain data that can leave its process."""

from dataclasses import dataclass, field
from typing import NamedTuple

from gridbrace.arrays import Complexes


class Terminal(NamedTuple):
    bus: str
    nodes: tuple[int, ...]
    """One for each conductor; 0 is ground."""
    opened: tuple[int, ...] = ()
    """The phase conductors that are open here, counted from 0."""


@dataclass
class Element:
    kind: str
    name: str
    phases: int
    terminals: list[Terminal]
    is_disabled: bool = False
    part: str = ""
    """Added to the name, where one element makes several branches."""

    @property
    def full_name(self) -> str:
        return f"{self.kind}.{self.name}"

    @property
    def open_conductors(self) -> set[int]:
        return {k for end in self.terminals[:2] for k in end.opened}

    @property
    def is_open(self) -> bool:
        """Whether no phase passes from its first terminal to its second."""
        return self.is_disabled or len(self.open_conductors) == self.phases


@dataclass
class SeriesElement:
    """A line, series reactor or series capacitor."""

    element: Element
    admittance: list[list[complex]]
    """Siemens, between the conductors of its two ends."""
    rating_a: float
    is_switch: bool = False
    length: float = 0.0
    length_unit: str | None = None
    construction: str = ""
    """``class.name`` of its line code, geometry or spacing."""
    is_cable: bool = False
    capacitance_nf: float = 0.0
    """Of one conductor to ground."""
    susceptance: list[list[float]] = field(default_factory=list)
    """Siemens of a line's charging, between its conductors."""


class Winding(NamedTuple):
    number: int
    """The engine's, from 1."""
    kv: float
    kva: float
    r_percent: float
    delta: bool
    tap: float
    tap_range: tuple[float, float] | None = None
    """Where a control moves the tap."""


@dataclass
class Transformer:
    element: Element
    windings: list[Winding]
    x_percent: dict[tuple[int, int], float]
    """Between each pair of windings, counted from 0."""
    base_kva: float
    """Of the per cent values."""
    rating_share: float
    """The normal rating over the nameplate's."""
    leads: bool
    no_load_kva: complex = 0j
    may_face_back: bool = False
    """Whether its control would hold the voltage on the side of its first winding."""
    turns: tuple[tuple[float, float], tuple[float, float]] = ((1, 0), (0, 1))
    """The voltage of each side, in its own per unit, is in proportion to the sum of these times
    the two taps. They differ from the usual only where windings are in series."""


@dataclass
class Injection:
    """A load or generator."""

    element: Element
    kw: float
    kvar: float
    delta: bool
    customers: int = 1
    grid_forming: bool = False
    kwh: float | None = None
    kva: float | None = None


@dataclass
class Bank:
    """A shunt capacitor or reactor."""

    element: Element
    admittance: list[list[complex]]
    """Siemens, between all its conductors: of the steps that are in, or of all if none is."""
    delta: bool
    is_on: bool


@dataclass
class Vsource:
    element: Element
    kv_to_neutral: float
    pu: float
    impedance: list[list[complex]]


class BaseCase(NamedTuple):
    voltage_range_pu: tuple[float, float] | None
    """``None`` if it did not converge."""
    rescue: str | None
    """How it was made to converge, if it needed help."""
    commands: tuple[str, ...]
    """After the script, these give the state that solving left, with nothing able to trip."""


@dataclass
class Circuit:
    base_case: BaseCase
    buses: dict[str, tuple[float, float | None, float | None]] = field(default_factory=dict)
    """Base kV line to neutral (0 if unset), x and y."""
    series: list[SeriesElement] = field(default_factory=list)
    transformers: list[Transformer] = field(default_factory=list)
    loads: list[Injection] = field(default_factory=list)
    banks: list[Bank] = field(default_factory=list)
    generators: list[Injection] = field(default_factory=list)
    sources: list[Vsource] = field(default_factory=list)
    devices: dict[str, dict[str, int]] = field(default_factory=dict)
    """``class.name`` of a switched element -> the class of each of its devices -> terminal."""
    controls: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """As in ``AcModel``."""
    others: list[Element] = field(default_factory=list)
    """Enabled elements of classes that carry or inject power and are not read."""
    line_code_units: dict[str, str | None] = field(default_factory=dict)
    heights: dict[str, list[tuple[float, str | None]]] = field(default_factory=dict)
    """Of the conductors of each geometry and spacing, with their units."""
    load_multiplier: float = 1.0
    growth_year: int = 0

    def elements(self) -> list[Element]:
        parts = self.series, self.transformers, self.loads, self.banks, self.generators
        return [part.element for kind in (*parts, self.sources) for part in kind] + self.others


class PowerFlow(NamedTuple):
    converged: bool
    volts: Complexes
    """Not a number at a node that is not in the circuit."""
    amperes: list[float]
    source_kva: list[complex]
