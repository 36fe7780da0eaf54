"""The field model's reliability indices, from what it measures in each storm."""

from gridbrace.arrays import Floats
from gridbrace.assessment.field import data
from gridbrace.commands.assess.result import ReliabilityIndices
from gridbrace.reporting.result import Cells
from gridbrace.risk import mean

_COLUMNS = {
    "dark_kw": data.DARK_KW,
    "weighted_kw": data.WEIGHTED_KW,
    "mwh": data.MWH,
    "customer_hours": data.CUSTOMER_HOURS,
    "money": data.MONEY,
    "repair_cost": data.REPAIR_COST,
    "customers_interrupted": data.INTERRUPTED,
    "customer_minutes": data.MINUTES,
}
_BACK = {
    "hours_to_50": data.HALF_BACK_H,
    "hours_to_90": data.MOST_BACK_H,
    "hours_to_99": data.ALL_BUT_FEW_BACK_H,
}


def indices_of(
    measures: Floats, probability: Floats, customers: float, storms: float = 1
) -> ReliabilityIndices:
    """For so many storms. Source: IEEE 1366."""

    def total(column: int) -> float:
        return storms * mean(measures[:, column], probability)

    sums, served = {key: total(column) for key, column in _COLUMNS.items()}, customers or 1.0
    interrupted, minutes = sums["customers_interrupted"], sums["customer_minutes"]
    chance = storms * float(probability[measures[:, data.INTERRUPTED] > 0].sum())
    return ReliabilityIndices(
        **sums,
        interruption_cost=max(sums["money"] - sums["repair_cost"], 0.0),
        saifi=interrupted / served,
        saidi_min=minutes / served,
        caidi_min=minutes / interrupted if interrupted else 0.0,
        share_over_24_h=total(data.OVER_24_H) / served,
        share_over_72_h=total(data.OVER_72_H) / served,
        **{key: total(column) / (chance or 1.0) for key, column in _BACK.items()},
    )


def measure_columns(measures: Floats) -> dict[str, Cells]:
    """For the table of states."""
    return {key: measures[:, column].round(4) for key, column in (_COLUMNS | _BACK).items()}
