"""One look for every chart. Colours are Okabe and Ito's, which colour-blind readers tell apart;
dashes and symbols repeat what the colours say."""

import html
import math
from collections.abc import Iterable
from typing import Any

from gridbrace.reporting.page import Figure

BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
INK, GREY, PALE = "#1c2430", "#6b7480", "#c3c9d1"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED)
DASHES = ("solid", "dash", "dot", "dashdot")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "pentagon")
RISING = [[0, "#fde725"], [0.25, "#5ec962"], [0.5, "#21918c"], [0.75, "#3b528b"], [1, "#440154"]]
"""Viridis, reversed: darker is worse, in grey too."""


def label(*lines: object) -> str:
    """Plotly reads tags and entities in its labels, and would typeset what lies between dollars."""
    return "<br>".join(html.escape(str(line), quote=False).replace("$", "&#36;") for line in lines)


def rounded(values: Iterable[Any], digits: int = 6) -> list[float | None]:
    return [None if v is None or v != v else float(f"{v:.{digits}g}") + 0.0 for v in values]


def line(
    x: Iterable[Any], y: Iterable[Any], name: str, colour: str, dash: str = "solid", **more: Any
) -> dict[str, Any]:
    look = {
        "color": colour,
        "dash": dash,
        "width": more.pop("width", 2),
        "shape": more.pop("shape", "linear"),
    }
    return {
        "type": "scatter",
        "mode": "lines",
        "x": rounded(x),
        "y": rounded(y),
        "name": label(name),
        "line": look,
    } | more


def band(
    x: Iterable[Any], low: Iterable[Any], high: Iterable[Any], name: str, colour: str
) -> dict[str, Any]:
    along, shade = list(x), ",".join(str(int(colour[k : k + 2], 16)) for k in (1, 3, 5))
    return line(
        [*along, *along[::-1]], [*low, *list(high)[::-1]], name, colour, width=0, fill="toself",
        fillcolor=f"rgba({shade},0.2)", hoverinfo="skip",
    )  # fmt: skip


def axis(title: str, **more: Any) -> dict[str, Any]:
    look = {"gridcolor": "#e8ebef", "zeroline": False, "linecolor": PALE, "showline": True}
    return {"title": {"text": label(title), "standoff": 8}, "automargin": True, **look} | more


def figure(
    traces: list[dict[str, Any]], x: dict[str, Any], y: dict[str, Any], **more: Any
) -> Figure:
    layout = {
        "xaxis": x,
        "yaxis": y,
        "height": 340,
        "margin": {"l": 8, "r": 12, "t": 8, "b": 8},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hovermode": "closest",
    }
    return {"data": traces, "layout": layout | more}


def chance_axis(title: str, lowest: float) -> dict[str, Any]:
    """Logarithmic, from ``lowest`` to certainty."""
    ticks = [factor * 10.0**power for power in range(-5, 1) for factor in (1, 2, 5)]
    return axis(
        title, type="log", range=[math.log10(lowest), 0.02], tickvals=ticks, tickformat=".3~%"
    )
