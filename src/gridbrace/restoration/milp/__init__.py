"""Restoration as one MILP, assembled from named constraint families. It defines the answer."""

from dataclasses import dataclass

import numpy as np

from gridbrace.arrays import Ints
from gridbrace.restoration.feeder import Feeder
from gridbrace.restoration.islands import IslandChoice, total_value
from gridbrace.restoration.milp import families
from gridbrace.restoration.milp.block import Block
from gridbrace.restoration.milp.layout import SectionLayout
from gridbrace.solver import Program, SolverLimits, solve
from gridbrace.solver.program import scaled

_TO_OPTIMALITY = SolverLimits()
RESTORATION = (
    families.radiality,
    families.load_pickup,
    families.power_balance,
    families.source_capacity,
    families.voltage_drop,
    families.regulators,
    families.ratings,
    families.voltage_limits,
)


@dataclass(frozen=True)
class MilpRestoration:
    choices: tuple[IslandChoice, ...]
    bound: float
    operations: int
    proven: bool

    @property
    def value(self) -> float:
        return total_value(self.choices)


def add_restoration(
    program: Program, feeder: Feeder, failed: Ints, within: int | None = None
) -> Block:
    """Add one damage state's variables and constraints to a program."""
    block = Block(program, SectionLayout(feeder, failed, within))
    for family in RESTORATION:
        family(block)
    block.define_arrivals()
    return block


def restore(
    feeder: Feeder,
    failed: Ints,
    limits: SolverLimits = _TO_OPTIMALITY,
    *,
    within: int | None = None,
    fewest: bool = False,
) -> MilpRestoration:
    """Serve the most value; then, with ``fewest``, do so in the fewest switch operations.

    ``within`` names a source, and confines the problem to its component.
    """
    program = Program()
    block = add_restoration(program, feeder, failed, within)
    operations = families.switch_operations(block)
    program.minimise(scaled(block.served_value, -1))
    solution = most = solve(program, limits, feeder.rules.solver)
    if most.values is None:
        return MilpRestoration((), -most.bound, 0, proven=False)
    if fewest:
        program.require(block.served_value, lower=total_value(block.choices(most.values)) - 1e-5)
        program.minimise(operations)
        solution = solve(program, limits, feeder.rules.solver)
    values = most.values if solution.values is None else solution.values
    proven = most.stopped is None and solution.stopped is None and solution.values is not None
    count = round(float(np.sum([values[column] * factor for column, factor in operations])))
    return MilpRestoration(block.choices(values), -most.bound, count, proven)
