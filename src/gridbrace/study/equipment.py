"""What a study may say about the equipment that floods and other mapped hazards reach."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from gridbrace.network.model import AnyCase
from gridbrace.schema import Name, Probability, require_keys
from gridbrace.study.fields import StudySection

_KEYS = {"threshold": ("at",), "lognormal": ("median", "beta"), "table": ("points",), "none": ()}
Mounting = Annotated[Literal["pad", "pole"], AnyCase]


class MapCurve(StudySection):
    """The chance of failing, by a map's value."""

    curve: Annotated[Literal["threshold", "lognormal", "table", "none"], AnyCase]
    unit: Name | None = None
    """Of the figures below. For a flood the default is m, of water above the equipment's base."""
    at: PositiveFloat | None = None
    """It fails at this and above."""
    median: PositiveFloat | None = None
    beta: PositiveFloat | None = None
    points: (
        Annotated[tuple[tuple[NonNegativeFloat, Probability], ...], Field(min_length=1)] | None
    ) = None
    """(intensity, probability of failure)."""
    file: Name | None = None
    """In place of ``points``: a table of ``intensity``, or ``depth_m``, and ``probability``."""
    per: Literal["span", "line"] = "span"
    span_m: PositiveFloat | None = None
    """Both are for lines. By default 60 overhead, and 150 between a cable's cabinets."""

    @model_validator(mode="after")
    def _has_its_parameters(self) -> Self:
        keys = ("file",) if self.curve == "table" and self.file else _KEYS[self.curve]
        require_keys(self, f"a {self.curve} curve", keys, ("curve", "unit", "per", "span_m"))
        for (low, before), (high, after) in pairwise(sorted(self.points or ())):
            if high == low:
                raise ValueError(f"the intensity {low:g} is listed twice")
            if after < before:
                raise ValueError(f"the probability falls between {low:g} and {high:g}")
        return self


class EquipmentFigures(StudySection):
    height_m: Annotated[float, Field(ge=-30, le=100)] | None = None
    """Of its base, above the ground of the flood map. Negative in a vault or a basement."""
    wall_m: Annotated[float, Field(ge=0, le=100)] | None = None
    """It stays dry until the water is deeper than this."""
    repair_h: PositiveFloat | None = None
    repair_cost: NonNegativeFloat | None = None
    """For a line, both are of one span."""


class EquipmentClass(EquipmentFigures):
    curves: dict[Name, MapCurve] = Field(default_factory=dict)
    """By hazard: ``flood``, or a name in ``hazard.maps``."""


class AssetSettings(EquipmentClass):
    mounting: Mounting | None = None
    """Of a transformer or a switch. By default it is on a pad if a cable feeds it."""


class Equipment(StudySection):
    substation: EquipmentClass = EquipmentClass()
    pad_mount: EquipmentClass = EquipmentClass()
    """Transformers and regulators on the ground."""
    switchgear: EquipmentClass = EquipmentClass()
    """Switches, fuses and reclosers on the ground."""
    cable: EquipmentClass = EquipmentClass()
    service_cable: EquipmentClass = EquipmentClass()
    """Below 1 kV."""
    generator: EquipmentClass = EquipmentClass()
    """Existing, planned and backup."""
    overhead: EquipmentClass = EquipmentClass()
    pole_mount: EquipmentClass = EquipmentClass()
    """Transformers and switches on poles."""
    assets: dict[Name, AssetSettings] = Field(default_factory=dict)
    """By name or pattern, over the class's."""
    file: Name | None = None
    """A table of ``asset``, and any of ``mounting``, ``height_m``, ``wall_m``, ``repair_h`` and
    ``repair_cost``."""


CLASSES = tuple(key for key in Equipment.model_fields if key not in ("assets", "file"))
