"""What a study may say about wind and solar units, their weather and their upkeep."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from gridbrace.hazard.speeds import Unit
from gridbrace.network.model import AnyCase
from gridbrace.schema import Name, Probability
from gridbrace.study.fields import ByPattern, FileOrSection, OneOrMore, Patterns, StudySection

MAX_YEARS, MAX_TYPES = 50, 20
_CUBIC = ("cut_in_ms", "rated_ms", "cut_out_ms")
Shape = Annotated[float, Field(ge=0.1, le=100)]


class Maintenance(StudySection):
    shape: Shape | None = None
    scale_years: PositiveFloat | None = None
    records: Name | None = None
    """A table of ages, and whether each unit failed then."""
    planned_cost: PositiveFloat
    failure_cost: PositiveFloat
    planned_h: NonNegativeFloat
    failure_h: NonNegativeFloat

    @model_validator(mode="after")
    def _has_one_life(self) -> Self:
        if [bool(self.shape), bool(self.scale_years)] != [not self.records] * 2:
            raise ValueError("needs either shape and scale_years, or records")
        return self


class UnitType(StudySection):
    kind: Annotated[Literal["wind", "solar"], AnyCase]
    kw: PositiveFloat | None = None
    efficiency: Annotated[float, Field(gt=0, le=1)] | None = None
    area_m2: PositiveFloat | None = None
    cut_in_ms: NonNegativeFloat = 3.0
    rated_ms: PositiveFloat = 12.0
    cut_out_ms: Annotated[float, Field(gt=0, le=100)] = 25.0
    power_curve: Name | None = None
    """A table of ``speed_ms`` and ``kw``, in place of the cubic curve."""
    cost_per_kw: NonNegativeFloat | None = None
    life_years: PositiveFloat = 20.0
    cost_per_mwh: NonNegativeFloat = 0.0
    carbon_per_mwh: float = 0.0
    """Negative for a credit."""
    sites: Patterns = ()
    """By default, all the study's."""
    availability: Annotated[Probability, Field(gt=0)] | None = None
    maintenance: Maintenance | None = None
    count: NonNegativeInt = 1
    """For ``maintain`` with no plan: how many the fleet has."""

    @model_validator(mode="after")
    def _is_one_machine(self) -> Self:
        is_wind, panel = self.kind == "wind", [self.efficiency, self.area_m2]
        if not is_wind and self.power_curve:
            raise ValueError("only a turbine has a power_curve")
        if is_wind and (any(panel) or not (self.kw or self.power_curve)):
            raise ValueError("a turbine needs kw or a power_curve, and takes no area or efficiency")
        if not is_wind and list(map(bool, panel)) != [not self.kw] * 2:
            raise ValueError("solar needs either kw, or efficiency and area_m2")
        if any(low > high for low, high in pairwise(getattr(self, key) for key in _CUBIC)):
            raise ValueError(f"{', '.join(_CUBIC)} should rise in that order")
        if self.availability and self.maintenance:
            raise ValueError("takes availability or maintenance, not both")
        return self


class WindResource(StudySection):
    shape: Shape
    scale_ms: Annotated[float, Field(gt=0, le=50)]


class SunResource(StudySection):
    a: PositiveFloat
    b: PositiveFloat
    max_w_m2: Annotated[float, Field(gt=0, le=1500)] = 1000.0


class HourlyRecords(StudySection):
    file: Name
    unit: Unit | None = None
    column: Name | None = None
    """Of the wind, if several could be."""
    speed_factor: PositiveFloat = 1.0
    """The wind at the hubs over that recorded."""


class Weather(StudySection):
    wind: WindResource | None = None
    sun: SunResource | None = None
    records: Annotated[HourlyRecords | None, FileOrSection] = None
    """Gives whichever of wind and sun is not given above."""
    temperature_c: Annotated[float, Field(ge=-60, le=100)] = 25.0
    loss_per_c: Annotated[float, Field(ge=0, le=0.02)] = 0.005
    correlation: Probability = 1.0


class Demand(StudySection):
    growth: Annotated[float, Field(gt=-1, le=1)] = 0.0
    mean_share: PositiveFloat = 1.0
    """Each load's mean in the first year, over its kW in the network."""
    sd_share: Annotated[float, Field(ge=0, le=1)] = 0.1
    correlation: Probability = 0.0
    critical_share: Annotated[float, Field(gt=0, le=1)] = 0.5
    """What is left of each load with the substation lost."""


class Size(StudySection):
    mw: PositiveFloat
    cost: NonNegativeFloat


class Supply(StudySection):
    sizes: Annotated[tuple[Size, ...], OneOrMore, Field(max_length=MAX_TYPES)] = ()
    """Without any, the substation has no limit."""
    life_years: PositiveFloat = 40.0
    cost_per_mwh: NonNegativeFloat = 60.0
    carbon_per_mwh: NonNegativeFloat = 0.0
    export_per_mwh: NonNegativeFloat = 0.0

    @model_validator(mode="after")
    def _is_no_money_pump(self) -> Self:
        if self.export_per_mwh > self.cost_per_mwh + self.carbon_per_mwh:
            raise ValueError("export_per_mwh is above the cost of buying")
        if len({size.mw for size in self.sizes}) < len(self.sizes):
            raise ValueError("a size is listed twice")
        return self


class StormWeather(StudySection):
    wind_ms: NonNegativeFloat = 30.0
    sun_share: Probability = 0.2


class Renewables(StudySection):
    units: dict[Name, UnitType] = Field(min_length=1, max_length=MAX_TYPES)
    sites: Patterns = ()
    """By default, every bus with a load."""
    max_kw: Annotated[dict[Name, NonNegativeFloat], ByPattern] = Field(default_factory=dict)
    years: Annotated[PositiveInt, Field(le=MAX_YEARS)] = 10
    discount_rate: Annotated[float, Field(ge=0, lt=1)] = 0.07
    weather: Weather = Weather()
    storm: StormWeather = StormWeather()
    load: Demand = Demand()
    substation: Supply = Supply()
    running: Patterns = ()
    """The network's generators that run at their kW in every hour. The others are on standby."""
    left_out: Patterns = ()
    """Those that are not to be counted at all."""
    ratings: bool = True
    lolp: Annotated[float, Field(ge=1e-6, lt=0.5)] = 0.01
    firm_supply_suffices: bool = False
    """Drop the normal margin in a year whose substation meets ``lolp`` with no units at all."""
    voltage_pu: tuple[PositiveFloat, PositiveFloat] = (0.95, 1.05)
    voltage_confidence: Annotated[float, Field(gt=0, le=0.999999)] = 0.9
    samples: Annotated[int, Field(ge=1000, le=2_000_000)] = 100_000
    gap: Annotated[float, Field(ge=0, lt=1)] = 0.001

    @model_validator(mode="after")
    def _limits_are_possible(self) -> Self:
        if not 0.5 <= self.voltage_pu[0] < self.voltage_pu[1] <= 1.4:
            raise ValueError("voltage_pu should be [low, high] in per unit, within 0.5 to 1.4")
        if len({name.casefold() for name in self.units}) < len(self.units):
            raise ValueError("two units have the same name")
        return self
