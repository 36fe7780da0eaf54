"""A restoration solved in OpenDSS, set beside the linear model, and corrected where they differ."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.network.phases import PAIRS, mask_of, slots_of
from gridbrace.opendss.circuit import PowerFlow
from gridbrace.opendss.engine import Engine, EngineError
from gridbrace.opendss.model import AcModel
from gridbrace.restoration.ac_script import AcScript, as_found, restored_state
from gridbrace.restoration.actions import RestoredState
from gridbrace.restoration.base_case import base_flows
from gridbrace.restoration.compiled.scratch import new_scratch
from gridbrace.restoration.feeder import Feeder, OperatingLimits
from gridbrace.restoration.islands import IslandAnalysis, IslandFlow

VOLTAGE_TOLERANCE_PU = 0.002
OVERLOAD_TOLERANCE = 0.01
"""Of a generator's size or a rating."""
_TAP_ROUNDS = 3
_ROUNDS = 6
_MARGIN_PU = 0.001


@dataclass(frozen=True)
class AcState:
    """Voltages are by bus and slot, and not a number where there is none."""

    flows: tuple[IslandFlow, ...]
    script: AcScript
    converged: bool
    linear_pu: Floats
    ac_pu: Floats
    linear_loading: Floats
    ac_loading: Floats
    """By edge, as a share of its own rating."""
    source_kw: tuple[float, ...]
    """By island."""
    violations: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return not self.violations


