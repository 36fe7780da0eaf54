"""A limit that an AC power flow finds broken, in words."""

from typing import Literal, NamedTuple

Cause = Literal[
    "low voltage",
    "high voltage",
    "overload",
    "generator kW",
    "generator kVA",
    "ungrounded",
    "no solution",
]
_SENTENCES: dict[Cause, str] = {
    "low voltage": "Bus {element} is at {value:.3f} pu, under its limit of {limit:.3f}.",
    "high voltage": "Bus {element} is at {value:.3f} pu, over its limit of {limit:.3f}.",
    "overload": "Branch {element} carries {value:.0%} of its rating.",
    "generator kW": "Generator {element} supplies {value:.1f} of its {limit:g} kW.",
    "generator kVA": "Generator {element} supplies {value:.1f} kVA on phase {phase}, which is "
    "rated for {limit:.1f}.",
    "ungrounded": "Transformer {element} is fed from behind, and its delta winding cannot ground "
    "the loads beyond it.",
    "no solution": "The power flow finds no solution; the weakest bus is {element}.",
}


class Violation(NamedTuple):
    cause: Cause
    element: str
    """A bus, a branch or a generator."""
    value: float = 0.0
    limit: float = 0.0
    phase: str = ""

    def __str__(self) -> str:
        return _SENTENCES[self.cause].format(**self._asdict())
