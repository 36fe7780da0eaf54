import pydantic
import pytest
from builders import line, load, network_of, problems_of, two_laterals, write_network, write_study

import gridbrace

STUDY = """\
name: Zürich
network:
  file: net
critical_loads: {buses: [007, 1e3, no]}
"""


@pytest.fixture
def folder(tmp_path):
    names = ["007", "7", "1e3", "NO"]
    network = network_of([line(f"l{n}", "s", n) for n in names], [load(n, 10) for n in names])
    write_network(tmp_path / "net", network)
    return tmp_path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows_and_names_that_look_like_numbers(folder, encoding):
    text = STUDY.replace("file: net", 'file: ".\\NET"').replace("\n", "\r\n")
    (folder / "s.yaml").write_bytes(text.encode(encoding))
    seen = gridbrace.inspect(folder / "s.yaml")
    assert (seen.name, list(seen.table("loads").weight)) == ("Zürich", [10, 1, 10, 10])


@pytest.mark.parametrize("spelled", ["1.0", "1,0", "1E+00", "01"])
def test_a_respelled_number_is_offered_its_own_name_and_not_a_neighbours(spelled):
    study = gridbrace.load_example("ieee123")
    refusal = problems_of(gridbrace.assess, study, {"dg_kw": {spelled: 100}})
    assert f"unknown bus '{spelled}'. Did you mean '1'? Names are compared as text" in refusal


def test_every_problem_is_named_at_once(folder):
    text = (
        STUDY.replace("007", "0007")
        + "risk:\n  aversoin: 1\n  alpha: 1.5\nsampling: {trials: many}\n"
    )
    (folder / "s.yaml").write_text(text, "utf-8")
    refusal = problems_of(
        gridbrace.load_study, folder / "s.yaml", ["restoration.voltage_pu=[1.1, 0.9]"]
    )
    for words in (
        "line 6, risk.aversoin: unknown key. Did you mean 'aversion'?",
        "line 7, risk.alpha",
        "line 8, sampling.trials",
        "--set restoration",
        "unknown bus '0007'. Did you mean '007'?",
    ):
        assert words in refusal


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a: " + "[" * 100 + "]" * 100, "nested deeper"),
        (
            "a0: &a0 [x, x]\n"
            + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(25)),
            "aliases",
        ),
        ("risk: {}\nrisk: {}", "given twice"),
        ("network: [", "not valid YAML"),
        ("", "empty"),
    ],
    ids=["deep", "aliases", "twice", "broken", "empty"],
)
def test_a_document_past_the_limits_or_broken_is_refused(tmp_path, text, words):
    (tmp_path / "s.yaml").write_text(text)
    assert words in problems_of(gridbrace.load_study, tmp_path / "s.yaml")


def test_too_many_states_are_refused(tmp_path):
    study = write_study(tmp_path, sampling={"trials": 20_000_000})
    assert "over the limit" in problems_of(gridbrace.assess, study)


def test_studies_are_frozen_and_copied_with_changes(tmp_path):
    study = gridbrace.load_study(write_study(tmp_path))
    with pytest.raises(pydantic.ValidationError):
        study.risk.alpha = 0.5
    changed = gridbrace.load_study(study, {"risk.alpha": 0.5})
    assert (changed.risk.alpha, study.risk.alpha, changed.hazard) == (0.5, 0.95, study.hazard)


def test_settings_by_name_pattern_and_table(tmp_path):
    (tmp_path / "lines.csv").write_text(
        "line,underground,switch,length_km\nl2,yes,,0.25\nl3,,remote,\n"
    )
    (tmp_path / "loads.csv").write_text("Bus;Customers;Weight\nc;12;2,5\n")
    study = write_study(
        tmp_path,
        network={
            "underground": "l1",
            "lines_file": "lines.csv",
            "exclude_loads": "*_d",
            "switches": {"manual": "L?"},
        },
        loads=[{"names": "all", "customers": 3}, {"file": "loads.csv"}],
        critical_loads={"names": ["Load.AT_A"], "weight": 4},
    )
    seen = gridbrace.inspect(study)
    loads, lines = seen.table("loads"), seen.table("lines")
    assert (list(loads.weight), list(loads.customers)) == ([4, 10, 2.5], [3, 3, 12])
    assert list(lines.underground) == [True, True, False, False, False]
    assert list(lines.switch) == ["manual", "manual", "manual", "remote", "manual"]
    assert seen.line_km == 2.25


def test_a_load_that_is_never_served_is_left_out_aloud(tmp_path):
    base = two_laterals()
    network = network_of(
        [*base.branches, line("off", "d", "e", normally_open=True)], [*base.loads, load("e", 5)]
    )
    result = gridbrace.assess(write_study(tmp_path, network))
    assert result.total == 650
    assert any("at_e" in warning for warning in result.warnings)


def test_a_plan_hardens_lines_on_the_same_storms(tmp_path):
    study = write_study(tmp_path)
    result = gridbrace.assess(study, {"hardened": {"L1": "underground", "l2": "strengthen"}})
    states = result.table("states")
    assert (states.restored <= states.without_plan).all()
    assert result.table("loads").outage_restored[0] == 0
    refusal = problems_of(
        gridbrace.assess, study, {"hardened": {"l9": "undergrund"}, "dg_kw": {"q": 1}}
    )
    assert all(words in refusal for words in ("line 'l9'", "'underground'?", "bus 'q'"))


def test_a_damage_table_with_probabilities_is_exact(tmp_path):
    study, path = write_study(tmp_path), tmp_path / "damage.csv"
    path.write_text("state,failed,probability\ncalm,,0.9\n007,l1 l3,0.1\n")
    result = gridbrace.assess(study, damage=path)
    assert result.restored.expected_ci == pytest.approx((65, 65))
    assert list(result.table("states").state) == ["calm", "007"]
    path.write_text("state,failed,probability\na,l7,0.5\n")
    refusal = problems_of(gridbrace.assess, study, damage=path)
    assert "row 2: unknown line 'l7'" in refusal
    assert "sum to 0.5" in refusal
