"""The network drawn, in layers that each page stacks as it needs."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gridbrace.network.drawing import draw
from gridbrace.reporting import style
from gridbrace.reporting.page import Figure
from gridbrace.reporting.result import Result, rows_of, setting
from gridbrace.reporting.style import label
from gridbrace.reporting.words import exact, number, percent

Row = dict[str, Any]
Trace = dict[str, Any]
_MOST_LABELS = 12


class Map:
    def __init__(self, result: Result) -> None:
        self.lines, self.loads = rows_of(result, "lines"), rows_of(result, "loads")
        self.sources = rows_of(result, "sources")
        self.ties = rows_of(result, "ties") if "ties" in result.tables else []
        buses = rows_of(result, "buses")
        self.number = at = {row["bus"]: k for k, row in enumerate(buses)}
        self.drawing = drawing = draw(
            np.array([(row["x"], row["y"]) for row in buses], dtype=float),
            np.array([(at[r["from_bus"]], at[r["to_bus"]]) for r in self.lines], dtype=int).reshape(
                -1, 2
            ),
            np.array([row["normally_open"] for row in self.lines], dtype=bool),
            np.array([row["length_km"] for row in self.lines], dtype=float),
            [at[row["bus"]] for row in self.sources if row["kind"] == "substation"],
            setting(result, "network", "projection"),
        )
        xy = drawing.xy - drawing.xy.min(axis=0)
        if drawing.is_geographic:
            xy[:, 0] *= math.cos(math.radians(drawing.xy[:, 1].mean()))
        self._xy = (xy * 1000 / (xy.max() or 1)).round(2)
        self._dot = float(np.clip(130 / math.sqrt(len(self.loads) + 1), 3.5, 10))

    def figure(self, layers: Sequence[Trace], height: int = 480) -> Figure:
        hidden = {"visible": False}
        to_scale = {"scaleanchor": "x"} if self.drawing.given.any() else {}
        return style.figure(
            [layer for layer in layers if layer["x"]], hidden, hidden | to_scale, height=height,
            legend={"orientation": "h", "x": 0, "y": 0, "yanchor": "top", "itemsizing": "constant"},
        )  # fmt: skip

    def wires(
        self, lines: Sequence[Row], name: str, colour: str, width: float = 1.3, dash: str = "solid"
    ) -> Trace:
        points = [p for row in lines for p in (*self._ends(row).tolist(), (None, None))]
        x, y = ([point[k] for point in points] for k in (0, 1))
        return style.line(x, y, name, colour, dash, width=width, hoverinfo="skip")

    def marks(
        self, rows: Sequence[Row], name: str, hover: Callable[[Row], str], **marker: Any
    ) -> Trace:
        """At each row's bus, or midway along its line."""
        points = [
            self._xy[self.number[row["bus"]]] if "bus" in row else self._ends(row).mean(axis=0)
            for row in rows
        ]
        x, y = (style.rounded(point[k] for point in points) for k in (0, 1))
        return {
            "type": "scatter", "mode": "markers", "x": x, "y": y, "name": label(name),
            "hovertext": list(map(hover, rows)), "hoverinfo": "text", "marker": marker,
        }  # fmt: skip

    def network(self) -> list[Trace]:
        closed = [row for row in self.lines if not row["normally_open"]]
        ties = [row for row in self.lines if row["normally_open"]]
        return [
            self.wires([r for r in closed if not r["underground"]], "Line", style.GREY)
            | {"showlegend": False},
            self.wires(
                [r for r in closed if r["underground"]], "Underground", style.INK, dash="dash"
            ),
            self.wires(ties, "Tie", style.GREY, dash="dot") | {"showlegend": False},
            self.line_names(),
        ]

    def line_names(self) -> Trace:
        unseen = self.marks(self.lines, "", describe_line, size=6, color=style.GREY, opacity=0)
        return unseen | {"showlegend": False}

    def switches(self, *, with_new: bool = True) -> list[Trace]:
        rows = [row for row in self.lines if row["switch"] not in (None, "new")]
        new = [row for row in self.lines if row["switch"] == "new" and with_new]
        look = {
            "symbol": "square",
            "size": min(self._dot + 1, 8),
            "line": {"color": style.INK, "width": 1},
        }
        return [
            self.marks(
                [r for r in rows if not r["normally_open"]],
                "Switch",
                describe_line,
                color=style.INK,
                **look,
            ),
            self.marks(
                [r for r in rows if r["normally_open"]],
                "Open tie",
                describe_line,
                color="white",
                **look,
            ),
            self.marks(new, "New switch", describe_line, color=style.RED, **look | {"size": 11}),
        ]

    def hardening(self, *, with_new: bool = True) -> list[Trace]:
        old = [row for row in self.lines if row.get("existing_hardening")]
        layers = [self.wires(old, "Already hardened", style.PALE, 6)]
        layers.append(self.wires(self.ties if with_new else [], "New tie", style.RED, 3, "dash"))
        options = (
            sorted({row["hardened"] for row in self.lines if row["hardened"]}) if with_new else []
        )
        colours = (style.ORANGE, style.SKY, style.PURPLE, style.GREEN)
        for k, option in enumerate(options):
            rows = [row for row in self.lines if row["hardened"] == option]
            layers.append(self.wires(rows, f"Hardened: {option}", colours[k % 4], 6))
        return layers

    def supplies(self, *, with_new: bool = True) -> list[Trace]:
        def of(*kinds: str) -> list[Row]:
            return [row for row in self.sources if row["kind"] in kinds]

        def hover(row: Row) -> str:
            size = [] if row["kw"] is None else [f"{exact(row['kw'])} kW"]
            return label(f"{row['source']} ({row['kind']})", f"bus {row['bus']}", *size)

        edge, new = {"color": style.INK, "width": 1}, of("planned") if with_new else []
        existing = of("generator", "pv", "storage")
        planned = self.marks(
            new, "New generator", hover, symbol="star", size=17, color=style.RED, line=edge
        )
        if len(new) <= _MOST_LABELS:
            planned |= {
                "mode": "markers+text", "textposition": "top center", "cliponaxis": False,
                "text": [f"<b>{label(number(row['kw']))} kW</b>" for row in new],
                "textfont": {"shadow": "0 0 3px white, 0 0 3px white, 0 0 3px white"},
            }  # fmt: skip
        size = 11 if len(existing) < 30 else 6
        return [
            self.marks(
                of("substation"),
                "Substation",
                hover,
                symbol="triangle-up",
                size=16,
                color=style.INK,
            ),
            self.marks(
                existing,
                "Existing generator",
                hover,
                symbol="star",
                size=size,
                color="white",
                line=edge,
            ),
            planned,
        ]

    def load_marks(
        self, rows: Sequence[Row], colour: str, name: str = "Load", **marker: Any
    ) -> list[Trace]:
        """Ordinary loads as dots, and critical ones over them as diamonds."""
        ordinary, critical = ([r for r in rows if r["critical"] == kind] for kind in (False, True))
        edge = {"color": style.INK, "width": 1.2}
        return [
            self.marks(
                ordinary, name, describe_load, **{"size": self._dot, "color": colour} | marker
            ),
            self.marks(
                critical,
                f"Critical {name[0].lower()}{name[1:]}",
                describe_load,
                **{"size": self._dot + 3, "color": colour, "line": edge}
                | marker
                | {"symbol": "diamond"},
            ),
        ]

    def outages(self, column: str, highest: float) -> list[Trace]:
        """Loads coloured by their chance of outage, the worst drawn last."""
        rows = sorted((r for r in self.loads if r[column] is not None), key=lambda r: r[column])
        scale = {"colorscale": style.RISING, "cmin": 0, "cmax": highest or 1}
        bar = {
            "title": {"text": "Chance of outage", "side": "top"},
            "orientation": "h",
            "thickness": 10,
            "tickformat": ".2~%",
            "y": 1,
            "yanchor": "bottom",
            "len": 0.8,
            "outlinewidth": 0,
        }
        layers = self.load_marks(rows, style.GREY)
        for layer, is_critical in zip(layers, (False, True), strict=True):
            own = [row for row in rows if row["critical"] == is_critical]
            layer["hovertext"] = [
                f"{describe_load(r)}<br>{label(percent(r[column]))} chance of outage" for r in own
            ]
            layer["marker"] |= scale | {"color": style.rounded((row[column] for row in own), 4)}
        for layer in [layer for layer in layers if layer["x"]][:1]:
            layer["marker"] |= {"showscale": True, "colorbar": bar}
        return layers

    def _ends(self, row: Row) -> np.ndarray:
        return np.array([self._xy[self.number[row[key]]] for key in ("from_bus", "to_bus")])


def describe_line(row: Row) -> str:
    return label(f"{row['kind']} {row['line']}", f"{row['from_bus']} to {row['to_bus']}")


def describe_load(row: Row) -> str:
    return label(
        f"{row['load']}, bus {row['bus']}",
        f"{number(row['kw'])} kW, weight {number(row['weight'])}",
    )
