"""What a study may say. Names of buses and lines are checked later, against the network."""

import codecs
import re
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    ValidationInfo,
    field_validator,
    model_validator,
)

from gridbrace.assessment.recovery import Recovery
from gridbrace.network.model import AnyCase
from gridbrace.schema import Document, Name, Probability, Record
from gridbrace.study.equipment import Equipment
from gridbrace.study.fields import (
    ByPattern,
    LengthUnit,
    OneOrMore,
    Patterns,
    StudySection,
    no_changes,
)
from gridbrace.study.hazard import Fragility, Hazard
from gridbrace.study.investments import Investments, Plan
from gridbrace.study.prestorm import Prepare, TreesOrFile
from gridbrace.study.renewables import Renewables
from gridbrace.study.transmission import Transmission

MAX_STATES = 50_000_000
DEFAULT_VALUES_PER_KWH = {"residential": 1.3, "small_business": 258.0, "large_business": 12.7}
"""Of lost load in a 16-hour outage, in 2013 US dollars. Source: LBNL-6941E."""
FIELD_DEFAULTS: Document = {
    "isolation": "devices",
    "ratings": True,
    "power_flow": "ac",
    "crews": "auto",
}


class Switches(StudySection):
    manual: Patterns = ()
    remote: Patterns = ()


def _switches(value: Any) -> Any:
    return value if isinstance(value, dict | Switches) else {"manual": value}


class ProtectiveDevices(StudySection):
    fuse: Patterns = ()
    recloser: Patterns = ()


class NetworkSettings(StudySection):
    file: str = ""
    """Only a template for a batch, and a study for ``maintain``, can do without."""
    coordinates: Name | None = None
    projection: Name | None = None
    """The coordinates' reference system, such as ``EPSG:26917``."""
    length_unit: Annotated[dict[Name, LengthUnit], ByPattern] = Field(default_factory=dict)
    """For lines whose length has no unit in the model."""
    underground: Patterns = ()
    cables: Annotated[Literal["warn", "detect", "ignore"], AnyCase] = "warn"
    """For lines that look like cables: name them, take them as underground, or do neither."""
    open: Patterns = ()
    """Lines that are normally open, though the model has them closed."""
    loops: Annotated[Literal["keep", "open"], AnyCase] = "keep"
    """With ``open``, one line in each loop is taken as an open tie."""
    switches: Annotated[Switches, BeforeValidator(_switches)] = Switches()
    protection: ProtectiveDevices = ProtectiveDevices()
    """Beyond the model's."""
    lateral_fuses: Annotated[Literal["auto", "assume", "none"], AnyCase] = "auto"
    """With ``auto``, each lateral is taken to have one if the model has no fuse on its primary."""
    kw_per_customer: PositiveFloat | None = None
    """In the field model, for loads whose customers are not given."""
    lines_file: Name | None = None
    exclude_loads: Patterns = ()
    grid_forming: Patterns = ()


class LoadRule(StudySection):
    """Settings for the loads that are named, that stand on the named buses, or that a table
    lists."""

    names: Patterns = ()
    buses: Patterns = ()
    file: Name | None = None
    weight: NonNegativeFloat | None = None
    customers: NonNegativeFloat | None = None
    sheddable: bool | None = None
    customer_class: Name | None = None


class CriticalLoads(LoadRule):
    weight: NonNegativeFloat = 10.0


class Restoration(StudySection):
    isolation: Annotated[Literal["line", "devices"], AnyCase] = "line"
    """In the field model the default is ``devices``."""
    voltage_pu: tuple[PositiveFloat, PositiveFloat] = (0.95, 1.05)
    ratings: bool = False
    """In the field model the default is true."""
    dg_reserve: Annotated[float, Field(ge=0, lt=1)] = 0.03
    dg_voltage_pu: PositiveFloat = 1.0
    power_flow: Annotated[Literal["lossless", "ac"], AnyCase] = "lossless"
    """In which a transfer or an island must hold. In the field model the default is ``ac``."""
    dg_power_factor: Annotated[float, Field(gt=0, le=1)] = 0.8
    """A generator's kW over its kVA, where the model gives no kVA."""
    ac_sample: Annotated[int, Field(ge=0, le=10_000)] | None = None
    """The restorations that ``assess`` and ``plan`` check in OpenDSS: by default 30, or 12 on a
    large feeder."""
    effort: Annotated[Literal["auto", "quick", "thorough"], AnyCase] = "auto"
    cold_load_factor: Annotated[float, Field(ge=1)] = 2.0
    """In the field model, an island's generator must carry this many times its load."""
    backup_margin: Annotated[float, Field(ge=1)] = 1.25
    """And a backup unit this many times."""

    @model_validator(mode="after")
    def _limits_are_possible(self) -> Self:
        low, high = self.voltage_pu
        if not 0.5 <= low < high <= 1.4:
            raise ValueError("voltage_pu should be [low, high] in per unit, within 0.5 to 1.4")
        if not low <= self.dg_voltage_pu <= high:
            raise ValueError(f"dg_voltage_pu, {self.dg_voltage_pu:g}, is outside voltage_pu")
        return self


class Sampling(StudySection):
    trials: Annotated[PositiveInt, Field(le=MAX_STATES)] = 1000
    """At each wind speed."""
    seed: NonNegativeInt = 1
    scenarios: PositiveInt | None = None
    """Plan on only so many representative states, as the paper does."""


