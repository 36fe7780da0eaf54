"""Small networks and studies for tests."""

import json
import random
from dataclasses import replace

import numpy as np
from typer.testing import CliRunner

import gridbrace
from gridbrace.cli import app
from gridbrace.network.damage import Failures
from gridbrace.network.model import (
    TABLES,
    Branch,
    Bus,
    Capacitor,
    Generator,
    Load,
    Network,
    Substation,
)
from gridbrace.network.topology import Topology
from gridbrace.readers.network_tables import network_files
from gridbrace.restoration.base_case import widen
from gridbrace.restoration.fast import Restorer
from gridbrace.restoration.feeder import Rules, build_feeder

KV = 4.16
HAZARD = {
    "hazard": {
        "speeds_ms": {"start": 20, "stop": 40, "step": 5},
        "profile": {"distribution": "normal", "mean_ms": 28, "sd_ms": 6},
    },
    "fragility": {"overhead": {"curve": "lognormal", "median_ms": 40, "beta": 0.3, "per": "line"}},
    "sampling": {"trials": 100},
}


def line(name, start, end, **more):
    values = {"r_ohm": (0.01,), "x_ohm": (0.01,), "length_km": 1.0} | more
    return Branch(name=name, from_bus=start, to_bus=end, **values)


def load(bus, kw, **more):
    return Load(**{"name": f"at_{bus}", "bus": bus, "kw": kw} | more)


def network_of(branches, loads, roots=("s",), **more):
    names = dict.fromkeys([*roots, *(bus for b in branches for bus in (b.from_bus, b.to_bus))])
    return Network(
        buses=tuple(Bus(name=name, kv=KV) for name in names),
        branches=tuple(branches),
        substations=tuple(Substation(name=f"sub_{root}", bus=root) for root in roots),
        loads=tuple(loads),
        **more,
    )


def two_laterals():
    """s -l1- a -l2- b -sw- c, and s -l3- d, with an open tie from c to d."""
    return network_of(
        [
            line("l1", "s", "a"),
            line("l2", "a", "b"),
            line("sw", "b", "c", kind="switch"),
            line("l3", "s", "d"),
            line("tie", "c", "d", kind="switch", normally_open=True),
        ],
        [load("a", 100), load("b", 50, weight=10), load("c", 30), load("d", 20)],
    )


def write_network(folder, network):
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in network_files(network).items():
        (folder / name).write_bytes(content)
    return folder


def write_study(folder, source=None, **sections):
    """``source`` is a network or the path of one."""
    source = two_laterals() if source is None else source
    file = write_network(folder / "net", source).name if isinstance(source, Network) else source
    study = HAZARD | sections | {"network": {"file": str(file)} | sections.get("network", {})}
    (folder / "study.yaml").write_text(json.dumps(study, indent=1))
    return folder / "study.yaml"


def problems_of(call, *arguments, **more):
    """The text of the refusal."""
    try:
        call(*arguments, **more)
    except gridbrace.InputError as error:
        return str(error)
    raise AssertionError("it was not refused")


def command(*arguments):
    return CliRunner().invoke(
        app, [str(argument) for argument in arguments], catch_exceptions=False
    )


