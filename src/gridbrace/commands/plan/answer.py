"""A plan in a few lines that a manager understands, for the terminal and the page alike."""

from typing import NamedTuple

from gridbrace.case.feeder import UNIT
from gridbrace.commands.plan.result import WITHDRAWN, PlanResult
from gridbrace.commands.plan.verdict import best_paying, value_range, work_in_words
from gridbrace.planning.joint.solution import USEFUL_GAP
from gridbrace.reporting.assumptions import marked_in_words, marked_settings
from gridbrace.reporting.page import AnswerLine
from gridbrace.reporting.result import rows_of, setting
from gridbrace.reporting.words import listing, number, percent, rough, rough_money, rough_percent
from gridbrace.risk import Risk
from gridbrace.study.investments import Plan

_PRICE_DIGITS = 3
"""A price is known better than an estimate, which has two."""


class _Losses(NamedTuple):
    """In money if the result has it, whatever the plan was chosen by."""

    before: Risk
    after: Risk
    minutes: tuple[float, float] | None
    """Customer minutes in the average storm, before and after."""
    storms: float
    period: str
    """Words for so many storms."""

    def told(self, loss: float, minutes: float | None) -> str:
        """Both are of the average storm."""
        parts = [f"{rough(self.storms * loss)} {self.before.unit}"]
        if minutes and minutes * loss > 0:
            parts.append(f"{rough(self.storms * minutes)} customer minutes")
        return f"{listing(parts)} {self.period}"


def answer(result: PlanResult) -> list[AnswerLine]:
    losses = _losses(result)
    if result.plan == Plan():
        return [_today(result, losses), _nothing(result), _how_sure(result)]
    work = work_in_words(result)
    # What loses money is described, and never advised.
    build = AnswerLine("What to build", f"{work}.")
    if (result.net_benefit or 0) < 0:
        build = AnswerLine("The plan", f"It would {work[0].lower()}{work[1:]}.")
    return [
        _today(result, losses),
        build,
        _cost(result),
        _saving(result, losses),
        _worth(result),
        _how_sure(result),
    ]


def _losses(result: PlanResult) -> _Losses:
    before, after, minutes = result.before, result.after, None
    if result.indices:
        before, after = (result.losses[key]["money"] for key in ("before", "after"))
        old, new = (result.indices[key].customer_minutes for key in ("before", "after"))
        minutes = old, new
    if result.storms_per_year and before.unit != UNIT:  # kW do not add up over a year
        return _Losses(before, after, minutes, result.storms_per_year, "a year")
    return _Losses(before, after, minutes, 1.0, "in the average storm")


def _today(result: PlanResult, losses: _Losses) -> AnswerLine:
    before, tail = losses.before, percent(1 - result.alpha)
    detail = (
        f"A bad storm (the average of the worst {tail}) costs {rough(before.cvar)} {before.unit}."
    )
    detail += " Weighted kW is load without power, times its priority." * (before.unit == UNIT)
    text = losses.told(before.expected, losses.minutes[0] if losses.minutes else None)
    return AnswerLine("Storms cost now", f"{text}.", detail)


def _nothing(result: PlanResult) -> AnswerLine:
    withdrawn = "A plan was found, but it did not hold up on a second sample of storms."
    details = [withdrawn * (result.stopped == WITHDRAWN), _target(result), _alternative(result)]
    return AnswerLine("What to build", "Nothing.", _joined(details))


def _cost(result: PlanResult) -> AnswerLine:
    assumed = _assumed_prices(result)
    text = f"{rough_money(result, result.cost, _PRICE_DIGITS)}, "
    is_guess = assumed or _has_marked_price(result)
    text += "with some prices assumed." if is_guess else "at the study's prices."
    details = [f"Assumed: {listing(assumed)}." * bool(assumed)]
    if running := result.economics and result.economics.running_cost_a_year:
        details.append(f"Upkeep and fuel add {rough_money(result, running)} a year.")
    return AnswerLine("What it costs", text, _joined(details))


def _has_marked_price(result: PlanResult) -> bool:
    """Among the kinds of thing that the plan buys."""
    plan = result.plan
    bought = {
        **{"dg": plan.dg_kw, "backup": plan.backup_kw, "hardening": plan.hardened},
        **{"switches": plan.switches, "reclosers": plan.reclosers, "ties": plan.ties},
        "floodproofing": plan.floodproofed,
    }
    kinds = tuple(f"investments.{kind}" for kind, items in bought.items() if items)
    return any(
        key.startswith(kinds) and "cost" in key.rpartition(".")[2]
        for key in marked_settings(result)
    )


def _assumed_prices(result: PlanResult) -> list[str]:
    """Of what the plan buys, where the study gives none."""
    plan, rows = result.plan, {row["setting"]: row for row in rows_of(result, "assumptions")}
    projects = rows_of(result, "projects") if "projects" in result.tables else []
    automated = sum(row["what"] == "automate" for row in projects)
    has_own_price = setting(result, "investments", "switches", "automation_cost") is not None
    bought = {
        "dg.cost_per_kw": ("kW of generator", len(plan.dg_kw)),
        "switches.cost": ("switch", len(plan.switches) - automated * has_own_price),
        "reclosers.cost": ("recloser", len(plan.reclosers)),
        "backup.cost_per_kw": ("kW of backup", len(plan.backup_kw)),
    }
    return [
        f"{rough_money(result, float(row['value']), _PRICE_DIGITS)} a {item}"
        for key, (item, how_many) in bought.items()
        if how_many and (row := rows.get(f"investments.{key}")) and row["source"] == "default"
    ]


