from dataclasses import replace

import numpy as np
import oracles
import pytest
from builders import (
    fast_losses,
    feeder_for,
    line,
    load,
    network_of,
    problems_of,
    random_failures,
    random_network,
    two_laterals,
    write_study,
)

import gridbrace
from gridbrace.network.model import Capacitor
from gridbrace.restoration import milp
from gridbrace.restoration.actions import restore_state, steps
from gridbrace.restoration.fast import Restorer


def milp_loss(feeder, failed):
    answer = milp.restore(feeder, np.array(failed, dtype=np.int32))
    assert answer.proven
    return feeder.total_value - answer.value


@pytest.mark.parametrize("isolation", ["line", "devices"])
@pytest.mark.parametrize("seed", range(20))
def test_milp_and_fast_path_equal_brute_force(seed, isolation):
    network = random_network(seed)
    feeder, states = feeder_for(network, isolation=isolation), random_failures(seed, network, 5)
    limits_pu = np.sqrt([feeder.limits.w_low.min(), feeder.limits.w_high.max()])
    for failed, fast in zip(states, fast_losses(feeder, states), strict=True):
        loss, fewest = oracles.best_restoration(network, failed, limits_pu, isolation == "devices")
        assert (fast, milp_loss(feeder, failed)) == pytest.approx((loss, loss), abs=1e-6)
        down = np.array(failed, dtype=np.int32)
        answer = restore_state(Restorer(feeder), down)
        moves = [s for s in steps(feeder, down, answer.flows) if s.action in ("open", "close")]
        assert (answer.loss, len(moves)) == pytest.approx((loss, fewest), abs=1e-6)


def test_fast_path_equals_the_milp_where_limits_bind():
    binding = 0
    for seed in range(60):
        network = random_network(seed, buses=14, rich=True, ohm=1.2)
        rules = {"ratings": seed % 2 == 0, "isolation": "devices" if seed % 5 == 0 else "line"}
        feeder, states = feeder_for(network, **rules), random_failures(seed, network, 6)
        fast = fast_losses(feeder, states)
        assert fast == pytest.approx([milp_loss(feeder, failed) for failed in states], abs=1e-5), (
            seed
        )
        free = feeder_for(network, **rules | {"ratings": False, "voltage_pu": (0.5, 1.4)})
        binding += (fast > fast_losses(free, states) + 1e-6).sum()
    assert binding >= 15


@pytest.mark.parametrize("seed", range(10))
def test_an_undamaged_feeder_loses_nothing_however_weak(seed):
    feeder = feeder_for(random_network(seed, rich=True, ohm=3), ratings=True)
    assert fast_losses(feeder, [[]])[0] == milp_loss(feeder, []) == 0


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
