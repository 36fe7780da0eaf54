"""A schedule's voltages in AC, over sampled weather and load."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Complexes, Floats, Ints
from gridbrace.commands.expand.inputs import ExpandInputs
from gridbrace.network.model import Load
from gridbrace.network.topology import Topology
from gridbrace.renewables.problem import Schedule
from gridbrace.renewables.sensitivities import unit_at
from gridbrace.renewables.simulation import SCORING, site_outputs_mw
from gridbrace.restoration.ac_flow import AcAnalysis
from gridbrace.restoration.ac_grid import bare_grid, normal_choices
from gridbrace.restoration.compiled.ac_limits import TAPS
from gridbrace.restoration.feeder import Feeder, Rules, build_feeder

_MOST_SAMPLES, _LEAST_SAMPLES, _BUS_SOLVES = 1000, 100, 4_000_000
_SURE = 3.0
"""Standard errors by which the sample must miss the confidence."""
_SLACK_PU = 1e-6


class AcYear(NamedTuple):
    confidence: float
    """The share of the samples in which the worst bus is within both limits."""
    lowest_pu: float
    highest_pu: float
    breach: str | None


def voltages_in_ac(inputs: ExpandInputs, plan: Schedule) -> list[AcYear]:
    """Regulators move within their range in each sample, and capacitors stay as they are."""
    problem, (feeder, site, by_mw) = inputs.problem, _with_units(inputs)
    analysis, network = AcAnalysis(feeder, bare_grid(feeder)), feeder.network
    count = _BUS_SOLVES // (len(network.buses) * problem.years)
    count = min(max(count, _LEAST_SAMPLES), _MOST_SAMPLES)
    output_mw = site_outputs_mw(problem, plan.units, count, [inputs.seed, SCORING])
    random, loads = np.random.default_rng([inputs.seed, SCORING]), feeder.demand.loads
    common, own = random.normal(size=(count, 1)), random.normal(size=(count, loads))
    shared, (low, high) = problem.load_correlation, problem.voltage_pu
    factors = 1 + problem.load_sd_share * (shared**0.5 * common + (1 - shared) ** 0.5 * own)
    choices, years = normal_choices(analysis), []
    for year in range(problem.years):
        outside, extremes = np.zeros((len(network.buses), 2)), [np.inf, 0.0]
        kva = np.tile(feeder.shunt_kva, (count, 1))
        kva[:, :loads] *= problem.growth[year] * factors
        kva[:, :loads] += by_mw * output_mw[year, site].T if len(output_mw[year]) else 0
        for choice in choices:
            analysis.reach(choice.source, choice.closed, np.zeros(0, dtype=np.int32))
            for sample in kva:
                flow = analysis.again(choice, TAPS, sample)
                pu = np.where(network.is_internal[flow.bus, None, None], np.nan, flow.pu)
                lowest, highest = np.fmin.reduce(pu, (1, 2)), np.fmax.reduce(pu, (1, 2))
                outside[flow.bus, 0] += lowest < low - _SLACK_PU
                outside[flow.bus, 1] += (highest > high + _SLACK_PU) & (lowest >= low - _SLACK_PU)
                extremes = [
                    np.fmin.reduce(lowest, initial=extremes[0]),
                    np.fmax.reduce(highest, initial=extremes[1]),
                ]
        years.append(_year(inputs, outside / count, count, *extremes))
    return years


def _year(inputs: ExpandInputs, outside: Floats, count: int, low: float, high: float) -> AcYear:
    bus, risk = int(outside.sum(axis=1).argmax()), 1 - inputs.problem.voltage_confidence
    found, side, breach = float(outside[bus].sum()), int(outside[bus].argmax()), None
    if found > risk + _SURE * (risk * (1 - risk) / count) ** 0.5 + 1 / count:
        name, limit = inputs.topology.network.buses[bus].name, inputs.problem.voltage_pu[side]
        breach = (
            f"with the losses counted, the voltage at bus {name} is {('below', 'above')[side]} its "
            f"limit of {limit:g} in {found:.0%} of {count:,} samples, and the feeder's runs from "
            f"{low:.3f} to {high:.3f} pu; plan with narrower renewables.voltage_pu"
        )
    return AcYear(1 - found, float(low), float(high), breach)


def _with_units(inputs: ExpandInputs) -> tuple[Feeder, Ints, Complexes]:
    """With a load of no power on each phase that a site feeds. By the feeder's load: its site, and
    what it draws for each MW of that site's output."""
    topology, network = inputs.topology, inputs.topology.network
    sites = [*(unit_at(topology, bus) for bus in inputs.sites), *(e.draws for e in inputs.existing)]
    parts = [
        (site, kva, Load(name="~", bus=network.buses[bus].name, phases=phase, kw=0))
        for site, draws in enumerate(sites)
        for bus, by_phase in draws
        for phase, kva in zip("abc", by_phase.tolist(), strict=True)
        if kva
    ]
    loads = (*network.loads, *(load for *_, load in parts))
    grown = Topology(replace(network, loads=loads, generators=()))
    feeder = build_feeder(grown, Rules(voltage_pu=inputs.problem.voltage_pu))
    own, numbers = [0] * len(network.loads), list(feeder.load_numbers)
    site, kva = ([*own, *(part[k] for part in parts)] for k in (0, 1))
    return feeder, np.array(site, dtype=int)[numbers], np.array(kva, dtype=np.complex128)[numbers]
