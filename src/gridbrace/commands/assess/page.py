"""The page of ``assess``."""

from dataclasses import replace

from gridbrace.commands.assess.ac_page import ac_notes
from gridbrace.commands.assess.index_tables import storm_indices
from gridbrace.commands.assess.result import AssessResult
from gridbrace.commands.assess.risk_charts import series_of
from gridbrace.commands.assess.risk_sections import outage_section, risk_sections
from gridbrace.commands.assess.risk_summary import (
    basis_notes,
    change_in_words,
    in_words,
    risk_cards,
    risk_table,
    wider_table,
)
from gridbrace.commands.assess.time_sections import annual_table
from gridbrace.reporting.assumptions import marked_in_words
from gridbrace.reporting.maps import Map
from gridbrace.reporting.models import model_in_words
from gridbrace.reporting.page import PageSection, PageSections, Summary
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
        subject, verb = ("It", "cuts") if result.plan else ("Switching and islanding", "cut")
        lead += change_in_words(subject, series, verb)
    lead = f"{lead} {marked_in_words(result)}".strip()
    tables = [
        risk_table(series),
        *wider_table(series),
        *storm_indices(series),
        *annual_table(series),
    ]
    body = risk_cards(series), tables, [*basis_notes(result), *ac_notes(result)]
    return Summary("Storm risk", headline, lead, *body, model_in_words(result))


def sections(result: AssessResult) -> PageSections:
    drawn = Map(result)
    outages = outage_section(drawn, series_of(result)[-2:])
    *earlier, main = (replace(chart, wide=True) for chart in outages.charts)
    title = f"{outages.title}: {main.title.lower()}"
    opening = PageSection(title, outages.text, [replace(main, title="")], opens=True)
    text = "On the same scale of colour as the first map."
    others = [
        PageSection(f"{outages.title}: {one.title.lower()}", text, [replace(one, title="")])
        for one in earlier
    ]
    return [opening, *others, *risk_sections(result, drawn)]
