"""The equipment that a study's mapped hazards can break, and the pieces that it fails in."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from gridbrace.arrays import Floats, group_by, take_rows
from gridbrace.case import Case
from gridbrace.case.equipment import Inventory
from gridbrace.case.equipment_defaults import ASSUMED, SPAN_M
from gridbrace.case.map_curves import check_hazard, curve_of
from gridbrace.case.protection import protection_rules
from gridbrace.case.repairs import repair_work
from gridbrace.errors import some
from gridbrace.hazard.equipment import AssetPieces, EquipmentExposure, ExposedAsset
from gridbrace.hazard.fragility import Curve
from gridbrace.hazard.samples import Samples
from gridbrace.hazard.spans import Pieces, cut_into_spans
from gridbrace.network.assets import NO_LINE, OVERHEAD
from gridbrace.network.protection import protection_of
from gridbrace.readers.maps import FLOOD
from gridbrace.readers.text import warn
from gridbrace.study.equipment import CLASSES, EquipmentClass, EquipmentFigures, MapCurve


def exposed_assets(
    case: Case, inventory: Inventory, places: Sequence[int], units: Mapping[str, str]
) -> list[ExposedAsset]:
    """Those that have a curve: as they are, and as they would be with their lines buried.
    ``places`` are by asset, and ``units`` by hazard."""
    study, branches, found = case.study, case.topology.network.branches, []
    line_h, line_cost = _line_repairs(case)
    listed: dict[int, MapCurve] = {}

    @cache
    def curve(key: int, hazard: str, span_m: float | None, place: str) -> Curve | None:
        with case.errors.gathering():
            if check_hazard(hazard, units, place):
                return curve_of(listed[key], hazard, units, span_m, place)
        return None

    def curves(name: str, layers: list[tuple[EquipmentClass, str]]) -> Iterator[tuple[str, Curve]]:
        given = {k.casefold(): (own, at) for one, at in layers for k, own in one.curves.items()}
        for hazard, (own, place) in given.items():
            listed[id(own)] = own
            if made := curve(id(own), hazard, SPAN_M.get(name), f"{place}.curves.{hazard}"):
                yield hazard, made

    by_class = {
        name: [
            (ASSUMED[name], ""),
            (getattr(study.equipment, name), study.place("equipment", name)),
        ]
        for name in CLASSES
    }
    usual = {name: tuple(curves(name, layers)) for name, layers in by_class.items()}
    for number, asset in enumerate(inventory.assets):
        may_be_buried = asset.is_aloft and asset.line != NO_LINE
        for name, if_buried in [(asset.own_class, False)] + [
            (asset.grounded_class, True)
        ] * may_be_buried:
            named = inventory.settings.get(number, [])
            layers = by_class[name] + [
                # What is said of an asset's flooding is of it on the ground.
                (_without_flood(own) if asset.is_aloft and not if_buried else own, place)
                for own, place in named
            ]
            own_curves = tuple(curves(name, layers)) if named else usual[name]
            if own_curves:
                values = {"repair_h": line_h[asset.branch], "repair_cost": line_cost[asset.branch]}
                for one, _ in layers:
                    given = ((key, getattr(one, key)) for key in EquipmentFigures.model_fields)
                    values |= {key: own for key, own in given if own is not None}
                km = branches[asset.branch].length_km
                found.append(
                    ExposedAsset(
                        *(asset, name, if_buried, places[number]),
                        length_km=SPAN_M.get(name, 0) / 1000 if km is None else km,
                        curves=own_curves,
                        height_m=values.get("height_m", 0.0),
                        wall_m=values.get("wall_m", 0.0),
                        repair_h=values["repair_h"] * (study.recovery.repair_factor or 1),
                        repair_cost=values["repair_cost"],
                    )
                )
    for hazard in sorted(set(units) - {FLOOD} - {name for one in found for name, _ in one.curves}):
        cause = f"no asset has a curve for the map of {hazard}, so it would break nothing"
        remedy = f"Give one, as under equipment.overhead.curves.{hazard}."
        case.errors.add(study.place("equipment"), cause, remedy)
    return found


def _line_repairs(case: Case) -> tuple[Floats, Floats]:
    """By branch, before any factor."""
    recovery = case.study.recovery
    if case.study.model == "field":
        work = repair_work(case)
        return work.hours / (recovery.repair_factor or 1), work.cost
    count = len(case.topology.network.branches)
    hours = [case.assets.repair_h.get(line, recovery.repair_h) for line in range(count)]
    return np.array(hours), np.zeros(count)


def _without_flood(own: EquipmentClass) -> EquipmentClass:
    kept = {name: curve for name, curve in own.curves.items() if name.casefold() != FLOOD}
    return own.model_copy(update={"curves": kept})


def equipment_exposure(
    case: Case, assets: list[ExposedAsset], samples: Mapping[str, Samples]
) -> EquipmentExposure:
    """Of those that some storm reaches."""
    is_reached = {name: own.peak.max(axis=0) > 0 for name, own in samples.items()}
    kept = [one for one in assets if any(is_reached[name][one.place] for name, _ in one.curves)]
    branches = case.topology.network.branches
    lines = (
        branches[one.asset.branch]
        for one in kept
        if not one.if_buried and any(curve.per == "span" for _, curve in one.curves)
    )
    if unknown := [line.name for line in lines if line.length_km is None or line.unitless_length]:
        case.errors.add(
            case.study.place("equipment"),
            f"the risk depends on length, which is not known for: {some(unknown)}",
            "Give network.length_unit, or length_km in network.lines_file.",
        )
    for name in (name for name, own in is_reached.items() if not own.any()):
        warn(f"No map of {name} has a value above 0 anywhere on the network.")
    return EquipmentExposure(tuple(kept), samples, FLOOD)


def span_km(one: ExposedAsset) -> float:
    """Infinite for what fails whole."""
    return min((own.span_m for _, own in one.curves if own.per == "span"), default=math.inf) / 1000


def in_pieces(case: Case, equipment: EquipmentExposure, lines: Pieces) -> EquipmentExposure:
    """For the field model. An overhead line keeps the spans that the wind's ``lines`` give it, so
    that a span that two hazards break is mended once."""
    assets, count = equipment.assets, int(lines.branch.max(initial=-1)) + 1
    spans, kinds = np.zeros(count), list[object](range(count))
    for one in (one for one in assets if one.asset.bus is None and one.asset_class != OVERHEAD):
        spans[one.asset.branch] = one.length_km / span_km(one)
        kinds[one.asset.branch] = one.if_buried, one.curves, one.repair_h, one.repair_cost
    cables = cut_into_spans(protection_of(case.topology, protection_rules(case)), spans, kinds)
    first, points = int(lines.span.max(initial=0)) + 1, np.arange(len(assets))
    # A table of three parts: by branch for overhead lines, the same for cables, and by asset.
    key = np.concatenate([lines.branch, count + cables.branch, 2 * count + points])
    span = np.concatenate([lines.span, first + cables.span, first + len(cables.span) + points])
    begin = np.concatenate([lines.begin, cables.begin, np.zeros(len(points))])
    share = np.concatenate([lines.share, cables.share, np.ones(len(points))])
    wanted = [
        2 * count + k
        if one.asset.bus is not None
        else one.asset.branch + count * (one.asset_class != OVERHEAD)
        for k, one in enumerate(assets)
    ]
    start, members = group_by(key, 2 * count + len(assets))
    taken, at = take_rows(start, np.array(wanted, dtype=np.int64))
    rows = members[at]
    pieces = AssetPieces(np.repeat(points, np.diff(taken)), span[rows], begin[rows], share[rows])
    return replace(equipment, pieces=pieces)
