from dataclasses import replace

import pytest
from builders import (
    fast_losses,
    feeder_for,
    line,
    load,
    network_of,
    problems_of,
    two_laterals,
    write_study,
)

import gridbrace
from gridbrace.network.model import Capacitor


def actions(result):
    return [(step.action, step.name) for step in result.switching]


def test_a_tie_picks_up_what_is_cut_off(tmp_path):
    result = gridbrace.restore(write_study(tmp_path), "L1")
    assert (result.unrestored, result.restored, actions(result)) == (630, 0, [("close", "tie")])
    assert result.ac_check.passed


def test_devices_darken_the_whole_section_and_it_is_isolated_first(tmp_path):
    result = gridbrace.restore(
        write_study(tmp_path, restoration={"isolation": "devices"}, network={"switches": ["l1"]}),
        ["l2"],
    )
    assert result.restored == 600
    assert actions(result) == [("isolate", "l1"), ("isolate", "sw"), ("close", "tie")]


def test_a_generator_serves_priority_load_first_and_keeps_its_reserve(tmp_path):
    study = write_study(tmp_path)
    result = gridbrace.restore(study, "l1,l3", {"dg_kw": {"B": 83}})
    assert result.restored == 120
    assert [(i.source, set(i.loads)) for i in result.islands if i.loads] == [
        ("b", {"at_b", "at_c"})
    ]
    assert actions(result)[-1] == ("start", "b")
    assert gridbrace.restore(study, "l1,l3", {"dg_kw": {"b": 80}}).restored == 130


def test_a_load_that_cannot_be_shed_keeps_a_small_generator_from_starting(tmp_path):
    study = write_study(tmp_path, loads={"names": "at_a", "sheddable": False})
    assert gridbrace.restore(study, "l1 l3", {"dg_kw": {"b": 60}}).restored == 650
    assert (
        gridbrace.restore(study, "l1 l3", {"dg_kw": {"b": 60}, "switches": ["l2"]}).restored == 150
    )


def test_a_second_substation_backs_up_the_first(tmp_path):
    network = network_of(
        [line("l1", "s", "a"), line("l2", "t", "b"), line("tie", "a", "b", normally_open=True)],
        [load("a", 10), load("b", 20)],
        roots=("s", "t"),
    )
    result = gridbrace.restore(write_study(tmp_path, network), "l1")
    assert (result.unrestored, result.restored, result.ac_check.passed) == (10, 0, True)


def test_a_meshed_network_is_assessed_for_connectivity_only(tmp_path):
    network = two_laterals()
    closed = tuple(b.model_copy(update={"normally_open": False}) for b in network.branches)
    study = write_study(
        tmp_path,
        replace(network, branches=closed),
        investments={"dg": {"sites": "b", "total_kw": 9}},
    )
    (tmp_path / "damage.csv").write_text("state,failed\none,l1\ntwo,l1 l2\n")
    result = gridbrace.assess(study, damage=tmp_path / "damage.csv")
    assert (result.restored, list(result.table("states").unrestored)) == (None, [0, 100])
    for refusal in (
        problems_of(gridbrace.restore, study, "l1"),
        problems_of(gridbrace.plan, study),
    ):
        assert all(word in refusal for word in ("loop", "l1", "l2", "sw", "tie", "l3"))


def test_nothing_is_done_where_holding_the_limits_would_lose_more(tmp_path):
    """The capacitor that held the voltage up is cut off, and no load with it."""
    network = network_of(
        [line("l1", "s", "a", x_ohm=(3.0,)), line("l2", "a", "b")],
        [load("a", 500, kvar=400)],
        capacitors=(Capacitor(name="c", bus="b", kvar=400),),
    )
    assert fast_losses(feeder_for(network), [[1]])[0] == 500
    study = write_study(tmp_path, network, investments={"dg": {"sites": "a", "total_kw": 600}})
    result = gridbrace.restore(study, "l2")
    assert (result.restored, result.switching, result.ac_check.passed) == (0, (), False)
    assert "raise the loss to 500" in result.warnings[0]
    states = gridbrace.assess(study).table("states")
    assert states.restored.equals(states.unrestored)
    poor = gridbrace.plan(gridbrace.load_study(study, {"investments.dg.total_kw": 9}), "paper", 0)
    assert poor.bound == pytest.approx(poor.objective)
