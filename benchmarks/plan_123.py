"""The whole plan command on the 123-bus study, against the paper's method. Up to 25 minutes."""

import tempfile

import numpy as np
from common import command, show, timed, typical

import gridbrace
from gridbrace.assessment.losses import losses
from gridbrace.case import open_case
from gridbrace.case.feeder import feeder_of
from gridbrace.case.hazard import exposure_of
from gridbrace.case.plans import resolved_plan_of
from gridbrace.hazard.sampling import SCORING
from gridbrace.restoration import milp

PLAN = ("plan", "--example", "ieee123")
BEST_KNOWN = {0: 2558, 0.5: 8142, 1: 13644}
MILP_STATES = 98


def against_the_paper():
    with tempfile.TemporaryDirectory() as cache:
        show(
            "first run, compiling (s)",
            command(*PLAN, environment={"NUMBA_CACHE_DIR": cache}).seconds,
            at_most=60,
        )
    command(*PLAN)
    full_s = paper_s = 0
    for aversion, best in BEST_KNOWN.items():
        arguments = (*PLAN, "--set", f"risk.aversion={aversion}")
        full, proven = typical(*arguments), command(*arguments, "--gap", 0.01)
        paper = command(*arguments, "--method", "paper", "--gap", 0.01, "--time-limit", 400)
        full_s, paper_s = full_s + full.seconds, paper_s + min(paper.seconds, 400)
        print(f"aversion {aversion}")
        show("  full (s)", full.seconds)
        show("  full, peak memory (GiB)", full.peak_gib, at_most=1)
        show(
            "  full, objective on a fresh sample",
            full.result["fresh_objective"],
            at_most=round(1.01 * best),
        )
        show("  full, gap (%)", 100 * full.result["gap"])
        show("  full with --gap 0.01 (s)", proven.seconds, at_most=120)
        show("  paper (s)", paper.seconds)
        show("  paper, gap (%)", 100 * paper.result["gap"])
        show("  paper, objective that it claims", paper.result["objective"])
        show("  paper, objective on a fresh sample", paper.result["fresh_objective"])
    show("paper over full, summed", paper_s / full_s, at_least=20)


def per_state_and_report():
    study = gridbrace.load_example("ieee123")
    result = gridbrace.plan(study)
    with tempfile.TemporaryDirectory() as folder:
        show(
            "writing the report and tables (s)",
            timed(lambda: gridbrace.save(result, folder))[0],
            at_most=1,
        )
    with open_case(study) as case:
        feeder = feeder_of(case, "highs", resolved_plan_of(case, result.plan))
        storms = exposure_of(case).storms(1000, 1, SCORING)
    count = len(storms.probability)
    fast_s = timed(lambda: losses(feeder, storms, restored=True), 3)[0] / count
    failures = storms.failures(np.arange(0, count, count // MILP_STATES))
    states = list(map(failures.failed, range(failures.states)))
    milp_s = timed(lambda: [milp.restore(feeder, failed) for failed in states])[0] / len(states)
    show("fast path, a state (microseconds)", 1e6 * fast_s)
    show("MILP, a state (milliseconds)", 1e3 * milp_s)
    show("MILP over fast path", milp_s / fast_s, at_least=1000)


def over_time():
    """In one process, so that start-up does not flatter the ratio."""
    studies = [
        gridbrace.load_example("ieee123", {"risk.loss": loss, "restoration.ac_sample": 0})
        for loss in ("weighted_kw", "mwh")
    ]
    in_kw, in_mwh = (timed(lambda study=study: gridbrace.assess(study), 3)[0] for study in studies)
    show("assess in kW (s)", in_kw)
    show("assess in MWh with repair, over it", in_mwh / in_kw, at_most=5)


if __name__ == "__main__":
    over_time()
    per_state_and_report()
    against_the_paper()
