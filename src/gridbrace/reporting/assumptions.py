"""The section that ends every page: the settings and the files behind its figures."""

import re
from pathlib import PurePath

from gridbrace.reporting.page import PageSection, PageTable
from gridbrace.reporting.result import Result, Row, rows_of
from gridbrace.reporting.words import listing

_MOST_UNFOLDED = 45
_SUBJECTS = {
    "hazard": "storms",
    "fragility": "fault rates",
    "recovery": "repairs",
    "loads": "customers",
    "critical_loads": "critical loads",
    "investments": "investments",
    "network": "network",
}
"""By section of a study."""


def marked_settings(result: Result) -> list[str]:
    """Those that the study gives, and marks as ASSUMED."""
    rows = rows_of(result, "assumptions") if "assumptions" in result.tables else []
    return [row["setting"] for row in rows if _is_marked(row)]


def marked_in_words(result: Result) -> str:
    sections = {re.split(r"[.\[]", key)[0] for key in marked_settings(result)}
    subjects = [words for section, words in _SUBJECTS.items() if section in sections]
    subjects += ["other settings" if subjects else "settings"] * bool(sections - set(_SUBJECTS))
    if not subjects:
        return ""
    return (
        f"These figures rest on guesses about the {listing(subjects)}, marked ASSUMED in the study."
    )


def _is_marked(row: Row) -> bool:
    return row["source"] == "given" and bool(row.get("assumed"))


def assumptions_section(result: Result) -> PageSection | None:
    files = [_files_table(result)] if result.inputs else []
    if "assumptions" not in result.tables:
        return PageSection("Inputs", tables=files) if files else None
    rows = [
        (row["setting"], row["value"], "marked ASSUMED" if _is_marked(row) else row["source"])
        for row in rows_of(result, "assumptions")
    ]
    is_long = len(rows) > _MOST_UNFOLDED
    title = f"All {len(rows)} settings" * is_long
    settings = PageTable(title, ("Setting", "Value", "From"), rows, folded=is_long)
    text = "Every setting behind these figures. A default is gridbrace's assumption, not your data."
    text = f"{text} {marked_in_words(result)}".strip()
    return PageSection("Assumptions", text, tables=[settings, *files])


def _files_table(result: Result) -> PageTable:
    """Names only: a report is passed on, and a path says where its author keeps things."""
    rows = [(PurePath(path.replace("\\", "/")).name, own) for path, own in result.inputs.items()]
    return PageTable("Files read", ("File", "SHA-256"), rows, folded=True)
