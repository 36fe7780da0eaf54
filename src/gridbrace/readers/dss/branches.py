"""The electrical columns of a branch, from an OpenDSS line or transformer."""

from typing import TypedDict

import numpy as np

from gridbrace.arrays import Complexes
from gridbrace.network.phases import letters_of
from gridbrace.opendss.circuit import SeriesElement, Transformer
from gridbrace.opendss.model import TapLaw
from gridbrace.readers.dss.labels import ROOT_3, Labels, is_one_to_one


class BranchColumns(TypedDict, total=False):
    """What is known so far of a ``Branch``, before it is validated."""

    name: str
    kind: str
    phases: str
    r_ohm: tuple[float, ...]
    x_ohm: tuple[float, ...]
    rating_a: float | None
    length_km: float
    unitless_length: float | None
    underground: bool
    switch: str
    protection: str
    device_end: str
    from_winding: str
    to_winding: str
    to_leads: bool
    floating_neutral: bool
    ratio: float
    ratio_min: float
    ratio_max: float
    charging_kvar: float
    no_load_kw: float
    magnetising_kvar: float
    neutral_r_ohm: float
    neutral_x_ohm: float


def impedance_columns(z: Complexes, masks: list[int]) -> BranchColumns:
    """Phases and ohms of conductors that carry these phases and have this impedance matrix."""
    phases = 0
    for mask in masks:
        phases |= mask
    if len(set(masks)) == len(masks) == phases.bit_count():
        order = np.argsort(masks)
        values = [complex(z[i, j]) for k, i in enumerate(order) for j in order[: k + 1]]
    else:
        # Service legs share the load and carry opposite currents, so their coupling subtracts.
        count = len(masks)
        coupling = (z.sum() - z.trace()) / max(count * (count - 1), 1)
        values = [complex(z.trace() / count - coupling) / count / phases.bit_count()]
    return {"phases": letters_of(phases), **_ohms(values)}


def series_columns(series: SeriesElement, labels: Labels) -> BranchColumns | None:
    """``None`` for a conductor that carries no phase, such as a neutral."""
    element = series.element
    masks = labels.of(element.terminals[0])
    if not any(masks):  # nothing feeds it, so it goes by its node numbers
        masks = [1 << (n - 1) if 1 <= n <= 3 else 0 for n in element.terminals[0].nodes]
    opened = set() if element.is_open else element.open_conductors
    kept = [k for k, mask in enumerate(masks) if mask and k not in opened]
    if not kept:
        return None
    # Leaving grounded neutrals out of the admittance is Kron's reduction.
    z = np.linalg.pinv(np.array(series.admittance)[np.ix_(kept, kept)])
    columns = impedance_columns(np.asarray(z, dtype=np.complex128), [masks[k] for k in kept])
    # Legs lumped on one phase carry the sum of their currents.
    legs = len(kept) if len({masks[k] for k in kept}) == 1 else 1
    if legs == 2 and masks[kept[0]].bit_count() == 1:
        columns |= _neutral_ohms(complex(z.sum() / 4))
    if series.susceptance:
        # Two phases are 120 degrees apart, and two legs 180.
        siemens = sum(
            series.susceptance[i][j] * (1 if i == j else -1 if masks[i] == masks[j] else -0.5)
            for i in kept
            for j in kept
        )
        kvar = 1000 * siemens * labels.kv[element.terminals[0].bus] ** 2 / 3
        columns["charging_kvar"] = max(round(kvar, 4), 0.0) + 0.0
    return columns | {"rating_a": series.rating_a * legs if series.rating_a > 0 else None}


