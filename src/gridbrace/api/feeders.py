"""A case as the feeder that restoration works on."""

from gridbrace.api.case import Case, Purchases
from gridbrace.opendss.engine import Engine
from gridbrace.opendss.model import generate
from gridbrace.readers.text import warn
from gridbrace.restoration.ac import AcChecker
from gridbrace.restoration.base_case import widen
from gridbrace.restoration.feeder import Feeder, Rules, build_feeder

UNIT = "weighted kW"


def feeder_of(case: Case, solver: str, bought: Purchases | None = None) -> Feeder:
    bought = bought or Purchases()
    rules = Rules(**dict(case.study.restoration), solver=solver)
    feeder = build_feeder(case.with_switches(bought.switches).topology, rules)
    if not feeder.topology.loop:
        feeder, notes = widen(feeder)
        for note in notes:
            warn(note)
    return feeder.with_generators(bought.kw_by_bus)


def ac_checker(case: Case, feeder: Feeder, engine: Engine) -> AcChecker:
    return AcChecker(engine, feeder, case.ac_model or generate(feeder.network))
