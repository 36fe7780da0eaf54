"""How likely each line is to fail in the forecast storm, and why."""

from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.commands.prepare.inputs import PrepareInputs
from gridbrace.hazard.trees import Gust
from gridbrace.network.model import Network
from gridbrace.reporting.result import Tables, from_records

_TREE_STATES = ("healthy", "uprooted", "snapped", "branches_broken")


class FailureChances(NamedTuple):
    """By interval and line, the chance of having failed."""

    by_wind: Floats
    by_trees: Floats
    total: Floats
    tables: Tables
    """Of the forecast and the trees."""


def failure_chances(inputs: PrepareInputs, network: Network) -> FailureChances:
    """Bahrami et al. (2022), eq. 9-11."""
    (rows, edges_h), by_wind = inputs.forecast, inputs.exposure.failure
    times = {"start_h": edges_h[:-1], "end_h": edges_h[1:], "gust_ms": inputs.forecast.gust_ms}
    tables: Tables = {"forecast": {**times, **from_records(rows, ("direction_deg", "spread_deg"))}}
    by_trees = np.zeros_like(by_wind)
    if trees := inputs.trees:
        gusts = [
            Gust(h, np.full(len(trees.line), row.speed_ms), row.direction_deg, row.spread_deg)
            for h, row in zip(np.diff(edges_h), rows, strict=True)
        ]
        states, faults = trees.states(gusts), trees.faults(gusts)
        by_trees = inputs.exposure.trimmed(trees.by_line(faults, by_wind.shape[1]))
        order = np.argsort(-faults[-1], kind="stable")
        tables["trees"] = {
            "tree": [trees.names[k] for k in order],
            "line": [network.branches[line].name for line in trees.line[order]],
            "height_m": trees.height_m[order],
            "distance_m": trees.distance_m[order].round(2),
            "fault_probability": faults[-1, order],
            **dict(zip(_TREE_STATES, states[-1][:, order], strict=True)),
        }
        shares = states.sum(axis=2).T / max(len(order), 1)
        tables["tree_states"] = {"hour": edges_h, **dict(zip(_TREE_STATES, shares, strict=True))}
    return FailureChances(by_wind, by_trees, by_wind + by_trees - by_wind * by_trees, tables)
