"""``prepare`` against the times in Bahrami et al. (2022), which are from other hardware."""

import random
import tempfile
from pathlib import Path

from common import command, data, show

import gridbrace

PAPER_S = {"ieee33": 18, "ieee123-storm": 42}
TREES = 10_000
STUDY = """\
extends: {base}
hazard:
investments:
fragility: {{overhead: {{curve: lognormal, median_ms: 90, beta: 0.2, averaging: 3s}}}}
trees: trees.csv
prepare:
  forecast: {forecast}
  switches: every_line
  ders: {ders}
"""


def large(folder):
    """Seeded trees, and a generator of 100 kW at each of the planning study's twenty sites."""
    base, rng = gridbrace.load_study(data("studies/ieee8500.yaml")), random.Random(1)
    lines = gridbrace.inspect(base).table("lines").query("kind == 'line' and length_km > 0")
    rows = [
        f"{line},{rng.uniform(6, 22):.1f},{rng.uniform(4, 40):.1f},{rng.choice(['left', 'right'])}"
        for line in rng.choices(list(lines.line), list(lines.length_km), k=TREES)
    ]
    (folder / "trees.csv").write_text("\n".join(["line,height_m,distance_m,side", *rows]))
    forecast = [
        one.model_dump(exclude_none=True)
        for one in gridbrace.load_example("ieee33").prepare.forecast.intervals
    ]
    ders = [{"bus": bus, "kw": 100} for bus in base.investments.dg.sites]
    (folder / "study.yaml").write_text(
        STUDY.format(base=base.origin.path.absolute(), forecast=forecast, ders=ders)
    )
    return command("prepare", folder / "study.yaml")


if __name__ == "__main__":
    command("prepare", "--example", "ieee33")
    for name, paper_s in PAPER_S.items():
        seconds = command("prepare", "--example", name).seconds
        show(f"{name}, the whole command (s)", seconds)
        show("  the paper's time over it", paper_s / seconds, at_least=5)
    with tempfile.TemporaryDirectory() as name:
        run = large(Path(name))
    show("8500 nodes and 10,000 trees (s)", run.seconds, at_most=120)
    show("  peak memory (GiB)", run.peak_gib, at_most=4)
    show("  lines likely to fail", len(run.result["likely_to_fail"]))
    ours, nothing = (run.result["simulated"][key]["weighted_kwh"] for key in ("plan", "nothing"))
    show("  weighted kWh more than with no switching", ours - nothing, at_least=0)
    show("  gap (%)", 100 * (1 - run.result["objective"] / run.result["bound"]))
