"""The groups of lines that a study offers for hardening, and their names."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from gridbrace.case import Case
from gridbrace.case.hazard import StudyExposure
from gridbrace.case.plans import ResolvedPlan
from gridbrace.case.protection import protection_rules
from gridbrace.errors import some
from gridbrace.network.protection import SERVICE_KV, protection_of
from gridbrace.network.stretches import stretches_of
from gridbrace.readers.text import warn

_NOTABLE_SHARE = 0.25


class LineProject(NamedTuple):
    name: str
    lines: tuple[int, ...]
    joints: tuple[int, ...] = ()
    """The switches and regulators between its lines, which need no work."""


def line_projects(
    case: Case, exposure: StudyExposure | None, forced: ResolvedPlan
) -> list[LineProject]:
    """The projects, then each other line that is offered or forced."""
    study, wanted, branches = case.study, case.study.investments, case.network.branches
    place = study.place("investments", "rule_out", "hardened")
    barred = set(case.lines.match(wanted.rule_out.hardened, place))
    if both := barred & set(forced.options):
        names = some(branches[line].name for line in sorted(both))
        case.errors.add(study.place("investments", "force"), f"these are also ruled out: {names}")
    listed = wanted.hardening.projects
    patterns = wanted.hardening.lines or ("*",) * isinstance(listed, str)
    offered = set(case.lines.match(patterns, study.place("investments", "hardening", "lines")))
    offered = {k for k in offered if exposure is None or exposure.may_be_hardened[k]} - barred
    if isinstance(listed, str):
        named = set(map(str.casefold, patterns))
        by_name = {line for line in offered if branches[line].name.casefold() in named}
        projects, offered = _automatic(case, offered, by_name, forced.options), by_name
    else:
        projects = _listed(case, listed, forced.options)
    singles = (offered | set(forced.options)) - {k for one in projects for k in one.lines}
    kept = [one for one in projects if one.lines and not barred & set(one.lines)]
    return [*kept, *(LineProject(branches[line].name, (line,)) for line in sorted(singles))]


def _listed(
    case: Case, projects: Mapping[str, tuple[str, ...]], forced: Mapping[int, str]
) -> list[LineProject]:
    owner, found = dict[int, str](), []
    for name, patterns in projects.items():
        place = case.study.place("investments", "hardening", "projects", name)
        lines = case.lines.match(patterns, place)
        for line in lines:
            if owner.setdefault(line, name) != name:
                cause = f"line '{case.network.branches[line].name}' is in project '{owner[line]}'"
                case.errors.add(place, f"{cause} too")
        if len({forced[line] for line in lines if line in forced}) > 1:
            case.errors.add(place, "its lines are forced to different options")
        found.append(LineProject(name, tuple(lines)))
    return found


def _automatic(
    case: Case, offered: set[int], by_name: set[int], forced: Mapping[int, str]
) -> list[LineProject]:
    """Lines are joined only where the same options are open to them."""
    study, network, wanted = case.study, case.network, case.study.investments.hardening
    branches, buses = network.branches, case.topology.network.buses
    if case.topology.loop:
        return []
    at = "investments", "hardening", "options"
    allowed = [
        set(case.lines.match(option.lines, study.place(*at, name, "lines")))
        for name, option in wanted.options.items()
    ]
    kinds = {
        line: tuple(line in own for own in allowed)
        for line in offered
        if branches[line].kind == "line"
        and (buses[network.bus_number(branches[line].to_bus)].kv >= SERVICE_KV or line in by_name)
    }
    kinds = {line: kind for line, kind in kinds.items() if any(kind)}
    if unknown := [
        k for k in kinds if branches[k].length_km is None or branches[k].unitless_length
    ]:
        # Pricing these lines refuses them, by name.
        return [LineProject(branches[line].name, (line,)) for line in sorted(unknown)]
    protection = protection_of(case.topology, replace(protection_rules(case), every_line=False))
    sizes = wanted.min_project_km, wanted.max_project_km
    whole, loose = [], set(forced)
    for one in stretches_of(protection, kinds, *sizes):
        if len({forced.get(line) for line in one.lines}) == 1:
            whole.append(one)
            loose -= set(one.lines)
        else:
            loose |= set(one.lines)
    # Forcing a part of a project must not force the rest.
    whole += stretches_of(protection, {k: kinds[k] for k in loose - set(forced)}, *sizes)
    whole += stretches_of(protection, {k: forced[k] for k in loose & set(forced)}, 0, sizes[1])
    _warn_of_short_lines(case, set(kinds) - by_name, {k for one in whole for k in one.lines})
    return [
        LineProject(
            f"{'main' if one.is_main else 'lateral'} "
            f"{buses[one.near_bus].name} to {buses[one.far_bus].name}",
            one.lines,
            one.joints,
        )
        for one in whole
    ]


def _warn_of_short_lines(case: Case, primary: set[int], joined: set[int]) -> None:
    def km(lines: set[int]) -> float:
        return sum(case.network.branches[line].length_km or 0.0 for line in lines)

    if not primary and not joined:
        warn("'projects: auto' found no primary line that can fail. Name any service to offer it.")
    elif km(primary - joined) > _NOTABLE_SHARE * km(primary):
        warn(
            f"{km(primary - joined):,.3g} of {km(primary):,.3g} km of exposed primary line is in "
            f"stretches under {case.study.investments.hardening.min_project_km:g} km, and is not "
            "offered. A lower investments.hardening.min_project_km would offer more."
        )