def transformer_columns(transformer: Transformer, far: int, labels: Labels) -> BranchColumns | None:
    """The branch from the first winding to winding ``far``, counted from 0."""
    element, windings = transformer.element, transformer.windings
    start, end = element.terminals[0], element.terminals[far]
    first, second = windings[0], windings[far]
    bank = labels.bank(transformer)
    phases = labels.mask(start)
    for unit in bank:
        phases |= labels.mask(unit.element.terminals[0])
    if not phases:
        return None
    count = phases.bit_count()
    if element.phases > 1:
        deltas = (first.delta, second.delta)
    elif count == 3:
        deltas = (labels.mask(start).bit_count() == 2, _is_delta_bank(bank, far))
    else:
        deltas = (count == 2, count == 2)

    x = transformer.x_percent
    percent = complex(first.r_percent + second.r_percent, x[0, far])
    centre_tapped = len(windings) == 3 and element.terminals[1].bus == element.terminals[2].bus
    if centre_tapped:  # the half-windings carry half the load each
        reactance = (x[0, 1] + x[0, 2]) / 2 - x[1, 2] / 4
        percent = complex(first.r_percent + second.r_percent / 2, reactance)

    to_kv, law = labels.kv[end.bus], tap_law(transformer, far, labels)
    moving = first if first.tap_range else second
    share = max(len(bank), 1)  # a bank's units are read as equal parts of one transformer
    per_phase = share / (ROOT_3 if count == 2 and deltas[0] else count)
    ohm = share * percent / 100 * 1000 * to_kv**2 / 3 / (transformer.base_kva * per_phase)
    # The engine's per cent are of the tapped voltage.
    tapped = float(np.dot(transformer.turns[1], (first.tap, second.tap))) ** 2
    ohm, core_kva = ohm * tapped, transformer.no_load_kva / (tapped or 1)
    ohm *= ROOT_3 / 2 if count == 2 and deltas[0] else 1
    kva = first.kva if centre_tapped else min(first.kva, second.kva)
    rating_a = transformer.rating_share * kva * per_phase / share / (to_kv / ROOT_3)
    columns: BranchColumns = {
        "kind": "transformer",
        "phases": letters_of(phases),
        **_ohms([ohm]),
        "rating_a": _rounded(rating_a) or None,
        "from_winding": "delta" if deltas[0] else "wye",
        "to_winding": "delta" if deltas[1] else "wye",
        "to_leads": deltas[0] != deltas[1] and transformer.leads == (first.kv >= second.kv),
        "floating_neutral": deltas[0] != deltas[1]
        and all(
            unit.element.terminals[far * deltas[0]].nodes[-1] for unit in bank or [transformer]
        ),
        "ratio": _rounded(law.ratio(moving.tap)),
        "no_load_kw": _rounded(abs(core_kva.real)),
        "magnetising_kvar": _rounded(abs(core_kva.imag)),
    }
    if centre_tapped and count == 1 and percent:
        columns |= _neutral_ohms(ohm * complex(second.r_percent / 2, x[1, 2] / 4) / percent)
    if moving.tap_range and not bank:
        ratios = [1.0, *(_rounded(law.ratio(tap)) for tap in moving.tap_range)]
        columns |= {"kind": "regulator", "ratio_min": min(ratios), "ratio_max": max(ratios)}
    return columns


def tap_law(transformer: Transformer, far: int, labels: Labels) -> TapLaw:
    """The per-unit ratio, by the tap that a control moves; by the second if none is moved."""
    element, windings = transformer.element, (transformer.windings[0], transformer.windings[far])
    scale = 1.0
    if element.phases > 1 or is_one_to_one(transformer):
        from_kv, to_kv = (labels.kv[element.terminals[k].bus] for k in (0, far))
        scale = windings[1].kv / windings[0].kv * from_kv / to_kv
    moving = 0 if windings[0].tap_range else 1
    (start, end), still = transformer.turns, windings[1 - moving].tap
    above = scale * end[1 - moving] * still, scale * end[moving]
    return TapLaw(windings[moving].number, *above, start[1 - moving] * still, start[moving])


def _is_delta_bank(units: list[Transformer], far: int) -> bool:
    return any(all(1 <= n <= 3 for n in unit.element.terminals[far].nodes) for unit in units)


def _ohms(values: list[complex]) -> BranchColumns:
    # Inverting an admittance leaves noise of either sign where a part is zero.
    return {
        "r_ohm": tuple(_rounded(round(value.real, 12)) for value in values),
        "x_ohm": tuple(_rounded(round(value.imag, 12)) for value in values),
    }


def _neutral_ohms(ohm: complex) -> BranchColumns:
    ohms = _ohms([ohm])
    return {"neutral_r_ohm": max(ohms["r_ohm"][0], 0.0), "neutral_x_ohm": ohms["x_ohm"][0]}


def _rounded(value: float) -> float:
    return float(f"{value:.7g}") + 0.0
