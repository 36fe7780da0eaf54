"""A case as the feeder that restoration works on."""

from dataclasses import replace
from typing import NamedTuple

from gridbrace.case import Case
from gridbrace.case.plans import ResolvedPlan
from gridbrace.case.protection import protection_rules, warn_of_protection
from gridbrace.errors import some
from gridbrace.opendss.engine import Engine
from gridbrace.opendss.model import generate
from gridbrace.restoration.ac import AcChecker
from gridbrace.restoration.feeder import Feeder, Rules
from gridbrace.study.loading import Study

UNIT = "weighted kW"
_BATTERY_H = 4.0


def require_no_dc_line(case: Case) -> None:
    """A feeder's methods would take one for a plain wire."""
    if names := [branch.name for branch in case.network.branches if branch.kind == "dc"]:
        case.errors.add(
            case.study.network.file,
            f"a feeder cannot have a DC line: {some(names)}",
            "Remove it, or study the network as a grid, with 'gridbrace shed' or 'defend'.",
        )
        case.errors.raise_any()


def rules_of(case: Case, solver: str) -> Rules:
    """By the study's model."""
    study, rules = case.study, _paper_rules(case, solver)
    if study.model == "paper":
        return rules
    warn_of_protection(case)
    backup = study.investments.backup
    # The protection says what a fault darkens, so the power flow need not.
    return replace(
        rules,
        isolation="line",
        ratings=study.restoration.ratings,
        power_flow=study.restoration.power_flow,
        protection=protection_rules(case),
        backup_h=backup_hours(study),
        backup_is_battery=backup.kind == "battery",
    )


def backup_hours(study: Study) -> float:
    backup = study.investments.backup
    return backup.hours or (_BATTERY_H if backup.kind == "battery" else study.recovery.fuel_h)


def _paper_rules(case: Case, solver: str) -> Rules:
    require_no_dc_line(case)
    return Rules(
        **case.study.restoration.model_dump(exclude_unset=True, exclude={"ac_sample"}),
        solver=solver,
    )


def feeder_of(case: Case, solver: str, bought: ResolvedPlan | None = None) -> Feeder:
    """In the paper's model, for a method that has no other."""
    return (bought or ResolvedPlan()).feeder(case.topology, _paper_rules(case, solver))


class AcSampling(NamedTuple):
    states: int | None
    alpha: float
    seed: int


def ac_sampling(case: Case) -> AcSampling:
    study = case.study
    return AcSampling(study.restoration.ac_sample, study.risk.alpha, study.sampling.seed)


def ac_checker(case: Case, feeder: Feeder, engine: Engine) -> AcChecker:
    ties = feeder.network.branches[len(case.topology.network.branches) :]
    model = case.ac_model.with_ties(ties) if case.ac_model else generate(feeder.network)
    return AcChecker(engine, feeder, model)
