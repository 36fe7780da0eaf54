"""Sets of phases as bit masks: a = 1, b = 2, c = 4."""

import numpy as np

ABC = 7
PHASORS = np.exp(-2j * np.pi / 3 * np.arange(3))
PAIRS = (0b011, 0b110, 0b101)
"""The phases behind the three line-to-line voltages, in the order ab, bc, ca."""


def mask_of(phases: str) -> int:
    return sum(1 << "abc".index(letter) for letter in phases)


def letters_of(mask: int) -> str:
    return "".join("abc"[k] for k in indices_of(mask))


def indices_of(mask: int) -> list[int]:
    return [k for k in range(3) if mask >> k & 1]


def slot_needs(three_wire: bool) -> tuple[int, int, int]:
    """The phases that each of a bus's three voltages needs in order to exist."""
    return PAIRS if three_wire else (1, 2, 4)


def slots_of(mask: int, three_wire: bool) -> list[int]:
    """Which of a bus's three voltages exist when these phases are present."""
    return [k for k, need in enumerate(slot_needs(three_wire)) if mask & need == need]
