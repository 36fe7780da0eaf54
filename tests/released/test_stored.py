"""Files of released formats, which every later version must open whole. Never edit them."""

import shutil
from pathlib import Path

import pytest

import gridbrace

STORED = Path(__file__).parents[1] / "stored"
RESULTS = sorted(path.parent for path in STORED.glob("*/*/result.json"))
assert RESULTS, "no stored results were found"


@pytest.mark.parametrize("folder", RESULTS, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_a_stored_result_opens_and_draws(folder, tmp_path):
    result = gridbrace.load_result(folder)
    assert all(list(result.table(name)) == list(columns) for name, columns in result.tables.items())
    assert gridbrace.report(shutil.copytree(folder, tmp_path / "copy")).stat().st_size > 1e6


@pytest.mark.parametrize("folder", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_a_stored_study_network_and_plan_give_the_stored_risk(folder):
    again = gridbrace.assess(folder / "study.yaml", folder / "plan/plan.json")
    assert again.restored.expected == pytest.approx(
        gridbrace.load_result(folder / "plan").after.expected
    )


@pytest.mark.parametrize("folder", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_stored_studies_and_plans_of_a_grid_and_an_expansion_still_run(folder):
    """Format 1's figures have since been corrected: its worst case counted a line that was not
    built, and its bill had no spill. What a plan itself costs has not changed."""
    stored, study = gridbrace.load_result(folder / "defend"), folder / "grid.yaml"
    scored = gridbrace.defend(study, plan=folder / "defend")
    assert (scored.plan, scored.cost) == (stored.plan, pytest.approx(stored.cost))
    assert gridbrace.defend(study).objective <= scored.objective * 1.001
    stored = gridbrace.load_result(folder / "expand")
    scored = gridbrace.expand(folder / "renewables.yaml", plan=folder / "expand")
    spilled = 90 * sum(year.sold_mwh for year in scored.years)
    assert scored.cost - spilled == pytest.approx(stored.cost)
