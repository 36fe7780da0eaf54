"""What a page is made of. All text here is plain; each medium escapes it in its own way."""

import math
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


def number(value: float | None) -> str:
    """Whole from 100 up, and to three significant figures below."""
    if value is None or math.isnan(value):
        return "-"
    if abs(value) >= 99.95 or abs(value) < 1e-9:
        return f"{round(value):,}"
    text = f"{value:.{min(2 - math.floor(math.log10(abs(value))), 6)}f}"
    return text.rstrip("0").rstrip(".")


def exact(value: float) -> str:
    return f"{value:,.3f}".rstrip("0").rstrip(".")


def percent(share: float | None) -> str:
    if share is None or math.isnan(share):
        return "-"
    if 0 < share < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 < share < 1 - 1e-9 else f"{100 * share:.1f}".removesuffix(".0") + "%"


def interval(value: float, bounds: Sequence[float]) -> str:
    low, high = map(number, bounds)
    return number(value) + (f" ({low} to {high})" if low != high else "")


def count(how_many: int, thing: str, things: str = "") -> str:
    return f"{how_many:,} {thing if how_many == 1 else things or thing + 's'}"


def listing(items: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def capped(grid: PageTable, most: int, whole: str) -> PageTable:
    """The first rows of a long grid, with a note of where the rest are."""
    if len(grid.rows) <= most:
        return grid
    note = f"The first {most} of {len(grid.rows):,}; all are in {whole}. {grid.note}".strip()
    return PageTable(grid.title, grid.header, grid.rows[:most], grid.numeric, note, grid.folded)
