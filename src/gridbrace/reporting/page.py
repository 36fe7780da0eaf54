"""What a page is made of. All text here is plain; each medium escapes it in its own way."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

Figure = dict[str, Any]
"""A Plotly figure as plain data. Plotly's own classes take longer to import than a plan to make."""


@dataclass(frozen=True)
class Chart:
    key: str
    title: str
    figure: Figure
    wide: bool = False


@dataclass(frozen=True)
class PageTable:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int] = ()
    """The columns that align right."""
    note: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Card:
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class PageSection:
    title: str
    text: str = ""
    charts: Sequence[Chart] = ()
    grids: Sequence[PageTable] = ()


@dataclass(frozen=True)
class Summary:
    """The answer: a page's first screen, and what the terminal shows."""

    kind: str
    headline: str
    lead: str = ""
    cards: Sequence[Card] = ()
    grids: Sequence[PageTable] = ()
    notes: Sequence[str] = ()


def capped(grid: PageTable, most: int, whole: str) -> PageTable:
    """The first rows of a long grid, with a note of where the rest are."""
    if len(grid.rows) <= most:
        return grid
    note = f"The first {most} of {len(grid.rows):,}; all are in {whole}. {grid.note}".strip()
    return PageTable(grid.title, grid.header, grid.rows[:most], grid.numeric, note, grid.folded)
