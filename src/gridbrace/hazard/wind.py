"""How likely each wind speed is, given that a storm comes."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from gridbrace.arrays import Floats
from gridbrace.hazard.built_in import PROFILES, expanded
from gridbrace.schema import Probability, Record, require_keys

_KEYS = {
    "normal": ("mean_ms", "sd_ms"),
    "weibull": ("shape", "scale_ms"),
    "gumbel": ("location_ms", "scale_ms"),
    "table": ("points",),
}


class WindProfile(Record):
    distribution: Literal["normal", "weibull", "gumbel", "table"]
    name: str | None = None
    """Of the built-in profile that it is based on."""
    mean_ms: float | None = None
    sd_ms: PositiveFloat | None = None
    shape: PositiveFloat | None = None
    scale_ms: PositiveFloat | None = None
    location_ms: float | None = None
    points: tuple[tuple[NonNegativeFloat, Probability], ...] | None = None
    """(speed in m/s, probability)."""
    file: str | None = None
    """A table with the columns ``speed_ms`` and ``probability``, in place of ``points``."""

    @model_validator(mode="before")
    @classmethod
    def _from_its_name(cls, data: Any) -> Any:
        return expanded(data, "distribution", PROFILES, _KEYS, {})

    @model_validator(mode="after")
    def _has_its_parameters(self) -> Self:
        from_file = self.distribution == "table" and self.file is not None
        keys = ("file",) if from_file else _KEYS[self.distribution]
        require_keys(self, f"a {self.distribution} profile", keys, always=("distribution", "name"))
        if self.points is not None:
            if len({speed for speed, _ in self.points}) < len(self.points):
                raise ValueError("a speed is listed twice")
            if not any(probability for _, probability in self.points):
                raise ValueError("no speed has any probability")
        return self

    def density(self, speeds_ms: Floats) -> Floats:
        """In proportion to each speed's probability. A table is interpolated, and 0 beyond it."""
        with np.errstate(all="ignore"):
            if self.points:
                known, probability = np.array(sorted(self.points)).T
                return np.asarray(np.interp(speeds_ms, known, probability, left=0, right=0))
            if self.mean_ms is not None and self.sd_ms:
                return np.asarray(np.exp(-0.5 * ((speeds_ms - self.mean_ms) / self.sd_ms) ** 2))
            assert self.scale_ms
            if self.shape:
                ratio = speeds_ms / self.scale_ms
                return np.exp(-(ratio**self.shape)) * ratio ** (self.shape - 1)
            assert self.location_ms is not None
            reduced = (speeds_ms - self.location_ms) / self.scale_ms
            return np.asarray(np.exp(-reduced - np.exp(-reduced)))
