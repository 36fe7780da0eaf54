"""From a study to an expansion problem, and between its schedules and plans."""

import math
from dataclasses import dataclass

import numpy as np

from gridbrace.arrays import Floats, Ints, sum_by
from gridbrace.case import Case
from gridbrace.case.renewables import Catalogue, catalogue_of, renewables_of, type_numbers
from gridbrace.errors import some
from gridbrace.network.names import Names
from gridbrace.readers.text import warn
from gridbrace.renewables.expansion import given
from gridbrace.renewables.problem import UNLIMITED_MW, ExpansionProblem, Schedule, capital_recovery
from gridbrace.renewables.voltages import voltages_of
from gridbrace.study.investments import Plan, PlannedSubstation, PlannedUnit

MAX_SITES = 300


@dataclass(frozen=True)
class Siting:
    case: Case
    catalogue: Catalogue
    problem: ExpansionProblem
    sites: list[int]
    load_mw: Floats
    """By bus, as in the network."""

    def plan_of(self, schedule: Schedule) -> Plan:
        network, sizes_mw = self.case.network, self.problem.sizes_mw
        new = np.diff(schedule.units, axis=0, prepend=0)
        grown = np.argwhere(np.diff(schedule.size, axis=0, prepend=-1))
        return Plan(
            units=tuple(
                PlannedUnit(
                    year=year + 1,
                    bus=network.buses[self.sites[site]].name,
                    unit=self.catalogue.names[kind],
                )
                for year, site, kind in np.argwhere(new).tolist()
                for _ in range(new[year, site, kind])
            ),
            substations=tuple(
                PlannedSubstation(
                    year=year + 1,
                    mw=sizes_mw[schedule.size[year, zone]],
                    name=network.substations[zone].name,
                )
                for year, zone in grown.tolist()
                if sizes_mw[0] < UNLIMITED_MW
            ),
        )

    def schedule_of(self, plan: Plan, place: str) -> Schedule:
        """Until a plan gives a substation its size, it has the smallest."""
        case, problem, errors = self.case, self.problem, self.case.errors
        units = np.zeros((problem.years, *problem.most_units.shape), dtype=np.int64)
        size = np.zeros((problem.years, problem.zones), dtype=np.int64)
        for unit, kind in zip(
            plan.units, type_numbers(case.study, plan.units, place, errors), strict=True
        ):
            units[unit.year - 1 :, self.sites.index(case.network.bus_number(unit.bus)), kind] += 1
        names = Names("substation", (source.name for source in case.network.substations), errors)
        for one in sorted(plan.substations, key=lambda one: one.year):
            zones = names.match([one.name or "*"], f"{place}, substations")
            if one.mw not in problem.sizes_mw:
                remedy = "Add it to renewables.substation.sizes."
                errors.add(f"{place}, substations", f"no size of {one.mw:g} MW is on offer", remedy)
            size[one.year - 1 :, zones] = np.searchsorted(problem.sizes_mw, one.mw)
        if any(
            item.year > problem.years for items in (plan.units, plan.substations) for item in items
        ):
            warn(f"What the plan builds after year {problem.years} is not scored.")
        errors.raise_any()
        return given(problem, units, size)


