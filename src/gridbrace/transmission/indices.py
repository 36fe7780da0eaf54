"""How severe an event is, if lines fail independently: LOLP-E, EPNS-E and WCSDR.

Source: the defence paper (2020), eq. 4-7.
"""

from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats, sum_by
from gridbrace.transmission.checking import most_states
from gridbrace.transmission.layout import GridLayout
from gridbrace.transmission.problem import Events, mildest_first
from gridbrace.transmission.sheds import is_fast
from gridbrace.transmission.states import (
    OutageTable,
    depth_within,
    sample_at_least,
    tabulate,
    tails,
    uniforms_by_line,
)

_EXACT_SHARE, _FACTOR_SHARE = 2e-3, 0.15
_LEAST_EXACT = 2100
_SAMPLES, _SLOW_SAMPLES = 1000, 50


class Indices(NamedTuple):
    lolp: Floats
    epns_mw: Floats


def listed_outages(layout: GridLayout, share: float) -> tuple[int, OutageTable]:
    """How many failures can be listed in full with this share of the work, and those outages."""
    count = len(layout.lines)
    depth = depth_within(count, count, max(most_states(layout, share), _LEAST_EXACT))
    return depth, tabulate(layout.lines, depth, layout.sheds.of, only_worse=False)


def samples_for(layout: GridLayout) -> int:
    """Of the outages beyond those listed, in each event."""
    return _SAMPLES if is_fast(layout.problem.grid) else _SLOW_SAMPLES


def event_indices(layout: GridLayout, failure: Floats, seed: int) -> Indices:
    """By event. Outages of a few lines are summed exactly, and only the rest are sampled."""
    lines, (depth, table) = layout.lines, listed_outages(layout, _EXACT_SHARE)
    own = np.zeros(failure.shape)
    own[:, lines] = failure[:, lines].clip(0, 1 - 1e-12)
    found = np.zeros((2, len(failure)))
    for rank, event in enumerate(mildest_first(own).tolist()):
        q = own[event]
        log_odds = np.append(np.log(q.clip(1e-300)) - np.log1p(-q), 0.0)
        chance = np.exp(np.log1p(-q).sum() + log_odds[table.states].sum(axis=1))
        found[:, event] = chance.sum(), (chance * table.loss).sum()
        if (beyond := tails(q, depth + 1)[0, -1]) > 1e-9 * max(chance.sum(), 1e-12):
            uniforms = uniforms_by_line([seed, rank], len(q), samples_for(layout))
            loss = layout.sheds.of(sample_at_least(q, depth + 1, uniforms))
            found[:, event] += beyond * (loss > 1e-6).mean(), beyond * loss.mean()
    return Indices(found[0].clip(0, 1), found[1])


def participation(layout: GridLayout) -> Floats:
    """By line: the share of all loss, over outages of up to three lines, in which it has a part."""
    depth = depth_within(len(layout.lines), 3, most_states(layout, _FACTOR_SHARE))
    table = tabulate(layout.lines, depth, layout.sheds.of, only_worse=False)
    part = np.zeros(len(layout.problem.exposed) + 1)
    for column in table.states.T:
        part += sum_by(column + 1, table.loss, len(part))
    return np.asarray(part[1:] / (table.loss.sum() or 1.0))


def wcsdr(layout: GridLayout, events: Events) -> Floats:
    worn = 1 - events.storm / events.normal
    return np.asarray(worn @ participation(layout) / max(layout.sheds.live.sum(), 1))
