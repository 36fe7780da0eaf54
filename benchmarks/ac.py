"""The AC power flow: its speed, and how the restorations that it accepts fare in OpenDSS.

About 12 minutes. Needs the extra ``benchmark``. Name ``sweep``, ``passes`` or ``cost`` to run one.
"""

import sys

import numpy as np
import power_grid_model as pgm
from common import command, data, show, timed

import gridbrace
from gridbrace.case import open_case
from gridbrace.network.model import Branch, Bus, Load, Network, Substation
from gridbrace.network.topology import Topology
from gridbrace.restoration.ac_flow import AcAnalysis
from gridbrace.restoration.ac_grid import bare_grid, normal_choices
from gridbrace.restoration.compiled.ac_data import new_ac_work
from gridbrace.restoration.compiled.ac_island import solve_island
from gridbrace.restoration.compiled.ac_limits import NOTHING, TOLERANCE_PU
from gridbrace.restoration.feeder import Rules, build_feeder

BUSES, SOLVES, SAMPLE = 3000, 200, 300
Z1, Z0 = 0.018 + 0.036j, 0.045 + 0.105j
FEEDERS = {
    "123 buses": {"file": "123Bus/IEEE123Switches.dss"},
    "8500 nodes": {"file": "8500-Node/Master.dss"},
    "Greensboro": {"file": "greensboro-uhs19/Master.dss", "cables": "detect"},
    "Rural": {"file": "smartds-rural/Master.dss", "cables": "detect"},
    "Iowa": {"file": "iowa240/Master.dss"},
}


def theirs(above, kva):
    """Seconds a solve by each method that iterates to a tolerance, and the voltages."""

    def rows(kind, count, **columns):
        table = pgm.initialize_array("input", kind, count)
        for key, column in columns.items():
            table[key] = column
        return table

    ohms = {"r1": Z1.real, "x1": Z1.imag, "r0": Z0.real, "x0": Z0.imag}
    ohms |= dict.fromkeys(("c1", "c0", "tan1", "tan0"), 0)
    ends = {"from_node": above, "to_node": range(1, BUSES), "from_status": 1, "to_status": 1}
    loads = {"node": range(BUSES), "status": 1, "type": 0, "p_specified": 0, "q_specified": 0}
    model = pgm.PowerGridModel(
        {
            "node": rows("node", BUSES, id=range(BUSES), u_rated=12_470),
            "line": rows("line", BUSES - 1, id=range(BUSES, 2 * BUSES - 1), **ends, **ohms),
            "asym_load": rows("asym_load", BUSES, id=range(2 * BUSES, 3 * BUSES), **loads),
            "source": rows("source", 1, id=3 * BUSES, node=0, status=1, u_ref=1.03, sk=1e16),
        }
    )
    batch = {"asym_load": {"p_specified": 1000 * kva.real, "q_specified": 1000 * kva.imag}}
    seconds = {}
    for method in ("iterative_current", "newton_raphson"):
        seconds[method], solved = timed(
            lambda own=method: model.calculate_power_flow(
                symmetric=False,
                update_data=batch,
                calculation_method=own,
                error_tolerance=TOLERANCE_PU,
                threading=-1,
                output_component_types={"node": ["u_pu"]},
            ),
            5,
        )
    return {method: own / SOLVES for method, own in seconds.items()}, solved["node"]["u_pu"]


def ours(above, kva):
    """Each solve lays the feeder out afresh, starts flat, and checks every limit."""
    own, mutual = (2 * Z1 + Z0) / 3, (Z0 - Z1) / 3
    z = np.array([own, mutual, own, mutual, mutual, own])
    ohms = {"r_ohm": tuple(z.real), "x_ohm": tuple(z.imag)}
    network = Network(
        buses=tuple(Bus(name=str(k), kv=12.47) for k in range(BUSES)),
        branches=tuple(
            Branch(name=str(k), from_bus=str(up), to_bus=str(k), **ohms)
            for k, up in enumerate(above, 1)
        ),
        substations=(Substation(name="s", bus="0", voltage_pu=1.03),),
        loads=tuple(
            Load(name=f"{k}{p}", bus=str(k), phases=p, kw=1) for k in range(BUSES) for p in "abc"
        ),
    )
    feeder = build_feeder(Topology(network), Rules())
    grid = bare_grid(feeder)
    analysis, work = AcAnalysis(feeder, grid), new_ac_work(grid)
    buses, island = analysis.again(*normal_choices(analysis)).bus, analysis.island
    grids = [grid._replace(kva=one.ravel()[list(feeder.load_numbers)]) for one in kva]
    pu, rest = np.zeros(kva.shape), (np.zeros((0, 3), complex), np.zeros((0, 3)))

    def solve_all():
        for one, out in zip(grids, pu, strict=True):
            solve_island(one, island, work, 1.03, NOTHING, *rest)
            out[:] = work.pu[:BUSES, :, 0]

    # Both are timed for about as long, so that a busy moment weighs on neither.
    return timed(solve_all, 50)[0] / SOLVES, pu[:, np.argsort(buses)]


