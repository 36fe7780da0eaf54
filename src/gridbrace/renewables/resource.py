"""What turbines and panels give, and how it varies. Source: Jin et al. (2018), section IV."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats, sum_by

_NODES = 24
_WIND_POINTS, _SUN_POINTS = 256, 128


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


@dataclass(frozen=True)
class SteadyGenerator:
    kw: float
    speeds_ms: tuple[float, ...] = ()

    def output_kw(self, weather: WeatherSample) -> Floats:
        return np.full(len(weather.sun), self.kw)


Machine = Turbine | Panel | SteadyGenerator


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

    def outputs(self, machines: Sequence[Machine]) -> tuple[Floats, Floats]:
        """The whole distribution, finely cut: kW by machine and point, and each point's chance."""
        wind, sun = self.wind, self.sun

        def each_kw(weather: WeatherSample) -> Floats:
            return np.array([machine.output_kw(weather) for machine in machines])

        if not (isinstance(wind, Weibull) or isinstance(sun, Beta)):
            return each_kw(WeatherSample(wind, sun)), np.full(len(wind), 1 / len(wind))
        corners_ms = [speed for machine in machines for speed in machine.speeds_ms]
        speeds, by_speed = (
            _quadrature(wind, corners_ms) if isinstance(wind, Weibull) else _sorted(wind)
        )
        suns, by_sun = _slices_of(sun) if isinstance(sun, Beta) else _sorted(sun)
        is_solar = np.array([[isinstance(machine, Panel)] for machine in machines])
        wind_kw, sun_kw = (
            each_kw(WeatherSample(speeds, 0 * speeds)),
            each_kw(WeatherSample(0 * suns, suns)),
        )
        wind_kw, by_speed = _merged(wind_kw * ~is_solar, by_speed, _WIND_POINTS)
        sun_kw, by_sun = _merged(sun_kw * is_solar, by_sun, _SUN_POINTS)
        kw = wind_kw[:, :, None] + sun_kw[:, None, :]
        return kw.reshape(len(machines), -1), np.outer(by_speed, by_sun).ravel()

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


def _sorted(record: Floats) -> tuple[Floats, Floats]:
    values, counts = np.unique(record, return_counts=True)
    return values, counts / len(record)


def _slices_of(sun: Beta) -> tuple[Floats, Floats]:
    """The mean and the chance of each of many equal ranges of the sun."""
    from scipy.special import betainc

    edges = np.linspace(0, 1, _SUN_POINTS + 1)
    mass, moment = (np.diff(betainc(a, sun.b, edges)) for a in (sun.a, sun.a + 1))
    kept = mass > 1e-12
    return sun.highest * sun.a / (sun.a + sun.b) * moment[kept] / mass[kept], mass[kept]


def _merged(kw: Floats, chance: Floats, most: int) -> tuple[Floats, Floats]:
    """Neighbouring points become one, at their mean: those that are alike, and more if need be."""
    step = np.append(0, np.cumsum((np.diff(kw, axis=1) != 0).any(axis=0)))
    group = step * min(most, step[-1] + 1) // (step[-1] + 1)
    mass = sum_by(group, chance)
    kept = mass > 0
    return np.array([sum_by(group, own * chance)[kept] / mass[kept] for own in kw]), mass[kept]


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
