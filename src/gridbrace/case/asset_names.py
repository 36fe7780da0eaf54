"""Finding equipment by the names, patterns and classes that a user types."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from gridbrace.errors import InputErrors, suggest
from gridbrace.network.assets import Asset
from gridbrace.network.names import Names
from gridbrace.study.equipment import CLASSES


class AssetNames:
    """An asset is called ``kind.name``, as in ``transformer.t1``. A bare name stands for every
    asset that has it, and so does the name of a class."""

    def __init__(self, assets: Sequence[Asset], errors: InputErrors) -> None:
        self._assets, self._errors = assets, errors
        self._numbers: dict[str, list[int]] = defaultdict(list)
        for number, one in enumerate(assets):
            for key in {one.label.casefold(), one.name.casefold()}:
                self._numbers[key].append(number)
        self._keys = list(self._numbers)
        self.spellings = Names("asset", self._keys, errors)

    def has(self, name: str) -> bool:
        return name.strip().casefold() in self._numbers

    def match(self, patterns: Iterable[str], place: object) -> list[int]:
        """A class may have no member, but anything else must match."""
        found: set[int] = set()
        for pattern in patterns:
            if (key := pattern.strip().casefold()) in CLASSES:
                found |= {k for k, one in enumerate(self._assets) if one.own_class == key}
            elif self.has(key):
                found |= set(self._numbers[key])
            elif {"*", "?"} & set(key):
                keys = (self._keys[at] for at in self.spellings.match([pattern], place))
                found |= {number for own in keys for number in self._numbers[own]}
            else:
                few = len(self._errors.found) < 50  # suggestions are slow on a large network
                hint = suggest(pattern, [*CLASSES, *self._keys]) if few else ""
                remedy = "What stands within a substation is a part of it."
                self._errors.add(place, f"unknown asset '{pattern}'", f"{hint} {remedy}".strip())
        return sorted(found)
