import numpy as np
import pytest
from builders import command, problems_of

import gridbrace
from gridbrace.readers.matpower import read_matpower
from gridbrace.transmission.grid import grid_of
from gridbrace.transmission.sheds import Sheds
from gridbrace.transmission.states import tabulate

# From the method note, by an independent prototype.
GOLDEN = {"": 0, "11": 0, "23": 15.9446, "5,10": 136, "7,23": 171.0887, "21,22,23": 346, "14,23": 0}


def write_case(path, buses, units, branches):
    """(number, MW, Mvar), (bus, MW, Mvar) and (from, to, r, x, rating, status)."""
    tables = {
        "bus": [
            f"{n} {1 if k else 3} {mw} {mvar} 0 0 1 1 0 230 1 1.05 0.95"
            for k, (n, mw, mvar) in enumerate(buses)
        ],
        "gen": [f"{bus} 0 0 {mvar} {-mvar} 1 100 1 {mw} {mw / 2}" for bus, mw, mvar in units],
        "branch": [f"{a} {b} {r} {x} 0 {mva} 0 0 0 0 {on}" for a, b, r, x, mva, on in branches],
    }
    body = "".join(f"mpc.{name} = [{';'.join(rows)}];\n" for name, rows in tables.items())
    path.write_text(f"function mpc = own\nmpc.baseMVA = 100;\n{body}")
    return path


@pytest.mark.parametrize("failed", GOLDEN)
def test_golden_outages_of_the_case_and_of_the_bundled_tables(matpower_cases, failed):
    for result in (
        gridbrace.shed(matpower_cases / "case24_ieee_rts.m", failed, 0.6),
        gridbrace.shed(gridbrace.load_example("rts79"), failed),
    ):
        assert result.shed_mw == pytest.approx(GOLDEN[failed], abs=1e-4)
        assert sum(result.shed_by_bus_mw.values()) == pytest.approx(result.shed_mw, abs=1e-4)


def test_golden_worst_outages(matpower_cases):
    grid = grid_of(read_matpower(matpower_cases / "case24_ieee_rts.m"), 0.6, None, is_ac=False)
    table = tabulate(np.arange(38), 3, Sheds(grid, grid.in_service).of, only_worse=True)
    sizes = (table.states >= 0).sum(axis=1)
    for size, mw, rows in ((1, 31, [5]), (2, 194, [19, 23]), (3, 432, [17, 18, 23])):
        assert table.loss[sizes == size].max() == pytest.approx(mw)
        assert (
            rows in (table.states[(sizes == size) & np.isclose(table.loss, mw), :size] + 1).tolist()
        )


def test_islands_zero_ratings_parallel_branches_condensers_and_gaps(tmp_path):
    case = write_case(
        tmp_path / "odd.m",
        [(10, 0, 0), (25, 100, 0), (7, 40, 0), (900, 30, 0)],
        [(10, 500, 99), (25, 0, 99), (900, 12, 99)],
        [
            (10, 25, 0, 0.1, 60, 1),
            (25, 10, 0, 0.2, 60, 1),
            (10, 7, 0, 0.1, 0, 1),
            (7, 900, 0, 0.1, 0, 0),
        ],
    )
    # The pair shares its flow two to one, so it carries 90; bus 900 is alone with 12 MW.
    by_hand = {"": 10 + 18, "1": 40 + 18, "1 2": 100 + 18, "3": 10 + 40 + 18, "4": 10 + 18}
    for failed, mw in by_hand.items():
        assert gridbrace.shed(case, failed).shed_mw == pytest.approx(mw)
    assert gridbrace.shed(case, [1, 2]).islands == 3
    assert "unknown line '5'" in problems_of(gridbrace.shed, case, "5")
    assert command("shed", case, "--rating-scale", "0").exit_code == 2


def test_linear_ac_sheds_for_voltage_and_follows_load_costs(tmp_path):
    case = write_case(
        tmp_path / "long.m",
        [(1, 0, 0), (2, 100, 50), (3, 100, 50)],
        [(1, 900, 900)],
        [(1, 2, 0.05, 0.1, 0, 1), (2, 3, 0, 0, 0, 1)],
    )
    assert gridbrace.shed(case).shed_mw == 0
    # 0.05 P + 0.1 (P / 2) may be 0.1 pu, so P is 100 MW.
    assert gridbrace.shed(case, model="ac").shed_mw == pytest.approx(100, abs=0.01)
    (tmp_path / "s.yaml").write_text("network: {file: long.m}\nloads: {buses: 3, weight: 5}\n")
    costed = gridbrace.shed(tmp_path / "s.yaml", model="ac")
    assert costed.shed_by_bus_mw == pytest.approx({"2": 100}, abs=0.01)
    assert gridbrace.shed(tmp_path / "s.yaml", "2", model="ac").weighted_mw == pytest.approx(500)
