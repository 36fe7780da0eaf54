"""What the engine reports, as plain data that can leave its process."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Terminal(NamedTuple):
    bus: str
    nodes: tuple[int, ...]
    """One for each conductor; 0 is ground."""


@dataclass
class Element:
    kind: str
    name: str
    phases: int
    terminals: list[Terminal]
    is_open: bool = False
    """Disabled, or open on every phase."""
    open_conductors: tuple[int, ...] = ()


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
    """Its line code, geometry or spacing."""
    is_cable: bool = False


class Winding(NamedTuple):
    kv: float
    kva: float
    r_percent: float
    delta: bool
    tap: float
    tap_min: float
    tap_max: float


@dataclass
class Transformer:
    element: Element
    windings: list[Winding]
    x_percent: tuple[float, float, float]
    """Between windings 1-2, 1-3 and 2-3."""
    rating_kva: float
    leads: bool
    regulated_winding: int | None = None


@dataclass
class Injection:
    """A load, shunt bank or generator."""

    element: Element
    kw: float
    kvar: float
    delta: bool
    kv: float = 0.0
    is_on: bool = True
    customers: int = 1
    grid_forming: bool = False
    kwh: float | None = None


@dataclass
class Vsource:
    element: Element
    kv: float
    pu: float
    impedance: list[list[complex]]


@dataclass
class Circuit:
    buses: dict[str, tuple[float, float | None, float | None]] = field(default_factory=dict)
    """Base kV line to neutral (0 if unset), x and y."""
    series: list[SeriesElement] = field(default_factory=list)
    transformers: list[Transformer] = field(default_factory=list)
    loads: list[Injection] = field(default_factory=list)
    banks: list[Injection] = field(default_factory=list)
    generators: list[Injection] = field(default_factory=list)
    sources: list[Vsource] = field(default_factory=list)
    devices: dict[str, tuple[str, int]] = field(default_factory=dict)
    """``class.name`` of a switched element -> (the class of its device, terminal)."""
    others: list[str] = field(default_factory=list)
    """Enabled elements of classes that carry or inject power and are not read."""
    load_multiplier: float = 1.0
    voltage_range_pu: tuple[float, float] | None = None
    """``None`` if the base case did not converge."""


class PowerFlow(NamedTuple):
    converged: bool
    volts: dict[str, complex]
    """By ``bus.node``."""
    amperes: list[float]
    source_kw: list[float]
