"""The page of ``plan``."""

from gridbrace.commands.assess.ac_page import ac_notes
from gridbrace.commands.assess.index_tables import storm_indices
from gridbrace.commands.assess.risk_charts import series_of
from gridbrace.commands.assess.risk_sections import risk_sections
from gridbrace.commands.assess.risk_summary import (
    basis_notes,
    change_in_words,
    in_words,
    risk_cards,
    risk_table,
)
from gridbrace.commands.assess.time_sections import annual_table
from gridbrace.commands.plan.result import WITHDRAWN, PlanResult
from gridbrace.errors import some
from gridbrace.reporting.models import model_in_words
from gridbrace.reporting.page import Card, PageSection, PageSections, PageTable, Summary
from gridbrace.reporting.result import Result, rows_of, setting
from gridbrace.reporting.words import count, exact, listing, money, number
from gridbrace.study.investments import Plan

_PROVEN, _LOOSE = 1e-8, 0.2
_MOST_PROJECTS = 150
_STOPS = {
    "no improvement": "The search stopped improving.",
    "time limit": "The time limit ended the search.",
    "interrupted": "The search was interrupted.",
    WITHDRAWN: "A plan was found, but it did not beat this one on the fresh storms.",
}


def summary(result: PlanResult) -> Summary:
    series, plan = series_of(result), result.plan
    headline = f"{_work_in_words(result)}, for {money(result, result.cost)}."
    lead = change_in_words("This", series, verb="cuts")
    if plan == Plan():
        headline = "Buy nothing."
        lead = "Nothing on offer within the limits was found to lower the risk."
    if result.target_met is not None:
        target = number(setting(result, "investments", "cvar_target"))
        lead += f" The CVaR target of {target} is {'met' if result.target_met else 'not met'}."
    if result.net_benefit is not None:
        lead += f" Its net benefit over its life is {money(result, result.net_benefit)}."
    cards = [_cost_card(result), *risk_cards(series)]
    tables = [
        *_what_to_buy(plan),
        risk_table(series),
        *storm_indices(series),
        *annual_table(series),
    ]
    notes = [*basis_notes(result), _proof(result), *ac_notes(result)]
    return Summary("Investment plan", headline, lead, cards, tables, notes, model_in_words(result))


def _work_in_words(result: PlanResult) -> str:
    """Hardening is told as a utility files it, by length and projects. The rest is bought."""
    if not (result.plan.hardened and {"lines", "projects"} <= set(result.tables)):
        return f"Buy {in_words(result.plan)}"
    km = sum(row["length_km"] or 0 for row in rows_of(result, "lines") if row["hardened"])
    projects = sum(row["kind"] == "hardening" for row in rows_of(result, "projects"))
    hardening = f"Harden {number(km)} km in {count(projects, 'project')}"
    rest = result.plan.model_copy(update={"hardened": {}})
    return hardening if rest == Plan() else f"{hardening} and buy {in_words(rest)}"


def _what_to_buy(plan: Plan) -> list[PageTable]:
    rows = [(f"Generator at {bus}", f"{exact(kw)} kW") for bus, kw in plan.dg_kw.items()]
    lines: dict[str, list[str]] = {"Remote switch": list(plan.switches), "New tie": list(plan.ties)}
    lines |= {"Recloser": list(plan.reclosers), "Backup for": list(plan.backup_kw)}
    for name, option in plan.hardened.items():
        lines.setdefault(f"Harden: {option}", []).append(name)
    rows += [(what, some(names, 8)) for what, names in lines.items() if names]
    table = PageTable("What to buy", ("Item", "Size or lines"), rows)
    return [table.capped(40, "plan.json")] if rows else []


def _cost_card(result: PlanResult) -> Card:
    items = {"dg.cost_per_kw": "kW", "switches.cost": "switch", "reclosers.cost": "recloser"}
    items["backup.cost_per_kw"] = "kW of backup"
    given = {
        row["setting"].removeprefix("investments."): row for row in rows_of(result, "assumptions")
    }
    assumed = [
        f"{given[key]['value']} a {item}"
        for key, item in items.items()
        if key in given and given[key]["source"] == "default"
    ]
    basis = f"at an assumed {listing(assumed)}" if assumed else "at the study's prices"
    return Card("Cost", money(result, result.cost), basis)


def _proof(result: PlanResult) -> str:
    is_sized = result.step_kw and result.plan.dg_kw
    rivals = f"No plan in steps of {exact(result.step_kw or 0)} kW" if is_sized else "No plan"
    rivals += "" if result.goal == "least_risk" else " of this cost"
    claim = f"{rivals} does {f'more than {result.gap:.2%} ' * (result.gap > _PROVEN)}better"
    if result.gap > _LOOSE:
        claim = "This is the best plan found, but it is not proven to be near the best"
    if result.model == "field" and not result.bound and result.objective:
        return (
            f"This is the best plan found on the {count(result.planning_states, 'storm')} used for "
            f"choosing (objective {number(result.objective)}, aversion {result.aversion:g}); it is "
            f"not proven to be near the best. {_STOPS.get(result.stopped, '')}"
        ).strip()
    if result.approximate:
        claim = (
            "It was chosen by an approximation of the loss over time, and the figures above "
            f"are the true loss. By the approximation: {claim[0].lower()}{claim[1:]}"
        )
    return (
        f"{claim} on the {count(result.planning_states, 'storm')} used for choosing (objective "
        f"{number(result.objective)}, proven bound {number(result.bound)}, aversion "
        f"{result.aversion:g}). {_STOPS.get(result.stopped, '')}"
    ).strip()


def project_section(result: Result, unit: str) -> PageSection | None:
    rows, cells = rows_of(result, "projects") if "projects" in result.tables else [], []
    is_priced = any(row["benefit"] is not None for row in rows)
    header = ["Item", "Where", "What", f"Cost ({setting(result, 'currency')})"]
    header += ["Expected loss without it", "CVaR without it", *["Benefit over cost"] * is_priced]
    for row in sorted(rows, key=lambda row: -row["expected_without"]):
        item = row["kind"] + " (forced)" * row["forced"], row["name"], row["what"]
        rises = (row["expected_without"], row["cvar_without"])
        signed = (f"{'+' * (rise >= 0)}{number(rise)}" for rise in rises)
        ratio = [number(row["benefit_cost_ratio"])] * is_priced
        cells.append((*item, number(row["cost"]), *signed, *ratio))
    text = (
        f"What the plan loses, in {unit}, if one item is left out; measured on a part of the fresh "
        f"storms. Lines of one path need each other, so these do not add up to the plan's gain."
    )
    table = PageTable("", header, cells, range(3, len(header))).capped(
        _MOST_PROJECTS, "projects.csv"
    )
    return PageSection("Project list", text, tables=[table]) if rows else None


def sections(result: PlanResult) -> PageSections:
    first, *rest = risk_sections(result)
    return [first, project_section(result, result.after.unit), *rest]
