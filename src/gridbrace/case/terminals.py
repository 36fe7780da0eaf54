"""A case in which sources can fail, as they can under a mapped hazard."""

from dataclasses import replace

from gridbrace.case import Case
from gridbrace.case.customers import services
from gridbrace.case.device_candidates import backup_loads
from gridbrace.case.dg_candidates import dg_candidates_of
from gridbrace.case.plans import plan_given
from gridbrace.errors import InputErrors
from gridbrace.network.terminals import with_terminals
from gridbrace.study.loading import AnyPlan


def with_failing_sources(case: Case, plan: AnyPlan | None = None) -> Case:
    """Every unit that the study offers has a terminal, bought or not, so that a plan meets the same
    storms in ``assess`` as it did in ``plan``. Wrong names are reported where they are used."""
    study = case.study
    if not (study.hazard and study.hazard.mapped):
        return case
    lenient = replace(case, errors=InputErrors())
    sites, loads = set(dg_candidates_of(lenient).sites), backup_loads(lenient)
    for own in filter(None, (study.investments.force, plan_given(study, plan, lenient.errors)[0])):
        sites |= {bus for name in own.dg_kw if (bus := lenient.buses.find(name, "")) is not None}
        loads |= set(lenient.loads.match(own.backup_kw, ""))
    is_field, phases = study.model == "field", case.topology.bus_phases
    backed = [service for service in services(case) if is_field and loads & set(service)]
    live = sorted(bus for bus in sites if phases[bus])
    return replace(case, redrawn=with_terminals(case.topology, live, backed, is_field=is_field))
