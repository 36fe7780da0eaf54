"""The parts of a Plotly figure that the pages use, as plain data. Plotly's own classes take longer
to import than a plan to make."""

from collections.abc import Mapping, Sequence
from typing import TypedDict

Look = Mapping[str, object]
"""A small object that is handed to Plotly as it is written, such as a font."""


class Marker(TypedDict, total=False):
    symbol: str | list[str]
    size: float | Sequence[float | None]
    color: str | list[float | None]
    opacity: float
    line: Look
    colorscale: object
    cmin: float
    cmax: float
    showscale: bool
    colorbar: Look


class TraceOptions(TypedDict, total=False):
    mode: str
    marker: Marker
    orientation: str
    xaxis: str
    yaxis: str
    visible: bool
    showlegend: bool
    legendgroup: str
    hoverinfo: str
    hovertext: list[str]
    text: list[str]
    textposition: str
    textfont: Look
    cliponaxis: bool
    error_x: Look
    error_y: Look
    fill: str
    fillcolor: str


class Trace(TraceOptions, total=False):
    type: str
    name: str
    x: Sequence[object]
    y: Sequence[object]
    line: Look
    z: Sequence[Sequence[float | None]]
    """This and the rest are of a heat map."""
    zmin: float
    zmax: float
    colorscale: object
    colorbar: Look
    hovertemplate: str
    hoverongaps: bool


class Figure(TypedDict):
    data: Sequence[Trace]
    layout: Look
