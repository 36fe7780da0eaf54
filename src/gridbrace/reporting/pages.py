"""Each command's page. A new command adds its two functions here."""

from collections.abc import Callable
from pathlib import PurePath
from typing import Any

from gridbrace.reporting import (
    batch_page,
    comparison,
    expansion_page,
    grid_pages,
    prestorm_page,
    risk_summary,
    state_pages,
    sweep_page,
    time_sections,
    upkeep_pages,
)
from gridbrace.reporting.page import PageSection, PageTable, Summary
from gridbrace.reporting.risk_sections import risk_sections
from gridbrace.results.base import Result, rows_of

_MOST_UNFOLDED = 45
_PAGES: dict[str, tuple[Callable[[Any], Summary], Callable[[Any], list[PageSection]]]] = {
    "inspect": (state_pages.inspect_summary, state_pages.inspect_sections),
    "restore": (state_pages.restore_summary, state_pages.restore_sections),
    "assess": (risk_summary.assess_summary, risk_sections),
    "plan": (risk_summary.plan_summary, risk_sections),
    "climate": (time_sections.climate_summary, time_sections.climate_sections),
    "sweep": (sweep_page.sweep_summary, sweep_page.sweep_sections),
    "prepare": (prestorm_page.prepare_summary, prestorm_page.prepare_sections),
    "shed": (grid_pages.shed_summary, grid_pages.shed_sections),
    "defend": (grid_pages.defend_summary, grid_pages.defend_sections),
    "expand": (expansion_page.expand_summary, expansion_page.expand_sections),
    "maintain": (upkeep_pages.maintain_summary, upkeep_pages.maintain_sections),
    "recover": (upkeep_pages.recover_summary, upkeep_pages.recover_sections),
    "batch": (batch_page.batch_summary, batch_page.batch_sections),
    "compare": (comparison.comparison_summary, comparison.comparison_sections),
}


def summary_of(result: Result) -> Summary:
    return _PAGES[result.command][0](result)


def sections_of(result: Result) -> list[PageSection]:
    sections, grids, text = _PAGES[result.command][1](result), [], ""
    if "assumptions" in result.tables:
        rows = [(r["setting"], r["value"], r["source"]) for r in rows_of(result, "assumptions")]
        is_long = len(rows) > _MOST_UNFOLDED
        title = f"All {len(rows)} settings" * is_long
        grids.append(PageTable(title, ("Setting", "Value", "From"), rows, folded=is_long))
        text = (
            "Every setting behind these figures. A default is gridbrace's assumption, "
            "not your data."
        )
    if result.inputs:
        # Names only: a report is passed on, and a path says where its author keeps things.
        files = [
            (PurePath(path.replace("\\", "/")).name, digest)
            for path, digest in result.inputs.items()
        ]
        grids.append(PageTable("Files read", ("File", "SHA-256"), files, folded=True))
    return sections + [PageSection("Assumptions" if text else "Inputs", text, grids=grids)] * bool(
        grids
    )
