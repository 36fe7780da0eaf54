"""A study's equipment, each asset with its curves, its height and its repair."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from gridbrace.case import Case
from gridbrace.case.asset_names import AssetNames
from gridbrace.errors import InputErrors
from gridbrace.network.assets import NO_LINE, Asset, assets_of
from gridbrace.readers.repeats import Repeats
from gridbrace.readers.table import RowLimit, read_records
from gridbrace.schema import Name
from gridbrace.study.equipment import AssetSettings, EquipmentFigures, Mounting

_LIMIT = RowLimit(500_000, "rows")


class _AssetRow(EquipmentFigures):
    asset: Name
    mounting: Mounting | None = None


class Inventory(NamedTuple):
    assets: list[Asset]
    names: AssetNames
    settings: Mapping[int, list[tuple[AssetSettings, str]]]
    """By asset: what the study says of it by name, each with its place. The last counts most."""


def inventory_of(case: Case) -> Inventory:
    """Of a case with failing sources."""
    assets, settings = assets_of(case.topology), defaultdict(list)
    names = AssetNames(assets, case.errors)
    with case.errors.gathering():
        for name, own, place in _given(case, names):
            for number in names.match([name], place):
                settings[number].append((own, place))
                if own.mounting:
                    assets[number] = _mounted(assets[number], own.mounting)
            if own.mounting and names.has(name):
                _check_mounting([assets[k] for k in names.match([name], place)], place, case.errors)
    return Inventory(assets, AssetNames(assets, case.errors), settings)


def _given(case: Case, names: AssetNames) -> Iterator[tuple[str, AssetSettings, str]]:
    """Patterns come before names, so that the narrower wins; and the table after the study."""
    study, wanted = case.study, case.study.equipment
    found = [(k, own, study.place("equipment", "assets", k)) for k, own in wanted.assets.items()]
    if wanted.file:
        table, rows = read_records(Path(wanted.file), _AssetRow, is_name=names.has, limit=_LIMIT)
        repeats = Repeats(case.errors)
        for place, row in zip(table.places(case.errors), rows, strict=True):
            values = row.model_dump(exclude={"asset"}, exclude_none=True)
            values = repeats.merged("asset", row.asset, names.spellings, values, place)
            found.append((row.asset, AssetSettings(**values), place))
    yield from sorted(found, key=lambda one: (names.has(one[0]), one[0] != "*"))


def _is_mounted(asset: Asset) -> bool:
    return asset.kind in ("transformer", "switch")


def _mounted(asset: Asset, mounting: str) -> Asset:
    if not _is_mounted(asset):
        return asset
    is_aloft = mounting == "pole"
    return asset._replace(is_aloft=is_aloft, line=asset.line if is_aloft else NO_LINE)


def _check_mounting(named: list[Asset], place: str, errors: InputErrors) -> None:
    if not any(map(_is_mounted, named)):
        cause = f"only a transformer or a switch has a mounting, and not {named[0].label}"
        errors.add(place, cause, "A cable is listed under network.underground.")
