"""A restoration by either model, tightened until it passes in AC."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridbrace import progress
from gridbrace.arrays import Floats
from gridbrace.commands.restore.inputs import RestoreInputs
from gridbrace.readers.text import warn
from gridbrace.restoration.ac import AcChecker
from gridbrace.restoration.ac_settings import settings
from gridbrace.restoration.ac_state import AcState
from gridbrace.restoration.actions import (
    RestoredState,
    Step,
    accepted,
    or_nothing,
    restore_state,
    steps,
)
from gridbrace.restoration.fast import Restorer
from gridbrace.restoration.feeder import Feeder
from gridbrace.restoration.switching_order import FieldRestoration, Trip


class CheckedRestoration(NamedTuple):
    linear: RestoredState
    answer: RestoredState
    state: AcState
    rounds: int
    steps: Sequence[Step]
    unrestored: float
    was_dark: Floats
    """By the feeder's load."""
    tripped: Sequence[Trip] = ()


def by_the_paper(inputs: RestoreInputs, feeder: Feeder, checker: AcChecker) -> CheckedRestoration:
    """It is not tightened so far that it loses more than doing nothing."""
    restorer, down = Restorer(feeder), inputs.failures.failed(0)

    def solve(own: Restorer) -> RestoredState:
        return accepted(own, down, restore_state(own, down))

    with progress.stage("Restoring"):
        linear = or_nothing(restorer, down, solve(restorer))
    with progress.stage("Checking in AC"):
        secure, state, rounds = checker.secure(down, linear, lambda tight: solve(Restorer(tight)))
        if (answer := or_nothing(restorer, down, secure)) is not secure:
            if not checker.check(down, answer.flows).passed:
                warn(f"Holding every limit in AC would raise the loss to {secure.loss:,.0f}.")
                answer = linear
            state = checker.check(down, answer.flows)
    loss, was_dark = restorer.tally(restorer.unrestored(inputs.failures), np.ones(1))
    order = steps(feeder, down, answer.flows)
    return CheckedRestoration(linear, answer, state, rounds, order, loss[0], was_dark)


def in_the_field(inputs: RestoreInputs, feeder: Feeder, checker: AcChecker) -> CheckedRestoration:
    down, tried = inputs.failures.failed(0), list[tuple[RestoredState, FieldRestoration]]()

    def solve(limited: Feeder) -> RestoredState:
        restoration = FieldRestoration(limited, down, inputs.times, inputs.customers)
        tried.append((restoration.state(), restoration))
        return tried[-1][0]

    with progress.stage("Restoring"):
        linear = solve(feeder)
    with progress.stage("Checking in AC"):
        answer, state, rounds = checker.secure(down, linear, solve)
    kept = next(restoration for own, restoration in tried if own is answer)
    was_dark = 1.0 * kept.dark_at_first()
    loss = float((feeder.demand.value[: len(was_dark)] * was_dark).sum())
    order = [*settings(feeder, state), *kept.steps()]
    return CheckedRestoration(linear, answer, state, rounds, order, loss, was_dark, kept.tripped())
