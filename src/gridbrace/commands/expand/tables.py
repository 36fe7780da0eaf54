"""An expansion plan's figures: year by year, and bus by bus with the substation lost."""

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.commands.expand.ac_check import AcYear
from gridbrace.commands.expand.inputs import ExpandInputs
from gridbrace.commands.expand.result import Year
from gridbrace.commands.expand.scoring import ScoredSchedule
from gridbrace.renewables import simulation
from gridbrace.renewables.bill import traded_mwh
from gridbrace.renewables.problem import UNLIMITED_MW, Schedule
from gridbrace.renewables.ratings import loadings
from gridbrace.renewables.resource import WeatherSample
from gridbrace.renewables.survival import LoadSharing
from gridbrace.reporting.result import Columns, Tables, add_row, from_records, from_rows

_SHARING_SAMPLES, _SHARING_WORK = 2000, 200_000
_KINDS = ("", "_delivered", "_storm")


def yearly_figures(
    inputs: ExpandInputs,
    scored: ScoredSchedule,
    survivability: dict[str, Floats],
    in_ac: list[AcYear],
) -> tuple[Year, ...]:
    problem, plan, lolp, years = inputs.problem, scored.plan, scored.supply.lolp()[0], []
    bought_mwh, sold_mwh = traded_mwh(problem, plan, scored.spill_mw)
    outward, backward = loadings(problem, plan)
    own_mw = (problem.existing.sum(axis=0) @ problem.kw) / 1000 + inputs.standby_mw.sum()
    confidence = simulation.voltage_confidence(problem, plan, inputs.seed)
    for year, worst in enumerate(lolp.argmax(axis=1).tolist()):
        chances = simulation.normal_chances(problem, plan, year)
        load_mw, simulated = problem.growth[year] * problem.load_mw.sum(), lolp[year, worst]
        installed_mw = (plan.units[year] - problem.existing).sum(axis=0) @ problem.kw / 1000
        size_mw = problem.sizes_mw[plan.size[year]].sum()
        out_of_limits = chances[problem.zones :].reshape(2, -1).sum(axis=0).max(initial=0)
        figures = Year(
            year=year + 1,
            load_mw=load_mw,
            installed_mw=installed_mw,
            substation_mw=size_mw if size_mw < UNLIMITED_MW else None,
            cost=sum(part[year] for part in scored.costs.values()),
            lolp=chances[: problem.zones].max(),
            lolp_simulated=simulated,
            lolp_simulated_ci=scored.supply.lolp_interval(year, worst),
            voltage_confidence=1 - out_of_limits,
            voltage_confidence_simulated=confidence[year],
            voltage_confidence_ac=in_ac[year].confidence,
            lowest_pu=in_ac[year].lowest_pu,
            highest_pu=in_ac[year].highest_pu,
            protected_share=min((installed_mw + own_mw) / load_mw, 1),
            bought_mwh=bought_mwh[year],
            sold_mwh=sold_mwh[year],
            loading=max(outward[year], default=None),
            backfeed_loading=max(backward[year], default=None),
            **{f"survivability{kind}": own[year] for kind, own in survivability.items()},
        )
        years.append(figures)
    return tuple(years)


def expansion_tables(
    inputs: ExpandInputs,
    scored: ScoredSchedule,
    nothing: ScoredSchedule,
    years: tuple[Year, ...],
    tables: Tables,
) -> Tables:
    """Added to the network's ``tables``."""
    problem, names, kinds = inputs.problem, inputs.catalogue.names, inputs.catalogue.kinds
    plan, offered = scored.plan, slice(len(names))
    for site, k in np.argwhere(plan.units[-1] - problem.existing).tolist():
        bus, count = inputs.topology.network.buses[inputs.sites[site]], plan.units[-1, site, k]
        add_row(tables["sources"], names[k], bus.name, kinds[k], count * problem.kw[k], False)
    tables["years"] = from_records(years, (k for k in Year.model_fields if not k.endswith("_ci")))
    tables["years"] |= {f"{name}_cost": part for name, part in scored.costs.items()}
    tables["years"]["cost_with_no_units"] = np.sum(list(nothing.costs.values()), axis=0)
    typed = ((one, names.index(one.unit)) for one in inputs.plan_of(plan).units)
    units = [(one.year, one.bus, one.unit, kinds[k], float(problem.kw[k])) for one, k in typed]
    tables["units"] = from_rows(("year", "bus", "unit", "kind", "kw"), units)
    tables["unit_types"] = {
        "unit": names,
        "kw": problem.kw[offered],
        "availability": problem.availability[offered],
        "mean_kw": 1000 * problem.mean_mw[offered],
        "sd_kw": 1000 * np.linalg.norm(problem.factors_mw[offered], axis=1),
    }
    return tables


def survival(inputs: ExpandInputs, plan: Schedule) -> tuple[Columns, dict[str, Floats]]:
    """The table by year and bus, and the whole feeder's survivability by year."""
    problem, seed = inputs.problem, [inputs.seed, simulation.SCORING]
    share = np.zeros((len(inputs.load_mw), len(problem.zone)))
    share[inputs.sites, range(len(inputs.sites))] = 1
    for site, one in enumerate(inputs.existing, len(inputs.sites)):
        share[:, site] = one.share
    sources = np.flatnonzero(share @ plan.units[-1].sum(axis=1) + inputs.standby_mw)
    sharing = LoadSharing(inputs.topology, sources.tolist(), inputs.load_mw)
    samples = min(_SHARING_SAMPLES, max(_SHARING_WORK // max(len(sources), 1), 100))
    nameplate_mw = plan.units @ problem.kw / 1000

    def in_a_storm(usual: WeatherSample) -> WeatherSample:
        wind_ms = 0 * usual.wind_ms + inputs.storm_wind_ms
        return WeatherSample(wind_ms, inputs.storm_sun_share * usual.sun)

    outputs = (
        nameplate_mw[..., None],
        simulation.site_outputs_mw(problem, plan.units, samples, seed),
        simulation.site_outputs_mw(problem, plan.units, samples, seed, in_a_storm),
    )
    load_mw = problem.growth[:, None] * inputs.load_mw
    need_mw, installed_mw = (
        inputs.critical_share * load_mw,
        nameplate_mw @ share.T + inputs.standby_mw,
    )

    def mean_served_mw(output_mw: Floats, need_mw: Floats) -> Floats:
        supply_mw = share[sources] @ output_mw + inputs.standby_mw[sources, None]
        return np.asarray(sharing.served_mw(supply_mw, need_mw).mean(axis=1))

    served_mw = {
        kind: np.array(list(map(mean_served_mw, output, need_mw)))
        for kind, output in zip(_KINDS, outputs, strict=True)
    }
    at = np.nonzero((load_mw > 0) | (installed_mw > 0))
    divisor = np.where(load_mw[at] > 0, load_mw[at], np.nan)
    critical = inputs.critical_share * divisor
    buses = inputs.topology.network.buses
    table = {
        "year": at[0] + 1,
        "bus": [buses[bus].name for bus in at[1]],
        "load_mw": load_mw[at],
        "installed_mw": installed_mw[at],
        "protected_share": installed_mw[at] / divisor,
        "own_survivability": installed_mw[at] / critical,
        "served_mw": served_mw[""][at],
        **{f"survivability{kind}": served[at] / critical for kind, served in served_mw.items()},
    }
    return table, {
        kind: served.sum(axis=1) / need_mw.sum(axis=1) for kind, served in served_mw.items()
    }
