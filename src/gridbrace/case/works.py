"""What a study's options do against mapped hazards."""

import re
from collections.abc import Iterable, Mapping

from gridbrace.case import Case
from gridbrace.case.equipment import Inventory, inventory_of
from gridbrace.errors import suggest
from gridbrace.hazard.equipment import Works
from gridbrace.network.assets import Asset
from gridbrace.readers.maps import FLOOD
from gridbrace.study.investments import FloodproofingOption, HardeningOption

_SOUNDS_BURIED = re.compile(r"(?i)bur(y|i)|under.?ground|(?<![a-z])ug(?![a-z])")


def has_equipment(case: Case) -> bool:
    return bool(case.topology.network.terminals.substations)


def buries(name: str, option: HardeningOption) -> bool:
    if option.buries is None:
        return bool(_SOUNDS_BURIED.search(name)) or option.failure_factor == 0
    return option.buries


def hardening_works(case: Case, name: str, option: HardeningOption) -> Works:
    known = [own for own in (case.study.hazard.mapped if case.study.hazard else ()) if own != FLOOD]
    for hazard in (own for own in option.against if own.casefold() not in known):
        place = case.study.place("investments", "hardening", "options", name, "against")
        remedy = suggest(hazard, known) or "It is for a hazard under hazard.maps."
        case.errors.add(place, f"no map is of '{hazard}'", remedy)
    against = tuple((hazard.casefold(), factor) for hazard, factor in option.against.items())
    return Works(buries(name, option), against)


def floodproofing_works(option: FloodproofingOption) -> Works:
    return Works(raise_m=option.raise_m, wall_m=option.wall_m)


def floodproofable(
    case: Case, inventory: Inventory, patterns: Iterable[str], place: str
) -> list[Asset]:
    """Those of the assets that stand on the ground. One that is named must."""
    found: dict[int, Asset] = {}
    for pattern in patterns:
        named = [inventory.assets[k] for k in inventory.names.match([pattern], place)]
        own = {one.branch: one for one in named if one.bus is not None and not one.is_aloft}
        if inventory.names.has(pattern) and not own:
            cause = f"{named[0].label} is a line or is on a pole, so it cannot be raised or walled"
            case.errors.add(place, cause, "If it is on a pad, say so under equipment.assets.")
        found |= own
    return list(found.values())


def resolve_floodproofing(
    case: Case, given: Mapping[str, str], place: str
) -> tuple[dict[str, str], dict[int, Works]]:
    """The option of each asset, by its full name; and the works, by branch. Where nothing floods
    there are no assets, and the names are kept as they are."""
    if not (given and has_equipment(case)):
        return dict(given), {}
    offered, inventory = case.study.investments.floodproofing, inventory_of(case)
    spelled, options, works = {name.casefold(): name for name in offered}, {}, {}
    for name, option in given.items():
        if option.casefold() not in spelled:
            remedy = suggest(option, offered) or "Define it under investments.floodproofing."
            case.errors.add(place, f"unknown option '{option}'", remedy)
            continue
        for asset in floodproofable(case, inventory, [name], place):
            if asset.label in options:
                case.errors.add(place, f"{asset.label} is given twice", "Keep one.")
            options[asset.label] = spelled[option.casefold()]
            works[asset.branch] = floodproofing_works(offered[options[asset.label]])
    return options, works
