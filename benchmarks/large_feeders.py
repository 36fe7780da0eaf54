"""The 8500- and 9500-node feeders. About 6 minutes."""

import numpy as np
from common import command, data, show, timed, typical

import gridbrace
from gridbrace.assessment.attribution import unrestored_loss
from gridbrace.case import open_case
from gridbrace.case.dg_candidates import dg_candidates_of
from gridbrace.case.feeder import feeder_of
from gridbrace.case.hazard import exposure_of
from gridbrace.case.studies import study_of
from gridbrace.hazard.sampling import PLANNING, SCORING
from gridbrace.planning.evaluation import Evaluator, SizingProblem
from gridbrace.planning.lookup import Lookup
from gridbrace.planning.sizes import sizes_for
from gridbrace.restoration.actions import restore_state
from gridbrace.restoration.fast import Restorer
from gridbrace.risk import RiskPreference

STUDY = data("studies/ieee8500.yaml")
TRUNK_FAULTS = ("hvmv69s2s3-1", "ln5957526-1")
BLOCK_KW = 50


def numpy_losses(feeder, storms):
    """One draw for each line and state, and one pass down the tree, a level at a time."""
    topology, network = feeder.topology, feeder.network
    value = np.zeros(len(network.buses), dtype=np.float32)
    for load in network.loads:
        value[network.bus_number(load.bus)] += load.kw * load.weight
    depth, rows = {-1: -1}, []
    for bus, (arc, above) in topology.tree.items():
        depth[bus] = depth[above] + 1
        if arc >= 0:
            rows.append((depth[bus], bus, above, topology.edges[arc // 2].members[0]))
    level, bus, above, branch = np.array(sorted(rows)).T
    levels = np.split(np.arange(len(level)), np.flatnonzero(np.diff(level)) + 1)
    levels = [(bus[at], above[at]) for at in levels]
    exposed = storms.failure[:, branch].any(axis=0)
    random, loss = np.random.default_rng(1), []
    for failure in storms.failure[:, branch[exposed]].astype(np.float32):
        dark = np.zeros((len(value), storms.trials), dtype=bool)
        dark[bus[exposed]] = (
            random.random((len(failure), storms.trials), np.float32) < failure[:, None]
        )
        for buses, parents in levels:
            dark[buses] |= dark[parents]
        loss.append(value[value > 0] @ dark[value > 0])
    return np.concatenate(loss)


def greedy_plan(feeder, storms, dg, preference):
    """Each block of capacity goes to the site where it helps most."""
    evaluator = Evaluator(SizingProblem(feeder, storms, dg, preference))
    sizes = sizes_for(dg, feeder)
    lookup = Lookup(feeder, evaluator, sizes, preference)
    levels, step = np.zeros(len(dg.sites), dtype=np.int64), round(BLOCK_KW / sizes.step_kw)
    for _ in range(round(dg.total_kw / BLOCK_KW)):
        trials = levels + step * np.eye(len(levels), dtype=np.int64)
        levels = min(trials, key=lambda trial: lookup.score(trial).objective)
    return sizes.by_bus(levels)


def main():
    command("plan", "--example", "ieee123")
    small = typical("plan", data("studies/ieee123.yaml"))
    large, proven = command("plan", STUDY), command("plan", STUDY, "--gap", 0.05)
    show("8500 plan (s)", large.seconds)
    show("8500 plan over 123 plan", large.seconds / small.seconds, at_most=20)
    show("8500 plan, peak memory (GiB)", large.peak_gib, at_most=4)
    show("8500 plan with --gap 0.05 (s)", proven.seconds, at_most=600)
    show("  gap proven (%)", 100 * proven.result["gap"], at_most=5)
    with open_case(gridbrace.load_study(STUDY)) as case:
        feeder, exposure, dg = feeder_of(case, "highs"), exposure_of(case), dg_candidates_of(case)
    fresh, preference = exposure.storms(1000, 1, SCORING), RiskPreference(0.95, 0.5)
    evaluator = Evaluator(SizingProblem(feeder, fresh, dg, preference))
    ours = round(large.result["fresh_objective"], 1)
    show("objective on a fresh sample", ours)
    equal = dict.fromkeys(dg.sites, dg.total_kw / len(dg.sites))
    greedy = greedy_plan(feeder, exposure.storms(1000, 1, PLANNING), dg, preference)
    show("  of equal sizes", evaluator(equal).objective, at_least=ours)
    show("  of the greedy plan", evaluator(greedy).objective, at_least=ours)

    quick_s, quick = timed(lambda: unrestored_loss(feeder, exposure.storms(1000, 1, SCORING)), 3)
    plain_s, plain = timed(lambda: numpy_losses(feeder, fresh), 3)
    show("expected unrestored loss", quick @ fresh.probability)
    show("  by NumPy, from other draws", plain @ fresh.probability)
    show("sampling it (s)", quick_s)
    show("NumPy over sampling", plain_s / quick_s, at_least=10)

    with open_case(study_of(data("feeders/ieee9500dss/ieee9500_base.dss"))) as case:
        for name in TRUNK_FAULTS:
            failed = np.array(case.lines.match([name], ""), dtype=np.int32)
            seconds, answer = timed(
                lambda f=failed: restore_state(Restorer(feeder_of(case, "highs")), f)
            )
            show(f"9500, restoring {name}, model building included (s)", seconds, at_most=1.5)
            show("  loss above the proven least", answer.loss - answer.least_loss, at_most=0)


if __name__ == "__main__":
    main()
