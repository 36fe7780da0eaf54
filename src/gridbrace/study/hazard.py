"""What a study may say about its storms, and about what their wind breaks."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from gridbrace.hazard.built_in import PROFILES
from gridbrace.hazard.cyclone import LAND_FACTOR
from gridbrace.hazard.fragility import Curve, Hardening
from gridbrace.hazard.speeds import Averaging, Terrain, Unit
from gridbrace.hazard.wind import WindProfile
from gridbrace.network.model import AnyCase
from gridbrace.readers.maps import FLOOD, WIND
from gridbrace.schema import Name
from gridbrace.study.fields import ByPattern, FileOrSection, OneOrMore, Patterns, Site, StudySection

MAX_SPEEDS, MAX_EVENTS = 2000, 1000
Parts = Annotated[tuple[Curve, ...], OneOrMore]
"""One curve, or several in series, such as the poles' and the conductor's."""


class SpeedGrid(StudySection):
    start: NonNegativeFloat
    stop: NonNegativeFloat
    step: PositiveFloat = 1.0

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.stop < self.start:
            raise ValueError("stop is below start")
        if (self.stop - self.start) / self.step >= MAX_SPEEDS:
            raise ValueError(f"more than the limit of {MAX_SPEEDS:,} speeds")
        return self

    @property
    def count(self) -> int:
        return int((self.stop - self.start) / self.step + 1e-9) + 1


class Replay(StudySection):
    tracks: Name
    storm: Name
    site: Site | None = None
    """For a network with no geographic coordinates."""
    land_factor: Annotated[float, Field(gt=0, le=1.5)] = LAND_FACTOR


class HazardMap(StudySection):
    file: Name
    """A GeoTIFF, an ESRI ASCII grid or a table of points."""
    unit: Name | None = None
    """Needed unless the file states it."""
    column: Name | None = None
    band: PositiveInt | None = None
    projection: Name | None = None
    """For a map that states no reference system."""
    fill: Annotated[Literal["zero", "nearest"], AnyCase] | None = None
    """What is taken where the map has no value: by default the nearest wind, and else zero."""


class Footprint(HazardMap):
    file: Name
    """A map, or a table of lines."""
    unit: Unit | None = None


class Mapped(StudySection):
    """The maps of one storm."""

    footprint: Annotated[Footprint, FileOrSection] | None = None
    """Its peak wind."""
    flood: Annotated[HazardMap, FileOrSection] | None = None
    """The depth of water above the ground."""
    maps: dict[Name, Annotated[HazardMap, FileOrSection]] = Field(default_factory=dict)
    """Any other hazard, such as ice, by the name that the equipment's curves give it."""

    @field_validator("maps")
    @classmethod
    def _are_other_hazards(cls, maps: dict[str, HazardMap]) -> dict[str, HazardMap]:
        names = [name.casefold() for name in maps]
        if {WIND, FLOOD} & set(names):
            raise ValueError("wind goes under footprint, and flood under flood, beside maps")
        if len(set(names)) < len(names):
            raise ValueError("two maps have the same name")
        return maps

    @property
    def by_hazard(self) -> dict[str, HazardMap]:
        own = {WIND: self.footprint, FLOOD: self.flood}
        others = {name.casefold(): one for name, one in self.maps.items()}
        return {name: one for name, one in own.items() if one} | others


class Event(Mapped):
    name: Name | None = None
    rate_per_year: Annotated[float, Field(gt=0, le=1000)] | None = None
    """How often this storm comes."""
    return_period_years: Annotated[float, Field(ge=0.01, le=1e6)] | None = None
    """In its place: these maps are reached or exceeded once in so many years."""

    @model_validator(mode="after")
    def _is_a_storm(self) -> Self:
        if (self.rate_per_year is None) == (self.return_period_years is None):
            raise ValueError("needs either rate_per_year or return_period_years")
        if not self.by_hazard:
            raise ValueError("needs a footprint, a flood or other maps")
        return self


