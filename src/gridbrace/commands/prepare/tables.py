"""What ``prepare`` adds to the network's tables. Islands are counted from 1."""

from gridbrace.arrays import Bools, Floats
from gridbrace.commands.prepare.failures import FailureChances
from gridbrace.commands.prepare.islands import IslandMembers
from gridbrace.network.model import Network
from gridbrace.prestorm.choice import IslandPlan
from gridbrace.prestorm.model import Islanding
from gridbrace.reporting.result import Cells, Tables, add_row, from_rows


def add_lines(
    tables: Tables, chances: FailureChances, vulnerable: Bools, islands: list[IslandMembers]
) -> None:
    count = len(tables["lines"]["line"])
    island_of = {line: k for k, island in enumerate(islands, 1) for line in island.lines}
    tables["lines"] |= {
        "failure_probability": chances.total[-1, :count],
        "by_wind": chances.by_wind[-1, :count],
        "by_trees": chances.by_trees[-1, :count],
        "vulnerable": vulnerable[:count].tolist(),
        "island": list(map(island_of.get, range(count))),
    }


def add_loads(tables: Tables, islands: list[IslandMembers], energy_kwh: Floats) -> None:
    island_of = {load: k for k, island in enumerate(islands, 1) for load in island.loads}
    tables["loads"]["island"] = list(map(island_of.get, range(energy_kwh.shape[1])))
    tables["loads"] |= {"demand_kwh": energy_kwh[0], "supplied_kwh": energy_kwh[1]}


def thresholds_table(plans: list[IslandPlan], chance: Floats) -> dict[str, Cells]:
    best = {one.threshold: one.expected for one in sorted(plans, key=lambda one: one.expected)}
    rows = [(own, int((chance >= own).sum()), kwh) for own, kwh in best.items()]
    return from_rows(("threshold", "vulnerable", "expected_weighted_kwh"), sorted(rows))


def add_units(tables: Tables, network: Network, plan: Islanding) -> None:
    own = {unit.name for unit in network.generators}
    for k, unit in enumerate(plan.problem.units):
        if unit.name not in own and (k in plan.placed or not unit.is_mobile):
            bus, kind = network.buses[unit.bus].name, "planned" if unit.is_mobile else "generator"
            add_row(tables["sources"], unit.name, bus, kind, unit.kw, unit.grid_forming)
