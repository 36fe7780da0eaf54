"""A case as the feeder that restoration works on."""

from gridbrace.case import Case
from gridbrace.case.plans import ResolvedPlan, built
from gridbrace.opendss.engine import Engine
from gridbrace.opendss.model import generate
from gridbrace.readers.text import warn
from gridbrace.restoration.ac import AcChecker
from gridbrace.restoration.base_case import widen
from gridbrace.restoration.feeder import Feeder, Rules, build_feeder

UNIT = "weighted kW"


def feeder_of(case: Case, solver: str, bought: ResolvedPlan | None = None) -> Feeder:
    bought = bought or ResolvedPlan()
    rules = Rules(**dict(case.study.restoration), solver=solver)
    feeder = build_feeder(built(case.topology, bought), rules)
    if not feeder.topology.loop:
        feeder, notes = widen(feeder)
        for note in notes:
            warn(note)
    return feeder.with_generators(bought.kw_by_bus)


def ac_checker(case: Case, feeder: Feeder, engine: Engine) -> AcChecker:
    ties = feeder.network.branches[len(case.topology.network.branches) :]
    model = case.ac_model.with_ties(ties) if case.ac_model else generate(feeder.network)
    return AcChecker(engine, feeder, model)
