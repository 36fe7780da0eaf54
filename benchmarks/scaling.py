"""Time and memory of assess against states and buses, without start-up. About 2 minutes."""

import random
import tempfile
import tracemalloc
from pathlib import Path

from common import show, timed

import gridbrace

STUDY = """\
network: {file: .}
hazard:
  speeds_ms: {start: 11, stop: 59}
  profile: {distribution: weibull, shape: 2.5, scale_ms: 25}
fragility: {overhead: {curve: lognormal, median_ms: 60, beta: 0.2}}
sampling: {trials: 200}
"""


def synthetic(folder, buses):
    """A random tree with a switch every 100 buses, three ties and five generators."""
    rng = random.Random(1)
    lines = [
        f"l{k},b{rng.randrange(max(k - 40, 0), k)},b{k},0.06,0.0005,0.001,"
        + ("," if k % 100 else "manual,")
        for k in range(1, buses)
    ]
    lines += [f"t{k},b{k * buses // 4},b{buses - k},0.06,0.0005,0.001,,true" for k in (1, 2, 3)]
    tables = {
        "buses": ["name,kv", *(f"b{k},12.47" for k in range(buses))],
        "branches": ["name,from_bus,to_bus,length_km,r_ohm,x_ohm,switch,normally_open", *lines],
        "substations": ["name,bus", "s,b0"],
        "loads": ["name,bus,kw", *(f"d{k},b{k},{rng.randint(2, 12)}" for k in range(1, buses, 3))],
    }
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(rows))
    (folder / "study.yaml").write_text(STUDY)
    plan = {"dg_kw": {f"b{k * buses // 6}": buses / 10 for k in range(1, 6)}}
    return gridbrace.load_study(folder / "study.yaml", {"restoration.ac_sample": 0}), plan


def cost(study, plan):
    seconds = timed(lambda: gridbrace.assess(study, plan), 2)[0]
    tracemalloc.start()
    gridbrace.assess(study, plan)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def compare(what, small, large):
    show(f"{what}: the smaller (s)", small[0])
    show("  time ratio", large[0] / small[0], at_most=12)
    show("  memory ratio", large[1] / small[1], at_most=12)


if __name__ == "__main__":
    plan = {"dg_kw": {"39": 70, "56": 105, "66": 330, "85": 40, "95": 275, "250": 80}}
    changes = ({"sampling.trials": n, "restoration.ac_sample": 0} for n in (1000, 10_000))
    studies = (gridbrace.load_example("ieee123", own) for own in changes)
    compare("49,000 to 490,000 states", *(cost(study, plan) for study in studies))
    with tempfile.TemporaryDirectory() as folder:
        compare(
            "1,000 to 10,000 buses", *(cost(*synthetic(Path(folder), n)) for n in (1000, 10_000))
        )
