"""The line with which a page says what model of the feeder its figures are for."""

from collections.abc import Iterable

from gridbrace.reporting.result import Result, setting

_FIELD = (
    "Model: field. Protection and switches isolate faults, whole sections are restored within "
    "their ratings, and crews repair span by span."
)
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
        return _FIELD if own == {"field"} else _BOTH
    isolates = "a failed line isolates itself"
    if setting(result, "restoration", "isolation") == "devices":
        isolates = "any switch isolates a fault at once"
    ratings = "" if setting(result, "restoration", "ratings") else " and that no line has a rating"
    return (
        f"Model: paper. It takes for granted that {isolates}{',' if ratings else ' and'} that each "
        f"load can be shed by a switch of its own{ratings}. On a real feeder that overstates what "
        "generators save; 'model: field' does not."
    )
