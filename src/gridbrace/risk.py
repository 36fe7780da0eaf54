"""Expected loss, value at risk and conditional value at risk of a discrete loss."""

from dataclasses import dataclass

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.schema import Record

_Z_95 = 1.959963984540054
_ROUNDING = 1e-12


class Risk(Record):
    """A loss distribution in brief. The intervals cover sampling error only, at 95%."""

    expected: float
    var: float
    cvar: float
    expected_ci: tuple[float, float]
    cvar_ci: tuple[float, float]
    unit: str


@dataclass(frozen=True)
class RiskPreference:
    """What is minimised: (1 - aversion) x expected loss + aversion x CVaR at level alpha."""

    alpha: float
    aversion: float

    def weights(self, loss: Floats, probability: Floats) -> Floats:
        """State weights whose product with ``loss`` is the objective.

        With any other loss the product is at most that loss's objective, because CVaR is the
        largest mean over all such reweightings. Planning bounds rest on this.
        """
        if self.aversion == 0:
            return probability
        tail = tail_weights(loss, probability, self.alpha)
        return (1 - self.aversion) * probability + self.aversion * tail

    def objective(self, loss: Floats, probability: Floats) -> float:
        return mean(loss, self.weights(loss, probability))


def mean(loss: Floats, probability: Floats) -> float:
    """The weighted mean. Not a BLAS product, whose last digits vary with its thread count."""
    return float((loss * probability).sum())


def value_at_risk(loss: Floats, probability: Floats, alpha: float) -> float:
    """The smallest loss that is not exceeded with probability ``alpha``."""
    # Narrowing by histogram first is several times quicker than sorting every state.
    while len(loss) > 2048 and (spread := float(np.ptp(loss))) > 1e-9:
        bins = ((loss - loss.min()) * (1023 / spread)).astype(np.int64)
        mass = np.bincount(bins, probability)
        reached = np.cumsum(mass)
        at = int(np.searchsorted(reached, min(max(alpha - _ROUNDING, 1e-300), reached[-1])))
        alpha -= reached[at] - mass[at]
        inside = bins == at
        loss, probability = loss[inside], probability[inside]
    order = np.argsort(loss)
    reached = np.cumsum(probability[order])
    at = int(np.searchsorted(reached, min(max(alpha - _ROUNDING, 1e-300), reached[-1])))
    return float(loss[order[at]])


def tail_weights(loss: Floats, probability: Floats, alpha: float) -> Floats:
    """The distribution of states within the worst 1 - alpha, with the atom at VaR split.

    Source: Poudyal, Poudel and Dubey (2023), eq. 3-5.
    """
    var = value_at_risk(loss, probability, alpha)
    above = probability * (loss > var)
    atom = probability * (loss == var)
    share = max(1 - alpha - above.sum(), 0.0) / max(atom.sum(), 1e-300)
    weights: Floats = (above + share * atom) / (1 - alpha)
    return weights


def measure(
    loss: Floats, probability: Floats, stratum: Ints | None, alpha: float, unit: str
) -> Risk:
    """Risk of a stratified sample; of a complete distribution when ``stratum`` is ``None``."""
    var = value_at_risk(loss, probability, alpha)
    excess = np.maximum(loss - var, 0) / (1 - alpha)
    expected, cvar = mean(loss, probability), var + mean(excess, probability)
    return Risk(
        expected=expected,
        var=var,
        cvar=cvar,
        expected_ci=_interval(expected, margin(loss, probability, stratum)),
        # CVaR is a minimum over the threshold, so the error in VaR has no first-order effect.
        cvar_ci=_interval(cvar, margin(excess, probability, stratum)),
        unit=unit,
    )


def margin(values: Floats, probability: Floats, stratum: Ints | None) -> float:
    """Half the width of the 95% interval of a stratified mean."""
    if stratum is None:
        return 0.0
    count = np.bincount(stratum)
    centre = np.bincount(stratum, values) / np.maximum(count, 1)
    # A stratum of one shows no spread of its own; the overall spread overstates it, safely.
    centre[count == 1] = mean(values, probability)
    correction = count / np.maximum(count - 1, 1)
    deviation = probability * (values - centre[stratum])
    return _Z_95 * float(np.sqrt((correction[stratum] * deviation**2).sum()))


def mean_with_interval(values: list[float]) -> tuple[float, tuple[float, float]]:
    """Of a few independent figures, with Student's 95% interval."""
    centre, half = float(np.mean(values)), 0.0
    if values[1:]:
        from scipy.stats import t

        half = float(t.ppf(0.975, len(values) - 1) * np.std(values, ddof=1) / len(values) ** 0.5)
    return centre, _interval(centre, half)


def exceedance(loss: Floats, probability: Floats, most: int = 400) -> tuple[Floats, Floats]:
    """Up to ``most`` losses, rising, and the probability of a loss above each."""
    levels, level_of = np.unique(loss, return_inverse=True)
    mass = np.bincount(level_of, probability)
    above = np.append(np.cumsum(mass[::-1])[-2::-1], 0.0)
    if len(levels) <= most:
        return levels, above
    keep = np.unique(np.searchsorted(levels, np.linspace(levels[0], levels[-1], most)))
    return levels[keep], above[keep]


def _interval(centre: float, half_width: float) -> tuple[float, float]:
    return max(centre - half_width, 0.0), centre + half_width