def siting_of(case: Case, plan: Plan | None, place: str) -> Siting:
    """With a plan, the sites are its buses."""
    study, topology, errors = case.study, case.topology, case.errors
    settings, network = renewables_of(study), topology.network
    case.require_radial("expansion")
    loads = [load for load in network.loads if topology.is_normally_served(load)]
    load_bus = np.array([network.bus_number(load.bus) for load in loads], dtype=np.int64)
    each_mw = np.array([load.kw / 1000 for load in loads])
    load_mw = sum_by(load_bus, each_mw, len(network.buses))
    if not load_mw.any():
        errors.add(study.network.file, "there is no load to plan for")
    sites, most_units, most_kw = _offers(case, load_mw, plan, place)
    for name, unit in settings.units.items():
        if unit.cost_per_kw is None:
            errors.add(
                study.place("renewables", "units", name, "cost_per_kw"),
                "this is required but missing",
                "Add it.",
            )
    catalogue = catalogue_of(study, errors)
    if others := [unit.name for unit in network.generators]:
        warn(f"The network's own generators are not counted as supply: {some(others)}.")
    zone = np.zeros(len(network.buses), dtype=np.int64)
    for bus, (_, above) in topology.tree.items():
        zone[bus] = (
            zone[above] if above >= 0 else topology.roots.index(bus) if bus in topology.roots else 0
        )
    supply, rate, demand, zones = (
        settings.substation,
        settings.discount_rate,
        settings.load,
        len(topology.roots),
    )
    sizes = sorted((size.mw, size.cost) for size in supply.sizes) or [(UNLIMITED_MW, 0.0)]
    types = list(settings.units.values())
    problem = ExpansionProblem(
        resource=catalogue.resource,
        machines=catalogue.machines,
        availability=catalogue.availability,
        correlation=settings.weather.correlation,
        capital_a_year=np.array(
            [
                machine.kw * (unit.cost_per_kw or 0) * capital_recovery(rate, unit.life_years)
                for machine, unit in zip(catalogue.machines, types, strict=True)
            ]
        ),
        cost_per_mwh=np.array([unit.cost_per_mwh + unit.carbon_per_mwh for unit in types]),
        most_units=most_units,
        most_kw=most_kw,
        zone=zone[sites],
        load_mw=sum_by(zone[load_bus], each_mw, zones),
        load_norm_mw=np.sqrt(sum_by(zone[load_bus], each_mw**2, zones)),
        growth=demand.mean_share * (1 + demand.growth) ** np.arange(settings.years),
        load_sd_share=demand.sd_share,
        load_correlation=demand.correlation,
        sizes_mw=np.array([mw for mw, _ in sizes]),
        size_cost_a_year=np.array([cost for _, cost in sizes])
        * capital_recovery(rate, supply.life_years),
        import_per_mwh=supply.cost_per_mwh + supply.carbon_per_mwh,
        export_per_mwh=supply.export_per_mwh,
        voltages=voltages_of(topology, sites),
        voltage_pu=settings.voltage_pu,
        lolp=settings.lolp,
        firm_supply_suffices=settings.firm_supply_suffices,
        voltage_confidence=settings.voltage_confidence,
    )
    return Siting(case, catalogue, problem, sites, load_mw)


def _offers(
    case: Case, load_mw: Floats, plan: Plan | None, place: str
) -> tuple[list[int], Ints, Floats]:
    """The sites, the most of each type at each, and the most kW."""
    study, settings, live = case.study, renewables_of(case.study), case.topology.normally_live

    def matched(patterns: tuple[str, ...], at: str) -> set[int]:
        for name in filter(case.buses.has, patterns):
            if not live[case.buses.match([name], at)[0]]:
                case.errors.add(at, f"bus '{name}' has no supply, so it can take no unit")
        return {bus for bus in case.buses.match(patterns, at) if live[bus]}

    usual = matched(settings.sites, study.place("renewables", "sites"))
    usual = (
        usual
        if settings.sites
        else set(np.flatnonzero(load_mw[: len(case.network.buses)]).tolist())
    )
    allowed = [
        matched(unit.sites, study.place("renewables", "units", name, "sites"))
        if unit.sites
        else usual
        for name, unit in settings.units.items()
    ]
    sites = sorted(set[int]().union(*allowed))
    if plan is not None:
        for unit in plan.units:
            case.site(unit.bus, f"{place}, units")
        sites = sorted(
            matched(
                tuple(filter(case.buses.has, (unit.bus for unit in plan.units))), f"{place}, units"
            )
        )
    elif len(sites) > MAX_SITES:
        cause = f"{len(sites):,} sites is over the limit of {MAX_SITES}"
        case.errors.add(
            study.place("renewables", "sites"), cause, "List the buses that could take a unit."
        )
    most_kw = dict.fromkeys(sites, math.inf)
    for pattern, kw in sorted(settings.max_kw.items(), key=lambda item: item[0] != "*"):
        buses = case.buses.match([pattern], study.place("renewables", "max_kw"))
        most_kw |= {bus: kw for bus in buses if bus in most_kw}
    most_units = np.array(
        [[settings.years * (bus in own) for own in allowed] for bus in sites], dtype=np.int64
    )
    return sites, most_units.reshape(-1, len(allowed)), np.array(list(most_kw.values()))
