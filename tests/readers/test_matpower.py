import json

import pytest
from builders import problems_of

import gridbrace
from gridbrace.readers.matpower.case import read_case

CASE = """function mpc = small
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
  1 3 0 0 0 0 1 1 0 12.66 1 1.1 0.9;
  7 1 100 60 0 0 1 1 0 12.66 1 1.1 0.9;  % kW
];
mpc.gen = [1 0 0 10 -10 1 100 1 10 0];
mpc.branch = [1 7 0.1 0.2 0 0 0 0 0 0 1 -360 360];
"""


def test_published_cases(data, matpower_cases):
    for facts in json.loads((data / "feeders/matpower-facts.json").read_text())["cases"]:
        path = matpower_cases / f"{facts['case']}.m"
        case, seen = read_case(path), gridbrace.inspect(path)
        lines = seen.table("lines")
        assert (seen.buses, len(lines), len(case.gen)) == (
            facts["buses"],
            facts["branches"],
            facts["generators"],
        )
        assert (~lines.normally_open).sum() == facts["branches_in_service"]
        assert case.bus[:, 2:4].sum(axis=0) == pytest.approx(
            [facts["total_mw"], facts["total_mvar"]], abs=0.01
        )
        assert case.branch[0, 2:4] == pytest.approx(facts["first_branch_r_x_pu"], abs=1e-5)
        assert seen.load_kw == pytest.approx(1000 * case.bus[:, 2].clip(0).sum())


def test_trailing_code_is_applied(tmp_path):
    (tmp_path / "case.m").write_text(
        CASE + "k = 1e3;\nmpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / k;\n"
    )
    assert gridbrace.inspect(tmp_path / "case.m").load_kw == pytest.approx(100)


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc);",
        "mpc.bus(:, PD) = rand(2, 1);",
        "for k = 1:2, mpc.bus(k, PD) = 0; end",
    ],
)
def test_a_change_that_cannot_be_applied_is_refused_by_name(tmp_path, statement):
    (tmp_path / "case.m").write_text(CASE + statement)
    refusal = problems_of(gridbrace.inspect, tmp_path / "case.m")
    assert "case.m, line 10" in refusal
    assert statement[:7] in refusal or "mpc.bus(k" in refusal
