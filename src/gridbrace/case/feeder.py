"""A case as the feeder that restoration works on."""

from gridbrace.case import Case
from gridbrace.case.plans import ResolvedPlan
from gridbrace.opendss.engine import Engine
from gridbrace.opendss.model import generate
from gridbrace.restoration.ac import AcChecker
from gridbrace.restoration.feeder import Feeder, Rules

UNIT = "weighted kW"


def rules_of(case: Case, solver: str) -> Rules:
    return Rules(**dict(case.study.restoration), solver=solver)


def feeder_of(case: Case, solver: str, bought: ResolvedPlan | None = None) -> Feeder:
    return (bought or ResolvedPlan()).feeder(case.topology, rules_of(case, solver))


def ac_checker(case: Case, feeder: Feeder, engine: Engine) -> AcChecker:
    ties = feeder.network.branches[len(case.topology.network.branches) :]
    model = case.ac_model.with_ties(ties) if case.ac_model else generate(feeder.network)
    return AcChecker(engine, feeder, model)
