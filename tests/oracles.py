"""Answers by enumeration, written from the method's statement and sharing no code with
gridbrace."""

from itertools import chain, combinations

import networkx as nx
import numpy as np


def subsets(items):
    items = list(items)
    return chain.from_iterable(combinations(items, size) for size in range(len(items) + 1))


def best_restoration(network, failed, devices=False):
    """(least loss, fewest switch operations that reach it), for uncoupled lines and wye loads."""
    standing = [b for k, b in enumerate(network.branches) if k not in failed]
    dark = _dark_zones(network, failed) if devices else set()
    standing = [b for b in standing if not {b.from_bus, b.to_bus} & dark]
    sources = [(s.bus, s.phases, np.inf) for s in network.substations]
    sources += [(g.bus, g.phases, g.kw) for g in network.generators]
    switches = [b for b in standing if b.switch or b.normally_open]
    best, known, least_w = (0.0, -np.inf), {}, _least_squares(network)
    for moved in subsets(switches):
        graph = nx.Graph()
        graph.add_nodes_from(bus.name for bus in network.buses if bus.name not in dark)
        for branch in standing:
            if branch.normally_open == (branch in moved):
                graph.add_edge(branch.from_bus, branch.to_bus, branch=branch)
        value, operations = 0.0, len(moved)
        for buses in nx.connected_components(graph):
            part = graph.subgraph(buses)
            own = [source for source in sources if source[0] in buses]
            key = frozenset(buses), frozenset(map(frozenset, part.edges))
            if key not in known:
                is_tree = nx.is_tree(part)
                known[key] = [_island(network, part, s, least_w) if is_tree else -1 for s in own]
            # A substation that is not its part's source has its breaker opened.
            breakers = sum(source[2] == np.inf for source in own)
            choices = [
                (v, -breakers + (s[2] == np.inf)) for v, s in zip(known[key], own, strict=True)
            ]
            served, cost = max([(0.0, -breakers), *choices])
            value, operations = value + served, operations - cost
        best = max(best, (round(value, 6), -operations))
    return sum(x.kw * x.weight for x in network.loads) - best[0], -best[1]


def _dark_zones(network, failed):
    graph = nx.Graph()
    graph.add_nodes_from(bus.name for bus in network.buses)
    plain = (b for b in network.branches if not (b.switch or b.protection or b.normally_open))
    graph.add_edges_from((b.from_bus, b.to_bus) for b in plain)
    return {
        bus
        for k in failed
        for bus in nx.node_connected_component(graph, network.branches[k].to_bus)
    }


def _least_squares(network):
    """By bus and phase: of 0.95 pu, or of what it has with nothing damaged, less 0.0005."""
    graph, least = nx.Graph(), {}
    closed = (b for b in network.branches if not b.normally_open)
    graph.add_edges_from((b.from_bus, b.to_bus, {"branch": b}) for b in closed)
    for source in network.substations:
        places, drop = _drops(network, graph, source.bus, source.phases)
        squares = 1 - sum(drop.values(), np.zeros(len(places)))
        least |= {
            at: (w**0.5 - 0.0005) ** 2 for at, w in zip(places, squares, strict=True) if w < 0.95**2
        }
    return least


def _drops(network, tree, root, phases):
    """The live buses and phases, and how far each load that is fed lowers their squared voltage."""
    live, path = {root: set(phases)}, {root: set()}
    for above, bus in nx.bfs_edges(tree, root):
        branch = tree[above][bus]["branch"]
        live[bus], path[bus] = live[above] & set(branch.phases), path[above] | {branch}
    fed = [x for x in network.loads if x.bus in live and set(x.phases) <= live[x.bus]]
    places = [(bus, phase) for bus in live for phase in sorted(live[bus])]
    per_kw_ohm = 2 * 3 / (1000 * network.buses[0].kv ** 2)
    drop = {
        x: np.array(
            [
                per_kw_ohm
                * (phase in x.phases)
                / len(x.phases)
                * sum(b.r_ohm[0] * x.kw + b.x_ohm[0] * x.kvar for b in path[bus] & path[x.bus])
                for bus, phase in places
            ]
        )
        for x in fed
    }
    return places, drop


def _island(network, tree, source, least_w):
    """The most value that one source serves in a tree; -1 if it cannot run it at all."""
    root, phases, capacity_kw = source
    places, drop = _drops(network, tree, root, phases)
    fixed, best = [x for x in drop if not x.sheddable], -1
    least = np.array([least_w.get(at, 0.95**2) for at in places])
    for chosen in subsets(x for x in drop if x.sheddable):
        on = [*fixed, *chosen]
        value = sum(x.kw * x.weight for x in on)
        if value > best and sum(x.kw for x in on) <= capacity_kw + 1e-9:
            best = value if (1 - sum(drop[x] for x in on) >= least - 1e-9).all() else best
    return best


def cvar(loss, probability, alpha):
    """Rockafellar and Uryasev's minimum, which is reached at one of the losses."""
    loss, probability = np.asarray(loss), np.asarray(probability)
    return min(t + probability @ np.maximum(loss - t, 0) / (1 - alpha) for t in np.unique(loss))


def objective(loss, probability, alpha, aversion):
    return (1 - aversion) * np.dot(loss, probability) + aversion * cvar(loss, probability, alpha)


def expected_outage(network, failure):
    """On a radial feeder: each load's value times the chance that some line on its path fails."""
    graph = nx.Graph()
    for k, branch in enumerate(network.branches):
        if not branch.normally_open:
            graph.add_edge(branch.from_bus, branch.to_bus, number=k)
    survives = {network.substations[0].bus: 1.0}
    for above, bus in nx.bfs_edges(graph, network.substations[0].bus):
        survives[bus] = survives[above] * (1 - failure[..., graph[above][bus]["number"]])
    return sum(x.kw * x.weight * (1 - survives[x.bus]) for x in network.loads)
