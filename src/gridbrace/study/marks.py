"""The settings that a study's comments mark as ASSUMED, so that no report takes them for data."""

import re
from collections.abc import Mapping

from gridbrace.schema import Location

_MARK = re.compile(r"\s#.*\bASSUMED\b")


def marked_keys(text: str, lines: Mapping[Location, int]) -> tuple[Location, ...]:
    """A mark is for what starts on its own line. ``lines`` has the line of each key and item."""
    marked = {k for k, line in enumerate(text.split("\n"), 1) if _MARK.search(line)}
    return tuple(at for at, line in lines.items() if at and line in marked)


def is_within(at: Location, key: Location) -> bool:
    """Whether a setting is the key, or lies under it. A list of one may be written as its item."""
    rest = list(at)
    for part in key:
        if rest[:1] == [0] and not isinstance(part, int):
            del rest[0]
        if not rest or str(rest.pop(0)).casefold() != str(part).casefold():
            return False
    return True
