"""An expansion plan's figures: year by year, and bus by bus with the substation lost."""

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.case.renewables import renewables_of
from gridbrace.case.tables import network_tables, settings_table
from gridbrace.commands.expand.inputs import Siting
from gridbrace.commands.expand.result import Year
from gridbrace.renewables import simulation
from gridbrace.renewables.problem import UNLIMITED_MW, Schedule
from gridbrace.renewables.resource import WeatherSample
from gridbrace.renewables.survival import LoadSharing
from gridbrace.reporting.result import Columns, from_rows

_SHARING_SAMPLES = 2000
_KINDS = ("", "_delivered", "_storm")


def scored(
    siting: Siting, plan: Schedule, supply: simulation.Adequacy
) -> tuple[tuple[Year, ...], dict[str, Columns]]:
    case, problem, catalogue = siting.case, siting.problem, siting.catalogue
    costs, (lolp, error) = problem.costs(plan), supply.lolp()
    confidence = simulation.voltage_confidence(problem, plan, case.study.sampling.seed)
    nodes, survivability = _survival(siting, plan)
    years = []
    for year, worst in enumerate(lolp.argmax(axis=1).tolist()):
        chances = simulation.normal_chances(problem, plan, year)
        load_mw, installed_mw = (
            problem.growth[year] * problem.load_mw.sum(),
            plan.units[year].sum(axis=0) @ problem.kw / 1000,
        )
        size_mw, half = problem.sizes_mw[plan.size[year]].sum(), 1.96 * error[year, worst]
        years.append(
            Year(
                year=year + 1,
                load_mw=load_mw,
                installed_mw=installed_mw,
                substation_mw=size_mw if size_mw < UNLIMITED_MW else None,
                cost=sum(part[year] for part in costs.values()),
                lolp=chances[: problem.zones].max(),
                lolp_simulated=lolp[year, worst],
                lolp_simulated_ci=(
                    max(lolp[year, worst] - half, 0),
                    min(lolp[year, worst] + half, 1),
                ),
                voltage_confidence=1
                - chances[problem.zones :].reshape(2, -1).sum(axis=0).max(initial=0),
                voltage_confidence_simulated=confidence[year],
                protected_share=min(installed_mw / load_mw, 1),
                **{f"survivability{kind}": own[year] for kind, own in survivability.items()},
            )
        )
    buses, types = case.network.buses, renewables_of(case.study).units
    sd_mw = np.linalg.norm(problem.factors_mw, axis=1)
    tables = network_tables(case)
    for site, kind in np.argwhere(plan.units[-1]).tolist():
        name, bus = catalogue.names[kind], buses[siting.sites[site]].name
        row = name, bus, types[name].kind, plan.units[-1, site, kind] * problem.kw[kind], False
        for key, cell in zip(tables["sources"], row, strict=True):
            tables["sources"][key] = [*tables["sources"][key], cell]
    keys = [key for key in Year.model_fields if not key.endswith("_ci")]
    return tuple(years), {
        **tables,
        "years": {key: [getattr(year, key) for year in years] for key in keys}
        | {f"{name}_cost": part for name, part in costs.items()},
        "units": from_rows(
            ("year", "bus", "unit", "kind", "kw"),
            [
                (
                    one.year,
                    one.bus,
                    one.unit,
                    types[one.unit].kind,
                    float(problem.kw[catalogue.names.index(one.unit)]),
                )
                for one in siting.plan_of(plan).units
            ],
        ),
        "unit_types": {
            "unit": catalogue.names,
            "kw": problem.kw,
            "availability": problem.availability,
            "mean_kw": 1000 * problem.mean_mw,
            "sd_kw": 1000 * sd_mw,
        },
        "nodes": nodes,
        "assumptions": settings_table(case.study, ("renewables", "sampling.seed")),
    }


def _survival(siting: Siting, plan: Schedule) -> tuple[Columns, dict[str, Floats]]:
    """The table by year and bus, and the whole feeder's survivability by year."""
    case, problem = siting.case, siting.problem
    settings, seed = renewables_of(case.study), [case.study.sampling.seed, simulation.SCORING]
    sharing, nameplate_mw = (
        LoadSharing(case.topology, siting.sites, siting.load_mw),
        plan.units @ problem.kw / 1000,
    )

    def in_a_storm(usual: WeatherSample) -> WeatherSample:
        return WeatherSample(
            0 * usual.wind_ms + settings.storm.wind_ms, settings.storm.sun_share * usual.sun
        )

    outputs = (
        nameplate_mw[..., None],
        simulation.site_outputs_mw(problem, plan.units, _SHARING_SAMPLES, seed),
        simulation.site_outputs_mw(problem, plan.units, _SHARING_SAMPLES, seed, in_a_storm),
    )
    load_mw = problem.growth[:, None] * siting.load_mw
    need_mw, installed_mw = settings.load.critical_share * load_mw, np.zeros(load_mw.shape)
    installed_mw[:, siting.sites] = nameplate_mw
    served_mw = {
        kind: np.array(
            [sharing.served_mw(*year).mean(axis=1) for year in zip(output, need_mw, strict=True)]
        )
        for kind, output in zip(_KINDS, outputs, strict=True)
    }
    at = np.nonzero((load_mw > 0) | (installed_mw > 0))
    divisor = np.where(load_mw[at] > 0, load_mw[at], np.nan)
    critical = settings.load.critical_share * divisor
    buses = case.topology.network.buses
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
