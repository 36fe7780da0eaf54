"""The pages of ``shed`` and ``defend``."""

from typing import Any

from gridbrace.reporting import style
from gridbrace.reporting.maps import Map, Row, Trace, describe_line
from gridbrace.reporting.page import (
    Card,
    Chart,
    PageSection,
    PageTable,
    Summary,
    capped,
    count,
    interval,
    listing,
    number,
    percent,
)
from gridbrace.reporting.style import axis, figure, label, line
from gridbrace.results.base import Result, rows_of, setting
from gridbrace.results.transmission import DefencePlan, DefendResult, GridRisk, ShedResult

_MOST_ROWS, _MOST_BUS_NAMES = 15, 60
_CHECKS = {
    "every outage": "The upper bound is proven: every outage of up to {} lines was solved.",
    "safe dual": "The upper bound is proven for every outage of up to {} lines.",
    "quick dual": "The upper bound is not proven: a narrower search of outages of up to {} lines "
    "found none worse. transmission.check: safe proves it, slowly.",
    "search": "The upper bound is not proven: outages of up to {} lines were only searched.",
}


def shed_summary(result: ShedResult) -> Summary:
    out = f"With {count(len(result.failed), 'branch', 'branches')} out"
    out = out if result.failed else "With every branch in"
    share = percent(result.shed_mw / (result.load_mw or 1))
    verdict = f"at least {number(result.shed_mw)} MW must be shed, {share} of the load"
    grids = []
    if result.shed_by_bus_mw:
        by_bus = sorted(result.shed_by_bus_mw.items(), key=lambda item: -item[1])
        rows = [(bus, number(mw)) for bus, mw in by_bus]
        note = "Other dispatches may shed as little at other buses."
        grids = [
            capped(PageTable("Shed", ("Bus", "MW"), rows, (1,), note), _MOST_ROWS, "loads.csv")
        ]
    return Summary(
        "Load shed",
        f"{out}, {verdict if result.shed_mw else 'no load need be shed'}.",
        f"Out: {listing(result.failed)}." if result.failed else "",
        [
            Card("Shed", f"{number(result.shed_mw)} MW", f"of {number(result.load_mw)} MW"),
            Card("Islands", str(result.islands), "each supplies itself"),
            Card("Model", "DC" if result.model == "dc" else "Linear AC"),
        ],
        grids,
        [f"Weighted by the loads' costs: {number(result.weighted_mw)}."]
        * (abs(result.weighted_mw - result.shed_mw) > 1e-4),
    )


def shed_sections(result: ShedResult) -> list[PageSection]:
    drawn = Map(result)
    failed = [row for row in drawn.lines if row["failed"]]
    layers = [
        drawn.wires(
            [r for r in drawn.lines if r["line"] in result.at_rating],
            "At its rating",
            style.ORANGE,
            5,
        ),
        drawn.wires(
            [r for r in drawn.lines if not (r["failed"] or r["normally_open"])],
            "In service",
            style.GREY,
        ),
        drawn.wires(failed, "Out", style.RED, 2.5, "dash"),
        drawn.line_names(),
        *_buses(result, drawn),
        drawn.marks(
            [row for row in drawn.loads if row["shed_mw"]],
            "Load shed",
            lambda row: label(f"bus {row['bus']}", f"{number(row['shed_mw'])} MW shed"),
            symbol="x",
            size=13,
            color=style.RED,
        ),
    ]
    rated = [row for row in drawn.lines if row["rating_mw"] and row["flow_mw"]]
    rows = [
        (
            _named(r),
            number(abs(r["flow_mw"])),
            number(r["rating_mw"]),
            percent(abs(r["flow_mw"]) / r["rating_mw"]),
        )
        for r in sorted(rated, key=lambda r: -abs(r["flow_mw"]) / r["rating_mw"])
    ]
    loaded = PageTable(
        "The most loaded branches", ("Branch", "MW", "Rating", "Loading"), rows, (1, 2, 3)
    )
    chart = Chart("map", "", drawn.figure(layers, 560), wide=True)
    grids = [capped(loaded, _MOST_ROWS, "lines.csv")] if rows else []
    return [PageSection("The grid", drawn.drawing.note, [chart], grids)]