def sweep():
    rng = np.random.default_rng(0)
    above = [max(k - 1 - int(rng.integers(40)), 0) for k in range(1, BUSES)]
    kw = rng.uniform(0, 1, (BUSES, 3)) * (2.0, 1.6, 1.2) * rng.uniform(0.5, 1, (SOLVES, BUSES, 3))
    (seconds, expected), (own_seconds, pu) = (f(above, kw * (1 + 0.4j)) for f in (theirs, ours))
    show("3,000 buses, all of three phases: the lowest voltage (pu)", pu.min())
    for method, each in seconds.items():
        show(f"  power-grid-model, {method} (ms a solve)", 1000 * each)
    show("  gridbrace (ms a solve)", 1000 * own_seconds)
    show("  ratio to the fastest", min(seconds.values()) / own_seconds, at_least=10)
    show("  largest difference (millionths of a pu)", 1e6 * abs(pu - expected).max(), at_most=20)


def equipped(name, changes):
    """The study, and a seeded plan that makes transfers and islands common: 24 remote switches on
    the three-phase primary, a generator behind a third of them, and four ties."""
    network = FEEDERS[name] | {"file": str(data("feeders") / FEEDERS[name]["file"])}
    base, changes = data("studies/rural.yaml"), changes | {"network": network}
    with open_case(gridbrace.load_study(base, changes)) as case:
        network, topology = case.network, case.topology
    kv = np.median([bus.kv for bus in network.buses if bus.kv > 1])
    main = [
        one
        for one in network.branches
        if one.kind == "line" and one.length_km and not (one.normally_open or one.operable)
        if topology.normally_live[network.bus_number(one.to_bus)] == 7
        if network.buses[network.bus_number(one.to_bus)].kv == kv and one.phases == "abc"
    ]
    lines = [main[k] for k in np.random.default_rng(0).permutation(len(main))[:24]]
    kw = round(sum(load.kw for load in network.loads) / 3)
    ties = [
        {
            "name": f"tie{k}",
            "from_bus": a.to_bus,
            "to_bus": b.to_bus,
            "r_ohm": 0.2,
            "x_ohm": 0.4,
            "cost": 1,
        }
        for k, (a, b) in enumerate(zip(lines[8:12], lines[12:16], strict=True))
    ]
    plan = {"switches": [one.name for one in lines], "ties": [tie["name"] for tie in ties]}
    plan["dg_kw"] = {one.to_bus: kw for one in lines[:8]}
    return gridbrace.load_study(base, changes | {"investments.ties": ties}), plan


def restored_mwh(result):
    return result.indices["unrestored"].mwh - result.indices["restored"].mwh


def passes():
    for name in FEEDERS:
        study, plan = equipped(name, {"sampling.trials": 200, "restoration.ac_sample": SAMPLE})
        for words, bought in (("as it is", None), ("equipped", plan)):
            result = gridbrace.assess(study, bought)
            check, states = result.ac_check, result.table("ac_states")
            show(f"{name}, {words}: restorations solved in OpenDSS", check.states, at_least=200)
            show("  that pass (%)", 100 * check.passed_share, at_least=99)
            for key in ("transfer", "island", "set_by_hand", "no_worse"):
                show(f"  {key}_states", getattr(check, f"{key}_states"))
            print(*(f"    {text}\n" for text in states["violations"].dropna()), end="", sep="")
            changes = {"sampling.trials": 200, "restoration.ac_sample": 0}
            changes["restoration.power_flow"] = "lossless"
            bound = restored_mwh(gridbrace.assess(equipped(name, changes)[0], bought))
            show("  energy restored in the average storm (MWh)", restored_mwh(result))
            show("  the same if losses are ignored", bound)


def cost():
    """With no sample in OpenDSS on either side; and then what the default sample adds."""
    unchecked = "--set", "restoration.ac_sample=0"
    lossless = *unchecked, "--set", "restoration.power_flow=lossless"
    for name in ("greensboro", "ieee8500-field"):
        for question in ("assess", "plan"):
            line = question, data(f"studies/{name}.yaml")
            runs = [command(*line, *more).seconds for more in (lossless, unchecked, ())]
            show(f"{name}: {question}, lossless (s)", runs[0])
            show("  with AC acceptance, ratio", runs[1] / runs[0], at_most=2)
            show("  and with the sample in OpenDSS too, ratio", runs[2] / runs[0])
    for name in FEEDERS:
        seconds = []
        for power_flow in ("lossless", "ac"):
            changes = {"restoration.ac_sample": 0, "restoration.power_flow": power_flow}
            arguments = equipped(name, changes)
            seconds.append(timed(lambda own=arguments: gridbrace.assess(*own), 2)[0])
        show(f"{name}, equipped: assess, lossless, in one process (s)", seconds[0])
        show("  with AC acceptance, ratio", seconds[1] / seconds[0], at_most=2)


if __name__ == "__main__":
    for part in (sweep, passes, cost):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
