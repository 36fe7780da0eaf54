"""The line with which a page says what model of the feeder its figures are for."""

from collections.abc import Iterable

from gridbrace.reporting.result import Result, setting
from gridbrace.reporting.words import listing

_BOTH = (
    "Models: paper and field, whose figures are not alike. The paper's takes for granted that a "
    "failed line isolates itself and that every load has a remote switch."
)


def model_of(result: Result) -> str:
    """A study that was stored before there was a choice is in the paper's."""
    return str(setting(result, "model") or "paper")


def model_in_words(result: Result, models: Iterable[str] = ()) -> str:
    """``models`` are those of its runs, if it has several."""
    own = set(models) or {model_of(result)}
    if own != {"paper"}:
        return _field_in_words(result) if own == {"field"} else _BOTH
    isolates = "a failed line isolates itself"
    is_own = model_of(result) == "paper"
    if is_own and setting(result, "restoration", "isolation") == "devices":
        isolates = "any switch isolates a fault at once"
    granted = [isolates, "that each load can be shed by a switch of its own"]
    if is_own and setting(result, "restoration", "ratings") is False:
        granted.append("that no line has a rating")
    advice = "On a real feeder that overstates what generators save; 'model: field' does not."
    return f"{paper_in_words(listing(granted))} {advice}"


def _field_in_words(result: Result) -> str:
    rules = setting(result, "restoration") if model_of(result) == "field" else {}
    faults = "Protection and switches isolate faults"
    if rules.get("isolation") == "line":
        faults = "By this study's own setting a failed line isolates itself"
    within = "within their ratings" if rules.get("ratings", True) else "with no regard to ratings"
    checked = {"ac": " and hold in AC", "lossless": ", with no regard to losses"}
    within += checked.get(rules.get("power_flow", ""), "")
    repair = "crews repair span by span"
    return f"Model: field. {faults}, whole sections are restored {within}, and {repair}."


def paper_in_words(granted: str) -> str:
    return f"Model: paper. It takes for granted that {granted}."