class AcChecker:
    def __init__(
        self,
        engine: Engine,
        feeder: Feeder,
        model: AcModel,
        limits_pu: tuple[float, float] | None = None,
    ) -> None:
        self._engine, self._feeder, self._model = engine, feeder, model
        self._limits_pu = limits_pu

    @cached_property
    def base(self) -> AcState:
        """The undamaged feeder, with loads at constant power as in every restored state."""
        return self._undamaged(constant_power=True)

    @cached_property
    def _as_modelled(self) -> AcState:
        return self._undamaged(constant_power=False)

    def _undamaged(self, *, constant_power: bool) -> AcState:
        """With the regulators under their own control."""
        feeder, flows = self._feeder, tuple(base_flows(self._feeder, taps_as_found=True))
        return self._solve(
            flows, as_found(feeder, self._model, flows, constant_power=constant_power)
        )

    @cached_property
    def limits_pu(self) -> tuple[float, float]:
        """The study's limits, widened to what the undamaged feeder shows in AC."""
        if self._limits_pu:
            return self._limits_pu
        limits, seen = self._feeder.limits, np.stack([self.base.ac_pu, self._as_modelled.ac_pu])
        found = seen[np.isfinite(seen)]
        real = ~self._feeder.network.is_internal
        low, high = math.sqrt(limits.w_low[real].min()), math.sqrt(limits.w_high[real].max())
        return float(found.min(initial=low)), float(found.max(initial=high))

    def check(self, failed: Ints, flows: tuple[IslandFlow, ...]) -> AcState:
        """Solve as planned. On a violation move the taps, as real regulators would, and no more.

        The field model first leaves taps and capacitors to the model's own controls.
        """
        if self._feeder.protection and self._model.controls:
            state = self._judged(failed, flows, own_controls=True)
            if state.passed:
                return state
        state = best = self._judged(failed, flows)
        for _ in range(_TAP_ROUNDS if self._feeder.linear.taps else 0):
            if state.passed or not state.converged:
                break
            model = self._corrected(self._feeder, state).model
            analysis = IslandAnalysis(model, new_scratch(model), failed)
            state = self._judged(
                failed, tuple(analysis.flow(replace(f.choice, boost=None)) for f in flows)
            )
            best = state if state.converged and self._excess(state) < self._excess(best) else best
        return state if state.passed else best

    def check_state(self, failed: Ints, answer: RestoredState) -> AcState:
        out = answer.out_of_service
        return self.check(failed if out is None else out, answer.flows)

    def secure(
        self, failed: Ints, first: RestoredState, solve: Callable[[Feeder], RestoredState]
    ) -> tuple[RestoredState, AcState, int]:
        """Tighten and ``solve`` again until AC agrees. Returns the answer, its state, the rounds.

        If it never does, returns the first answer with its violations.
        """
        if not len(failed):
            return first, self._with_violations(self._as_modelled), 1
        feeder, state = self._feeder, self.check_state(failed, first)
        outcome = first, state, 1
        for rounds in range(2, _ROUNDS + 1):
            if state.passed:
                break
            feeder = self._corrected(feeder, state, margin_pu=_MARGIN_PU * 2 ** (rounds - 2))
            answer = solve(feeder)
            state = self.check_state(failed, answer)
            outcome = (answer, state, rounds) if state.passed else (*outcome[:2], rounds)
        return outcome

    def _judged(
        self, failed: Ints, flows: tuple[IslandFlow, ...], *, own_controls: bool = False
    ) -> AcState:
        script = restored_state(self._feeder, self._model, failed, flows, own_controls=own_controls)
        return self._with_violations(self._solve(flows, script))

    def _solve(self, flows: tuple[IslandFlow, ...], script: AcScript) -> AcState:
        feeder, topology = self._feeder, self._feeder.topology
        linear_pu = np.full((len(feeder.network.buses), 3), np.nan)
        linear_loading = np.full(len(topology.edges), np.nan)
        for flow in flows:
            linear_pu[flow.bus] = np.where(flow.has_voltage, np.sqrt(np.maximum(flow.w, 0)), np.nan)
            edges = flow.arc[1:] // 2
            rating_kva = feeder.linear.rating_kva[edges]
            loading = (np.abs(flow.kva[1:]) / rating_kva).max(axis=1, initial=0)
            linear_loading[edges] = np.where(np.isfinite(rating_kva).any(axis=1), loading, np.nan)
        linear_pu[feeder.network.is_internal] = np.nan
        watched = [
            (e, member.rating_a, self._to_terminal(member.name))
            for e in np.flatnonzero(np.isfinite(linear_loading)).tolist()
            for member in topology.members(topology.edges[e])
            if member.rating_a and ("branches", member.name) in self._model.elements
        ]
        if not any(len(flow.bus) > 1 or len(flow.choice.on) for flow in flows):
            # Nothing is supplied, and the engine cannot solve a circuit with nothing in it.
            idle = (0.0,) * len(flows)
            return AcState(
                flows, script, True, linear_pu, linear_pu, linear_loading, linear_loading, idle
            )
        sources = [name for island in script.sources for name in island]
        try:
            solved = self._engine.call(
                "power_flow", script.commands, [w[2] for w in watched], sources
            )
        except EngineError as error:
            if error.command is None:
                raise
            solved = PowerFlow(False, {}, [], [])
        ac_pu, ac_loading = np.full_like(linear_pu, np.nan), np.full_like(linear_loading, np.nan)
        if not solved.converged:
            return AcState(flows, script, False, linear_pu, ac_pu, linear_loading, ac_loading, ())
        for bus in np.flatnonzero(np.isfinite(linear_pu).any(axis=1)).tolist():
            ac_pu[bus] = self._bus_voltages(bus, solved.volts)
        ac_pu[np.isnan(linear_pu)] = np.nan
        for (e, rating_a, _), amperes in zip(watched, solved.amperes, strict=True):
            branch = topology.members(topology.edges[e])[0]
            ac_loading[e] = np.fmax(ac_loading[e], amperes / rating_a / self._legs(branch.to_bus))
        kw = dict(zip(sources, solved.source_kw, strict=True))
        source_kw = tuple(sum(kw[name] for name in island) for island in script.sources)
        return AcState(flows, script, True, linear_pu, ac_pu, linear_loading, ac_loading, source_kw)

    def _to_terminal(self, branch: str) -> tuple[str, int]:
        return self._model.elements["branches", branch], self._model.to_terminals.get(branch, 2)

    def _legs(self, bus: str) -> float:
        """The linear model lumps a service's two legs, so each carries half of its current."""
        masks = list(self._model.nodes.get(bus, {}).values())
        return len(set(masks)) / len(masks) if masks else 1.0

    def _bus_voltages(self, number: int, volts: dict[str, complex]) -> Floats:
        bus, pu = self._feeder.network.buses[number], np.full(3, np.nan)
        is_three_wire = bool(self._feeder.linear.three_wire[number])
        by_phases: dict[int, list[complex]] = {}
        name = self._model.original(bus.name)
        own = mask_of("abc" if name == bus.name else bus.name.rstrip("~").rpartition("~")[2])
        for node, mask in self._model.nodes.get(name, {}).items():
            if mask & own and (key := f"{self._model.buses[name]}.{node}") in volts:
                by_phases.setdefault(mask, []).append(volts[key] / (1000 * bus.kv))
        for mask, legs in by_phases.items():
            mean = sum(map(abs, legs)) / len(legs)
            if mask.bit_count() > 1:  # a service fed from two phases
                pu[slots_of(mask, is_three_wire)] = abs(legs[0] - legs[1]) / 2 if legs[1:] else mean
            elif not is_three_wire:
                pu[slots_of(mask, False)] = mean * math.sqrt(3)
        for slot, pair in enumerate(PAIRS if is_three_wire else ()):
            ends = [by_phases[1 << k][0] for k in range(3) if pair >> k & 1 and 1 << k in by_phases]
            if len(ends) == 2:
                pu[slot] = abs(ends[0] - ends[1])
        return pu

    def _excess(self, state: AcState) -> float:
        low, high = self.limits_pu
        return float(np.nan_to_num(np.fmax(low - state.ac_pu, state.ac_pu - high)).max())

    def _overloads(self, state: AcState) -> Floats:
        """By edge: loading over what is allowed, which is at least the undamaged feeder's."""
        if not self._feeder.rules.ratings:
            return np.zeros_like(state.ac_loading)
        overloads = np.nan_to_num(state.ac_loading / np.fmax(self.base.ac_loading, 1))
        if self._feeder.protection:
            # With no load shed singly, a restoration answers only for the load that it adds.
            overloads[state.linear_loading <= self.base.linear_loading * (1 + 1e-9)] = 0
        return overloads

    def _with_violations(self, state: AcState) -> AcState:
        feeder, (low, high), found = self._feeder, self.limits_pu, []
        if not state.converged:
            return replace(state, violations=("OpenDSS found no solution.",))
        for sign, limit in ((-1, low), (1, high)):
            excess = np.nan_to_num(sign * (state.ac_pu - limit))
            if excess.max() > VOLTAGE_TOLERANCE_PU:
                name = feeder.network.buses[int(excess.max(axis=1).argmax())].name
                found.append(f"Bus {name} is at {limit + sign * excess.max():.3f} pu.")
        if (overloads := self._overloads(state)).max(initial=0) > 1 + OVERLOAD_TOLERANCE:
            worst = int(overloads.argmax())
            name = feeder.topology.members(feeder.topology.edges[worst])[0].name
            found.append(f"Branch {name} carries {state.ac_loading[worst]:.0%} of its rating.")
        for flow, kw in zip(state.flows, state.source_kw, strict=True):
            source, size_kw = feeder.sources[flow.choice.source], self._size_kw(flow)
            if kw > size_kw * (1 + OVERLOAD_TOLERANCE):
                found.append(f"Generator {source.name} supplies {kw:.1f} of its {size_kw:g} kW.")
        return replace(state, violations=tuple(found))

    def _size_kw(self, flow: IslandFlow) -> float:
        feeder = self._feeder
        return feeder.sources[flow.choice.source].usable_kw / (1 - feeder.rules.dg_reserve)

    def _corrected(self, feeder: Feeder, state: AcState, margin_pu: float | None = None) -> Feeder:
        """Limits on the linear model that, given its error here, keep AC within the true ones.

        With a margin they only tighten; without, they follow the error both ways.
        """
        (low, high), (w_low, w_high, rating_kva) = self.limits_pu, feeder.limits
        if not state.converged:  # too far gone to measure: ask for less voltage drop
            raised = np.where(np.isfinite(state.linear_pu), np.minimum(w_low + 0.04, 0.98), w_low)
            return feeder.with_limits(OperatingLimits(raised, w_high, rating_kva), feeder.sources)
        error, margin = state.linear_pu**2 - state.ac_pu**2, margin_pu or 0.0
        needed = (low + margin) ** 2 + error, (high - margin) ** 2 + error
        if margin_pu is None:
            w_low, w_high = (
                np.where(np.isnan(error), old, new)
                for old, new in zip((w_low, w_high), needed, strict=True)
            )
        else:
            w_low = np.where(state.ac_pu < low, np.fmax(w_low, needed[0]), w_low)
            w_high = np.where(state.ac_pu > high, np.fmin(w_high, needed[1]), w_high)
        overloads, rating_kva = self._overloads(state), rating_kva.copy()
        for e in np.flatnonzero(overloads > 1 + OVERLOAD_TOLERANCE):
            carried_kva = feeder.linear.rating_kva[e] * state.linear_loading[e]
            rating_kva[e] = np.minimum(rating_kva[e], carried_kva / overloads[e])
        sources = list(feeder.sources)
        for flow, kw in zip(state.flows, state.source_kw, strict=True):
            if kw > self._size_kw(flow) * (1 + OVERLOAD_TOLERANCE):
                usable_kw = feeder.demand.kw[flow.choice.on].sum() * self._size_kw(flow) / kw
                sources[flow.choice.source] = sources[flow.choice.source]._replace(
                    usable_kw=usable_kw
                )
        return feeder.with_limits(OperatingLimits(w_low, w_high, rating_kva), tuple(sources))
