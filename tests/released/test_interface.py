"""Whatever a release offered is offered still. Never edit the releases' lists."""

from pathlib import Path

import pytest
from interface import REQUIRED, command_facts, output_facts, python_facts

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))
assert RELEASES, "no release is pinned"
CORRECTED = {
    # A fixed threshold could lose a hospital to serve a lamp. Setting it to false still fixes it.
    "field Study.prepare.choose_threshold = false": "field Study.prepare.choose_threshold = true",
}
"""Defaults that gave wrong results, and what each has become."""


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return {*python_facts(), *command_facts(), *output_facts(tmp_path_factory.mktemp("runs"))}


def breaks(released, today):
    """What is lost, and what a released function, command or class now requires beyond then."""
    lost = {fact for fact in released - today if not fact.endswith(REQUIRED)}
    owners = {fact.split()[1].removesuffix(":") for fact in released}
    required = (fact for fact in today - released if fact.endswith(REQUIRED))
    return sorted(lost | {f for f in required if f.split()[1].rpartition(".")[0] in owners})


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_released_is_lost(release, today):
    released = {CORRECTED.get(fact, fact) for fact in release.read_text("utf-8").splitlines()}
    assert breaks(released, today) == []


@pytest.mark.parametrize(
    "lost",
    [
        "name assess",
        "argument plan.gap: positional_or_keyword 2",
        "field PlanResult.ac_check.passed_share",
        "flag plan.--time-limit = None",
        "column plan/projects.csv: cost",
    ],
)
def test_a_loss_of_any_kind_is_noticed(lost, today):
    assert breaks(today, today - {lost}) == [lost]


def test_only_what_is_new_may_require_more(today):
    demand = "argument plan.years is required"
    added = {"name forecast", "argument forecast.study is required", "argument plan.years = 1"}
    assert breaks(today, today | added | {demand}) == [demand]