def _saving(result: PlanResult, losses: _Losses) -> AnswerLine:
    before, after = losses.before, losses.after
    saved, in_tail = before.expected - after.expected, before.cvar - after.cvar
    minutes = losses.minutes[0] - losses.minutes[1] if losses.minutes else None
    if minutes is None and result.economics:
        minutes = result.economics.customer_minutes_avoided_a_year / losses.storms
    text, details = f"Nothing {losses.period}.", []
    if saved > 0:
        text = f"{losses.told(saved, minutes)}."
        details.append(f"That is {rough_percent(saved / before.expected)} of what storms cost.")
    elif saved < 0:
        text = f"Nothing: it adds {losses.told(-saved, None)}."
    change = f"{rough(abs(in_tail))} {before.unit} {'less' if in_tail > 0 else 'more'}"
    details += [f"A bad storm costs {change if in_tail else 'the same'}.", _target(result)]
    return AnswerLine("What it saves", text, _joined(details))


def _target(result: PlanResult) -> str:
    """Not rounded, since a near miss would then look like a hit."""
    if result.target_met is None:
        return ""
    target = number(setting(result, "investments", "cvar_target"))
    return (
        f"The target for a bad storm is {target} {result.after.unit}, and this leaves "
        f"{number(result.after.cvar)}."
    )


def _worth(result: PlanResult) -> AnswerLine:
    label, net = "Does it pay?", result.net_benefit
    if net is None:
        if result.indices or setting(result, "risk", "loss") == "money":
            return AnswerLine(label, "Not known.", "The study must say how often storms come.")
        needs = " and say how often storms come" * (not result.storms_per_year)
        text = "Not known: this study counts outages, not money."
        return AnswerLine(label, text, f"To find out, have it count losses in money{needs}.")
    low, high = value_range(result) or (net, net)
    reply = f"{'on average, ' * (low < 0 < high)}{'yes' if net >= 0 else 'no'}".capitalize()
    text = f"{reply}: it {_gains(result, net)} over its life, in today's money."
    return AnswerLine(label, text, _joined([_where_to_stop(result), _alternative(result)]))


def _where_to_stop(result: PlanResult) -> str:
    if not (stop := result.economics and result.economics.stop):
        return ""
    relief = f"{rough_money(result, stop.tail_cvar_saved)} off a bad storm"
    if not stop.projects:
        price = f"That loss is the price of taking {relief}." * (stop.tail_cvar_saved > 0)
        return _joined([price, _nearest_to_paying(result)])
    return (
        f"Stopping after project {stop.projects} costs "
        f"{rough_money(result, stop.cost, _PRICE_DIGITS)} and "
        f"{_gains(result, stop.net_present_value)}. The rest {_gains(result, -stop.tail_cost)}"
        f"{f', to take {relief}' * (stop.tail_cvar_saved > 0)}."
    )


def _nearest_to_paying(result: PlanResult) -> str:
    """How far off it is, for a reader whose inputs are still guesses."""
    ratios = {row["order"]: row["benefit_cost_ratio"] or 0 for row in rows_of(result, "projects")}
    best = max(ratios, key=ratios.__getitem__, default=None)
    if best is None or not 0 < ratios[best] < 1:
        return ""
    return f"Project {best} comes nearest: it repays {rough(100 * ratios[best])}% of its cost."


def _alternative(result: PlanResult) -> str:
    best, economics = best_paying(result), result.economics
    if not best or (economics and not economics.stop and economics.net_present_value > 0):
        return ""
    return (
        f"The alternative '{best.name}' costs {rough_money(result, best.cost, _PRICE_DIGITS)} "
        f"and {_gains(result, best.net_benefit_a_year or 0)} a year."
    )


def _how_sure(result: PlanResult) -> AnswerLine:
    if bounds := value_range(result):
        low, high = bounds
        ends = [rough_money(result, abs(one)) for one in bounds]
        text = f"Not sure: it could lose {ends[0]} or gain {ends[1]}."
        if low >= 0:
            text = f"It gains {_span(low, high)} {setting(result, 'currency')}."
        elif high <= 0:
            text = f"It loses {_span(-high, -low)} {setting(result, 'currency')}."
    else:
        wider, unit = result.wider.get("after"), result.after.unit
        low, high = (wider or result.after).expected_ci
        text = f"the average storm costs {_span(low, high)} {unit}."
        if (year := result.annual.get("after")) and unit != UNIT:
            low, high = (wider and wider.annual_ci) or year.expected_ci
            text = f"storms cost {_span(low, high)} {unit} in an average year."
        text = f"{'Today' if result.plan == Plan() else 'With the plan'}, {text}"
    covered = ["the luck of sampling", *result.wider_carries]
    given = [name for name in ("wind climate", "fault rates") if name not in covered]
    given += ["hazard maps", "equipment's curves"] * ("equipment" in result.tables)
    details = [
        f"That 95% range covers {'only ' * (not result.wider_carries)}{listing(covered)}."
        if low < high
        else "Sampling adds no doubt.",
        f"The study's {listing(['prices', *given])} are taken as given.",
        marked_in_words(result),
    ]
    if result.gap > USEFUL_GAP or result.approximate:
        details.append("A better plan may exist: this is the best found.")
    return AnswerLine("How sure", text, _joined(details))


def _span(low: float, high: float) -> str:
    """With more digits, if it takes more to tell the ends apart."""
    ends = next(
        (
            own
            for digits in (2, 3)
            if len(set(own := [rough(low, digits), rough(high, digits)])) > 1
        ),
        None,
    )
    return f"between {ends[0]} and {ends[1]}" if ends else rough(low)


def _gains(result: PlanResult, amount: float) -> str:
    return f"{'gains' if amount >= 0 else 'loses'} {rough_money(result, abs(amount))}"


def _joined(sentences: list[str]) -> str:
    return " ".join(filter(None, sentences))
