"""Single cells: numbers in any locale's spelling, and text that must stay text."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_SPACES = str.maketrans(
    {"\u2212": "-", "\u2013": "-"} | dict.fromkeys("\xa0\u202f\u2009'\u2019", " ")
)
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_ONE_GROUP = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def unguard(text: str) -> str:
    """Undo ``guard``, and the ``="007"`` with which people keep leading zeros."""
    if text.startswith("'") and text[1:].lstrip(" ").startswith(_FORMULA_STARTS):
        return text[1:]
    return text[2:-1] if text.startswith('="') and text.endswith('"') and len(text) > 2 else text


def is_missing(cell: str | float) -> bool:
    return isinstance(cell, str) and cell.casefold() in ("na", "n/a", "#n/a", "null", "none", "-")


@dataclass(frozen=True)
class NumberStyle:
    """How one file writes its numbers."""

    decimal: str | None
    """The decimal mark; ``None`` if the file does not show which it uses."""
    delimiter: str

    @classmethod
    def seen_in(cls, cells: Iterable[str], delimiter: str) -> "NumberStyle":
        marks = {_decimal_mark(part) for cell in cells for part in cell.split()} - {None}
        return cls(marks.pop() if len(marks) == 1 else None, delimiter)

    def number(self, cell: str | float) -> float:
        if not isinstance(cell, str):
            return cell
        text = unicodedata.normalize("NFKC", cell).translate(_SPACES).strip()
        scale = 0.01 if text.endswith("%") else 1
        text = text.removesuffix("%").strip()
        decimal = _decimal_mark(text) or self.decimal or self._presumed(text)
        group = "[ ,]" if decimal == "." else "[ .]"
        if re.match(rf"[+-]?[0-9]{{1,3}}({group}[0-9]{{3}})+(?![0-9])", text):
            text = re.sub(group, "", text)
        text = text.replace(decimal, ".")
        if not _PLAIN.fullmatch(text):
            raise ValueError(f"should be a number, not '{cell[:60]}'")
        return float(text) * scale

    def _presumed(self, text: str) -> str:
        """A point is decimal, except where semicolons hint at a locale that groups with it."""
        if _ONE_GROUP.fullmatch(text) and ("," in text or self.delimiter == ";"):
            whole, part = re.split("[.,]", text)
            raise ValueError(
                f"'{text}' could be {whole}{part} or {whole}.{part}, and no other number in the "
                f"file shows which. Write {whole}{part} or {text}0"
            )
        return "."


def _decimal_mark(text: str) -> str | None:
    """The decimal mark that this number alone proves."""
    marks = [character for character in text if character in ".,"]
    if not marks or _ONE_GROUP.fullmatch(text) or re.search(r"[^-+0-9.,eE% ]", text):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."  # a repeated mark groups thousands
    return marks[-1]
