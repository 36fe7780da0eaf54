"""The page of ``restore``."""

from collections.abc import Sequence
from itertools import cycle

from gridbrace.commands.restore.result import Island, RestoreResult, SwitchingStep
from gridbrace.errors import some
from gridbrace.reporting import style
from gridbrace.reporting.maps import Map, describe_line
from gridbrace.reporting.page import Card, Chart, PageSection, PageTable, Summary, capped
from gridbrace.reporting.result import rows_of
from gridbrace.reporting.style import label
from gridbrace.reporting.words import count, number

_MOST_STEPS = 150
_ISLAND_COLOURS = style.COLOURS[:5]  # red is kept for what has failed


def summary(result: RestoreResult) -> Summary:
    unit, steps, check = result.unit, result.switching, result.ac_check
    if not result.unrestored:
        headline = "No load is lost, so there is nothing to restore."
    elif result.restored >= result.unrestored:
        headline = f"None of the {number(result.unrestored)} {unit} that is lost can be restored."
    else:
        headline = (
            f"{count(len(steps), 'step')} cut{'s' * (len(steps) == 1)} the loss from "
            f"{number(result.unrestored)} to {number(result.restored)} {unit}."
        )
    voltages = f"{check.ac_pu[0]:.3f} to {check.ac_pu[1]:.3f} pu" if check.ac_pu else ""
    cards = [
        Card(
            "Lost if nothing is done",
            number(result.unrestored),
            f"{unit}, of {number(result.total)}",
        ),
        Card("Lost after these steps", number(result.restored), unit),
        Card("AC check", "Passed" if check.passed else "Not passed", voltages),
    ]
    grids = [steps_grid(steps)]
    islands = [
        (
            _island_name(k, i),
            f"{len(i.loads):,}",
            number(i.load_kw),
            number(i.ac_kw),
            number(i.size_kw),
        )
        for k, i in enumerate(result.islands, 1)
    ]
    grids.append(
        PageTable(
            "Islands",
            ("Source", "Loads", "Load (kW)", "AC output (kW)", "Size (kW)"),
            islands,
            range(1, 5),
        )
    )
    notes = [
        f"AC check {'passed' if check.passed else 'not passed'}. "
        f"{' '.join(check.violations)}".strip()
    ]
    if check.max_error_pu is not None:
        notes[0] += (
            f" Voltages run from {voltages}, within {check.max_error_pu:.3f} pu of the "
            "linear model."
        )
    if check.ac_loading and check.linear_loading:
        notes[0] += (
            f" The highest loading is {check.ac_loading:.0%} of rating "
            f"({check.linear_loading:.0%} linear)."
        )
    if result.restored != result.restored_linear:
        notes.append(
            f"The linear model's answer loses {number(result.restored_linear)} but fails in AC, so "
            f"its limits were tightened and it was solved again."
        )
    if result.bound < result.restored_linear:
        notes.append(f"Not proven the best: no restoration loses less than {number(result.bound)}.")
    if not result.fewest_operations:
        notes.append("An answer as good may exist with fewer switch operations.")
    lead = f"Down: {some(result.failed, 12)}." if result.failed else "No line is down."
    return Summary(
        "Restoration", headline, lead, cards, [grid for grid in grids if grid.rows], notes
    )


def sections(result: RestoreResult) -> list[PageSection]:
    drawn, voltages = Map(result), rows_of(result, "voltages")
    failed = [row for row in drawn.lines if row["failed"]]
    dark = [row for row in drawn.lines if not row["island"]]
    layers, profile = [drawn.wires(dark, "Dark or open", style.PALE, dash="dot")], []
    looks = zip(
        result.islands, cycle(_ISLAND_COLOURS), cycle(style.SYMBOLS[::-1][1:]), strict=False
    )
    for k, (island, colour, symbol) in enumerate(looks, 1):
        name, group = _island_name(k, island), {"legendgroup": str(k)}
        layers.append(
            drawn.wires([r for r in drawn.lines if r["island"] == k], name, colour, 2.5) | group
        )
        served = drawn.load_marks([row for row in drawn.loads if row["island"] == k], colour)
        layers += [layer | group | {"showlegend": False} for layer in served]
        own = [row for row in voltages if row["island"] == k]
        for key, look in (("linear_pu", f"{symbol}-open"), ("ac_pu", symbol)):
            trace = style.line(
                [r["distance_km"] for r in own], [r[key] for r in own], name, colour, **group
            )
            profile.append(
                trace
                | {
                    "mode": "markers",
                    "showlegend": key == "ac_pu",
                    "hoverinfo": "text+y",
                    "hovertext": [label(f"{r['bus']} {r['phase']}") for r in own],
                    "marker": {
                        "symbol": look,
                        "color": colour,
                        "size": 6 if len(voltages) < 1000 else 3,
                    },
                }
            )
    moved = {
        (s.name, s.action == "close") for s in result.switching if s.what in ("switch", "fuse")
    }
    edge = {"color": style.INK, "width": 1.5}
    layers += [
        drawn.line_names(),
        drawn.wires(drawn.ties, "New tie", style.INK, 2, "dash"),
        *drawn.load_marks(
            [row for row in drawn.loads if not row["island"]],
            "white",
            "Load without power",
            line=edge,
        ),
        *(
            drawn.marks(
                [r for r in drawn.lines if (r["line"], closes) in moved],
                name,
                describe_line,
                symbol="square",
                size=12,
                color=fill,
                line=edge,
            )
            for closes, name, fill in (
                (True, "Switch to close", style.INK),
                (False, "Switch to open", "white"),
            )
        ),
        *drawn.supplies(),
        drawn.marks(
            failed,
            "Failed line",
            describe_line,
            symbol="x",
            size=14,
            color=style.RED,
            line={"color": "white", "width": 1},
        ),
    ]
    limits = [
        {
            "type": "line",
            "xref": "paper",
            "x0": 0,
            "x1": 1,
            "y0": pu,
            "y1": pu,
            "line": {"color": style.RED, "dash": "dash", "width": 1},
        }
        for pu in result.ac_check.limits_pu
    ]
    axes = style.axis("Distance from the island's source (km)"), style.axis("Voltage (pu)")
    return [
        PageSection(
            "The islands",
            f"Dots are loads, and diamonds critical loads. {drawn.drawing.note}".strip(),
            [Chart("map", "", drawn.figure(layers, 620), wide=True)],
        ),
        PageSection(
            "Voltage profile",
            "Filled marks are from OpenDSS and open ones from the linear model; dashes are the "
            "limits. restored.dss holds this state as an OpenDSS script.",
            [
                Chart(
                    "voltages",
                    "",
                    style.figure(profile, *axes, shapes=limits, height=400, showlegend=True),
                    wide=True,
                )
            ],
        ),
    ]


def steps_grid(steps: Sequence[SwitchingStep]) -> PageTable:
    rows = [
        (
            str(s.step),
            f"{s.action.capitalize()}{' at' * (s.action == 'isolate')} {s.what}",
            s.name,
            "remote" if s.remote else "crew",
        )
        for s in steps
    ]
    return capped(
        PageTable(
            f"{count(len(rows), 'step')}, in order",
            ("Step", "Action", "Name", "By"),
            rows,
            folded=len(rows) > 15,
        ),
        _MOST_STEPS,
        "switching.csv",
    )


def _island_name(position: int, island: Island) -> str:
    kind = {"substation": "Substation", "planned": "Generator at", "existing": "Generator"}
    return f"{position}. {kind[island.kind]} {island.source}"
