"""The page of ``assess``."""

from gridbrace.commands.assess.result import AssessResult
from gridbrace.commands.assess.risk_charts import series_of
from gridbrace.commands.assess.risk_sections import risk_sections
from gridbrace.commands.assess.risk_summary import (
    basis_notes,
    change_in_words,
    in_words,
    risk_cards,
    risk_grid,
)
from gridbrace.commands.assess.time_sections import annual_grid
from gridbrace.reporting.page import PageSection, Summary
from gridbrace.reporting.words import number, percent


def summary(result: AssessResult) -> Summary:
    series = series_of(result)
    risk, tail = series[-1].risk, percent(1 - result.alpha)
    headline = (
        f"{'With this plan, a' if result.plan else 'A'} storm costs {number(risk.expected)} "
        f"{risk.unit} on average, and {number(risk.cvar)} in the worst {tail} of storms."
    )
    lead = f"The plan is {in_words(result.plan)}. " if result.plan else ""
    if result.restored is None:
        lead += "The network is meshed, so this counts only the load that is cut off."
    else:
        lead += change_in_words(
            "It" if result.plan else "Switching and islanding",
            series,
            verb="cuts" if result.plan else "cut",
        )
    return Summary(
        "Storm risk",
        headline,
        lead,
        risk_cards(series),
        [risk_grid(series), *annual_grid(series)],
        basis_notes(result),
    )


def sections(result: AssessResult) -> list[PageSection]:
    return risk_sections(result)
