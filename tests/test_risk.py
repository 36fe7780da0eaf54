import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gridbrace.risk import RiskPreference, Strata, exceedance, mean_interval, measure

outcomes = st.lists(st.tuples(st.integers(0, 20), st.integers(1, 50)), min_size=1, max_size=30)


def test_the_atom_at_var_is_split():
    risk = measure(np.array([0.0, 10, 100]), np.array([0.9, 0.08, 0.02]), None, 0.95, "kW")
    assert (risk.expected, risk.var) == pytest.approx((2.8, 10))
    assert risk.cvar == pytest.approx((0.03 * 10 + 0.02 * 100) / 0.05)
    assert risk.cvar_ci == (risk.cvar, risk.cvar)


@given(outcomes, st.floats(0, 0.99), st.floats(0, 1))
def test_measures_equal_their_definitions(pairs, alpha, aversion):
    loss, mass = np.array(pairs, dtype=float).T
    probability = mass / mass.sum()
    risk = measure(loss, probability, None, alpha, "kW")
    assert risk.cvar == pytest.approx(oracles.cvar(loss, probability, alpha))
    assert RiskPreference(alpha, aversion).objective(loss, probability) == pytest.approx(
        oracles.objective(loss, probability, alpha, aversion)
    )
    for level, above in zip(*exceedance(loss, probability), strict=True):
        assert above == pytest.approx(probability[loss > level].sum())


def test_var_of_a_large_sample_is_its_quantile():
    loss = np.random.default_rng(1).exponential(100, 20_001).round()
    risk = measure(loss, np.full(len(loss), 1 / len(loss)), None, 0.9, "kW")
    assert risk.var == np.quantile(loss, 0.9, method="inverted_cdf")


def test_intervals_cover_at_their_stated_rate():
    """Two strata, uniform on (0, 1) and on (1, 3), with probabilities 0.8 and 0.2."""
    rng, stratum = np.random.default_rng(2), np.repeat([0, 1], 400)
    covered, strata = [], Strata(stratum, np.array([3.0, 3.0]), np.ones(2))
    for _ in range(500):
        loss = stratum + rng.random(800) * (1 + stratum)
        risk = measure(loss, np.where(stratum, 0.2, 0.8) / 400, strata, 0.95, "kW")
        covered.append(
            [lo <= true <= hi for true, (lo, hi) in ((0.8, risk.expected_ci), (2.75, risk.cvar_ci))]
        )
    assert np.mean(covered, axis=0) == pytest.approx([0.96, 0.96], abs=0.03)


@pytest.mark.parametrize("seen", [0, 1, 5, 100, 999, 1000])
def test_the_interval_of_a_share_is_near_clopper_and_pearsons(seen):
    values, exact = 1.0 * (np.arange(1000) < seen), stats.binomtest(seen, 1000).proportion_ci()
    ours = mean_interval(values, np.full(1000, 1e-3), Strata.single(1000, 1.0))
    assert ours == pytest.approx(tuple(exact), abs=0.02 * (exact.high - exact.low))
