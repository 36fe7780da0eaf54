"""The body of the pages of ``assess`` and ``plan``."""

from collections.abc import Sequence

from gridbrace.commands.assess import risk_charts
from gridbrace.commands.assess.result import RiskResult
from gridbrace.commands.assess.risk_charts import RiskSeries, series_of
from gridbrace.commands.assess.time_sections import annual_sections, resilience_sections
from gridbrace.reporting.maps import Map
from gridbrace.reporting.page import Chart, PageSection, PageTable, capped
from gridbrace.reporting.result import rows_of
from gridbrace.reporting.words import number, percent

_MOST_LOADS, _MOST_LINES = 100, 12


def risk_sections(result: RiskResult) -> list[PageSection]:
    series, drawn = series_of(result), Map(result)
    tail = percent(1 - result.alpha)
    sections = [
        _map(drawn, series[-2:]),
        PageSection(
            "How bad it can get",
            f"VaR is the loss that only {tail} of storms exceed. CVaR is the average loss in that "
            f"worst {tail}. All chances are for one storm, given that it comes.",
            [risk_charts.exceedance([one.curve() for one in series])],
        ),
    ]
    sections += [*resilience_sections(series), *annual_sections(series)]
    if "speeds" in result.tables and "wind_ms" not in result.tables["lines"]:
        figures = ", ".join(
            f"{number(result.per_speed_cvar[s.key])} ({s.name.lower()})" for s in series
        )
        text = (
            f"CVaR taken over these means alone, the per-speed CVaR of Poudel et al. (2020), hides "
            f"the spread at each speed. It is {figures}."
        )
        sections.append(PageSection("Loss and wind", text, risk_charts.against_wind(series)))
    sections += [*_critical_loads(drawn, series[-2:]), *_tail_lines(drawn, series)]
    if "convergence" in result.tables:
        text = (
            "The intervals cover sampling error only, not error in the wind profile or "
            "the fragility."
        )
        sections.append(
            PageSection("Were enough storms sampled?", text, risk_charts.convergence(series[-1]))
        )
    if "ac_states" in result.tables and (
        failed := [r for r in rows_of(result, "ac_states") if not r["passed"]]
    ):
        rows = [
            (number(r["state"]), "yes" if r["in_tail"] else "no", r["violations"]) for r in failed
        ]
        grid = PageTable(
            "Restorations that did not pass", ("State", "In the tail", "Why"), rows, folded=True
        )
        text = (
            "Losses come from a linear power flow. A sample of restorations was solved again "
            "in OpenDSS."
        )
        sections.append(PageSection("AC check", text, grids=[grid]))
    return sections


def _map(drawn: Map, series: Sequence[RiskSeries]) -> PageSection:
    columns = [f"outage_{one.key}" for one in series]
    highest = max((row[key] or 0.0 for row in drawn.loads for key in columns), default=0.0)
    charts = []
    for one, column in zip(series, columns, strict=True):
        is_built = one is series[-1]
        layers = [
            *drawn.hardening(with_new=is_built),
            *drawn.network(),
            *drawn.switches(with_new=is_built),
            *drawn.supplies(with_new=is_built)[:2],
            *drawn.outages(column, highest),
            *drawn.supplies(with_new=is_built)[2:],
        ]
        charts.append(
            Chart(f"map_{one.key}", one.name, drawn.figure(layers, 540), wide=len(series) == 1)
        )
    return PageSection(
        "Who loses power",
        f"Each load's chance of outage in a storm. {drawn.drawing.note}".strip(),
        charts,
    )


def _critical_loads(drawn: Map, series: Sequence[RiskSeries]) -> list[PageSection]:
    columns = [f"outage_{one.key}" for one in series]
    timed = [one for one in series if f"hours_{one.key}" in one.result.tables["loads"]]
    loads = sorted((r for r in drawn.loads if r["critical"]), key=lambda r: -(r[columns[-1]] or 0))
    rows = [
        (
            r["load"],
            r["bus"],
            number(r["kw"]),
            number(r["weight"]),
            *(percent(r[key]) for key in columns),
            *(number(r[f"hours_{one.key}"]) for one in timed),
        )
        for r in loads
    ]
    header = (
        "Load",
        "Bus",
        "kW",
        "Weight",
        *(one.name for one in series),
        *(f"Hours dark, {one.name.lower()}" for one in timed),
    )
    grid = capped(PageTable("", header, rows, range(2, len(header))), _MOST_LOADS, "loads.csv")
    return [
        PageSection(
            "Critical loads",
            "Chance of being without power in a storm once any switching is done, the most "
            "exposed first.",
            grids=[grid],
        )
    ] * bool(rows)


def _tail_lines(drawn: Map, series: Sequence[RiskSeries]) -> list[PageSection]:
    series = [one for one in series if f"tail_{one.key}" in one.result.tables["lines"]]
    if not series or not series[-1].risk.cvar:
        return []
    main, columns = series[-1], [f"tail_{one.key}" for one in series]
    lines = sorted((r for r in drawn.lines if r[columns[-1]]), key=lambda r: -r[columns[-1]])
    rows = [
        (
            r["line"], f"{r['from_bus']} to {r['to_bus']}", percent(r.get("failure_probability")),
            *(number(r[key]) for key in columns), percent(r[columns[-1]] / main.risk.cvar),
        )
        for r in lines
    ]  # fmt: skip
    header = ("Line", "Buses", "Chance of failing", *(one.name for one in series), "Share")
    text = (
        f"Each line's part of CVaR, in {main.risk.unit}. A dark load is charged to the failed line "
        f"nearest the substation on its path. Hardening that line alone saves less, since others "
        f"on the path often fail too."
    )
    grid = capped(PageTable("", header, rows, range(2, len(header))), _MOST_LINES, "lines.csv")
    return [PageSection("Lines behind the worst storms", text, grids=[grid])]