def _loss(value: Any) -> Any:
    return re.sub(r"[-\s]", "_", value.lower()) if isinstance(value, str) else value


def _rises(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    for (hours, cost), (later, more) in pairwise(sorted(points)):
        if later == hours or more < cost:
            raise ValueError("should be [hours, cost] pairs in which a longer outage costs no less")
    return tuple(sorted(points))


CostByDuration = Annotated[
    tuple[tuple[PositiveFloat, NonNegativeFloat], ...],
    Field(min_length=1, max_length=50),
    AfterValidator(_rises),
]


class RiskSettings(StudySection):
    loss: Annotated[
        Literal["weighted_kw", "mwh", "customer_hours", "money"], BeforeValidator(_loss)
    ] = "weighted_kw"
    value_per_kwh: Annotated[dict[Name, NonNegativeFloat], ByPattern] = Field(default_factory=dict)
    """By customer class, or one figure for the loads that have none."""
    interruption_cost: dict[Name, CostByDuration] = Field(default_factory=dict)
    """In the field model, by customer class: (hours, what an outage that long costs a customer)."""
    value_factor: NonNegativeFloat = 1.0
    """Multiplies the cost of every interruption."""
    alpha: Annotated[float, Field(ge=0, lt=1)] = 0.95
    aversion: Probability = 0.5


class Sweep(StudySection):
    run: Literal["plan", "assess", "prepare", "defend", "expand"] | None = None
    """By default the command that the study's sections are for."""
    vary: dict[Name, Annotated[tuple[Any, ...], OneOrMore, Field(min_length=1)]] = Field(
        default_factory=dict
    )
    cases: dict[Name, Annotated[dict[Name, Any], BeforeValidator(no_changes)]] = Field(
        default_factory=dict
    )
    """Named sets of changes. Each is run with every combination in ``vary``."""
    replications: PositiveInt = 1


class Batch(StudySection):
    feeders: Annotated[tuple[Name, ...], OneOrMore] = ()
    """Networks, studies, patterns for them, or a table of them; relative to the study."""
    run: Literal["plan", "assess"] | None = None
    """By default ``plan`` if the study has investments."""
    budget: NonNegativeFloat | None = None
    """For all the feeders together."""
    steps: Annotated[int, Field(ge=2, le=30)] = 6
    """The budgets at which each feeder is planned, to divide that one."""


class StudySchema(StudySection):
    format: Annotated[Literal[1], BeforeValidator(lambda v: 1 if v == "1" else v)] = 1
    name: Name | None = None
    model: Annotated[Literal["paper", "field"], AnyCase] = "paper"
    """The papers' feeder, or one with real protection, switching and repair."""
    currency: Name = "USD"
    """A label only. Default prices are in US dollars."""
    encoding: Name | None = None
    """The code page of any file that is not Unicode."""
    renewables: Renewables | None = None
    batch: Batch | None = None
    network: NetworkSettings = Field(default=NetworkSettings(), validate_default=True)
    critical_loads: CriticalLoads | None = None
    loads: Annotated[tuple[LoadRule, ...], OneOrMore] = ()
    hazard: Hazard | None = None
    fragility: Fragility | None = None
    equipment: Equipment = Equipment()
    trees: TreesOrFile | None = None
    prepare: Prepare | None = None
    transmission: Transmission | None = None
    restoration: Restoration = Field(default=Restoration(), validate_default=True)
    recovery: Recovery = Field(default=Recovery(), validate_default=True)
    sampling: Sampling = Sampling()
    risk: RiskSettings = RiskSettings()
    investments: Investments = Investments()
    sweep: Sweep = Sweep()
    plan: Plan | None = None
    """What ``assess`` and ``restore`` take as built, unless they are given another."""

    @field_validator("network")
    @classmethod
    def _has_a_file(cls, network: NetworkSettings, info: ValidationInfo) -> NetworkSettings:
        # A section that is absent from the data so far was given, but is faulty.
        if not (
            network.file.strip() or any(info.data.get(k, True) for k in ("renewables", "batch"))
        ):
            raise ValueError(
                "this is required but missing. Name the model, as in: network: {file: Master.dss}"
            )
        return network

    @field_validator("restoration", "recovery")
    @classmethod
    def _with_its_models_defaults(cls, section: Record, info: ValidationInfo) -> Record:
        """They stay marked as not given, so that they follow a later change of model."""
        given, is_field = section.model_fields_set, info.data.get("model") == "field"
        if not is_field:
            if "model" in info.data and getattr(section, "crews", 0) == "auto":
                raise ValueError("crews can be auto only with 'model: field'")
            return section
        keys = FIELD_DEFAULTS.keys() & type(section).model_fields.keys() - given
        changed = section.model_copy(update={key: FIELD_DEFAULTS[key] for key in keys})
        changed.model_fields_set.difference_update(keys)
        return changed

    @field_validator("encoding")
    @classmethod
    def _is_a_code_page(cls, name: str | None) -> str | None:
        try:
            if name is not None and not codecs.lookup(name)._is_text_encoding:
                raise LookupError
        except (LookupError, ValueError):
            raise ValueError(f"'{name}' is not a known encoding; try cp1250 or cp932") from None
        return name
