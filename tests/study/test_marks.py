"""A value that a study marks as ASSUMED is never reported as data."""

import pytest
from builders import two_laterals, write_network
from spokes import spokes

import gridbrace
from gridbrace.commands.output import render, summary_of

STUDY = """\
# A mark on a line of its own, ASSUMED or not, is for nothing.
name: "ASSUMED"
network: {file: net}
loads:
  - {names: all, weight: 2}
  - names: all  # ASSUMED
    customers: 3
hazard:
  profile:  # ASSUMED: a severe climate
    distribution: weibull
    shape: 2
    scale_ms: 25
  speeds_ms: {start: 20, stop: 30, step: 10}  # assumed, but not in capitals
fragility:
  overhead:
    curve: lognormal
    median_ms: 40  # ASSUMED
    beta: 0.2
    per: line
sampling: {trials: 5}
"""
PROFILE = {f"hazard.profile.{key}" for key in ("distribution", "shape", "scale_ms")}
OTHERS = {"loads[2].names", "loads[2].customers", "fragility.overhead.median_ms"}


@pytest.fixture
def path(tmp_path):
    write_network(tmp_path / "net", two_laterals())
    (tmp_path / "s.yaml").write_text(STUDY)
    return tmp_path / "s.yaml"


def marked(study):
    table = gridbrace.assess(study).table("assumptions")
    assert table.assumed[table.source == "default"].all()
    return set(table.setting[table.assumed & (table.source == "given")])


@pytest.mark.parametrize(("line_end", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16")])
def test_a_mark_covers_its_own_key_and_those_under_it(path, line_end, encoding):
    path.write_bytes(STUDY.replace("\n", line_end).encode(encoding))
    assert marked(path) == PROFILE | OTHERS


def test_a_value_that_is_set_anew_loses_its_mark_and_no_other(path):
    study = gridbrace.load_study(path, ["fragility.overhead.median_ms=50"])
    study = gridbrace.load_study(study, {"hazard.profile.shape": 3})
    gone = {"fragility.overhead.median_ms", "hazard.profile.shape"}
    assert marked(study) == (PROFILE | OTHERS) - gone


def test_marks_are_inherited_with_their_sections(path):
    child = path.with_name("child.yaml")
    child.write_text("extends: s.yaml\nhazard: {profile: {distribution: table, points: [[30, 1]]}}")
    assert marked(child) == OTHERS


def test_a_stored_assessment_names_its_guesses_and_its_figures_stand(path):
    guessed = gridbrace.assess(path)
    gridbrace.save(guessed, path.parent / "out")
    stored = gridbrace.load_result(path.parent / "out")
    assert "guesses about the storms, fault rates and customers," in summary_of(stored).lead
    path.write_text(STUDY.replace("# ASSUMED", "#"))
    known = gridbrace.assess(path)
    assert known.restored == guessed.restored and b"guesses" not in render(known)


@pytest.mark.parametrize(
    ("key", "prices"), [("cost_per_km", "with some prices assumed"), ("cost", "at the study's")]
)
def test_a_plan_says_whether_the_price_of_what_it_buys_is_a_guess(tmp_path, key, prices):
    spokes(tmp_path, reclosers={"lines": "all", "cost": 1e6})
    lines = (path := tmp_path / "study.yaml").read_text().splitlines()
    path.write_text("\n".join(one + "  # ASSUMED" * (f'"{key}":' in one) for one in lines))
    answer = {one.label: one for one in summary_of(gridbrace.plan(path)).answer}
    assert answer["What it costs"].text.startswith(f"80,000 USD, {prices}")
    assert "investments, marked ASSUMED in the study." in answer["How sure"].detail


def test_a_new_study_does_not_pass_its_climate_off_as_data(path):
    study = gridbrace.init(path.parent / "net", path.with_name("new.yaml"))
    assert {"hazard.storms_per_year", *PROFILE} <= marked(
        gridbrace.load_study(study, ["sampling.trials=2"])
    )
