import json

import numpy as np
import pytest
from builders import command, problems_of

import gridbrace
from gridbrace.renewables.crews import RepairQueue


@pytest.mark.parametrize(
    ("crews", "failing", "mending", "hours"),
    [(2, 1, 0.1, 39.0), (2, 0.5, 0.1, 38.0), (3, 1, 0.1, 25.7), (3, 1, 0.5, 4.3)],
)
def test_the_papers_recovery_times(crews, failing, mending, hours):
    done = command(
        "recover",
        "--lines",
        8,
        "--crews",
        crews,
        "--failure-rate",
        failing,
        "--repair-rate",
        mending,
        "--json",
    )
    assert json.loads(done.stdout)["mean_hours"] == pytest.approx(hours, abs=0.05)


def test_the_queue_and_the_clearing_equal_a_simulation_of_each_line():
    rng, queue = np.random.default_rng(0), RepairQueue(7, 2, 0.2, 0.7)
    fails_at, free_at, out_h, waits_h = rng.exponential(5, 7), np.zeros(2), [], []
    for _ in range(60_000):
        which, crew = fails_at.argmin(), free_at.argmin()
        start = max(fails_at[which], free_at[crew])
        free_at[crew] = start + rng.exponential(1 / 0.7)
        out_h.append(free_at[crew] - fails_at[which])
        waits_h.append(start - fails_at[which])
        fails_at[which] = free_at[crew] + rng.exponential(5)
    span_h = free_at.max()
    assert queue.means() == pytest.approx(
        (sum(out_h) / span_h, sum(waits_h) / span_h, np.mean(out_h)), rel=0.04
    )
    for damaged in (1, 2, 6):
        busy = np.zeros((50_000, 2))
        for _ in range(damaged):
            busy[:, 0] += rng.exponential(1 / 0.7, 50_000)
            busy.sort(axis=1)
        truth = busy[:, 1].mean(), np.quantile(busy[:, 1], 0.9)
        assert (queue.mean_clear_h(damaged), queue.clear_h(damaged, 0.9)) == pytest.approx(
            truth, rel=0.02
        )


def test_ranges_targets_and_ten_thousand_lines():
    result = gridbrace.recover(8, "1-8", 1, "0.1:0.5:0.2", target_hours=5)
    cases = result.table("cases")
    assert (len(cases), result.crews_needed, len(result.warnings)) == (24, None, 1)
    fastest = cases.query("repair_rate == 0.5")
    assert set(fastest.crews_needed) == {fastest.query("mean_hours <= 5").crews.min()}
    assert gridbrace.recover(8, None, 1, 0.5, damaged=4, target_clear_hours=5).crews == 2
    # Swamped crews mend at their full rate, and lines fail as fast as they return.
    assert gridbrace.recover(10_000, 20, 1, 0.1).mean_damaged == pytest.approx(10_000 - 2)
    assert gridbrace.recover(10_000, 10_000, 0.1, 0.4).mean_hours == pytest.approx(2.5)
    text = problems_of(gridbrace.recover, 0, "two", -1, "0,5")
    assert all(place in text for place in ("lines:", "crews:", "failure rate:", "with a point"))
