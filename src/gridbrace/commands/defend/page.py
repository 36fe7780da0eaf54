"""The page of ``defend``."""

from gridbrace.commands.defend.result import DefencePlan, DefendResult, GridRisk
from gridbrace.commands.shed.page import bus_layers, line_with_ends
from gridbrace.reporting import style
from gridbrace.reporting.maps import Map, Row, describe_line
from gridbrace.reporting.page import Card, Chart, PageSection, PageTable, Summary, capped
from gridbrace.reporting.result import Result, rows_of, setting
from gridbrace.reporting.style import axis, figure, label, line
from gridbrace.reporting.words import count, interval, listing, number, percent

_MOST_ROWS = 15
_CHECKS = {
    "every outage": "The upper bound is proven: every outage of up to {} lines was solved.",
    "safe dual": "The upper bound is proven for every outage of up to {} lines.",
    "quick dual": "The upper bound is not proven: a narrower search of outages of up to {} lines "
    "found none worse. transmission.check: safe proves it, slowly.",
    "search": "The upper bound is not proven: outages of up to {} lines were only searched.",
}


def summary(result: DefendResult) -> Summary:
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
            line_with_ends(row),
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


def sections(result: DefendResult) -> list[PageSection]:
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
        *bus_layers(result, drawn),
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
