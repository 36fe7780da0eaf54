"""The page of ``compare``."""

from collections.abc import Sequence

from gridbrace.commands.assess import risk_charts
from gridbrace.commands.assess.index_tables import indices_table
from gridbrace.commands.assess.risk_charts import ExceedanceCurve
from gridbrace.commands.assess.risk_summary import in_words, risk_cells
from gridbrace.commands.compare.result import Comparison
from gridbrace.reporting import style
from gridbrace.reporting.models import model_in_words
from gridbrace.reporting.page import PageSection, PageSections, PageTable, Summary
from gridbrace.reporting.result import rows_of
from gridbrace.reporting.words import exact, listing, number, percent
from gridbrace.study.investments import Plan


def summary(result: Comparison) -> Summary:
    def lowest(key: str) -> str:
        least = min(getattr(run.risk, key) for run in result.runs)
        return listing([run.name for run in result.runs if getattr(run.risk, key) == least])

    header, rows = ("Run", "Plan", "Cost", "Expected", "Alpha", "VaR", "CVaR"), []
    for run in result.runs:
        plan, (expected, *tail) = in_words(run.plan) if run.plan else "none", risk_cells(run.risk)
        rows.append((run.name, plan, number(run.cost), expected, percent(run.alpha), *tail))
    note = "Brackets are 95% intervals. Where they overlap, the difference may be sampling error."
    title = f"Loss in a storm ({result.runs[0].risk.unit})"
    best = f"Lowest loss on average: {lowest('expected')}. In the worst storms: {lowest('cvar')}."
    tables = [PageTable(title, header, rows, range(2, 7), note)]
    if indices := {run.name: run.indices for run in result.runs if run.indices}:
        tables.append(indices_table("The average storm", indices))
    model = model_in_words(result, (run.model for run in result.runs))
    return Summary("Comparison", best, tables=tables, model=model)


def sections(result: Comparison) -> PageSections:
    names, plans = [run.name for run in result.runs], [run.plan for run in result.runs]
    return [_how_bad(result), purchase_section(names, plans), _differences(result, names)]


def _how_bad(result: Comparison) -> PageSection:
    points, curves = rows_of(result, "exceedance"), []
    for run, look in zip(result.runs, style.looks(), strict=False):
        own = [row for row in points if row["series"] == run.name]
        curves.append(ExceedanceCurve(run.name, own, run.risk, run.alpha, *look))
    return PageSection("How bad it can get", charts=[risk_charts.exceedance(curves)])


def _differences(result: Comparison, names: list[str]) -> PageSection | None:
    values = {(row["setting"], row["run"]): row["value"] for row in rows_of(result, "differences")}
    keys = dict.fromkeys(key for key, _ in values)
    rows = [(key, *(values[key, name] or "-" for name in names)) for key in keys]
    table = PageTable("", ("Setting", *names), rows)
    return PageSection("Settings that differ", tables=[table]) if rows else None


def purchase_section(names: Sequence[str], plans: Sequence[Plan | None]) -> PageSection | None:
    columns = [
        {f"Generator at {bus}": f"{exact(kw)} kW" for bus, kw in plan.dg_kw.items()}
        | {f"Line {line}": option for line, option in plan.hardened.items()}
        | {f"Floodproofing of {asset}": option for asset, option in plan.floodproofed.items()}
        | {f"Switch on {line}": "yes" for line in plan.switches}
        | {f"Recloser on {line}": "yes" for line in plan.reclosers}
        | {f"Backup for {load}": f"{exact(kw)} kW" for load, kw in plan.backup_kw.items()}
        | {f"Tie {tie}": "yes" for tie in plan.ties}
        for plan in (plan or Plan() for plan in plans)
    ]
    items = sorted(dict.fromkeys(item for own in columns for item in own), key=lambda item: item[0])
    rows = [(item, *(column.get(item, "-") for column in columns)) for item in items]
    is_long = len(rows) > 25
    table = PageTable("Every item" * is_long, ("Item", *names), rows, folded=is_long)
    return PageSection("What each buys", tables=[table]) if rows else None
