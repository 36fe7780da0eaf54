"""One damage state's best restoration, as the ordered steps that carry it out."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from gridbrace.arrays import Ints
from gridbrace.network.damage import Failures
from gridbrace.restoration.base_case import base_flows
from gridbrace.restoration.compiled.data import OPEN, ComponentBatch
from gridbrace.restoration.compiled.scratch import new_scratch
from gridbrace.restoration.compiled.search import TOLERANCE
from gridbrace.restoration.component import Component
from gridbrace.restoration.fast import Restorer
from gridbrace.restoration.feeder import Feeder
from gridbrace.restoration.islands import IslandAnalysis, IslandChoice, IslandFlow, total_value
from gridbrace.restoration.milp.layout import SectionLayout

Action = Literal[
    "isolate",
    "open",
    "shed",
    "limit",
    "switch off",
    "switch on",
    "close",
    "start",
    "park",
    "synchronise",
    "replace",
    "stop",
    "set",
]
Operated = Literal[
    "switch",
    "fuse",
    "breaker",
    "recloser",
    "load",
    "capacitor",
    "generator",
    "mobile generator",
    "regulator",
]


class Step(NamedTuple):
    action: Action
    what: Operated
    name: str
    is_remote: bool = False
    limit_kw: float | None = None
    start_h: float | None = None
    end_h: float | None = None
    hour: float | None = None
    customers: float | None = None
    is_assumed: bool = False
    ratio: float | None = None


@dataclass(frozen=True)
class RestoredState:
    flows: tuple[IslandFlow, ...]
    loss: float
    least_loss: float
    """No restoration loses less."""
    is_fewest: bool
    """Whether it is proven that no answer as good takes fewer switch operations."""
    out_of_service: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int32))
    before: "RestoredState | None" = None
    """Both are of the field model: the branches that are failed or open; and the state when the
    protection has worked, and nothing is yet switched."""


def count_feeds(feeder: Feeder, flows: tuple[IslandFlow, ...]) -> tuple[int, int]:
    """The ties that are closed, and the generators that run."""
    ties = sum(int((feeder.graph.edge_switch[flow.arc[1:] // 2] == OPEN).sum()) for flow in flows)
    return ties, sum(feeder.sources[flow.choice.source].kind != "substation" for flow in flows)


def restore_state(restorer: Restorer, failed: Ints, *, fewest: bool = True) -> RestoredState:
    """The most value; with ``fewest``, in the fewest switch operations."""
    feeder, model = restorer.feeder, restorer.model
    choices: list[IslandChoice] = []
    bound, is_fewest = 0.0, fewest
    with restorer.scratch() as scratch:
        for _, source, _ in restorer.components(Failures.of([failed.tolist()])).distinct.tolist():
            component = Component(feeder, model, scratch, failed, source)
            answer = component.best()
            if fewest:
                moves = _switch_moves(
                    SectionLayout(feeder, failed.tolist(), source), answer.choices
                )
                answer, proven = component.fewest_operations(answer, sum(map(len, moves)))
                is_fewest &= proven
            choices, bound = [*choices, *answer.choices], bound + answer.bound
        analysis, fed = (
            IslandAnalysis(model, scratch, failed),
            {choice.source for choice in choices},
        )
        # A substation that feeds no load has no component, but stays on.
        layout = SectionLayout(feeder, failed.tolist())
        for source in range(model.supply.substations):
            bus = feeder.sources[source].bus
            if source not in fed and bus not in layout.dark:
                own = SectionLayout(feeder, failed.tolist(), source)
                is_idle = not any(np.diff(feeder.demand.start)[list(own.section_of)])
                closed = tuple(
                    e for e in own.switches if not feeder.topology.edges[e].normally_open
                )
                choices += (
                    [IslandChoice(source, closed, np.zeros(0, dtype=int), 0.0)] if is_idle else []
                )
        # A generator with nothing to serve is not started.
        kept = [c for c in choices if c.source < model.supply.substations or c.value > 0]
        flows = tuple(analysis.flow(choice) for choice in sorted(kept, key=lambda c: c.source))
    served = total_value(choices)
    loads = feeder.demand.loads
    dark = np.setdiff1d(np.arange(loads), np.concatenate([[], *(flow.choice.on for flow in flows)]))
    loss = float(feeder.demand.value[dark].sum())
    shortfall = bound - served if bound > served * (1 + 100 * TOLERANCE) + 1e-6 else 0.0
    return RestoredState(flows, loss, max(loss - shortfall, 0.0), is_fewest)


def accepted(restorer: Restorer, failed: Ints, answer: RestoredState) -> RestoredState:
    """If the rules ask for it, with loads shed until it holds in AC."""
    feeder, choices = restorer.feeder, [flow.choice for flow in answer.flows]
    if feeder.rules.power_flow != "ac":
        return answer
    on, config = restorer.as_bits(choices)
    batch = ComponentBatch(*Failures.of([failed.tolist()]), np.zeros((1, 3), dtype=np.int64))
    restorer.shed_in_ac(batch, on[None], config[None])
    is_on, is_used = (np.unpackbits(own.view(np.uint8), bitorder="little") for own in (on, config))
    flows, value = [], feeder.demand.value
    with restorer.scratch() as scratch:
        analysis = IslandAnalysis(restorer.model, scratch, failed)
        for choice in (one for one in choices if is_used[one.source] or one.value <= 0):
            shunts = analysis.lay_out(choice.source, choice.closed)
            left = shunts[is_on[shunts] > 0]
            flows.append(analysis.flow(replace(choice, on=left, value=float(value[left].sum()))))
    loss = float(restorer.tally(on[None], np.ones(1))[0][0])
    return RestoredState(tuple(flows), loss, answer.least_loss, answer.is_fewest)


def or_nothing(restorer: Restorer, failed: Ints, answer: RestoredState) -> RestoredState:
    """Doing nothing, if that loses less than holding the limits does; else the answer."""
    feeder, failures = restorer.feeder, Failures.of([failed.tolist()])
    loss = float(restorer.tally(restorer.unrestored(failures), np.ones(1))[0][0])
    if answer.loss <= loss * (1 + TOLERANCE):
        return answer
    return RestoredState(
        tuple(base_flows(feeder, failed)), loss, min(answer.least_loss, loss), True
    )


def _switch_moves(
    layout: SectionLayout, choices: tuple[IslandChoice, ...]
) -> tuple[list[int], ...]:
    """The switches to open, the ties to close, and the substations to disconnect."""
    feeder, edges = layout.feeder, layout.feeder.topology.edges
    closed = [e for choice in choices for e in choice.closed]
    live = [feeder.sources[choice.source].bus for choice in choices]
    live += [bus for e in closed for bus in layout.ends(2 * e)]
    energised, used = {layout.section_of[bus] for bus in live}, {c.source for c in choices}
    opened = [
        e
        for e in sorted(set(layout.switches) - set(closed))
        if not edges[e].normally_open
        and any(layout.section_of[bus] in energised for bus in layout.ends(2 * e))
    ]
    idle = [
        number
        for number, source in enumerate(feeder.sources)
        if source.kind == "substation" and number not in used and source.bus in layout.section_of
    ]
    return opened, [e for e in closed if edges[e].normally_open], idle


def steps(feeder: Feeder, failed: Ints, flows: tuple[IslandFlow, ...]) -> list[Step]:
    """Everything is opened and shed before anything is closed or started, so no loop is made,
    no two sources meet, and no source is overloaded on the way."""
    topology, demand, layout = (
        feeder.topology,
        feeder.demand,
        SectionLayout(feeder, failed.tolist()),
    )
    opened, ties, idle = _switch_moves(layout, tuple(flow.choice for flow in flows))

    def operate(action: Action, edges: list[int]) -> list[Step]:
        return [
            Step(action, "switch" if m.operable else "fuse", m.name, m.is_remote)
            for e in edges
            for m in topology.members(topology.edges[e])
            if m.operable or m.protection
        ]

    live = {bus for flow in flows for bus in flow.bus.tolist()}
    live |= {feeder.sources[s].bus for s in range(feeder.model.supply.substations)} - layout.dark
    borders = [
        e
        for e, edge in enumerate(topology.edges)
        if not edge.normally_open
        and {edge.tail, edge.head} & layout.dark
        and {edge.tail, edge.head} & live
    ]
    listed = operate("isolate", borders) + operate("open", opened)
    listed += [Step("open", "breaker", feeder.sources[source].name, True) for source in idle]
    analysis = IslandAnalysis(feeder.model, new_scratch(feeder.model), failed)
    for choice in (flow.choice for flow in flows):
        on = set(choice.on.tolist())
        for shunt in analysis.lay_out(choice.source, choice.closed).tolist():
            name = feeder.shunts[shunt].name
            if shunt < demand.loads:
                listed += [] if shunt in on else [Step("shed", "load", name)]
            elif (shunt in on) != feeder.model.physics.normally_on[shunt]:
                listed.append(Step("switch on" if shunt in on else "switch off", "capacitor", name))
    for flow in flows:
        source = feeder.sources[flow.choice.source]
        if source.kind != "substation":
            listed.append(Step("start", "generator", source.name, True))
        listed += operate("close", [e for e in (flow.arc[1:] // 2).tolist() if e in ties])
    return listed
