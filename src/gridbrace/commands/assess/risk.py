"""From the losses of several cases on the same storms, to risk blocks and tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridbrace import risk
from gridbrace.assessment.annual import annual
from gridbrace.assessment.attribution import blame
from gridbrace.case import Case
from gridbrace.case.hazard import StudyExposure
from gridbrace.case.plans import ResolvedPlan
from gridbrace.case.tables import network_tables
from gridbrace.case.wind import warn_of_cut_tail
from gridbrace.commands.assess.series import Scored
from gridbrace.commands.assess.time_tables import annual_curves, resilience_curves
from gridbrace.hazard.exposure import Exposure
from gridbrace.hazard.sampling import Storms
from gridbrace.readers.text import warn
from gridbrace.reporting.result import Tables, from_rows

_CONVERGENCE_POINTS = 10
_NOTABLE_SHORTFALL = 0.001


@dataclass(frozen=True)
class Scores:
    """Each series is named as its risk block is. The last is the one that the result is about."""

    case: Case
    unit: str
    exposure: StudyExposure | None
    series: dict[str, Scored]

    @property
    def main(self) -> Scored:
        return list(self.series.values())[-1]

    @property
    def _alpha(self) -> float:
        return self.case.study.risk.alpha

    @property
    def _storms_per_year(self) -> float | None:
        return self.exposure.weather.storms_per_year if self.exposure else None

    def keys(self) -> dict[str, Any]:
        """The risk blocks, and the keys that qualify them."""
        feeder, damage, timeline, _, outcome, _ = self.main
        probability, alpha = damage.probability, self._alpha
        blocks = {
            name: risk.measure(scored.losses.loss, probability, damage.stratum, alpha, self.unit)
            for name, scored in self.series.items()
        }
        unproven = risk.mean(outcome.shortfall, probability)
        if unproven > _NOTABLE_SHORTFALL * (expected := risk.mean(outcome.loss, probability)):
            warn(
                f"Every restoration counted is feasible, but not all are proven the best: the "
                f"expected loss could be up to {unproven / expected:.1%} lower."
            )
        by_speed = {}
        if isinstance(damage, Storms):
            for name, scored in self.series.items():
                means = scored.losses.loss.reshape(-1, damage.trials).mean(axis=1)
                by_speed[name] = risk.measure(
                    means, damage.speed_probability, None, alpha, self.unit
                ).cvar
            if self.exposure:
                warn_of_cut_tail(self.exposure.weather, alpha, means[-1] / (expected or 1))
        rate = self._storms_per_year
        return blocks | {
            "storms_per_year": rate,
            "annual": {
                name: annual(scored.losses.loss, probability, damage.stratum, rate)
                for name, scored in self.series.items()
                if rate
            },
            "alpha": alpha,
            "total": timeline.rate[list(feeder.load_numbers)].sum()
            if timeline
            else feeder.total_value,
            "states": len(probability),
            "sampled": damage.stratum is not None,
            "per_speed_cvar": by_speed,
            "unproven": None if timeline else unproven,
        }

    def tables(self, bought: ResolvedPlan | None, names: Sequence[str] = ()) -> Tables:
        """``names`` are those of listed states."""
        tables, damage = network_tables(self.case, bought), self.main.damage
        probability, lines = damage.probability, len(self.case.network.branches)
        loss = {name: scored.losses.loss for name, scored in self.series.items()}
        tables["states"] = {
            "state": names or np.arange(1, len(probability) + 1),
            "probability": probability,
            **loss,
        }
        for name, (feeder, states, timeline, _, outcome, _) in self.series.items():
            for key in ("outage", "hours") if timeline else ("outage",):
                column = np.full(len(self.case.network.loads), np.nan)
                column[list(feeder.load_numbers)] = getattr(outcome, key)
                tables["loads"][f"{key}_{name}"] = column
            if not feeder.topology.loop and (name != "unrestored" or len(self.series) == 1):
                tail = risk.tail_weights(outcome.loss, probability, self._alpha)
                tables["lines"][f"tail_{name}"] = blame(feeder, states, outcome, tail)[:lines]
        curves = [
            (name, level, above)
            for name in loss
            for level, above in np.transpose(risk.exceedance(loss[name], probability)).tolist()
        ]
        tables["exceedance"] = from_rows(("series", "loss", "probability_above"), curves)
        if damage.stratum is not None:
            tables["convergence"] = self._convergence()
        if timeline := self.main.timeline:
            ends_h = np.where(np.isfinite(self.main.losses.ends_h), self.main.losses.ends_h, np.nan)
            assessed_h = np.where(
                ends_h[:, 0] > 0, timeline.recovery.event_h + timeline.assessment_h, 0
            )
            times = np.column_stack([assessed_h, ends_h]).round(3).T
            tables["states"] |= dict(
                zip(("assessed_h", "switched_h", "repaired_h"), times, strict=True)
            )
            tables["resilience"] = resilience_curves(self.series, self._alpha)
        if rate := self._storms_per_year:
            tables["annual_exceedance"] = annual_curves(self.series, rate)
        if isinstance(damage, Storms) and (exposure := self.exposure):
            tables |= {name: dict(table) for name, table in exposure.weather.tables.items()}
            if exposure.wind.line_speeds_ms is not None:
                tables["lines"]["wind_ms"] = exposure.wind.line_speeds_ms[0, :lines]
            tables["speeds"] = self._speeds(damage, exposure)
            chance = (damage.speed_probability[:, None] * damage.failure).sum(axis=0)
            tables["lines"]["failure_probability"] = chance[:lines]
            tables["lines"]["existing_hardening"] = [k in exposure.hardening for k in range(lines)]
        return tables

    def _speeds(self, storms: Storms, exposure: Exposure) -> dict[str, Any]:
        exposed = exposure.failure[:, exposure.exposed]
        return {
            "speed_ms": storms.speeds_ms,
            "probability": storms.speed_probability,
            "line_failure_probability": exposed.sum(axis=1) / max(exposed.shape[1], 1),
            **{
                name: scored.losses.loss.reshape(-1, storms.trials).mean(axis=1)
                for name, scored in self.series.items()
            },
        }

    def _convergence(self) -> dict[str, Any]:
        """The main series' risk, had sampling stopped early."""
        damage, outcome = self.main.damage, self.main.losses
        assert damage.stratum is not None
        strata, rows = int(damage.stratum[-1]) + 1, []
        loss, chance = outcome.loss.reshape(strata, -1), damage.probability.reshape(strata, -1)
        stratum = damage.stratum.reshape(strata, -1)
        trials = loss.shape[1]
        counts = np.geomspace(min(max(trials / 50, 10), trials), trials, _CONVERGENCE_POINTS)
        for count in np.unique(counts.round().astype(int)).tolist():
            early = risk.measure(
                loss[:, :count].ravel(), chance[:, :count].ravel() * trials / count,
                stratum[:, :count].ravel(), self._alpha, self.unit,
            )  # fmt: skip
            rows.append(
                (strata * count, early.expected, *early.expected_ci, early.cvar, *early.cvar_ci)
            )
        names = (
            "states",
            "expected",
            "expected_low",
            "expected_high",
            "cvar",
            "cvar_low",
            "cvar_high",
        )
        return from_rows(names, rows)