def random_network(seed, buses=8, rich=False, ohm=2.0):
    """A tree with mixed phases, switches and ties.

    ``rich`` adds what the brute-force oracle does not model: coupling between phases, delta loads,
    regulators, capacitors and ratings.
    """
    rng = random.Random(seed)
    phases, branches, loads, capacitors = {"s": "abc"}, [], [], []

    def impedance(own):
        r, x = ohm * rng.uniform(0.2, 1), ohm * rng.uniform(0.2, 1)
        shape = [1 if i == j else 0.35 * rich for i in range(len(own)) for j in range(i + 1)]
        rating = {"rating_a": rng.choice([15, 30, 100])} if rich else {}
        return {
            "phases": own,
            "r_ohm": [r * k for k in shape],
            "x_ohm": [x * k for k in shape],
        } | rating

    for k in range(1, buses):
        above, bus = rng.choice(list(phases)[-4:]), f"b{k}"
        own = phases[above]
        if rng.random() < 0.25:
            own = "".join(sorted(rng.sample(own, rng.randint(1, len(own)))))
        phases[bus], draw = own, rng.random()
        more = {"switch": "manual"} if draw < 0.35 else {"protection": "fuse"} if draw < 0.5 else {}
        if rich and draw > 0.85:
            more = {"kind": "regulator"}
        branches.append(line(f"l{k}", above, bus, **impedance(own) | more))
        if rng.random() < 0.85:
            on, kw = (
                own if rng.random() < 0.4 else rng.choice(own),
                rng.choice([10, 20, 35, 60, 90]),
            )
            connection = "delta" if rich and len(on) > 1 and rng.random() < 0.4 else "wye"
            loads.append(
                load(
                    bus,
                    kw,
                    phases=on,
                    kvar=kw * rng.choice([0, 0.5]),
                    connection=connection,
                    weight=rng.choice([1, 1, 3, 10]),
                    sheddable=rng.random() > 0.2,
                )
            )
        if rich and rng.random() < 0.15:
            capacitors.append(Capacitor(name=f"c{k}", bus=bus, phases=own, kvar=40))
    joined = {frozenset((b.from_bus, b.to_bus)) for b in branches}
    for k in range(2):
        ends = rng.sample(list(phases), 2)
        shared = "".join(sorted(set(phases[ends[0]]) & set(phases[ends[1]])))
        if shared and frozenset(ends) not in joined:
            joined.add(frozenset(ends))
            branches.append(line(f"tie{k}", *ends, normally_open=True, **impedance(shared)))
    generators = [
        Generator(
            name=f"g{bus}",
            bus=bus,
            phases=phases[bus],
            kw=rng.choice([30, 70, 150]),
            grid_forming=True,
        )
        for bus in rng.sample(list(phases)[1:], rng.randint(0, 3))
    ]
    return network_of(branches, loads, capacitors=tuple(capacitors), generators=tuple(generators))


def lossless_network(seed):
    """Three-phase throughout, with no generator, and a switch on every load."""
    network = random_network(seed, ohm=0.01)
    whole = {"phases": "abc", "r_ohm": (0.01,), "x_ohm": (0.01,)}
    return replace(
        network,
        generators=(),
        branches=tuple(b.model_copy(update=whole) for b in network.branches),
        loads=tuple(x.model_copy(update={"sheddable": True}) for x in network.loads),
    )


def shuffled(network, seed):
    """With the rows of every table in another order."""
    rng = random.Random(seed)
    rows = {table: getattr(network, table) for table in TABLES}
    return replace(network, **{key: tuple(rng.sample(own, len(own))) for key, own in rows.items()})


def renamed(network, keep=()):
    """With new names, which sort the other way round; and the new name of each old one."""
    old = sorted({row.name for table in TABLES for row in getattr(network, table)}, reverse=True)
    name = {own: own if own in keep else f"Ж {k:03}" for k, own in enumerate(old)}

    def changed(row):
        keys = {"name", "bus", "from_bus", "to_bus"} & set(type(row).model_fields)
        return row.model_copy(update={key: name[getattr(row, key)] for key in keys})

    tables = {table: tuple(map(changed, getattr(network, table))) for table in TABLES}
    return replace(network, **tables), name


def random_failures(seed, network, states):
    rng = random.Random(seed)
    lines = [k for k, branch in enumerate(network.branches) if branch.kind == "line"]
    return [sorted(rng.sample(lines, rng.randint(0, min(3, len(lines))))) for _ in range(states)]


def feeder_for(network, **rules):
    return widen(build_feeder(Topology(network), Rules(**{"dg_reserve": 0.0} | rules)))[0]


def fast_losses(feeder, states):
    restorer, probability = Restorer(feeder), np.full(len(states), 1 / len(states))
    return restorer.tally(restorer.restore(Failures.of(states), probability).on, probability)[0]
