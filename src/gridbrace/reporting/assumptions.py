"""The section that ends every page: the settings and the files behind its figures."""

from pathlib import PurePath

from gridbrace.reporting.page import PageSection, PageTable
from gridbrace.reporting.result import Result, rows_of

_MOST_UNFOLDED = 45


def assumptions_section(result: Result) -> PageSection | None:
    files = [_files_table(result)] if result.inputs else []
    if "assumptions" not in result.tables:
        return PageSection("Inputs", tables=files) if files else None
    rows = [(r["setting"], r["value"], r["source"]) for r in rows_of(result, "assumptions")]
    is_long = len(rows) > _MOST_UNFOLDED
    title = f"All {len(rows)} settings" * is_long
    settings = PageTable(title, ("Setting", "Value", "From"), rows, folded=is_long)
    text = "Every setting behind these figures. A default is gridbrace's assumption, not your data."
    return PageSection("Assumptions", text, tables=[settings, *files])


def _files_table(result: Result) -> PageTable:
    """Names only: a report is passed on, and a path says where its author keeps things."""
    rows = [(PurePath(path.replace("\\", "/")).name, own) for path, own in result.inputs.items()]
    return PageTable("Files read", ("File", "SHA-256"), rows, folded=True)
