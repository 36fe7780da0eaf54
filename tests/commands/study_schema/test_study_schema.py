import json
from contextlib import suppress

import jsonschema
import pytest
import yaml
from builders import command

import gridbrace
from gridbrace.case.studies import EXAMPLES


@pytest.fixture(scope="module")
def faults():
    schema = json.loads(command("study-schema").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    return lambda text: [fault.message for fault in validator.iter_errors(yaml.safe_load(text))]


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.stem)
def test_an_editor_accepts_every_example(faults, example):
    assert faults(example.read_text("utf-8")) == []


def test_an_editor_accepts_the_reference_studies_and_a_new_one(faults, data, tmp_path):
    """Those that load: the reference data also holds studies with keys that this version lacks."""
    gridbrace.init(EXAMPLES / "ieee123", tmp_path / "new.yaml")
    loaded = set()
    for study in [tmp_path / "new.yaml", *sorted(data.glob("studies/*.yaml"))]:
        with suppress(gridbrace.InputError):
            gridbrace.load_study(study)
            loaded.add(study.stem)
            assert faults(study.read_text("utf-8")) == [], study
    assert {"new", "ieee123", "ieee8500", "ieee8500-hardening"} <= loaded


@pytest.mark.parametrize(
    "text",
    [
        "hazard: {profile: extreme}",
        "hazard: {footprint: gusts.csv}",
        "fragility: {overhead: {curve: lognormal, median_ms: 50, beta: 0.2}}",
        "network: {file: a.dss, switches: all, underground: 12, length_unit: ft}",
        "sweep: {vary: {risk.aversion: 1}, cases: {plain: }}",
        "risk:",
    ],
)
def test_short_forms_are_accepted(faults, text):
    assert faults(text) == []


@pytest.mark.parametrize(
    "text",
    [
        "risks: {}",
        "risk: {aversion: 2}",
        "hazard: {profile: extrem}",
        "sampling: {trials: many}",
        "network: {length_unit: furlong}",
        "transmission: {kmaxx: 3}",
    ],
)
def test_slips_are_marked(faults, text):
    assert faults(text)
