"""The field model's indices and its four losses, as tables of a page."""

from collections.abc import Callable, Mapping, Sequence

from gridbrace.commands.assess.result import ReliabilityIndices
from gridbrace.commands.assess.risk_charts import RiskSeries
from gridbrace.reporting.page import PageSection, PageTable
from gridbrace.reporting.result import setting
from gridbrace.reporting.words import interval, number, percent

_ADDED = {
    "customers_interrupted": "Customers interrupted",
    "customer_minutes": "Customer minutes",
    "saifi": "SAIFI",
    "saidi_min": "SAIDI (minutes)",
    "caidi_min": "CAIDI (minutes)",
    "mwh": "Energy not served (MWh)",
    "interruption_cost": "Interruption cost ({})",
    "repair_cost": "Repair cost ({})",
}
_OF_A_STORM: dict[str, tuple[str, Callable[[float], str]]] = {
    "dark_kw": ("Dark after switching (kW)", number),
    "share_over_24_h": ("Customers out over 24 hours", percent),
    "share_over_72_h": ("Customers out over 72 hours", percent),
    **{f"hours_to_{k}": (f"Hours until {k}% are back", number) for k in (50, 90, 99)},
}


def indices_table(
    title: str,
    indices: Mapping[str, ReliabilityIndices],
    currency: str = "",
    *,
    is_year: bool = False,
) -> PageTable:
    """A column for each name."""
    words = {
        key: (text.format(currency).replace(" ()", ""), number) for key, text in _ADDED.items()
    }
    rows = [
        (text, *(spell(getattr(own, key)) for own in indices.values()))
        for key, (text, spell) in (words if is_year else words | _OF_A_STORM).items()
    ]
    return PageTable(title, ("", *indices), rows, range(1, len(indices) + 1))


def indices_by_row(heading: str, indices: Sequence[tuple[str, ReliabilityIndices]]) -> PageTable:
    """The main ones, for many runs."""
    keys = "saifi", "saidi_min", "caidi_min", "repair_cost"
    rows = [(name, *(number(getattr(own, key)) for key in keys)) for name, own in indices]
    header = (heading, *(_ADDED[key].removesuffix(" ({})") for key in keys))
    return PageTable("The average storm", header, rows, range(1, len(header)))


def storm_indices(series: Sequence[RiskSeries]) -> list[PageTable]:
    result = series[0].result
    if not result.indices:
        return []
    title = f"The average storm, for {number(result.customers)} customers"
    own = {one.name: result.indices[one.key] for one in series}
    return [indices_table(title, own, setting(result, "currency"))]


def indices_section(series: Sequence[RiskSeries]) -> PageSection | None:
    result = series[0].result
    if not result.indices:
        return None
    rows = [
        (
            risk.unit,
            one.name,
            interval(risk.expected, risk.expected_ci),
            interval(risk.cvar, risk.cvar_ci),
        )
        for loss in result.losses[series[0].key]
        for one in series
        for risk in [result.losses[one.key][loss]]
    ]
    header = ("Loss", "", "Expected", f"CVaR {percent(result.alpha)}")
    tables = [PageTable("Every loss in a storm", header, rows, (2, 3))]
    if result.annual_indices:
        title = "The average year"
        own = {one.name: result.annual_indices[one.key] for one in series}
        tables.insert(0, indices_table(title, own, setting(result, "currency"), is_year=True))
    text = (
        "The indices are those of IEEE 1366, for storms alone, and count interruptions of over "
        "five minutes. Money is interruption cost plus repair cost. Each loss has its own worst "
        "storms."
    )
    return PageSection("Indices and losses", text, tables=tables)
