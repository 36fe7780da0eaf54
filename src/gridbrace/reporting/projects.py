"""What plans buy: one plan's project list, and several plans side by side."""

from collections.abc import Sequence

from gridbrace.reporting.page import PageSection, PageTable, capped, exact, number
from gridbrace.results.base import Result, rows_of, setting
from gridbrace.study.investments import Plan

_MOST_ROWS = 150


def project_sections(result: Result, unit: str) -> list[PageSection]:
    rows = rows_of(result, "projects") if "projects" in result.tables else []
    is_priced = any(row["benefit"] is not None for row in rows)
    header = (
        "Item",
        "Where",
        "What",
        f"Cost ({setting(result, 'currency')})",
        "Expected loss without it",
        "CVaR without it",
        *["Benefit over cost"] * is_priced,
    )
    cells = [
        (
            row["kind"] + " (forced)" * row["forced"],
            row["name"],
            row["what"],
            number(row["cost"]),
            *(
                f"{'+' * (row[key] >= 0)}{number(row[key])}"
                for key in ("expected_without", "cvar_without")
            ),
            *[number(row["benefit_cost_ratio"])] * is_priced,
        )
        for row in sorted(rows, key=lambda row: -row["expected_without"])
    ]
    text = (
        f"What the plan loses, in {unit}, if one item is left out; measured on a part of the fresh "
        f"storms. Lines of one path need each other, so these do not add up to the plan's gain."
    )
    grid = capped(PageTable("", header, cells, range(3, len(header))), _MOST_ROWS, "projects.csv")
    return [PageSection("Project list", text, grids=[grid])] if rows else []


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
