"""What turbines and panels give, and how it varies. Source: Jin et al. (2018), section IV."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats

_NODES = 24


class WeatherSample(NamedTuple):
    wind_ms: Floats
    sun: Floats
    """Irradiance in kW/m2, times the panels' loss to heat."""


@dataclass(frozen=True)
class Turbine:
    kw: float
    speeds_ms: tuple[float, ...]
    """Cut-in, rated and cut-out; or those of a table."""
    table_kw: tuple[float, ...] | None = None

    def output_kw(self, weather: WeatherSample) -> Floats:
        """0 outside cut-in to cut-out; rated x (v / rated speed)^3 up to rated speed; then
        rated."""
        speed = weather.wind_ms
        if self.table_kw:
            return np.asarray(np.interp(speed, self.speeds_ms, self.table_kw, left=0, right=0))
        cut_in, rated, cut_out = self.speeds_ms
        is_running = (speed >= cut_in) & (speed <= cut_out)
        return np.asarray(is_running * self.kw * np.minimum(speed / rated, 1) ** 3)


@dataclass(frozen=True)
class Panel:
    kw: float
    """Efficiency times area: the output in 1 kW/m2 at 25 degrees."""
    speeds_ms: tuple[float, ...] = ()

    def output_kw(self, weather: WeatherSample) -> Floats:
        return self.kw * weather.sun


Machine = Turbine | Panel


def heat_factor(temperature_c: Floats | float, loss_per_c: float) -> Floats:
    return np.asarray(np.maximum(1 - loss_per_c * (temperature_c - 25), 0))


class Weibull(NamedTuple):
    shape: float
    scale_ms: float


class Beta(NamedTuple):
    a: float
    b: float
    highest: float


@dataclass(frozen=True, eq=False)
class Resource:
    """Each of wind and sun is a distribution or a record. Two records are of the same hours;
    otherwise the two are independent."""

    wind: Weibull | Floats
    sun: Beta | Floats

    def sample(self, rng: np.random.Generator, count: int) -> WeatherSample:
        wind, sun, hour = self.wind, self.sun, rng.random(count)

        def recorded(values: Floats) -> Floats:
            return np.asarray(values[(hour * len(values)).astype(int)])

        return WeatherSample(
            wind.scale_ms * rng.weibull(wind.shape, count)
            if isinstance(wind, Weibull)
            else recorded(wind),
            sun.highest * rng.beta(sun.a, sun.b, count) if isinstance(sun, Beta) else recorded(sun),
        )

    def moments(self, machines: Sequence[Machine]) -> tuple[Floats, Floats]:
        """The mean output of each in kW, and their covariance in one weather."""
        weather, weight = self._points(machines)
        output = np.array([machine.output_kw(weather) for machine in machines])
        mean = (output * weight).sum(axis=1)
        off = output - mean[:, None]
        return mean, np.einsum("ip,jp,p->ij", off, off, weight)

    def _points(self, machines: Sequence[Machine]) -> tuple[WeatherSample, Floats]:
        wind, sun = self.wind, self.sun
        if isinstance(wind, Weibull):
            speeds, weight = _quadrature(wind, [v for one in machines for v in one.speeds_ms])
        else:
            speeds, weight = wind, np.full(len(wind), 1 / len(wind))
            if not isinstance(sun, Beta):
                return WeatherSample(wind, sun), weight
        if isinstance(sun, Beta):
            total = sun.a + sun.b
            mean, sd = sun.highest * np.array([sun.a, (sun.a * sun.b / (total + 1)) ** 0.5]) / total
        else:
            mean, sd = sun.mean(), sun.std()
        # Output is linear in the sun, so two points with its mean and variance stand for it.
        suns = np.repeat([mean - sd, mean + sd], len(speeds))
        return WeatherSample(np.tile(speeds, 2), suns), np.tile(weight / 2, 2)


def _quadrature(wind: Weibull, corners_ms: list[float]) -> tuple[Floats, Floats]:
    """Gauss-Legendre between the corners of the power curves, with each piece's exact mass."""
    edges = np.union1d(corners_ms, np.arange(0, max(corners_ms, default=0) + 1.5))
    nodes, shares = np.polynomial.legendre.leggauss(_NODES)
    speeds, weights = [np.array([2 * edges[-1]])], []
    with np.errstate(over="ignore"):
        above = np.exp(-((edges / wind.scale_ms) ** wind.shape))
    weights.append(above[-1:])
    for (low, high), mass in zip(pairwise(edges), -np.diff(above), strict=True):
        if mass > 0:
            ratio = (low + (high - low) * (nodes + 1) / 2) / wind.scale_ms
            log_density = (wind.shape - 1) * np.log(ratio) - ratio**wind.shape
            density = shares * np.exp(log_density - log_density.max())
            speeds.append(ratio * wind.scale_ms)
            weights.append(mass * density / density.sum())
    return np.concatenate(speeds), np.concatenate(weights)
