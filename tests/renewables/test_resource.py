import numpy as np
import pytest
from scipy import integrate, stats

from gridbrace.renewables.resource import Beta, Panel, Resource, Turbine, WeatherSample, Weibull

CUBIC = Turbine(1000, (3, 12, 25))


@pytest.mark.parametrize("shape", [0.7, 2, 30])
def test_moments_equal_quadrature_and_simulation(shape):
    machines = CUBIC, Turbine(90, (2.5, 7.3, 11, 20), (0, 40, 90, 80)), Panel(200)
    resource = Resource(Weibull(shape, 8), Beta(0.5, 1.5, 0.9))
    mean, covariance = resource.moments(machines)
    density = stats.weibull_min(shape, scale=8).pdf
    for power, found in ((1, mean[0]), (2, covariance[0, 0] + mean[0] ** 2)):
        rising = integrate.quad(lambda v, k=power: (1000 * (v / 12) ** 3) ** k * density(v), 3, 12)[
            0
        ]
        assert found == pytest.approx(rising + 1000**power * integrate.quad(density, 12, 25)[0])
    assert (mean[2], covariance[2, 2]) == pytest.approx(stats.beta(0.5, 1.5, scale=180).stats())
    weather = resource.sample(np.random.default_rng(0), 400_000)
    output = np.array([machine.output_kw(weather) for machine in machines])
    assert output.mean(axis=1) == pytest.approx(mean, rel=0.01)
    assert np.corrcoef(output) == pytest.approx(
        covariance / np.outer(*[covariance.diagonal() ** 0.5] * 2), abs=0.01
    )


def test_a_turbine_cuts_out():
    assert list(CUBIC.output_kw(WeatherSample(np.array([2.9, 6, 12, 25, 25.1]), np.zeros(5)))) == [
        0,
        125,
        1000,
        1000,
        0,
    ]
