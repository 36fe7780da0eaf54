"""What a study may put on offer, and a plan."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    GetPydanticSchema,
    NonNegativeFloat,
    PlainSerializer,
    PositiveFloat,
    PositiveInt,
    SerializerFunctionWrapHandler,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_serializer,
    model_validator,
)

from gridbrace.hazard.fragility import Hardening
from gridbrace.network.model import AnyCase, Phases
from gridbrace.schema import Name
from gridbrace.study.fields import ByPattern, NewLine, OneOrMore, Patterns, StudySection

MAX_SIZES = 5000
MAX_OPTIONS = 20
MAX_YEARS = 100
Share = Annotated[float, Field(ge=0, le=1)]


class PlannedUnit(StudySection):
    year: PositiveInt = 1
    bus: Name
    unit: Name
    """One of the study's ``renewables.units``."""


class PlannedSubstation(StudySection):
    year: PositiveInt = 1
    mw: PositiveFloat
    name: Name | None = None


class Plan(StudySection):
    """What is bought: generator kW by bus, a hardening option by line, the lines given a remote
    switch or a recloser, new ties from the study's list, backup kW by load, a floodproofing option
    by asset, and the units and substation sizes of an expansion."""

    dg_kw: dict[Name, NonNegativeFloat] = Field(default_factory=dict)
    hardened: dict[Name, Name] = Field(default_factory=dict)
    switches: Annotated[tuple[Name, ...], OneOrMore] = ()
    ties: Annotated[tuple[Name, ...], OneOrMore] = ()
    reclosers: Annotated[tuple[Name, ...], OneOrMore] = ()
    backup_kw: dict[Name, NonNegativeFloat] = Field(default_factory=dict)
    floodproofed: dict[Name, Name] = Field(default_factory=dict)
    units: Annotated[tuple[PlannedUnit, ...], OneOrMore] = ()
    substations: Annotated[tuple[PlannedSubstation, ...], OneOrMore] = ()

    @model_serializer(mode="wrap")
    def _without_what_is_seldom_bought(self, usual: SerializerFunctionWrapHandler) -> Any:
        seldom = "reclosers", "backup_kw", "floodproofed", "units", "substations"
        return {k: v for k, v in usual(self).items() if v or k not in seldom}


class Lasting(StudySection):
    """By default both are those of all the investments."""

    life_years: PositiveFloat | None = None
    upkeep_share: Share | None = None


class Generators(Lasting):
    sites: Annotated[Patterns, Field(min_length=1)]
    total_kw: NonNegativeFloat | None = None
    max_kw: Annotated[dict[Name, NonNegativeFloat], ByPattern] = Field(default_factory=dict)
    step_kw: PositiveFloat | None = None
    sizes_kw: Annotated[tuple[PositiveFloat, ...], OneOrMore, Field(max_length=MAX_SIZES)] = ()
    """A catalogue: each site takes one of these, or nothing."""
    cost_per_kw: NonNegativeFloat = 650.0
    cost_per_site: NonNegativeFloat = 0.0
    fuel_cost_per_kwh: NonNegativeFloat = 0.0

    @model_validator(mode="after")
    def _has_one_kind_of_size(self) -> Self:
        if self.step_kw and self.sizes_kw:
            raise ValueError("takes step_kw or sizes_kw, not both")
        return self


class BackupSettings(Lasting):
    loads: Patterns = ()
    """Names and patterns, or ``critical``."""
    kind: Annotated[Literal["generator", "battery"], AnyCase] = "generator"
    hours: PositiveFloat | None = None
    """A generator's fuel, by default ``recovery.fuel_h``; or a battery's kWh for each kW, 4."""
    cost_per_kw: NonNegativeFloat | None = None
    """By default 650 for a generator, and for a battery 968 and 253 for each of its hours."""
    cost_per_site: NonNegativeFloat = 0.0
    fuel_cost_per_kwh: NonNegativeFloat = 0.0


class HardeningOption(Lasting, Hardening):
    median_factor: Annotated[float, Field(ge=1)] = 1.0
    cost_per_km: NonNegativeFloat | None = None
    cost_per_project: NonNegativeFloat = 0.0
    """A line that is in no project counts as one."""
    lines: Patterns = ("*",)
    buries: bool | None = None
    """Whether the line becomes a cable, which can flood. By default so if its name says so, or its
    ``failure_factor`` is 0."""
    against: dict[Name, Share] = Field(default_factory=dict)
    """By a name in ``hazard.maps``: what multiplies each overhead span's chance of failing."""

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        is_idle = self.median_factor == self.failure_factor == self.tree_factor == 1
        if is_idle and not (self.against or self.buries):
            raise ValueError(
                "needs a median_factor above 1, or a failure_factor or tree_factor below 1"
            )
        return self


DEFAULT_OPTIONS = {
    "strengthen": HardeningOption(median_factor=1.25),
    "underground": HardeningOption(failure_factor=0),
}
"""Offered where a study lists no options. Both overstate what has been observed."""
OBSERVED_FACTORS = {"stronger_poles": 0.68, "buried_cable": 0.12}
"""In Irma, 82% of FPL's unhardened main lines had an outage, 69% of its hardened and 18% of its
underground ones (press reports). These are the ratios of -ln(1 - share), lengths aside."""
BUILT_IN_OPTIONS = DEFAULT_OPTIONS | {
    name: HardeningOption(failure_factor=factor) for name, factor in OBSERVED_FACTORS.items()
}


