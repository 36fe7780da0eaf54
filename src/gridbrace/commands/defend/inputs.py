"""From a study's events and offers to the problem that ``defend`` solves."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gridbrace import progress
from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.case import Case
from gridbrace.case.grid import grid_in, settings_of
from gridbrace.commands.defend.storm_history import StormHistory, history_of
from gridbrace.errors import refuse
from gridbrace.network.model import Branch, Network
from gridbrace.readers.text import warn
from gridbrace.study.transmission import Transmission
from gridbrace.transmission import confidence
from gridbrace.transmission.confidence import ConfidenceSet, Radii
from gridbrace.transmission.grid import BASE_MVA
from gridbrace.transmission.indices import event_indices, wcsdr
from gridbrace.transmission.layout import GridLayout
from gridbrace.transmission.problem import DefenceProblem, Events

_NO_RADII = Radii(0.0, 0.0, 0.0)
_FEW_EVENTS = 5


@dataclass(frozen=True)
class Targets:
    problem: DefenceProblem
    history: StormHistory
    severity: dict[str, Floats]
    planning: Bools
    held_out: Bools
    point: Ints
    """Of each planning event."""

    @property
    def per_year(self) -> float | None:
        years = self.history.years
        return float((self.planning | self.held_out).sum() / years) if years else None


def targets_of(case: Case, existing: int) -> Targets:
    """The case's branches from ``existing`` on are candidates."""
    study, settings, seed = case.study, settings_of(case.study), case.study.sampling.seed
    if settings.wind is None:
        remedy = "Name a table of wind by event, hour and region, or HURDAT2 tracks."
        case.errors.add(study.place("transmission", "wind"), "this is required but missing", remedy)
    grid = grid_in(case, case.network)
    offered = {
        name: case.lines.match(level.lines, study.place("transmission", "hardening", name, "lines"))
        for name, level in settings.hardening.items()
    }
    if settings.budget is None and (settings.hardening or settings.candidates):
        case.errors.add(
            study.place("transmission", "budget"), "this is required but missing", "Add it."
        )
    if settings.wind is None:
        case.errors.raise_any()
    assert settings.wind
    with progress.stage("Reading the storms"):
        history = history_of(case, settings.wind, existing)
    exposed, events = history.length_km > 0, history.events
    cost = np.full((len(exposed), 1 + len(offered)), math.inf)
    cost[:, 0] = 0
    for k, (name, level) in enumerate(settings.hardening.items(), 1):
        lines = np.flatnonzero(exposed) if level.lines == ("*",) else offered[name]
        cost[lines, k] = level.cost_per_line + level.cost_per_km * history.length_km[lines]
    cost[~exposed, 1:] = math.inf
    problem = DefenceProblem(
        grid,
        exposed,
        *represented(events, 1, seed)[:2],
        factors=np.array(
            [1.0, *(level.sensitivity_factor for level in settings.hardening.values())]
        ),
        level_cost=cost,
        build_cost={existing + k: line.cost for k, line in enumerate(settings.candidates)},
        budget=settings.budget or 0.0,
        kmax=settings.kmax,
    )
    with progress.stage("Measuring each event"):
        today = GridLayout(problem, ())
        lolp, epns_mw = event_indices(today, 1 - events.storm, seed)
        severity = {"lolp": lolp, "epns": epns_mw, "wcsdr": wcsdr(today, events)}
    planning, held_out = _split(case, severity[settings.screening.index])
    points, observed, point = represented(events.take(planning), settings.points, seed)
    widened = replace(observed, radii=_radii(settings, observed, int(planning.sum())))
    problem = replace(problem, points=points, confidence=widened)
    return Targets(problem, history, severity, planning, held_out, point)


def represented(events: Events, count: int, seed: int) -> tuple[Events, ConfidenceSet, Ints]:
    """The centres of the events' clusters, the mildest first; their shares; each event's own."""
    label = confidence.clusters(events.storm, count, seed)
    harm = np.bincount(label, (1 - events.storm).sum(axis=1)) / np.bincount(label)
    label = np.argsort(np.argsort(harm, kind="stable"))[label]
    points = Events(
        *(np.array([own[label == n].mean(axis=0) for n in range(len(harm))]) for own in events)
    )
    distance = np.linalg.norm(points.storm[:, None] - points.storm, axis=2)
    return points, ConfidenceSet(np.bincount(label) / len(label), distance, _NO_RADII), label


def _split(case: Case, severity: Floats) -> tuple[Bools, Bools]:
    """The target events: those to plan on, and a seeded random share that is held out."""
    settings = settings_of(case.study)
    wanted = settings.screening
    targets = np.flatnonzero((severity >= wanted.at_least) & (severity < (wanted.below or np.inf)))
    if not len(targets):
        raise refuse(
            case.study.place("transmission", "screening"), "no event is in this range",
            f"Their {wanted.index} runs from {severity.min():.4g} to {severity.max():.4g}.",
        )  # fmt: skip
    shuffled = np.random.default_rng(case.study.sampling.seed).permutation(targets)
    count = min(round(settings.held_out * len(targets)), len(targets) - 1)
    if not count:
        warn("No event is held out, so every figure is of the events that the plan was chosen on.")
    elif count < _FEW_EVENTS:
        warn(f"The held-out figures are rough: they rest on only {count} of the events.")
    numbers = np.arange(len(severity))
    return np.isin(numbers, shuffled[count:]), np.isin(numbers, shuffled[:count])


def _radii(settings: Transmission, observed: ConfidenceSet, events: int) -> Radii:
    wanted, distance = settings.confidence, observed.distance
    if wanted.radii == "none":
        return _NO_RADII
    make = confidence.paper_radii if wanted.radii == "paper" else confidence.covering_radii
    radii = make(distance, events, wanted.level)
    return radii if wanted.wasserstein else replace(radii, wasserstein=math.inf)


def with_candidates(case: Case) -> Network:
    """The candidates follow the network's own branches, out of service."""
    network, added = case.network, []
    taken = {branch.name.casefold() for branch in network.branches}
    for number, line in enumerate(settings_of(case.study).candidates):
        place = case.study.place("transmission", "candidates", number)
        start, end = (case.buses.find(name, place) for name in (line.from_bus, line.to_bus))
        if line.name.casefold() in taken:
            case.errors.add(place, f"the name '{line.name}' is taken", "Give it another name.")
        elif start is not None and start == end:
            case.errors.add(place, f"both ends are on bus '{line.to_bus}'")
        elif start is not None and end is not None:
            kv = network.buses[end].kv
            added.append(
                Branch(
                    name=line.name,
                    from_bus=network.buses[start].name,
                    to_bus=network.buses[end].name,
                    r_ohm=(line.r_pu * kv**2 / BASE_MVA,),
                    x_ohm=(line.x_pu * kv**2 / BASE_MVA,),
                    rating_a=1000 * line.rating_mw / (3**0.5 * kv),
                    length_km=line.length_km,
                    normally_open=True,
                )
            )
        taken.add(line.name.casefold())
    return replace(network, branches=(*network.branches, *added))
