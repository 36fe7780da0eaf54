"""``assess``: how bad is the risk today, or with this plan?"""

from pathlib import Path

import numpy as np

from gridbrace.case import open_case
from gridbrace.case.hazard import exposure_of
from gridbrace.case.loss import measure_of
from gridbrace.case.plans import plan_of, purchases_of
from gridbrace.case.renewables import following
from gridbrace.case.studies import as_study
from gridbrace.case.tables import assumptions
from gridbrace.commands.assess.result import AssessResult
from gridbrace.commands.assess.risk import Scores
from gridbrace.commands.assess.series import score
from gridbrace.errors import some
from gridbrace.hazard.sampling import SCORING
from gridbrace.hazard.speeds import conversion
from gridbrace.network.damage import Damage
from gridbrace.parallel import using_workers
from gridbrace.parallel.cluster import using_scheduler
from gridbrace.readers.damage import read_damage
from gridbrace.readers.text import warn
from gridbrace.reporting.result import with_tables
from gridbrace.solver import check_solver
from gridbrace.study.loading import AnyPath, AnyPlan, Study

_ALWAYS = ("network", "critical_loads", "loads", "restoration", "risk.alpha", "risk.loss")
_IF_SAMPLED = ("hazard", "fragility", "trees", "sampling")


def assess(
    study: Study | AnyPath, plan: AnyPlan | None = None, damage: AnyPath | None = None, *,
    solver: str = "highs", workers: int | None = None, scheduler: str | None = None,
) -> AssessResult:  # fmt: skip
    """The loss over the study's storms, or over the states of a ``damage`` table.

    With a ``plan``, the risk is that of the feeder once the plan is built.
    """
    study = as_study(study)
    with using_workers(workers), using_scheduler(scheduler), open_case(study) as case:
        with case.errors.gathering():
            check_solver(solver)
        bought, names = purchases_of(case, plan), list[str]()
        exposure = exposure_of(case) if damage is None else None
        measure = measure_of(case, solver)
        before: Damage
        if damage is not None:
            with case.errors.gathering():
                names, before, speed_ms = read_damage(Path(damage), case.network)
        if bought and any(bought.kw_by_bus.values()):
            case.require_radial("a plan with generators")
        case.errors.raise_any()

        if exposure:
            sample = study.sampling.trials, study.sampling.seed, SCORING
            before = storms = exposure.storms(*sample)
            timeline, wind = measure.storm_timeline(storms), exposure.wind
            to_mean = conversion(wind.averaging, "10min", wind.terrain)
            after: Damage = exposure.hardened(bought.hardening if bought else {}).storms(*sample)
        else:
            after, timeline = before, measure.timeline(speed_ms)
            if bought and bought.hardening:
                warn("The damage table says which lines fail, so hardening changes nothing.")
        feeder = measure.feeder(bought)
        series = {"unrestored": score(feeder, after, timeline, "Finding outages", restored=False)}
        if loop := feeder.topology.loop:
            warn(
                "The network is meshed, so only connectivity is assessed. A loop: "
                f"{some(loop, 12)}."
            )
        else:
            if bought:
                series["without_plan"] = score(
                    measure.feeder(), before, timeline, "Restoring today"
                )
            units = None
            if bought and bought.units:
                wind_ms = to_mean * storms.speeds_ms[storms.stratum] if exposure else speed_ms
                units = following(case, bought.units, wind_ms)
                if len(feeder.sources) == len(feeder.network.substations):
                    warn("Nothing here forms a grid, so the wind and solar units serve no island.")
            series["restored"] = score(feeder, after, timeline, "Restoring", following=units)
        scores = Scores(case, measure.unit, exposure, series)
        keys, tables = {"restored": None} | scores.keys(), scores.tables(bought, names)
    always = dict.fromkeys(
        ("state", "probability", "unrestored", "restored"), np.full(len(after.probability), np.nan)
    )
    tables["states"] = {**always, **tables["states"]}
    used = (*_ALWAYS, *(_IF_SAMPLED if exposure else ()))
    used += ("investments.hardening.options",) if bought and bought.hardening else ()
    used += ("renewables.storm", "renewables.weather") if bought and bought.units else ()
    result = AssessResult(
        **case.provenance(), **keys, plan=plan_of(case, bought) if bought else None
    )
    return with_tables(result, {**tables, "assumptions": assumptions(case, used)})
