"""The page of ``prepare``."""

from itertools import cycle

from gridbrace.commands.prepare.result import PrepareResult
from gridbrace.commands.restore.page import steps_grid
from gridbrace.errors import some
from gridbrace.reporting import style
from gridbrace.reporting.maps import Map, describe_line
from gridbrace.reporting.page import Card, Chart, PageSection, PageTable, Summary, capped
from gridbrace.reporting.result import columns_of, rows_of
from gridbrace.reporting.style import axis, figure, label, line
from gridbrace.reporting.words import count, interval, number, percent

_RIVALS = {
    "plan": "This plan",
    "ignoring_trees": "A plan that ignores trees",
    "nothing": "No switching",
}
_STATES = {
    "healthy": "Healthy",
    "branches_broken": "Branches broken",
    "uprooted": "Uprooted",
    "snapped": "Stem broken",
}
_MOST_ROWS = 25


def summary(result: PrepareResult) -> Summary:
    ours, check = result.simulated["plan"], result.ac_check
    headline = (
        f"Form {count(len(result.islands), 'island')}, and keep "
        f"{count(len(result.vulnerable), 'vulnerable line')} dead."
        if result.islands
        else f"No island is formed, with {count(len(result.vulnerable), 'vulnerable line')}."
    )
    lead = f"Likely to fail: {some(result.vulnerable, 12)}. " * bool(result.vulnerable)
    lead += " ".join(f"Park {unit} at bus {bus}." for unit, bus in result.mobile.items())
    cards = [
        Card(
            "Supplied if the islands hold",
            f"{number(result.supplied_kwh)} kWh",
            f"of {number(result.demand_kwh)} in {number(result.hours)} hours",
        ),
        Card(
            "Expected in the storm",
            f"{number(ours.kwh)} kWh",
            f"with no switching: {number(result.simulated['nothing'].kwh)}",
        ),
        *(
            [
                Card(
                    "AC check",
                    "Passed" if check.passed else "Not passed",
                    "at the interval of most load",
                )
            ]
            if check
            else []
        ),
    ]
    islands = [
        (
            f"{k}. {', '.join(i.sources)}",
            f"{len(i.buses):,}",
            some(i.loads, 6),
            number(i.peak_kw),
            percent(i.survival),
        )
        for k, i in enumerate(result.islands, 1)
    ]
    rivals = [
        (
            _RIVALS[name],
            interval(one.weighted_kwh, one.weighted_kwh_ci),
            number(one.kwh),
            number(one.worst_kwh),
        )
        for name, one in result.simulated.items()
    ]
    grids = [
        PageTable(
            "Islands",
            ("Sources", "Buses", "Loads", "Peak (kW)", "Chance that no line fails"),
            islands,
            (1, 3, 4),
        ),
        PageTable(
            "Supplied in simulated storms",
            ("", "Weighted kWh", "kWh", "kWh in a bad storm"),
            rivals,
            (1, 2, 3),
            "A live line that fails trips its island. Brackets are 95% intervals; a bad "
            "storm is one in twenty.",
        ),
        steps_grid(result.switching),
    ]
    notes = [
        f"A line is vulnerable at a {percent(result.threshold)} chance of failing. A load "
        "may be served only in part: see loads.csv."
    ]
    if result.bound - result.objective > 1e-3:
        notes.append(
            f"Not proven the best: the objective is {result.objective:.3f}, and its bound "
            f"{result.bound:.3f}."
        )
    return Summary(
        "Before the storm",
        headline,
        lead.strip(),
        cards,
        [grid for grid in grids if grid.rows],
        notes,
    )