class Hazard(Mapped):
    profile: WindProfile | None = None
    speeds_ms: SpeedGrid | None = None
    """May be left out for a table profile, whose own speeds are then used."""
    climate: Name | None = None
    """The output folder of ``gridbrace climate``."""
    replay: Replay | None = None
    events: Annotated[tuple[Event, ...], OneOrMore, Field(max_length=MAX_EVENTS)] = ()
    """Storms with their own maps and rates. They come on top of a profile's or a climate's."""
    storms_per_year: Annotated[float, Field(gt=0, le=1000)] | None = None
    """Of those on the speed grid."""
    averaging: Averaging | None = None
    terrain: Terrain = "inland"

    @model_validator(mode="before")
    @classmethod
    def _built_in_grid(cls, data: Any) -> Any:
        if isinstance(data, dict) and str(data.get("profile")).lower() in PROFILES:
            return {"speeds_ms": {"start": 1, "stop": 49}} | data
        return data

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        kinds = [key for key in ("profile", "climate", "replay", "footprint") if getattr(self, key)]
        if len(kinds) > 1 or not (kinds or self.by_hazard or self.events):
            raise ValueError(
                "needs one of profile, climate, replay and footprint, or else a flood or events, "
                f"and has {len(kinds)}"
            )
        is_many = bool(self.profile or self.climate)
        if (is_many or self.events) and (self.by_hazard or self.replay):
            raise ValueError(
                "a replay, a footprint, a flood or another map is one storm. Beside a profile, a "
                "climate or events, list maps under events, with how often they come"
            )
        if self.profile and self.events and not self.storms_per_year:
            raise ValueError("a profile beside events needs its own storms_per_year")
        if self.profile and self.speeds_ms is None and self.profile.distribution != "table":
            raise ValueError("needs speeds_ms, such as {start: 1, stop: 49, step: 1}")
        own = {
            "climate": ("speeds_ms", "storms_per_year", *["averaging"] * (not self.events)),
            "replay": ("speeds_ms", "averaging"),
            "profile": (),
            "events": ("speeds_ms", "storms_per_year"),
        }
        kind = kinds[0] if kinds else "events" if self.events else "a map"
        if extra := [key for key in own.get(kind, ("speeds_ms",)) if getattr(self, key)]:
            verb = "bring their" if kind == "events" else "brings its"
            raise ValueError(f"{kind} {verb} own {' and '.join(extra)}")
        return self

    @property
    def mapped(self) -> list[str]:
        """The hazards that it has maps of, but for wind."""
        names = (name for storm in (self, *self.events) for name in storm.by_hazard)
        return sorted(set(names) - {WIND}, key=lambda name: (name != FLOOD, name))

    @property
    def has_wind(self) -> bool:
        has_maps = any(storm.footprint for storm in (self, *self.events))
        return bool(self.profile or self.climate or self.replay or has_maps)


class HardenedLines(StudySection, Hardening):
    lines: Patterns

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not {"median_factor", "failure_factor", "tree_factor"} & self.model_fields_set:
            raise ValueError("needs median_factor, failure_factor or tree_factor")
        return self


class Fragility(StudySection):
    overhead: Parts = ()
    underground: Parts = ()
    """Without it, underground lines never fail."""
    classes: dict[Name, Parts] = Field(default_factory=dict)
    assign: Annotated[dict[Name, Name], ByPattern] = Field(default_factory=dict)
    """A class, or a built-in curve, by line or pattern."""
    hardened: Annotated[tuple[HardenedLines, ...], OneOrMore] = ()
    rate_factor: PositiveFloat = 1.0
    """Multiplies the rate at which the wind breaks every line."""
    calibration: Name | None = None
    """The output folder of ``gridbrace calibrate``, or ``us_hurricanes``. Its fault rates take the
    place of ``overhead``."""
    area: Name | None = None
    """Which of the calibration's areas the network is in, if it is in one."""

    @model_validator(mode="after")
    def _says_how_lines_fail(self) -> Self:
        if not (self.overhead or self.calibration):
            raise ValueError("needs an overhead curve, or a calibration such as us_hurricanes")
        if self.area and not self.calibration:
            raise ValueError("area goes with a calibration")
        return self
