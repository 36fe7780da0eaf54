"""Failed spans, against the binomial law."""

import numpy as np
import pytest
from builders import line, load, network_of
from field_feeders import STIFF, cut_up, field_study, random_feeder
from scipy.stats import binom

import gridbrace


def sampled(folder, network, chance, trials=4000, plan=None, **sections):
    curve = {"curve": "table", "points": [[0, chance]], "per": "span", "span_m": 60}
    storm = {"hazard": {"profile": {"distribution": "table", "points": [[30, 1]]}}}
    storm |= {"fragility": {"overhead": curve}, "sampling": {"trials": trials}}
    return gridbrace.assess(field_study(folder, network, **storm | sections), plan)


def straight(lengths_km):
    buses = ["s", *(f"b{k}" for k in range(len(lengths_km)))]
    ends = zip(buses, buses[1:], lengths_km, strict=False)
    lines = [line(f"l_{end}", start, end, length_km=km, **STIFF) for start, end, km in ends]
    return network_of(lines, [load(buses[-1], 1000)])


CUTS = {
    "whole": [1.2],
    "spans": [0.06] * 20,
    "crumbs": [0.004] * 300,
    "uneven": (1.2 * np.random.default_rng(0).dirichlet(np.ones(37))).tolist(),
}


@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize("chance", [0.02, 0.5])
def test_twenty_spans_fail_binomially_however_the_line_is_cut(tmp_path, cut, chance):
    spans = sampled(tmp_path, straight(CUTS[cut]), chance).table("states")["repair_cost"] / 3000
    found = np.cumsum(np.bincount(spans.round().astype(int), minlength=21)) / len(spans)
    # Kolmogorov's limit for 4,000 draws at the 0.1% level.
    assert np.abs(found - binom.cdf(range(21), 20, chance)).max() < 1.95 / 4000**0.5


@pytest.mark.parametrize("cut", CUTS)
def test_if_every_span_fails_there_are_just_twenty(tmp_path, cut):
    result = sampled(tmp_path, straight(CUTS[cut]), 1.0, trials=5)
    assert result.restored.expected == pytest.approx(1 + 20 * 4)


@pytest.mark.parametrize("seed", range(3))
def test_cutting_a_branched_feeder_leaves_its_spans_as_many(tmp_path, seed):
    network = random_feeder(seed)
    whole, cut = (sampled(tmp_path, one, 1.0, trials=2) for one in (network, cut_up(network, seed)))
    assert cut.indices["restored"].model_dump() == pytest.approx(
        whole.indices["restored"].model_dump()
    )


def test_a_lines_chance_of_failing_is_that_of_any_of_its_spans(tmp_path):
    lines = sampled(tmp_path, straight([0.45, 0.75]), 0.1, trials=5).table("lines")
    assert lines["failure_probability"].tolist() == pytest.approx(1 - 0.9 ** np.array([7.5, 12.5]))


def test_hardening_only_takes_failed_spans_away_and_saves_their_repair(tmp_path):
    options = {"hardening": {"options": {"half": {"failure_factor": 0.5}}}}
    sections = {"investments": options, "risk": {"loss": "money", "value_per_kwh": 0}}
    plan = {"hardened": {"l_b0": "half"}}
    result = sampled(tmp_path, straight([0.6, 0.6]), 0.2, plan=plan, **sections)
    states = result.table("states")
    assert (states["restored"] <= states["without_plan"]).all()
    assert result.without_plan.expected == pytest.approx(4 * 3000, rel=0.03)
    assert result.restored.expected == pytest.approx(3 * 3000, rel=0.03)


def test_the_lines_shares_of_the_tail_add_up_to_cvar(tmp_path):
    for loss in ("weighted_kw", "money"):
        result = sampled(tmp_path, random_feeder(3), 0.02, trials=300, risk={"loss": loss})
        assert result.table("lines")["tail_restored"].sum() == pytest.approx(result.restored.cvar)