def sections(result: PrepareResult) -> list[PageSection]:
    drawn = Map(result)
    weak = [row for row in drawn.lines if row["vulnerable"]]
    layers = [
        drawn.wires([r for r in drawn.lines if not r["island"]], "Dead", style.PALE, dash="dot"),
        drawn.line_names(),
    ]
    for k, (island, colour) in enumerate(
        zip(result.islands, cycle(style.COLOURS[:5]), strict=False), 1
    ):
        layers.append(
            drawn.wires(
                [r for r in drawn.lines if r["island"] == k],
                f"{k}. {island.sources[0]}",
                colour,
                3.5,
            )
        )
        layers += [
            one | {"showlegend": False}
            for one in drawn.load_marks([r for r in drawn.loads if r["island"] == k], colour)
        ]
    unserved = [row for row in drawn.loads if row["demand_kwh"] and not row["island"]]
    layers += [
        *drawn.load_marks(
            unserved, "white", "Load without power", line={"color": style.INK, "width": 1.2}
        ),
        *(
            one | {"name": "Mobile generator"} if one["name"] == "New generator" else one
            for one in drawn.supplies()
        ),
        drawn.marks(
            weak,
            "Vulnerable line",
            describe_line,
            symbol="x",
            size=12 if len(weak) < 60 else 5,
            color=style.RED,
        ),
    ]
    sections = [
        PageSection(
            "The islands",
            f"Diamonds are critical loads. {drawn.drawing.note}".strip(),
            [Chart("map", "", drawn.figure(layers, 560), wide=True)],
        )
    ]
    forecast = columns_of(result, "forecast")
    gusts = line(
        [*forecast["start_h"], forecast["end_h"][-1]],
        [*forecast["gust_ms"], forecast["gust_ms"][-1]],
        "Gust",
        style.BLUE,
        shape="hv",
    )
    charts = [
        Chart(
            "forecast",
            "The forecast",
            figure([gusts], axis("Hour"), axis("Gust (m/s)", rangemode="tozero")),
        )
    ]
    if "tree_states" in result.tables:
        states = columns_of(result, "tree_states")
        looks = zip(
            _STATES.items(),
            (style.GREEN, style.SKY, style.ORANGE, style.PURPLE),
            style.DASHES,
            strict=True,
        )
        traces = [
            line(states["hour"], states[key], name, colour, dash)
            for (key, name), colour, dash in looks
        ]
        charts.append(
            Chart(
                "tree_states",
                "The trees",
                figure(traces, axis("Hour"), axis("Share of trees", tickformat=".0%")),
            )
        )
    bars = {
        "type": "bar",
        "orientation": "h",
        "marker": {"color": style.BLUE},
        "y": [label(_RIVALS[name]) for name in result.simulated],
        "x": [one.weighted_kwh for one in result.simulated.values()],
    }
    charts.append(
        Chart(
            "comparison",
            "Expected supply in the storm",
            figure([bars], axis("Weighted kWh"), axis("", autorange="reversed"), height=220),
            wide=True,
        )
    )
    sections.append(PageSection("The storm", charts=charts))
    ranked = sorted(
        (r for r in drawn.lines if r["failure_probability"]),
        key=lambda r: -r["failure_probability"],
    )
    rows = [
        (r["line"], *(percent(r[key]) for key in ("failure_probability", "by_wind", "by_trees")))
        for r in ranked
    ]
    grids = [
        capped(
            PageTable(
                "Lines", ("Line", "Chance of failing", "By the wind", "By trees"), rows, (1, 2, 3)
            ),
            _MOST_ROWS,
            "lines.csv",
        )
    ]
    if "trees" in result.tables:
        trees = [
            (
                r["tree"],
                r["line"],
                number(r["height_m"]),
                number(r["distance_m"]),
                percent(r["fault_probability"]),
            )
            for r in rows_of(result, "trees")
        ]
        grids.append(
            capped(
                PageTable(
                    "Trees",
                    ("Tree", "Line", "Height (m)", "Distance (m)", "Chance of a fault"),
                    trees,
                    (2, 3, 4),
                ),
                _MOST_ROWS,
                "trees.csv",
            )
        )
    if "thresholds" in result.tables:
        tried = [
            (percent(r["threshold"]), number(r["vulnerable"]), number(r["expected_weighted_kwh"]))
            for r in rows_of(result, "thresholds")
        ]
        grids.append(
            PageTable(
                "Thresholds tried",
                ("Threshold", "Vulnerable lines", "Expected weighted kWh"),
                tried,
                (1, 2),
            )
        )
    return [*sections, PageSection("What is likeliest to fail", grids=grids)]
