"""Several runs side by side."""

from collections.abc import Mapping
from itertools import cycle

from gridbrace.errors import InputErrors
from gridbrace.reporting import risk_charts, style
from gridbrace.reporting.page import (
    PageSection,
    PageTable,
    Summary,
    interval,
    listing,
    number,
    percent,
)
from gridbrace.reporting.projects import purchase_sections
from gridbrace.reporting.risk_charts import ExceedanceCurve, series_of
from gridbrace.reporting.risk_summary import in_words
from gridbrace.results.base import Result, from_rows, rows_of, with_tables
from gridbrace.results.feeder import ComparedRun, Comparison, RiskResult


def comparison_of(runs: Mapping[str, Result]) -> Comparison:
    errors = InputErrors()
    kept = {name: run for name, run in runs.items() if isinstance(run, RiskResult)}
    for name in runs.keys() - kept.keys():
        cause = f"a result of '{runs[name].command}' has no risk to compare"
        errors.add(name, cause, "Name runs of assess or plan.")
    if len(runs) < 2:
        errors.add("compare", "two or more runs are needed")
    if len(units := {run.unrestored.unit for run in kept.values()}) > 1:
        errors.add("compare", f"the losses are in different units: {', '.join(sorted(units))}")
    errors.raise_any()
    main = {name: series_of(run)[-1] for name, run in kept.items()}
    curves = [
        (name, row["loss"], row["probability_above"])
        for name, one in main.items()
        for row in one.curve().points
    ]
    settings = {
        name: {row["setting"]: row["value"] for row in rows_of(run, "assumptions")}
        for name, run in kept.items()
    }
    differences = [
        (key, name, values.get(key))
        for key in dict.fromkeys(key for values in settings.values() for key in values)
        if len({values.get(key) for values in settings.values()}) > 1
        for name, values in settings.items()
    ]
    warnings = []
    if len({run.alpha for run in kept.values()}) > 1:
        warnings.append("The runs differ in alpha, so their VaR and CVaR are not alike.")
    if len({round(run.total, 3) for run in kept.values()}) > 1:
        warnings.append("The runs differ in their total load or its weights.")
    compared = tuple(
        ComparedRun(
            name=name, command=run.command, alpha=run.alpha, risk=main[name].risk,
            plan=getattr(run, "plan", None), cost=getattr(run, "cost", None),
        )
        for name, run in kept.items()
    )  # fmt: skip
    tables = {
        "exceedance": from_rows(("series", "loss", "probability_above"), curves),
        "differences": from_rows(("setting", "run", "value"), differences),
    }
    return with_tables(
        Comparison(name=" and ".join(kept), warnings=tuple(warnings), runs=compared), tables
    )


def comparison_summary(result: Comparison) -> Summary:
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


def comparison_sections(result: Comparison) -> list[PageSection]:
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
