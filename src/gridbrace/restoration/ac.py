"""OpenDSS as the judge of a restoration, and the correction of one that it fails."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.network.phases import letters_of
from gridbrace.opendss.engine import Engine
from gridbrace.opendss.model import AcModel
from gridbrace.restoration.ac_flow import AcAnalysis
from gridbrace.restoration.ac_script import as_found, restored_state
from gridbrace.restoration.ac_state import AcMeters, AcState
from gridbrace.restoration.actions import RestoredState, count_feeds
from gridbrace.restoration.base_case import base_flows
from gridbrace.restoration.compiled.ac_limits import EVERYTHING, TAPS
from gridbrace.restoration.compiled.scratch import new_scratch
from gridbrace.restoration.feeder import Feeder, OperatingLimits
from gridbrace.restoration.islands import IslandAnalysis, IslandChoice, IslandFlow
from gridbrace.restoration.violations import Violation

VOLTAGE_TOLERANCE_PU = 0.002
OVERLOAD_TOLERANCE = 0.01
"""Of a generator's size or a rating."""
_TAP_ROUNDS = 3
_ROUNDS = 6
_MARGIN_PU = 0.001


class AcChecker:
    def __init__(
        self,
        engine: Engine,
        feeder: Feeder,
        model: AcModel,
        limit_pu: Floats | None = None,
    ) -> None:
        self._engine, self._feeder, self._model = engine, feeder, model
        self._limit_pu, self._meters = limit_pu, AcMeters(feeder, model)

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
        script = as_found(feeder, self._model, flows, constant_power=constant_power)
        return self._meters.solve(self._engine, flows, script)

    @cached_property
    def limit_pu(self) -> Floats:
        """By bus, slot and side: the study's limit, or the bus's own value with nothing damaged."""
        if self._limit_pu is not None:
            return self._limit_pu
        feeder, (low, high) = self._feeder, self._feeder.rules.voltage_pu
        seen = np.concatenate([self.base.leg_pu, self._as_modelled.leg_pu], axis=2)
        # A lossless restoration may be as high as the bus would be with no load.
        most = high if feeder.rules.power_flow == "ac" else np.sqrt(feeder.limits.w_high)
        lowest, highest = np.fmin.reduce(seen, axis=2), np.fmax.reduce(seen, axis=2)
        return np.stack([np.fmin(lowest, low), np.fmax(highest, most)], axis=2)

    def check(self, failed: Ints, flows: tuple[IslandFlow, ...]) -> AcState:
        """Solve as planned, and on a violation work the taps and capacitors, but no more."""
        if self._feeder.rules.power_flow == "ac":
            return self.judged(failed, self._set(failed, [f.choice for f in flows], EVERYTHING))
        state = best = self.judged(failed, flows)
        for _ in range(_TAP_ROUNDS if self._feeder.linear.taps else 0):
            if state.passed or not state.converged:
                break
            model = self._corrected(self._feeder, state).model
            analysis = IslandAnalysis(model, new_scratch(model), failed)
            state = self.judged(
                failed, tuple(analysis.flow(replace(f.choice, boost=None)) for f in flows)
            )
            best = state if state.converged and self._excess(state) < self._excess(best) else best
        return state if state.passed else best

    def _check_in_the_field(self, answer: RestoredState, before: RestoredState) -> AcState:
        """First as the model's own controls leave it, and then as gridbrace's AC power flow sets
        it. OpenDSS has no say in those settings.

        Lost load unbalances a feeder, so the storm alone can put a bus out of its limits. The
        switching answers only for making such a bus or branch worse.
        """
        tried = [self._untouched(answer)]
        if not tried[0].passed:
            first, loads = self._feeder.model.supply.substations, self._feeder.demand.loads
            choices = (flow.choice for flow in answer.flows)
            # As in the acceptance, an island starts with its capacitors off.
            own = [replace(c, on=c.on[(c.on < loads) | (c.source < first)]) for c in choices]
            out = answer.out_of_service
            tried.append(self.judged(out, self._set(out, own, EVERYTHING)))
        if tried[-1].passed:
            return tried[-1]
        idle = self._untouched(before)
        eased = (self._with_violations(replace(state, idle=idle)) for state in tried)
        return min(
            eased, key=lambda one: (not one.converged, not one.passed and self._excess(one) + 1)
        )

    def _untouched(self, state: RestoredState) -> AcState:
        flows = self._set(state.out_of_service, [flow.choice for flow in state.flows], TAPS)
        return self.judged(state.out_of_service, flows, own_controls=bool(self._model.controls))

    def _set(self, out: Ints, choices: list[IslandChoice], worked: int) -> tuple[IslandFlow, ...]:
        return tuple(self._analysis.settled(choice, out, worked) for choice in choices)

    @cached_property
    def _analysis(self) -> AcAnalysis:
        return AcAnalysis(self._feeder)

    def check_state(self, failed: Ints, answer: RestoredState) -> AcState:
        if answer.before:
            return self._check_in_the_field(answer, answer.before)
        return self.check(failed, answer.flows)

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
            # No limit changes what the field model recloses.
            if state.passed or (first.before and not any(count_feeds(feeder, state.flows))):
                break
            feeder = self._corrected(feeder, state, margin_pu=_MARGIN_PU * 2 ** (rounds - 2))
            answer = solve(feeder)
            state = self.check_state(failed, answer)
            outcome = (answer, state, rounds) if state.passed else (*outcome[:2], rounds)
        return outcome

    def judged(
        self, failed: Ints, flows: tuple[IslandFlow, ...], *, own_controls: bool = False
    ) -> AcState:
        """Just as it is given."""
        script = restored_state(self._feeder, self._model, failed, flows, own_controls=own_controls)
        return self._with_violations(self._meters.solve(self._engine, flows, script))

    def _excesses(self, state: AcState) -> Floats:
        """By bus, slot and side."""
        return np.nan_to_num((state.leg_pu - self.limits_for(state)) * (-1, 1))

    def limits_for(self, state: AcState) -> Floats:
        if not state.idle:
            return self.limit_pu
        return np.asarray(np.fmax(self.limit_pu * (-1, 1), state.idle.leg_pu * (-1, 1)) * (-1, 1))

    def _excess(self, state: AcState) -> float:
        return float(self._excesses(state).max())

    def _overloads(self, state: AcState) -> Floats:
        """By edge: loading over what is allowed, which is at least the undamaged feeder's."""
        if not self._feeder.rules.ratings:
            return np.zeros_like(state.ac_loading)
        allowed = np.fmax(np.fmax(self.base.ac_loading, 1), (state.idle or self.base).ac_loading)
        overloads = np.nan_to_num(state.ac_loading / allowed)
        if self._feeder.ac:
            # A restoration answers only for the load that it adds.
            overloads[state.linear_loading <= self.base.linear_loading * (1 + 1e-9)] = 0
        return overloads

    def _with_violations(self, state: AcState) -> AcState:
        return replace(state, violations=tuple(self._violations(state)))

    def _violations(self, state: AcState) -> Iterator[Violation]:
        """The worst of each kind."""
        feeder, buses = self._feeder, self._feeder.network.buses
        if not state.converged:
            weakest = np.nan_to_num(state.linear_pu, nan=np.inf).min(axis=1).argmin()
            yield Violation("no solution", buses[weakest].name)
            return
        for side, excess in enumerate(self._excesses(state).transpose(2, 0, 1)):
            if excess.max() > VOLTAGE_TOLERANCE_PU:
                at = (*divmod(int(excess.argmax()), 3), side)
                found = (
                    buses[at[0]].name,
                    float(state.leg_pu[at]),
                    float(self.limits_for(state)[at]),
                )
                yield Violation("high voltage" if side else "low voltage", *found)
        if (overloads := self._overloads(state)).max(initial=0) > 1 + OVERLOAD_TOLERANCE:
            worst = int(overloads.argmax())
            name = feeder.topology.members(feeder.topology.edges[worst])[0].name
            yield Violation("overload", name, float(state.ac_loading[worst]))
        for flow, parts in zip(state.flows, state.source_kva, strict=True):
            source, size_kw = feeder.sources[flow.choice.source], self._size_kw(flow)
            kw, most = sum(parts.values(), 0j).real, size_kw / feeder.kw_per_phase_kva(source)
            # The two legs of a service that is fed from two phases are one part.
            by_phase = [
                (abs(kva) / (1 if m.bit_count() == 1 else 3**0.5), m) for m, kva in parts.items()
            ]
            kva, mask = max(by_phase, default=(0.0, 1))
            if kw > size_kw * (1 + OVERLOAD_TOLERANCE):
                yield Violation("generator kW", source.name, kw, size_kw)
            elif feeder.rules.power_flow == "ac" and kva > most * (1 + OVERLOAD_TOLERANCE):
                yield Violation("generator kVA", source.name, kva, most, letters_of(mask))

    def _size_kw(self, flow: IslandFlow) -> float:
        return self._feeder.size_kw(self._feeder.sources[flow.choice.source])

    def _corrected(self, feeder: Feeder, state: AcState, margin_pu: float | None = None) -> Feeder:
        """Limits on the linear model that, given its error here, keep AC within the true ones.

        With a margin they only tighten; without, they follow the error both ways.
        """
        w_low, w_high, rating_kva = feeder.limits
        if not state.converged:  # too far gone to measure: ask for less voltage drop
            raised = np.where(np.isfinite(state.linear_pu), np.minimum(w_low + 0.04, 0.98), w_low)
            return feeder.with_limits(OperatingLimits(raised, w_high, rating_kva), feeder.sources)
        error, margin = state.linear_pu[:, :, None] ** 2 - state.leg_pu**2, margin_pu or 0.0
        needed = ((self.limit_pu + np.array([margin, -margin])) ** 2 + error).transpose(2, 0, 1)
        if margin_pu is None:
            w_low, w_high = np.where(np.isnan(needed), [w_low, w_high], needed)
        else:
            is_low, is_high = self._excesses(state).transpose(2, 0, 1) > 0
            w_low = np.where(is_low, np.fmax(w_low, needed[0]), w_low)
            w_high = np.where(is_high, np.fmin(w_high, needed[1]), w_high)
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
