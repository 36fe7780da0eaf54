"""Maps by return period, as storms with yearly rates."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats

_MOST_STEP = 0.25
"""Between neighbouring storms, in the logarithm of the period."""


class PeriodStorms(NamedTuple):
    period_years: Floats
    rate_per_year: Floats
    weights: Floats
    """By storm and map: its intensity everywhere is this mix of the maps'."""


def storms_between(periods_years: Floats) -> PeriodStorms:
    """For maps of rising period. The map of period T is exceeded at the rate 1 / T.

    Between two maps the intensity is straight in ln T. Each storm stands for the periods that are
    nearer to its own than to its neighbours', and the last for all that are rarer. None is more
    frequent than the first map.
    """
    known = np.log(periods_years)
    parts = (
        np.linspace(low, high, math.ceil((high - low) / _MOST_STEP - 1e-9), endpoint=False)
        for low, high in pairwise(known)
    )
    logs = np.concatenate([*parts, known[-1:]])
    exceeded = np.exp(-np.append(logs[0], (logs[1:] + logs[:-1]) / 2))
    weights = np.column_stack([np.interp(logs, known, own) for own in np.eye(len(known))])
    return PeriodStorms(np.exp(logs), -np.diff(exceeded, append=0), weights)