def _with_observed_effects(options: Any) -> Any:
    """An option of one of those names has that effect, unless it states its own."""
    if not isinstance(options, dict):
        return options
    filled = dict(options)
    for name, own in options.items():
        factor, own = OBSERVED_FACTORS.get(str(name).casefold()), {} if own is None else own
        if factor and isinstance(own, dict) and own.keys().isdisjoint(Hardening.model_fields):
            filled[name] = own | {"failure_factor": factor}
    return filled


def _auto(value: Any, usual: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, str) and value.lower() != "auto":
        raise ValueError(f"should be auto, or each project's name with its lines, not '{value}'")
    return "auto" if isinstance(value, str) else usual(value)


Projects = Annotated[
    dict[Name, Patterns] | Literal["auto"],
    GetPydanticSchema(lambda _, handler: handler(dict[Name, Patterns])),
    WrapValidator(_auto, json_schema_input_type=dict[Name, Patterns] | Literal["auto"]),
    PlainSerializer(lambda value: value),
]
"""Not checked as a plain union, whose every error would be reported once for each form."""


class HardeningSettings(StudySection):
    lines: Patterns = ()
    projects: Projects = Field(default_factory=dict)
    """Lines that are hardened together, or not at all."""
    min_project_km: NonNegativeFloat = 0.25
    max_project_km: PositiveFloat = 2.0
    """Both are for ``projects: auto``."""
    options: Annotated[dict[Name, HardeningOption], BeforeValidator(_with_observed_effects)] = (
        Field(default_factory=DEFAULT_OPTIONS.copy, max_length=MAX_OPTIONS)
    )

    @model_validator(mode="after")
    def _has_room_for_a_project(self) -> Self:
        if self.min_project_km > self.max_project_km:
            raise ValueError(f"min_project_km is above max_project_km ({self.max_project_km:g})")
        return self


class FloodproofingOption(Lasting):
    assets: Patterns = ("*",)
    """Classes of equipment, names and patterns."""
    raise_m: Annotated[float, Field(ge=0, le=100)] = 0.0
    wall_m: Annotated[float, Field(ge=0, le=100)] = 0.0
    """Above the ground. Deeper water comes over it, and is then as deep inside."""
    cost: NonNegativeFloat
    """For each asset."""

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.raise_m or self.wall_m):
            raise ValueError("needs raise_m or wall_m")
        return self


class SwitchSettings(StudySection):
    lines: Patterns = ()
    cost: NonNegativeFloat = 10_000.0
    automation_cost: NonNegativeFloat | None = None
    """For a line that has a manual switch; by default ``cost``."""


class RecloserSettings(StudySection):
    lines: Patterns = ()
    cost: NonNegativeFloat = 60_000.0


class Tie(NewLine):
    """A new, normally open, remotely switched line that is taken never to fail."""

    phases: Phases | None = None
    r_ohm: NonNegativeFloat = 0.0
    x_ohm: NonNegativeFloat = 0.0


class RuledOut(StudySection):
    sites: Patterns = ()
    hardened: Patterns = ()
    switches: Patterns = ()
    ties: Patterns = ()
    reclosers: Patterns = ()
    backup: Patterns = ()
    floodproofed: Patterns = ()


class Investments(StudySection):
    budget: NonNegativeFloat | None = None
    years: Annotated[int, Field(ge=1, le=MAX_YEARS)] = 1
    """The budget comes in so many equal yearly parts."""
    goal: Literal["least_risk", "cvar_target", "net_benefit"] = "least_risk"
    cvar_target: NonNegativeFloat | None = None
    dg: Generators | None = None
    switches: SwitchSettings = SwitchSettings()
    reclosers: RecloserSettings = RecloserSettings()
    backup: BackupSettings = BackupSettings()
    """Reclosers and backup units are for the field model."""
    hardening: HardeningSettings = HardeningSettings()
    floodproofing: dict[Name, FloodproofingOption] = Field(
        default_factory=dict, max_length=MAX_OPTIONS
    )
    """Ways to raise or wall equipment, by name. An asset takes one at most."""
    ties: Annotated[tuple[Tie, ...], OneOrMore] = ()
    force: Plan = Plan()
    rule_out: RuledOut = RuledOut()
    life_years: PositiveFloat = 30.0
    discount_rate: Annotated[float, Field(ge=0, lt=1)] = 0.07
    upkeep_share: Share = 0.0
    """Of an item's price, in each year."""
    price_factor: PositiveFloat = 1.0
    """Multiplies the price of everything on offer."""

    @model_validator(mode="before")
    @classmethod
    def _a_target_sets_the_goal(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("cvar_target") is not None and not data.get("goal"):
            return data | {"goal": "cvar_target"}
        return data

    @model_validator(mode="after")
    def _is_one_question(self) -> Self:
        if (self.goal == "cvar_target") != (self.cvar_target is not None):
            raise ValueError("cvar_target goes with the goal cvar_target, and with no other")
        if self.force.units or self.force.substations:
            raise ValueError("force takes no units or substations; 'gridbrace expand' plans those")
        if len({tie.name.casefold() for tie in self.ties}) < len(self.ties):
            raise ValueError("two ties have the same name")
        return self
