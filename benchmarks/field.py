"""The field model: its speed, and what the paper's plan is worth in it. About 8 minutes."""

import random
import tempfile
from pathlib import Path

import numpy as np
import yaml
from common import data, show, timed, typical

import gridbrace

STUDY = """\
model: field
network: {file: .}
hazard:
  speeds_ms: {start: 11, stop: 59}
  profile: {distribution: weibull, shape: 2.5, scale_ms: 25}
  averaging: 3s
fragility: {overhead: pole}
risk: {loss: money, value_per_kwh: 10}
restoration: {ac_sample: 0}
"""


def synthetic(folder, buses):
    """A feeder for each 1,000 buses: a main line with a switch every 20 poles, a one-phase lateral
    at every fifth, and a generator. They are tied in pairs, at two places."""
    rng, lines, loads, plan = random.Random(1), [], [], {}
    for feeder in range(buses // 1000):
        for pole in range(200):
            bus, above = f"f{feeder}_{pole}", f"f{feeder}_{pole - 1}" if pole else "s"
            device = ",recloser" if not pole else "manual," if pole % 20 == 0 else ","
            lines.append(f"m{bus},{above},{bus},abc,0.06,0.005,0.01,{device},")
            phase = rng.choice("abc")
            for k in range(20 * (pole % 5 == 2)):
                above = f"{bus}_{k - 1}" if k else bus
                lines.append(f"l{bus}_{k},{above},{bus}_{k},{phase},0.06,0.02,0.02,,,")
                loads += [f"d{bus}_{k},{bus}_{k},{phase},{rng.randint(2, 12)},2"] * (k % 3 == 0)
        ends = f"f{feeder}_{190 - 70 * (feeder % 2)},f{feeder ^ 1}_{199 - 70 * (feeder % 2)}"
        lines.append(f"t{feeder},{ends},abc,0,0.001,0.001,manual,,true")
        plan[f"f{feeder}_110"] = 1000
    names = dict.fromkeys(["s", *(line.split(",")[2] for line in lines)])
    header = "name,from_bus,to_bus,phases,length_km,r_ohm,x_ohm,switch,protection,normally_open"
    tables = {
        "buses": ["name,kv", *(f"{name},12.47" for name in names)],
        "branches": [header, *lines],
        "substations": ["name,bus", "s,s"],
        "loads": ["name,bus,phases,kw,customers", *loads],
    }
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(rows))
    (folder / "study.yaml").write_text(STUDY)
    return gridbrace.load_study(folder / "study.yaml"), {"dg_kw": plan}


def speed():
    field = data("studies/ieee8500-field.yaml")
    paper, ours = typical("assess", data("studies/ieee8500.yaml")), typical("assess", field)
    show("8500 nodes, 49,000 storms: assess in kW, the paper's model (s)", paper.seconds)
    show("  the field model, to the last repair (s)", ours.seconds)
    show("  ratio", ours.seconds / paper.seconds, at_most=1)
    show("  peak memory (GiB)", ours.peak_gib, at_most=2)
    changes = ({"sampling.trials": n, "restoration.ac_sample": 0} for n in (1000, 10_000))
    studies = [gridbrace.load_study(field, own) for own in changes]
    few, many = (timed(lambda own=own: gridbrace.assess(own), 2)[0] for own in studies)
    show("49,000 to 490,000 storms, time ratio", many / few, at_most=12)
    seconds = []
    for buses in (2000, 20_000):
        with tempfile.TemporaryDirectory() as folder:
            study, plan = synthetic(Path(folder), buses)
            seconds.append(timed(lambda s=study, p=plan: gridbrace.assess(s, p), 2)[0])
    show("2,000 buses with ties and generators (s)", seconds[0])
    show("  to 20,000 buses, time ratio", seconds[1] / seconds[0], at_most=12)


def waits():
    """To set beside those observed in counties, for which many feeders in one wind stand."""
    for name in ("ieee8500-field", "rural", "greensboro"):
        result = gridbrace.assess(data(f"studies/{name}.yaml"))
        states = result.table("states")
        winds = states.groupby(np.arange(len(states)) // result.study["sampling"]["trials"]).mean()
        share = winds["customers_interrupted"] / result.customers
        for low, high in ((0.05, 0.2), (0.2, 0.5), (0.8, 1)):
            own = winds[(share > low) & (share <= high)]
            minutes, out = (
                own[key] @ own["probability"]
                for key in ("customer_minutes", "customers_interrupted")
            )
            show(f"{name}: mean wait with {low:.0%} to {high:.0%} out (h)", minutes / out / 60)


def worth(name, paper):
    """Each plan on the same fresh storms, with the paper study's own wind and fragility."""
    planned = gridbrace.plan(paper)
    show(f"{name}: the paper's plan costs", planned.cost)
    show(
        "  and cuts weighted kW in its own model by (%)",
        100 * (1 - planned.after.expected / planned.before.expected),
    )
    prices = yaml.safe_load(data("studies/field-prices.yaml").read_text())["investments"]
    prices["hardening"].pop("projects")
    prices["dg"] = paper.investments.dg.model_dump(exclude={"total_kw"}, exclude_unset=True)
    changes = {"model": "field", "restoration": {}, "risk.value_per_kwh": 10}
    changes["investments"] = prices | {"budget": planned.cost}
    plans = {"the paper's plan": planned.plan}
    for loss in ("weighted_kw", "money"):
        study = gridbrace.load_study(paper.origin.path, changes | {"risk.loss": loss})
        seconds, found = timed(lambda own=study: gridbrace.plan(own))
        plans[f"the field plan for {loss}"] = found.plan
        show(f"  the field plan for {loss} costs", found.cost)
        show("    and takes (s)", seconds)
    for words, plan in plans.items():
        result = gridbrace.assess(study, plan)
        before, after = result.indices["without_plan"], result.indices["restored"]
        print(f"  In the field model, {words}:", {k: len(v) for k, v in plan if v})
        for key in ("weighted_kw", "saidi_min", "money"):
            cut = 100 * (1 - getattr(after, key) / getattr(before, key))
            show(f"    cuts {key} from {getattr(before, key):,.0f} by (%)", cut)


if __name__ == "__main__":
    speed()
    waits()
    worth("123 buses", gridbrace.load_example("ieee123"))
    worth("8500 nodes", gridbrace.load_study(data("studies/ieee8500.yaml")))