def defend_summary(result: DefendResult) -> Summary:
    before, after, unit, money = (
        result.before,
        result.after,
        result.unit,
        setting(result, "currency"),
    )
    tested = "held-out" if result.held_out_events else "planning"
    headline = (
        f"{_in_words(result.plan).capitalize()} for {number(result.cost)} {money}: the worst-case "
        f"expected shed of a storm falls from {number(before.wcel_mw)} to "
        f"{number(after.wcel_mw)} {unit}."
    )
    if result.plan == DefencePlan():
        headline = (
            f"Nothing within the budget lowers the worst-case expected shed of a storm, "
            f"{number(after.wcel_mw)} {unit}."
        )
    rate = f", at {number(result.events_per_year)} a year" if result.events_per_year else ""
    lead = (
        f"Planned on {count(result.planning_events, 'past storm')} and tested on "
        f"{count(result.held_out_events, 'other')}{rate}. The worst case allows any dependence "
        f"between failures; the expected shed takes them as independent."
    )
    cards = [
        Card("Worst case", f"{number(after.wcel_mw)} {unit}", f"{number(before.wcel_mw)} today"),
        Card(
            f"Expected, {tested} storms",
            f"{number(after.epns_mw)} {unit}",
            f"{number(before.epns_mw)} today",
        ),
        Card("Chance of any shed", percent(after.lolp), f"{percent(before.lolp)} today"),
        Card(
            "Cost",
            f"{number(result.cost)} {money}",
            f"of {number(setting(result, 'transmission', 'budget'))}",
        ),
    ]
    bought = [
        (
            _named(row),
            listing(
                ["build"] * row["built"] + [f"harden: {row['hardened']}"] * bool(row["hardened"])
            ),
            number(row["cost"]),
            f"{percent(row['failure_before'])} to {percent(row['failure_after'])}"
            if row["hardened"]
            else percent(row["failure_after"]),
        )
        for row in rows_of(result, "lines")
        if row["built"] or row["hardened"]
    ]
    plan = PageTable(
        "The plan", ("Line", "Work", f"Cost ({money})", "Fails in a storm"), bought, (2, 3)
    )
    notes = [
        "No plan within the budget has a worst case below "
        f"{number(after.wcel_mw * (1 - result.gap))} "
        f"{unit}: a gap of {result.gap:.2%} ({result.stopped}). "
        f"{_CHECKS[result.check].format(result.kmax)}",
        f"More than {count(result.kmax, 'line')} fail in {percent(after.neglected)} of storms; the "
        f"worst case leaves those out, and the expected shed counts them.",
    ]
    if result.sparse_objective is not None and result.objective:
        short = percent(1 - result.sparse_objective / result.objective)
        notes.append(f"The sparsified outages alone understated the worst case by {short}.")
    grids = [capped(plan, 2 * _MOST_ROWS, "lines.csv")] * bool(bought) + [_comparison(result)]
    return Summary("Transmission defence", headline, lead, cards, grids, notes)


def defend_sections(result: DefendResult) -> list[PageSection]:
    unit, outages = result.unit, rows_of(result, "contingencies")
    rows = [
        (
            r["failed"],
            f"{r['probability']:.2g}",
            *(number(r[k]) for k in ("shed_mw", "shed_today_mw", "expected_mw")),
        )
        for r in outages
    ]
    header = ("Lines out", "Probability", f"Shed ({unit})", "Shed today", "Part of the worst case")
    worst = capped(PageTable("", header, rows, range(1, 5)), _MOST_ROWS, "contingencies.csv")
    steps = rows_of(result, "convergence")
    bounds = [
        line(
            [r["step"] for r in steps],
            [r[key] for r in steps],
            name,
            colour,
            dash,
            shape="hv",
            mode="lines+markers",
        )
        for key, name, colour, dash in (
            ("upper_mw", "Best plan, on the outages found so far", style.BLUE, "solid"),
            ("lower_mw", "Lower bound", style.ORANGE, "dash"),
        )
    ]
    plans = _plans(result)
    bars = [
        {
            "type": "bar", "name": name, "x": list(map(label, plans)), "marker": {"color": colour},
            "y": style.rounded(getattr(risk, key) for _, _, risk in plans.values()),
        }
        for key, name, colour in (
            ("held_out_wcel_mw", "Worst case", style.BLUE), ("epns_mw", "Expected", style.ORANGE)
        )
    ]  # fmt: skip
    method = [
        Chart("baselines", "Each plan on the held-out storms", figure(bars, axis(""), axis(unit))),
        Chart(
            "convergence",
            "The bounds closing",
            figure(bounds, axis("Step", tickformat="d"), axis(unit)),
        ),
    ]
    text = (
        "M-DAD hardens against the worst outage that is likely enough, and builds nothing. SO "
        "minimises the mean shed over a sample of outages."
    )
    return [
        grid_section(result, "The grid"),
        PageSection(
            "The worst contingencies",
            "The outages on which the worst case puts its weight, with the plan built.",
            grids=[worst],
        ),
        _storms(result),
        PageSection("How good the plan is", text if result.baselines else "", method),
    ]


