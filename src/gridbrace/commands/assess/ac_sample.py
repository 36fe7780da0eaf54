"""A sample of the restorations that were counted, solved again in OpenDSS."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from itertools import chain, islice, zip_longest
from typing import NamedTuple

import numpy as np

from gridbrace import progress
from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.assessment.field.data import ISLANDED_KW, RECLOSED_KW, TRANSFERRED_KW
from gridbrace.case import Case
from gridbrace.case.feeder import AcSampling, ac_checker, ac_sampling
from gridbrace.commands.assess.result import AcSample
from gridbrace.commands.assess.series import LossSeries
from gridbrace.opendss.engine import Engine, EngineError
from gridbrace.parallel import slices
from gridbrace.readers.text import warn
from gridbrace.reporting.result import Tables, from_rows
from gridbrace.restoration.ac import AcChecker
from gridbrace.restoration.ac_settings import settings
from gridbrace.restoration.actions import (
    RestoredState,
    accepted,
    count_feeds,
    or_nothing,
    restore_state,
)
from gridbrace.restoration.fast import Restorer
from gridbrace.restoration.switching_order import FieldRestoration
from gridbrace.risk import tail_weights

_STATES, _STATES_IF_LARGE, _AT_ONCE = 30, 12, 2000
AcAnswer = tuple[AcSample | None, Tables]


class _Check(NamedTuple):
    state: int
    in_tail: bool
    passed: bool
    violations: str | None
    cause: str | None
    element: str | None
    """Both of the first violation."""
    transfers: int
    islands: int
    set_by_hand: int
    """Regulators and capacitors."""
    no_worse: bool
    """It passes only because the storm puts the same buses as far out with nothing switched."""
    lowest_pu: float | None
    highest_pu: float | None


@contextmanager
def check_sample(
    case: Case, series: LossSeries, started: Engine | None = None
) -> Iterator[Callable[[], AcAnswer]]:
    """The check runs beside the block, since it mostly waits. Yields the way to its answer."""
    if not (states := _drawn(series, ac_sampling(case))):
        yield lambda: (None, {"ac_states": from_rows(_Check._fields, [])})
        return
    pool = ThreadPoolExecutor(1)

    def answer() -> AcAnswer:
        try:
            with progress.stage("Checking in AC"):
                rows = future.result()
        except EngineError as error:
            warn(f"The AC check could not be made: {error}.")
            return None, {}
        return _summary(rows), {"ac_states": from_rows(_Check._fields, rows)}

    with nullcontext(started) if started else Engine() as engine:
        future = pool.submit(
            lambda: _check(ac_checker(case, series.feeder, engine), series, states)
        )
        try:
            yield answer
        finally:
            pool.shutdown(wait=False)


def _summary(rows: list[_Check]) -> AcSample:
    passed, tail = [row.passed for row in rows], [row.passed for row in rows if row.in_tail]
    return AcSample(
        states=len(rows),
        passed_states=sum(passed),
        tail_states=len(tail),
        tail_passed_states=sum(tail),
        passed_share=sum(passed) / len(rows),
        transfer_states=sum(row.transfers > 0 for row in rows),
        island_states=sum(row.islands > 0 for row in rows),
        set_by_hand_states=sum(row.passed and row.set_by_hand > 0 for row in rows),
        no_worse_states=sum(row.no_worse for row in rows),
    )


def _drawn(series: LossSeries, sample: AcSampling) -> list[tuple[int, bool]]:
    """States in which something was switched, each with whether it is in the tail.

    They are drawn by their probability, in turn from the tail and from the rest; and in the field
    model from those with an island, those with a transfer, and those that only reclose.
    """
    feeder, chance, (count, alpha, seed) = series.feeder, series.damage.probability, sample
    if count is None:
        count = _STATES if feeder.is_small(len(feeder.network.buses)) else _STATES_IF_LARGE
    if not count:
        return []
    tail = tail_weights(series.losses.loss, chance, alpha)
    random = np.random.default_rng(seed)

    def in_turn(weights: Floats) -> Iterator[int]:
        states = np.flatnonzero(weights)
        states = states[np.argsort(random.exponential(size=len(states)) / weights[states])]
        parts = (states[part] for part in slices(len(states), _AT_ONCE))
        return chain.from_iterable(own[_gains_load(series, own)].tolist() for own in parts)

    groups = [in_turn(w * kind) for kind in _kinds(series) for w in (tail, chance * (tail == 0))]
    turns = (state for turn in zip_longest(*groups) for state in turn if state is not None)
    return [(state, bool(tail[state])) for state in sorted(islice(turns, count))]


def _kinds(series: LossSeries) -> list[Bools]:
    if not series.field:
        return [np.asarray(series.losses.on.any(axis=1))]
    kinds = series.losses.measures[:, [ISLANDED_KW, TRANSFERRED_KW, RECLOSED_KW]].T > 0
    return [kinds[0], kinds[1] & ~kinds[0], kinds[2] & ~kinds[:2].any(axis=0)]


def _gains_load(series: LossSeries, states: Ints) -> Bools:
    """In the paper's model, whether each serves any load that doing nothing would not."""
    if series.field:
        return np.ones(len(states), dtype=bool)
    feeder, order = series.feeder, np.argsort(states)
    idle = Restorer(feeder).unrestored(series.damage.failures(states[order]))[np.argsort(order)]
    gained = (series.losses.on[states] & ~idle).view(np.uint8)
    return np.asarray(np.unpackbits(gained, 1, feeder.demand.loads, "little").any(axis=1))


def _check(checker: AcChecker, series: LossSeries, states: list[tuple[int, bool]]) -> list[_Check]:
    feeder, rows = series.feeder, []
    for state, in_tail in states:
        solved = checker.check_state(*_restored(series, state))
        first, volts = next(iter(solved.violations), None), solved.leg_pu[solved.leg_pu > 0]
        transfers, islands = count_feeds(feeder, solved.flows)
        row = _Check(
            state=state + 1,
            in_tail=in_tail,
            passed=solved.passed,
            violations=solved.in_words or None,
            cause=first.cause if first else None,
            element=first.element if first else None,
            transfers=transfers,
            islands=islands,
            set_by_hand=len(settings(feeder, solved)) if series.field else 0,
            no_worse=solved.passed and solved.idle is not None,
            lowest_pu=float(volts.min()) if len(volts) else None,
            highest_pu=float(volts.max()) if len(volts) else None,
        )
        rows.append(row)
    return rows


def _restored(series: LossSeries, state: int) -> tuple[Ints, RestoredState]:
    """The branches that fail in it, and what is done."""
    feeder, failed = series.feeder, series.damage.failures(np.array([state])).failed(0)
    if field := series.field:
        failed = np.unique(field.pieces.branch[failed]).astype(np.int32)
        times = field.recovery.switch_times(field.assessment_h[state])
        return failed, FieldRestoration(feeder, failed, times, field.customers.by_load).state()
    restorer = Restorer(feeder)
    best = accepted(restorer, failed, restore_state(restorer, failed, fewest=False))
    return failed, or_nothing(restorer, failed, best)
