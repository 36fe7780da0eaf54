"""The electrical columns of a branch, from an OpenDSS line or transformer."""

from typing import TypedDict

import numpy as np

from gridbrace.arrays import Complexes
from gridbrace.network.phases import letters_of
from gridbrace.opendss.circuit import SeriesElement, Transformer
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
    unitless_length: float
    underground: bool
    switch: str
    protection: str
    from_winding: str
    to_winding: str
    to_leads: bool
    ratio: float
    ratio_min: float
    ratio_max: float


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
    kept = [k for k, mask in enumerate(masks) if mask and k not in element.open_conductors]
    if not kept:
        return None
    # Leaving grounded neutrals out of the admittance is Kron's reduction.
    z = np.linalg.pinv(np.array(series.admittance)[np.ix_(kept, kept)])
    columns = impedance_columns(np.asarray(z, dtype=np.complex128), [masks[k] for k in kept])
    # Legs lumped on one phase carry the sum of their currents.
    legs = len(kept) if len({masks[k] for k in kept}) == 1 else 1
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

    percent = complex(first.r_percent + second.r_percent, transformer.x_percent[min(far, 2) - 1])
    centre_tapped = len(windings) == 3 and element.terminals[1].bus == element.terminals[2].bus
    if centre_tapped:  # the half-windings carry half the load each
        high_low, high_tertiary, low_tertiary = transformer.x_percent
        reactance = (high_low + high_tertiary) / 2 - low_tertiary / 4
        percent = complex(first.r_percent + second.r_percent / 2, reactance)

    from_kv, to_kv = labels.kv[start.bus], labels.kv[end.bus]
    ratio = second.tap / first.tap
    if element.phases > 1 or is_one_to_one(transformer):
        ratio *= second.kv / first.kv * from_kv / to_kv
    share = max(len(bank), 1)  # a bank's units are read as equal parts of one transformer
    kva_per_phase = first.kva * share / (ROOT_3 if count == 2 and deltas[0] else count)
    ohm = share * percent / 100 * 1000 * to_kv**2 / 3 / kva_per_phase
    ohm *= second.tap**2  # the engine's per cent are of the tapped voltage
    ohm *= ROOT_3 / 2 if count == 2 and deltas[0] else 1
    rating_a = transformer.rating_kva / first.kva * kva_per_phase / share / (to_kv / ROOT_3)
    columns: BranchColumns = {
        "kind": "transformer",
        "phases": letters_of(phases),
        **_ohms([ohm]),
        "rating_a": _rounded(rating_a) or None,
        "from_winding": "delta" if deltas[0] else "wye",
        "to_winding": "delta" if deltas[1] else "wye",
        "to_leads": deltas[0] != deltas[1] and transformer.leads == (first.kv >= second.kv),
        "ratio": _rounded(ratio),
    }
    if transformer.regulated_winding and is_one_to_one(transformer):
        moving = windings[transformer.regulated_winding - 1]
        low, high = moving.tap_min, moving.tap_max
        low, high = (low, high) if transformer.regulated_winding == 2 else (1 / high, 1 / low)
        columns |= {"kind": "regulator", "ratio_min": min(low, 1), "ratio_max": max(high, 1)}
    return columns


def _is_delta_bank(units: list[Transformer], far: int) -> bool:
    return any(all(1 <= n <= 3 for n in unit.element.terminals[far].nodes) for unit in units)


def _ohms(values: list[complex]) -> BranchColumns:
    # Inverting an admittance leaves noise of either sign where a part is zero.
    return {
        "r_ohm": tuple(_rounded(round(value.real, 12)) for value in values),
        "x_ohm": tuple(_rounded(round(value.imag, 12)) for value in values),
    }


def _rounded(value: float) -> float:
    return float(f"{value:.7g}") + 0.0
