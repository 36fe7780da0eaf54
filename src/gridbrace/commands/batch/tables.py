"""The tables behind a result of ``batch``."""

from collections.abc import Iterator
from itertools import product

from gridbrace.commands.batch.result import BatchResult, RankedFeeder
from gridbrace.reporting.result import Cell, Tables, from_rows
from gridbrace.study.investments import Plan

_RISK = ("risk", "expected", "cvar", "expected_after", "cvar_after", "unit")
_WORTH = ("cost", "benefit", "benefit_per_cost", "gap")
_INDICES = ("saifi", "saidi_min", "caidi_min", "repair_cost")
_RANKING = ("rank", "feeder", "total", *_RISK, *_WORTH, "error", "warnings")


def batch_tables(result: BatchResult) -> Tables:
    rows = [_row(rank, one) for rank, one in enumerate(result.feeders, 1)]
    empty = [None] * (len(_RANKING) - 4)
    rows += [(None, one.name, *empty, one.reason, None) for one in result.broken]
    tables = {"ranking": from_rows(_RANKING, rows)}
    if any(one.indices for one in result.feeders):
        listed = [*result.feeders, *result.broken]
        tables["ranking"]["customers"] = [getattr(one, "customers", None) for one in listed]
        for key, suffix in product(_INDICES, ("", "_after")):
            blocks = (getattr(one, f"indices{suffix}", None) for one in listed)
            tables["ranking"][key + suffix] = [getattr(own, key, None) for own in blocks]
    if items := [(one.name, *row) for one in result.feeders for row in _items(one.plan or Plan())]:
        tables["plans"] = from_rows(("feeder", "item", "where", "option", "kw"), items)
    return tables


def _row(rank: int, one: RankedFeeder) -> tuple[Cell, ...]:
    after = (one.after.expected, one.after.cvar) if one.after else (None, None)
    per_cost = one.benefit / one.cost if one.cost and one.benefit is not None else None
    risk = one.risk, one.before.expected, one.before.cvar, *after, one.before.unit
    worth = one.cost, one.benefit, per_cost, one.gap
    return rank, one.name, one.total, *risk, *worth, None, " ".join(one.warnings) or None


def _items(plan: Plan) -> Iterator[tuple[Cell, ...]]:
    yield from (("generator", bus, None, kw) for bus, kw in plan.dg_kw.items())
    yield from (("hardening", line, option, None) for line, option in plan.hardened.items())
    yield from (("floodproofing", name, own, None) for name, own in plan.floodproofed.items())
    yield from (("switch", line, None, None) for line in plan.switches)
    yield from (("recloser", line, None, None) for line in plan.reclosers)
    yield from (("backup", load, None, kw) for load, kw in plan.backup_kw.items())
    yield from (("tie", line, None, None) for line in plan.ties)
