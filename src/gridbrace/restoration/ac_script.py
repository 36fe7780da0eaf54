"""A state of the feeder as OpenDSS commands."""

from typing import NamedTuple

from gridbrace.arrays import Ints
from gridbrace.network.phases import indices_of, mask_of
from gridbrace.opendss.controls import DISPATCH_CONTROLS, without
from gridbrace.opendss.model import AcModel, voltage_source
from gridbrace.opendss.syntax import quoted
from gridbrace.restoration.feeder import Feeder
from gridbrace.restoration.islands import IslandFlow
from gridbrace.restoration.taps import tap_ratios

_SOLVING = "set maxiterations=100 maxcontroliter=100"
# A meter or control left on a disabled element scrambles the engine's node numbers, silently.
_NO_METERS = without(["energymeter", "sensor"])
_NO_GENERATION = (
    "! As in the linear model, only an island's source generates.",
    *without(["generator", "pvsystem", "storage", *DISPATCH_CONTROLS]),
)
_CONSTANT_POWER = "batchedit load..* model=1 vminpu=0.5 vmaxpu=1.5"
_NO_CONTROLS = ("set controlmode=off", *without(["regcontrol", "capcontrol"]))


class AcScript(NamedTuple):
    commands: tuple[str, ...]
    shared: int
    """How many of them build the model, and so are the same for every state."""
    sources: tuple[dict[str, int], ...]
    """For each island, the elements that feed it, with their phases."""
    held: dict[int, bool]
    """The taps that it sets, and whether each is taken from a control."""


def as_found(
    feeder: Feeder, model: AcModel, flows: tuple[IslandFlow, ...], *, constant_power: bool
) -> AcScript:
    """The normal state, with the model's own controls: as the user wrote it, or with its loads
    at constant power and no generation, as in every restored state."""
    kept = {load.name for load in feeder.network.loads}
    excluded = [
        e for (table, name), e in model.elements.items() if table == "loads" and name not in kept
    ]
    edits = [
        _SOLVING,
        *_NO_METERS,
        *(f"disable {quoted(element)}" for element in excluded),
        *_NO_GENERATION * constant_power,
        "solve",
        # Second, since a weak feeder bears constant power only once its taps have risen.
        *[_CONSTANT_POWER, "solve"] * constant_power,
    ]
    sources = (_substation(feeder, model, flow.choice.source) for flow in flows)
    return AcScript((*model.commands, *edits), len(model.commands), tuple(sources), {})


