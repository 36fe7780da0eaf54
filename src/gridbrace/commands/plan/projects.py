"""A plan as projects: what each builds, and for whom."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.commands.plan.inputs import PlanInputs
from gridbrace.commands.plan.valuation import Ownership
from gridbrace.network.assets import Asset
from gridbrace.network.model import Branch
from gridbrace.planning.joint.candidates import GENERATORS, PLAIN, Candidates, Portfolio
from gridbrace.planning.joint.scorers import Scorer
from gridbrace.planning.joint.subsample import Subsample
from gridbrace.reporting.result import Cells, from_rows
from gridbrace.reporting.words import count, listing
from gridbrace.restoration.base_case import Backup, Recloser
from gridbrace.risk import mean

_NEEDED = 0.5
"""A switch is part of a microgrid if it keeps under this share of its worth with no generator."""
_ITEM_COLUMNS = ("order", "project", "item", "name", "what", "from_bus", "to_bus")


@dataclass(frozen=True)
class Project:
    kind: str
    name: str
    what: str
    ownership: Ownership
    is_forced: bool
    group: int | None = None
    devices: frozenset[int] = frozenset()
    bus: int | None = None
    """Of its generator."""

    def left_out(self, portfolio: Portfolio) -> Portfolio:
        less = portfolio if self.group is None else portfolio.hardening({self.group: PLAIN})
        kw = tuple(one for one in less.kw if one[0] != self.bus)
        return replace(less, devices=less.devices - self.devices, kw=kw)


def projects_of(inputs: PlanInputs, portfolio: Portfolio) -> list[Project]:
    named, valuation, network = inputs.named, inputs.valuation, inputs.network
    forced, options = named.candidates.forced, named.option_names
    names = [("hardening", one.name) for one in named.projects]
    names += [("floodproofing", one.label) for one in named.floodproofing.assets]
    found = []
    for group, chosen in enumerate(portfolio.options):
        if chosen != PLAIN:
            words = *names[group], options[chosen]
            found.append(
                Project(*words, valuation.by_option[chosen], forced.options[group] != PLAIN, group)
            )
    for bus, kw in portfolio.kw:
        words = "generator", network.buses[bus].name, f"{kw:g} kW"
        found.append(
            Project(*words, valuation.ownership_of(GENERATORS), bus in dict(forced.kw), bus=bus)
        )
    for number in sorted(portfolio.devices):
        if isinstance(device := named.devices[number], Branch):
            words = "tie", device.name, f"{device.from_bus} to {device.to_bus}"
        elif isinstance(device, Recloser):
            words = "recloser", network.branches[device.branch].name, "new"
        elif isinstance(device, Backup):
            loads = listing([network.loads[load].name for load, _ in device.kw])
            words = "backup", loads, f"{sum(kw for _, kw in device.kw):g} kW"
        else:
            line = network.branches[device]
            words = "switch", line.name, "automate" if line.operable else "new, remote"
        own = valuation.ownership_of(named.candidates.device_kind[number])
        found.append(Project(*words, own, number in forced.devices, devices=frozenset([number])))
    return _with_housings(found, named.candidates)


def _with_housings(projects: list[Project], candidates: Candidates) -> list[Project]:
    """A new unit and what keeps it dry are one project."""
    found = list(projects)
    for housing in projects:
        unit = None if housing.group is None else candidates.housings.get(housing.group)
        for at, one in enumerate(found if unit else ()):
            assert unit
            is_its = unit.device in one.devices or (one.bus is not None and one.bus == unit.bus)
            if is_its and one.is_forced == housing.is_forced:
                found[at] = replace(one, group=housing.group, what=f"{one.what}, {housing.what}")
                found.remove(housing)
                break
    return found


def _lines_of(inputs: PlanInputs, project: Project) -> tuple[int, ...]:
    is_lines = project.kind == "hardening" and project.group is not None
    return inputs.named.projects[project.group or 0].lines if is_lines else ()


def _floodproofed(inputs: PlanInputs, project: Project) -> Asset | None:
    if project.group is None or project.kind == "hardening":
        return None
    return inputs.named.floodproofing.assets[project.group - len(inputs.named.projects)]


def with_microgrids(projects: list[Project], plan: Portfolio, scorer: Scorer) -> list[Project]:
    """Each generator with the switches that are bought for its island, since neither pays alone."""

    def worth(switch: Project, portfolio: Portfolio) -> float:
        added = scorer.loss(switch.left_out(portfolio)) - scorer.loss(portfolio)
        return mean(added, scorer.probability)

    sites, owner = [one for one in projects if one.kind == "generator"], {}
    for switch in (one for one in projects if one.kind == "switch" and sites):
        own = [site for site in sites if site.is_forced == switch.is_forced]
        left = [worth(switch, site.left_out(plan)) for site in own]
        if left and min(left) < _NEEDED * worth(switch, plan):
            owner[switch] = own[int(np.argmin(left))]

    def joined(site: Project) -> Project:
        devices = frozenset(k for one in owner if owner[one] == site for k in one.devices)
        what = f"{site.what}, {count(len(devices), 'switch', 'switches')}" if devices else site.what
        return replace(site, kind="microgrid", what=what, devices=devices)

    return [joined(one) if one in sites else one for one in projects if one not in owner]


def project_km(inputs: PlanInputs, project: Project) -> float:
    lines = _lines_of(inputs, project)
    return round(sum(inputs.network.branches[line].length_km or 0.0 for line in lines), 9)


class CustomerCounter:
    """The customers whose normal supply runs through a project. In the field model those of a
    microgrid or a tie are the ones that it supplied in any storm."""

    def __init__(self, inputs: PlanInputs, sample: Subsample, plan: Portfolio) -> None:
        self._inputs, self._sample, self._plan = inputs, sample, plan
        self._topology = topology = inputs.fresh.feeder(plan).topology
        network, served = topology.network, list(inputs.fresh.feeder(plan).load_numbers)
        self._by_load = inputs.customers[served]
        self._place = topology.place[[network.bus_number(network.loads[k].bus) for k in served]]

    def __call__(self, project: Project) -> float:
        inputs = self._inputs
        named, network = inputs.named, inputs.network
        devices = [named.devices[k] for k in project.devices]
        is_unit = project.group in named.candidates.housings and project.kind == "floodproofing"
        if inputs.is_field and (is_unit or project.kind in ("microgrid", "tie")):
            fewer = self._outage(project.left_out(self._plan)) - self._outage(self._plan)
            return float(self._by_load[fewer > 1e-9].sum())
        if devices and isinstance(devices[0], Backup):
            return float(sum(self._inputs.customers[load] for load, _ in devices[0].kw))
        if project.bus is not None:
            return self._behind([project.bus])
        if (asset := _floodproofed(inputs, project)) and asset.branch >= len(network.branches):
            return self._behind([asset.bus or 0])
        lines = [
            *_lines_of(inputs, project),
            *([asset.branch] if asset else ()),
            *(
                one.branch if isinstance(one, Recloser) else one
                for one in devices
                if not isinstance(one, Backup)
            ),
        ]
        branches = (one if isinstance(one, Branch) else network.branches[one] for one in lines)
        ends = ([network.bus_number(bus) for bus in (b.from_bus, b.to_bus)] for b in branches)
        return self._behind([max(own, key=self._topology.place.__getitem__) for own in ends])

    def _behind(self, buses: list[int]) -> float:
        top = self._topology.place[buses][:, None]
        is_below = (top <= self._place) & (self._place < top + self._topology.subtrees[1][top])
        return float(self._by_load[is_below.any(axis=0)].sum())

    def _outage(self, portfolio: Portfolio) -> Floats:
        return self._sample.losses(portfolio).outage


def item_table(inputs: PlanInputs, plan: Portfolio, projects: list[Project]) -> dict[str, Cells]:
    """Each entry of the plan file, with its project and its place."""
    network = inputs.network

    def items(project: Project) -> Iterator[tuple[str, str, str, str, str | None]]:
        own = replace(inputs.named.candidates.nothing, devices=project.devices)
        own = own.generating({bus: kw for bus, kw in plan.kw if bus == project.bus})
        bought = inputs.named.plan(own)
        lines = _lines_of(inputs, project)
        by_line = {"hardened": lines, "switches": bought.switches, "reclosers": bought.reclosers}
        by_key = {key: [network.branches[k] for k in own] for key, own in by_line.items()}
        for key, branches in (by_key | {"ties": list(bought.ties)}).items():
            for one in branches:
                what = project.what if key == "hardened" else "yes"
                yield key, one.name, what, spelled(one.from_bus), spelled(one.to_bus)
        for bus, kw in bought.kw_by_bus.items():
            yield "dg_kw", network.buses[bus].name, f"{kw:g}", network.buses[bus].name, None
        for load, kw in bought.backup_kw.items():
            yield (
                "backup_kw",
                network.loads[load].name,
                f"{kw:g}",
                spelled(network.loads[load].bus),
                None,
            )
        if (asset := _floodproofed(inputs, project)) and project.group is not None:
            option = inputs.named.option_names[plan.options[project.group]]
            yield "floodproofed", asset.label, option, network.buses[asset.bus or 0].name, None

    def spelled(bus: str) -> str:
        return network.buses[network.bus_number(bus)].name

    rows = [(k, one.name, *item) for k, one in enumerate(projects, 1) for item in items(one)]
    return from_rows(_ITEM_COLUMNS, rows)


def line_projects_column(inputs: PlanInputs, plan: Portfolio) -> list[str | None]:
    """For the table of lines. A switch or a regulator within a project is named with it."""
    names: list[str | None] = [None] * len(inputs.network.branches)
    for project, option in zip(inputs.named.projects, plan.options, strict=False):
        for line in (*project.lines, *project.joints) if option != PLAIN else ():
            names[line] = project.name
    return names