def grid_section(result: Result, title: str) -> PageSection:
    drawn = Map(result)
    unbuilt = [row for row in drawn.lines if row["candidate"] and not row["built"]]

    def hover(row: Row) -> str:
        return f"{describe_line(row)}<br>{label(percent(row['failure_after']))} chance of failing"

    layers = [
        *drawn.hardening(),
        drawn.wires([row for row in drawn.lines if not row["normally_open"]], "Line", style.GREY),
        drawn.wires(unbuilt, "Candidate, not built", style.PALE, dash="dot"),
        drawn.wires([row for row in drawn.lines if row["built"]], "New line", style.RED, 3, "dash"),
        drawn.marks(drawn.lines, "", hover, size=6, opacity=0) | {"showlegend": False},
        *_buses(result, drawn),
    ]
    return PageSection(
        title, drawn.drawing.note, [Chart("map", "", drawn.figure(layers, 600), wide=True)]
    )


def _storms(result: DefendResult) -> PageSection:
    events, traces = rows_of(result, "events"), []
    looks = zip(
        ("planning", "held out", "screened out"),
        (style.BLUE, style.ORANGE, style.GREY),
        style.SYMBOLS,
        strict=False,
    )
    for use, colour, symbol in looks:
        if own := [row for row in events if row["use"] == use]:
            hover = [
                label(r["event"], f"LOLP-E {percent(r['lolp'])}", f"WCSDR {r['wcsdr']:.3g}")
                for r in own
            ]
            traces.append(
                line(
                    [row["peak_ms"] for row in own],
                    [row["epns_mw"] for row in own],
                    use.capitalize(),
                    colour,
                    mode="markers",
                    marker={"symbol": symbol, "size": 8},
                    hovertext=hover,
                )
            )
    chart = figure(
        traces, axis("Peak wind on the grid (m/s)"), axis(f"Expected shed today ({result.unit})")
    )
    rows = [
        (
            str(r["point"]),
            number(r["lines_failing"]),
            percent(r["observed_share"]),
            percent(r["worst_share"]),
            number(r["wcel_mw"]),
        )
        for r in rows_of(result, "representative_points")
    ]
    header = (
        "Kind of storm",
        "Lines failing",
        "Share seen",
        "Worst share",
        f"Worst case ({result.unit})",
    )
    note = (
        "So few storms leave their shares uncertain; the plan is made against the worst that fit."
    )
    return PageSection(
        "The storms", charts=[Chart("severities", "How severe each was", chart, wide=True)],
        grids=[PageTable("Representative storms", header, rows, range(1, 5), note)],
    )  # fmt: skip


def _buses(result: Result, drawn: Map) -> list[Trace]:
    totals: dict[str, dict[str, Any]] = {
        row["bus"]: {"bus": row["bus"], "load": 0.0, "supply": 0.0}
        for row in rows_of(result, "buses")
    }
    for key, rows in (("load", drawn.loads), ("supply", drawn.sources)):
        for row in rows:
            totals[row["bus"]][key] += (row["kw"] or 0) / 1000

    def hover(row: Row) -> str:
        return label(
            f"bus {row['bus']}",
            f"load {number(row['load'])} MW",
            f"units {number(row['supply'])} MW",
        )

    layers = []
    for name, has_units, symbol, size in (
        ("Bus", False, "circle", 7),
        ("Bus with generation", True, "square", 10),
    ):
        own = [row for row in totals.values() if bool(row["supply"]) == has_units]
        layers.append(drawn.marks(own, name, hover, symbol=symbol, size=size, color=style.INK))
        if len(totals) <= _MOST_BUS_NAMES:
            names = [label(row["bus"]) for row in own]
            layers[-1] |= {
                "mode": "markers+text",
                "text": names,
                "textposition": "top right",
                "cliponaxis": False,
            }
    return layers


def _plans(result: DefendResult) -> dict[str, tuple[DefencePlan, float, GridRisk]]:
    return {
        "Today": (DefencePlan(), 0.0, result.before),
        "This plan": (result.plan, result.cost, result.after),
        **{name: (one.plan, one.cost, one.risk) for name, one in result.baselines.items()},
    }


def _comparison(result: DefendResult) -> PageTable:
    rows = [
        (
            name,
            number(cost),
            number(risk.wcel_mw),
            number(risk.held_out_wcel_mw),
            interval(risk.epns_mw, risk.epns_ci),
        )
        for name, (_, cost, risk) in _plans(result).items()
    ]
    header = (
        "Plan",
        "Cost",
        "Worst case",
        "held out",
        "Expected, held out",
    )
    note = (
        "Brackets are 95% intervals over the storms."
        if result.held_out_events
        else "No storm was held out."
    )
    return PageTable(f"Shed in a storm ({result.unit})", header, rows, range(1, 5), note)


def _in_words(plan: DefencePlan) -> str:
    works = (("harden", len(plan.hardened)), ("build", len(plan.built)))
    return listing([f"{verb} {count(lines, 'line')}" for verb, lines in works if lines])


def _named(row: Row) -> str:
    return f"{row['line']} ({row['from_bus']} to {row['to_bus']})"