def restored_state(
    feeder: Feeder,
    model: AcModel,
    failed: Ints,
    flows: tuple[IslandFlow, ...],
    *,
    own_controls: bool = False,
) -> AcScript:
    """Whatever no island uses is disabled, since dead parts can keep the engine from converging.

    With ``own_controls``, the model's controls work its live capacitors, and the regulators that
    are fed the right way.
    """
    controlled, held = {own[0] for own in model.controls.values()}, set[str]()
    topology, branches, down = feeder.topology, feeder.network.branches, set(failed.tolist())
    used: set[tuple[str, str]] = set()
    edits: list[str] = []
    sources: list[dict[str, int]] = []
    set_taps: dict[int, bool] = {}
    for flow in flows:
        for arc, live in zip(flow.arc[1:].tolist(), flow.live[1:].tolist(), strict=True):
            for branch in (branches[b] for b in topology.edges[arc // 2].members if b not in down):
                element = model.elements.get(("branches", branch.name))
                if element and mask_of(branch.phases) & live:
                    used.add(("branches", branch.name))
                    if branch.normally_open:
                        name = quoted(element)
                        edits += [f"enable {name}", f"close {name} 1", f"close {name} 2"]
        for shunt in flow.choice.on.tolist():
            key = (
                "loads" if shunt < feeder.demand.loads else "capacitors",
                feeder.shunts[shunt].name,
            )
            used.add(key)
            if not feeder.model.physics.normally_on[shunt]:
                edits += model.switch_on(model.elements[key])
        for tap, ratio in tap_ratios(feeder, flow).items():
            for branch in (branches[b] for b in feeder.linear.taps[tap].branches):
                law, element = model.tap_laws[branch.name], model.elements["branches", branch.name]
                is_forward = 2 * feeder.linear.taps[tap].edge in flow.arc
                if not (own_controls and is_forward and element in controlled):
                    held.add(element)
                    set_taps[tap] = element in controlled
                    edits.append(
                        f"edit {quoted(element)} wdg={law.winding} tap={law.tap(ratio):.5f}"
                    )
        edits += _earth_dead_phases(feeder, model, flow)
        if feeder.sources[flow.choice.source].kind == "substation":
            sources.append(_substation(feeder, model, flow.choice.source))
        else:
            units = _generator(feeder, model, flow.choice.source)
            edits += [f"new {name} {properties}" for name, (_, properties) in units.items()]
            sources.append({name: phases for name, (phases, _) in units.items()})
    unused = set(model.elements.values()) - {model.elements[key] for key in used}
    unused |= {name for own in model.sources.values() for name in own}.difference(*sources)
    lit = {_engine_bus(feeder, model, bus) for flow in flows for bus in flow.bus.tolist()}
    unused |= {element for element, buses in model.unread.items() if not buses <= lit}
    idle = [name for name, own in model.controls.items() if set(own) & (held | unused)]
    settings = [f"disable {quoted(name)}" for name in idle]
    commands = (
        *model.commands,
        _SOLVING,
        *_NO_METERS,
        *_NO_GENERATION,
        *(settings if own_controls else (_CONSTANT_POWER, *_NO_CONTROLS)),
        "! Failed, opened, shed or dark:",
        *(f"disable {quoted(name)}" for name in sorted(unused)),
        "! Ties, capacitors, taps, earths on dead phases, and generators:",
        *edits,
        "solve",
        *[_CONSTANT_POWER, "solve"] * own_controls,
    )
    return AcScript(commands, len(model.commands), tuple(sources), set_taps)


def _substation(feeder: Feeder, model: AcModel, number: int) -> dict[str, int]:
    source = feeder.sources[number]
    return dict.fromkeys(model.sources[source.name], source.phases)


def _engine_bus(feeder: Feeder, model: AcModel, bus: int) -> str:
    return model.original(feeder.network.buses[bus].name)


def _earth_dead_phases(feeder: Feeder, model: AcModel, flow: IslandFlow) -> list[str]:
    """A dead conductor beside a live one floats, which the engine cannot solve for."""
    earths = []
    for bus, live in zip(flow.bus.tolist(), flow.live.tolist(), strict=True):
        if dead := feeder.topology.bus_phases[bus] & ~live:
            name = _engine_bus(feeder, model, bus)
            earths += [
                f"new reactor.earth{flow.choice.source}_{bus}_{node} "
                f"bus1={model.terminal(name, [node])} phases=1 r=1e7 x=0"
                for node, mask in model.nodes.get(name, {}).items()
                if mask & dead
            ]
    return earths


def _generator(feeder: Feeder, model: AcModel, number: int) -> dict[str, tuple[int, str]]:
    """One voltage source on each node: the engine's own generators cannot form an island."""
    source = feeder.sources[number]
    bus = feeder.network.buses[source.bus]
    name = _engine_bus(feeder, model, source.bus)
    units: dict[str, tuple[int, str]] = {}
    seen: set[int] = set()
    for node, mask in model.nodes[name].items():
        if mask & source.phases == mask:
            # A second node on the same phases is a service's other leg.
            angle = -120 * indices_of(mask)[0] + 180 * (mask in seen)
            kv = bus.kv * (3**0.5 if mask.bit_count() > 1 else 1)
            terminal = model.terminal(name, [node])
            units[f"vsource.island{number}_{node}"] = (
                mask,
                voltage_source(terminal, 1, kv, source.voltage_pu, angle),
            )
            seen.add(mask)
    return units
