"""The page of ``compare``."""

from collections.abc import Sequence
from itertools import cycle

from gridbrace.commands.assess import risk_charts
from gridbrace.commands.assess.risk_charts import ExceedanceCurve
from gridbrace.commands.assess.risk_summary import in_words
from gridbrace.commands.compare.result import Comparison
from gridbrace.reporting import style
from gridbrace.reporting.page import PageSection, PageTable, Summary
from gridbrace.reporting.result import rows_of
from gridbrace.reporting.words import exact, interval, listing, number, percent
from gridbrace.study.investments import Plan


def summary(result: Comparison) -> Summary:
    runs = result.runs

    def lowest(key: str) -> str:
        least = min(getattr(run.risk, key) for run in runs)
        return listing([run.name for run in runs if getattr(run.risk, key) == least])

    headline = (
        f"Lowest loss on average: {lowest('expected')}. In the worst storms: {lowest('cvar')}."
    )
    rows = [
        (
            run.name, in_words(run.plan) if run.plan else "none", number(run.cost),
            interval(run.risk.expected, run.risk.expected_ci), percent(run.alpha),
            number(run.risk.var), interval(run.risk.cvar, run.risk.cvar_ci),
        )
        for run in runs
    ]  # fmt: skip
    header = ("Run", "Plan", "Cost", "Expected", "Alpha", "VaR", "CVaR")
    note = "Brackets are 95% intervals. Where they overlap, the difference may be sampling error."
    grid = PageTable(f"Loss in a storm ({runs[0].risk.unit})", header, rows, range(2, 7), note)
    return Summary("Comparison", headline, grids=[grid])


def sections(result: Comparison) -> list[PageSection]:
    runs, names = result.runs, [run.name for run in result.runs]
    points, looks = rows_of(result, "exceedance"), zip(cycle(style.COLOURS), cycle(style.DASHES))
    curves = [
        ExceedanceCurve(
            run.name,
            [row for row in points if row["series"] == run.name],
            run.risk,
            run.alpha,
            *look,
        )
        for run, look in zip(runs, looks, strict=False)
    ]
    sections = [PageSection("How bad it can get", charts=[risk_charts.exceedance(curves)])]
    sections += purchase_sections(names, [run.plan for run in runs])
    values = {(row["setting"], row["run"]): row["value"] for row in rows_of(result, "differences")}
    rows = [
        (key, *(values[key, name] or "-" for name in names))
        for key in dict.fromkeys(key for key, _ in values)
    ]
    return sections + [
        PageSection("Settings that differ", grids=[PageTable("", ("Setting", *names), rows)])
    ] * bool(rows)


def purchase_sections(names: Sequence[str], plans: Sequence[Plan | None]) -> list[PageSection]:
    columns = [
        {f"Generator at {bus}": f"{exact(kw)} kW" for bus, kw in plan.dg_kw.items()}
        | {f"Line {line}": option for line, option in plan.hardened.items()}
        | {f"Switch on {line}": "yes" for line in plan.switches}
        | {f"Tie {tie}": "yes" for tie in plan.ties}
        for plan in (plan or Plan() for plan in plans)
    ]
    items = sorted(
        dict.fromkeys(item for column in columns for item in column), key=lambda item: item[0]
    )
    rows = [(item, *(column.get(item, "-") for column in columns)) for item in items]
    grid = PageTable("Every item" * (len(rows) > 25), ("Item", *names), rows, folded=len(rows) > 25)
    return [PageSection("What each buys", grids=[grid])] if rows else []
