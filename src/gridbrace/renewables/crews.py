"""Lines that fail and crews that mend them: the machine-repairman queue.

Source: Jin et al. (2018), eq. 24-30.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats

_QUANTILES = 2000


class RepairQueue(NamedTuple):
    """Rates are an hour: of each standing line, and of each busy crew."""

    lines: int
    crews: int
    failure_rate: float
    repair_rate: float

    def chances(self) -> Floats:
        """Of each number of damaged lines, once the storm has lasted long.

        pi_k (K - k) lambda = pi_(k+1) min(k + 1, R) mu, worked in logarithms.
        """
        damaged = np.arange(self.lines)
        mending = np.minimum(damaged + 1, self.crews) * self.repair_rate
        steps = np.log(self.lines - damaged) + np.log(self.failure_rate) - np.log(mending)
        log_chance = np.append(0.0, np.cumsum(steps))
        chance = np.exp(log_chance - log_chance.max())
        return np.asarray(chance / chance.sum())

    def means(self) -> tuple[float, float, float]:
        """The lines that are damaged, those waiting for a crew, and the hours that each is out."""
        chance, damaged = self.chances(), np.arange(self.lines + 1)
        mean, busy = (float((chance * k).sum()) for k in (damaged, np.minimum(damaged, self.crews)))
        waiting = float((chance * np.maximum(damaged - self.crews, 0)).sum())
        # Little's law. Repairs keep pace with failures, and their rate loses no digits.
        return mean, waiting, mean / (busy * self.repair_rate)

    def mean_clear_h(self, damaged: int) -> float:
        """With no more failures."""
        return float(
            (1 / np.minimum(np.arange(1, damaged + 1), self.crews)).sum() / self.repair_rate
        )

    def clear_h(self, damaged: int, chance: float) -> float:
        """The time by which all are mended with this chance.

        It is a gamma time until no line waits, and then the slowest of the last repairs.
        """
        from scipy.optimize import brentq
        from scipy.special import gammaincinv

        if not damaged:
            return 0.0
        busy, waits = min(damaged, self.crews), np.zeros(1)
        if damaged > busy:
            waits = gammaincinv(damaged - busy, (np.arange(_QUANTILES) + 0.5) / _QUANTILES) / busy

        def short(time: float) -> float:
            return float(np.mean((-np.expm1(-np.maximum(time - waits, 0))) ** busy) - chance)

        return float(brentq(short, 0, waits.max() + 60) / self.repair_rate)


def fewest_crews(most: int, is_enough: Callable[[int], bool]) -> int | None:
    """``None`` if even ``most`` are too few. More crews never do worse."""
    if not is_enough(most):
        return None
    low, high = 0, most
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high
