"""Feeders and studies for the field model."""

import csv
import random
from dataclasses import replace

from builders import line, load, network_of, write_study

import gridbrace
from gridbrace.network.model import Bus, Generator

RECOVERY = {
    "event_h": 0,
    "assessment_h": 1,
    "assessment_delays": [],
    "remote_switch_s": 0,
    "manual_switch_min": 30,
    "crews": 1,
    "repairs": {"primary": {"hours": 4, "cost": 3000}, "service": {"hours": 2, "cost": 400}},
}
STIFF = {"r_ohm": (1e-4,), "x_ohm": (1e-4,)}


def switch(name, start, end, how="manual", **more):
    return line(name, start, end, kind="switch", switch=how, length_km=0, **STIFF | more)


def tie(name, start, end, how="manual", **more):
    return switch(name, start, end, how, normally_open=True, **more)


def ring(how="manual", **of_the_tie):
    """s -l1- a -sw1- b0 -l2- b -sw2- c0 -l3- c; and behind a recloser s -l4- d, tied to c."""
    branches = [
        line("head", "s", "h", kind="switch", protection="recloser", length_km=0),
        line("l1", "h", "a"),
        switch("sw1", "a", "b0", how),
        line("l2", "b0", "b"),
        switch("sw2", "b", "c0", how),
        line("l3", "c0", "c"),
        line("l4", "s", "d", protection="recloser"),
        tie("tie", "c", "d", how, **of_the_tie),
    ]
    sizes = {"a": 100, "b": 200, "c": 400, "d": 800}
    return network_of(branches, [load(bus, kw, customers=kw / 10) for bus, kw in sizes.items()])


def field_study(folder, network, /, **sections):
    recovery = RECOVERY | sections.pop("recovery", {})
    recovery = {key: value for key, value in recovery.items() if value is not None}
    usual = {"model": "field", "risk": {"loss": "mwh"}, "recovery": recovery}
    return write_study(folder, network, **usual | sections)


def damage_table(folder, states, probability=None):
    probability = probability or [1 / len(states)] * len(states)
    cells = [" ".join(f'"{name}"' for name in failed) for failed in states]
    with (folder / "damage.csv").open("w", encoding="utf-8", newline="") as file:
        rows = zip(range(len(states)), cells, probability, strict=True)
        csv.writer(file).writerows([("state", "failed", "probability"), *rows])
    return folder / "damage.csv"


def after(folder, network, failed, plan=None, /, **sections):
    """The assessment of one storm."""
    study = field_study(folder, network, **sections)
    return gridbrace.assess(study, plan, damage_table(folder, [failed.split()]))


def hours_of(result, series="restored"):
    table = result.table("loads")
    names = [name.removeprefix("at_") for name in table["load"]]
    return dict(zip(names, table[f"hours_{series}"].round(6), strict=True))


def random_feeder(seed, buses=16, ties=2, generator=True):
    """Stiff and unrated, with every kind of device, one-phase laterals and services. Each bus has a
    load of a size of its own, so that no two orders of repair are equally good."""
    rng = random.Random(seed)
    phases, branches, services = {"s": "abc"}, [], []
    devices = [{}] * 4 + [{"switch": "manual"}] * 3 + [{"switch": "remote"}] * 2
    devices += [{"protection": "recloser"}, {"protection": "fuse"}]
    for k in range(1, buses):
        is_head = k in (1, buses // 2)
        above, bus = "s" if is_head else rng.choice(list(phases)[1:][-3:]), f"b{k}"
        phases[bus] = rng.choice(phases[above]) if rng.random() < 0.1 else phases[above]
        own = {"phases": phases[bus], "length_km": rng.choice([0.3, 1.0])} | STIFF
        device = {"protection": "recloser"} if is_head and seed % 5 else rng.choice(devices)
        branches.append(line(f"l{k}", above, bus, **own | device))
        if rng.random() < 0.25:
            step = line(f"t{k}", bus, f"x{k}", **own | {"kind": "transformer", "length_km": None})
            branches += [step, line(f"drop{k}", f"x{k}", f"h{k}", **own)]
            services.append((f"x{k}", f"h{k}", phases[bus]))
    joined, trunk = {(b.from_bus, b.to_bus) for b in branches}, []
    trunk += [bus for bus in phases if phases[bus] == "abc"]
    for k in range(ties if len(trunk) > 3 else 0):
        ends = tuple(rng.sample(trunk[1:], 2)) if k else (trunk[len(trunk) // 3], trunk[-1])
        if not {ends, ends[::-1]} & joined:
            joined.add(ends)
            how = rng.choice(["manual", "remote"])
            branches.append(tie(f"tie{k}", *ends, how, rating_a=90_000 - k))
    places = [*list(phases.items())[1:], *((house, own) for _, house, own in services)]
    loads = [
        load(bus, round(rng.uniform(5, 60), 3), phases=own, customers=rng.randint(2, 9))
        for bus, own in places
    ]
    loads[-1] = loads[-1].model_copy(update={"weight": 10.0})
    units = [
        Generator(name="g", bus=rng.choice(trunk[len(trunk) // 4 :]), kw=1e5, grid_forming=True)
    ] * generator
    network = network_of(branches, loads, generators=tuple(units))
    low = {name for own in services for name in own[:2]}
    buses = (Bus(name=bus.name, kv=0.48) if bus.name in low else bus for bus in network.buses)
    return replace(network, buses=tuple(buses))


def random_storms(seed, network, states, most=5):
    rng = random.Random(seed)
    lines = [branch.name for branch in network.branches if branch.kind == "line"]
    return [rng.sample(lines, rng.randint(1, min(most, len(lines)))) for _ in range(states)]


def cut_up(network, seed):
    """With each line in one to four unequal pieces. The first keeps its name and its device."""
    rng, branches, buses = random.Random(seed), [], list(network.buses)
    for branch in network.branches:
        shares = [rng.uniform(0.1, 1) for _ in range(rng.randint(1, 4) * (branch.kind == "line"))]
        kv = network.buses[network.bus_number(branch.to_bus)].kv
        joints = [f"{branch.name}_{k}" for k in range(1, len(shares))]
        buses += [Bus(name=name, kv=kv) for name in joints]
        ends = [branch.from_bus, *joints, branch.to_bus]
        branches += [branch] * (not shares)
        for k, share in enumerate(shares):
            own = {"from_bus": ends[k], "to_bus": ends[k + 1]}
            own["length_km"] = branch.length_km * share / sum(shares)
            rest = {"name": f"{branch.name}_part{k}", "switch": None, "protection": None}
            branches.append(branch.model_copy(update=own | (rest if k else {})))
    return replace(network, buses=tuple(buses), branches=tuple(branches))
