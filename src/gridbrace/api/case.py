"""A study with its network read and its names resolved."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from gridbrace import progress
from gridbrace.api.network_settings import Extras, apply_settings, line_names, with_switch
from gridbrace.errors import InputError, Problems, some, suggest
from gridbrace.hazard.fragility import Hardening
from gridbrace.network.linear import is_bypassed
from gridbrace.network.model import Network
from gridbrace.network.names import Names
from gridbrace.network.topology import Topology
from gridbrace.network.untangle import untangle
from gridbrace.opendss.model import AcModel
from gridbrace.readers.networks import read_network
from gridbrace.readers.text import Reading, reading, warn
from gridbrace.study.loading import Study
from gridbrace.study.schema import DEFAULT_OPTIONS, Plan


@dataclass(frozen=True)
class Purchases:
    """A plan, by bus and branch number."""

    kw_by_bus: Mapping[int, float] = field(default_factory=dict)
    options: Mapping[int, str] = field(default_factory=dict)
    hardening: Mapping[int, Hardening] = field(default_factory=dict)
    switches: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Case:
    study: Study
    network: Network
    """As the user drew it. ``topology`` may have more buses and branches, after these."""
    ac_model: AcModel | None
    extras: Extras
    problems: Problems
    record: Reading

    @cached_property
    def topology(self) -> Topology:
        return untangle(self.network)

    @cached_property
    def buses(self) -> Names:
        return Names("bus", (bus.name for bus in self.network.buses), self.problems)

    @cached_property
    def lines(self) -> Names:
        return line_names(self.network, self.problems)

    def require_radial(self, what: str) -> None:
        if loop := self.topology.loop:
            self.problems.add(
                self.study.network.file,
                f"{what} needs a radial network, and these make a loop: {some(loop, 12)}",
                "Open one of them in the model. 'gridbrace assess' works on it as it is.",
            )

    def site(self, name: str, place: str) -> int | None:
        """A bus that could take a generator."""
        bus = self.buses.find(name, place)
        if bus is not None and not self.topology.bus_phases[bus]:
            self.problems.add(place, f"bus '{name}' is connected to nothing")
        return bus

    def purchases(self, plan: Plan, place: str) -> Purchases:
        offered = DEFAULT_OPTIONS | self.study.investments.hardening.options
        spelled = {name.casefold(): name for name in offered}
        kw_by_bus: dict[int, float] = {}
        options: dict[int, str] = {}
        for name, kw in plan.dg_kw.items():
            if (bus := self.site(name, f"{place}, dg_kw")) in kw_by_bus:
                self.problems.add(f"{place}, dg_kw", f"bus '{name}' is given twice", "Keep one.")
            elif bus is not None:
                kw_by_bus[bus] = kw
        for name, option in plan.hardened.items():
            at, line = f"{place}, hardened", self.lines.find(name, f"{place}, hardened")
            if option.casefold() not in spelled:
                self.problems.add(at, f"unknown option '{option}'", suggest(option, offered))
            elif line in options:
                self.problems.add(at, f"line '{name}' is given twice", "Keep one.")
            elif line is not None:
                options[line] = spelled[option.casefold()]
        switches = self.lines.match(plan.switches, f"{place}, switches")
        for line in switches:
            with_switch(self.network.branches[line], "remote", f"{place}, switches", self.problems)
        hardening = {line: offered[option] for line, option in options.items()}
        return Purchases(kw_by_bus, options, hardening, tuple(switches))

    def plan_of(self, bought: Purchases) -> Plan:
        buses, branches = self.network.buses, self.network.branches
        return Plan(
            dg_kw={buses[bus].name: kw for bus, kw in sorted(bought.kw_by_bus.items()) if kw > 0},
            hardened={branches[b].name: option for b, option in sorted(bought.options.items())},
            switches=tuple(branches[b].name for b in sorted(bought.switches)),
        )

    def with_switches(self, switches: tuple[int, ...]) -> "Case":
        branches = list(self.network.branches)
        for line in switches:
            branches[line] = branches[line].model_copy(update={"switch": "remote"})
        changed = replace(self.network, branches=tuple(branches))
        return replace(self, network=changed) if switches else self

    def provenance(self) -> dict[str, Any]:
        """The keys that every result has."""
        study, origin = self.study, self.study.origin
        inputs = {origin.path: origin.sha256} if origin.path else {}
        return {
            "name": study.name or (origin.path or Path(study.network.file)).stem,
            "warnings": tuple(dict.fromkeys([*origin.warnings, *self.record.warnings])),
            "study": study.model_dump(mode="json"),
            "seed": study.sampling.seed,
            "inputs": {str(path): digest for path, digest in (inputs | self.record.sha256).items()},
        }


@contextmanager
def open_case(study: Study, problems: Problems | None = None) -> Iterator[Case]:
    """Files read and warnings given in the block go into the case's record.

    Problems gather in ``case.problems``: the caller adds its own, and raises them together.
    """
    problems = problems or Problems()
    with reading(study.encoding) as record:
        try:
            with progress.stage("Reading the network"):
                network, ac_model = read_network(Path(study.network.file))
        except InputError as error:
            raise InputError(*problems.found, *error.problems) from None
        for warning in network.warnings:
            warn(warning)
        network, extras = apply_settings(network, study, problems)
        case = Case(study, network, ac_model, extras, problems, record)
        _warn_of_oddities(case.topology)
        yield case


def _warn_of_oddities(topology: Topology) -> None:
    dark = [load for load in topology.network.loads if not topology.is_normally_served(load)]
    if dark:
        warn(
            f"{sum(load.kw for load in dark):,.6g} kW of load has no supply even with nothing "
            f"damaged, and is left out of every loss: {some(load.name for load in dark)}."
        )
    members = (topology.members(edge) for edge in topology.edges if len(edge.members) > 1)
    if bypassed := [group[0].name for group in members if is_bypassed(group)]:
        warn(f"A closed line bypasses these, so they do not regulate: {some(bypassed)}.")
