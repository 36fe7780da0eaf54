"""The page of ``expand``."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from gridbrace.commands.expand.result import ExpandResult
from gridbrace.reporting import style
from gridbrace.reporting.figure import Look, Marker
from gridbrace.reporting.maps import Map
from gridbrace.reporting.page import Card, Chart, PageSection, PageSections, PageTable, Summary
from gridbrace.reporting.result import Row, as_list, columns_of, rows_of, setting
from gridbrace.reporting.style import axis, bars, chart, label, line
from gridbrace.reporting.words import exact, listing, money, number, percent

_MOST_NODES, _MOST_NAMED = 40, 6
_LOOKS = (
    ("wind", "Wind", style.BLUE, "star-triangle-up"),
    ("solar", "Solar", style.ORANGE, "hexagram"),
)
_SUPPLY = {"load_mw": "Mean load", "installed_mw": "Wind and solar", "substation_mw": "Substation"}
_COSTS = {
    "capital": "Units",
    "substation": "Substation",
    "operation": "Operation",
    "energy": "Energy",
}
_SURVIVAL = {
    "survivability": "By nameplate",
    "survivability_delivered": "In usual weather",
    "survivability_storm": "In a storm",
}
_SHARE = axis("", tickformat=".3~%", rangemode="tozero")


def summary(result: ExpandResult) -> Summary:
    share = setting(result, "renewables", "load", "critical_share")
    lead = (
        f"{_against_nothing(result)} Survivability is the "
        f"part of the critical load, {percent(share)} of the whole, that is served with "
        "the substation lost."
    )
    tables, notes = [_plan_table(result), *_rivals_table(result)], list(_notes(result))
    return Summary("Wind and solar", _headline(result), lead, _cards(result), tables, notes)


def sections(result: ExpandResult) -> PageSections:
    return [_map(result), _year_by_year(result), _substation_lost(result), _unit_types(result)]


def _headline(result: ExpandResult) -> str:
    last, units, cost = result.years[-1], rows_of(result, "units"), money(result, result.cost)
    mw = {kind: sum(r["kw"] for r in units if r["kind"] == kind) / 1000 for kind, *_ in _LOOKS}
    built = listing([f"{exact(own)} MW of {kind}" for kind, own in mw.items() if own]) or "no unit"
    supply = f", with a substation of {exact(last.substation_mw)} MW" if last.substation_mw else ""
    if result.method != "given":
        return f"Build {built} by year {last.year}{supply}: {cost} over that time."
    verdict = "meets its limits" if result.meets_limits else "does not meet its limits"
    return f"This plan, of {built}{supply}, costs {cost} and {verdict}."


def _against_nothing(result: ExpandResult) -> str:
    if (nothing := result.nothing) is None:
        return (
            "The cost is annualised capital, operation and energy. It nets mean output against "
            "mean load, so it is too low wherever the units spill: run the study again."
        )
    price = money(result, setting(result, "renewables", "substation", "export_per_mwh"))
    basis = (
        "The cost is annualised capital, operation, and the energy bought over the weather, with "
        f"any spill sold at {price} a MWh."
    )
    if not result.plan.units:
        return "No unit on offer was found to pay. " * (result.method != "given") + basis
    saved, theirs = nothing.cost - result.cost, money(result, nothing.cost)
    verdict = f"this {'saves' if saved >= 0 else 'loses'} {money(result, abs(saved))}"
    if not nothing.meets_limits:
        verdict = "but does not meet the limits" + f"; {verdict}" * (saved > 0)
        return f"Building no unit costs {theirs}, {verdict}. {basis}"
    return f"Building no unit costs {theirs}, so {verdict}. {basis}"


def _rivals_table(result: ExpandResult) -> list[PageTable]:
    if not ((nothing := result.nothing) and (result.plan.units or result.method == "given")):
        return []
    worst = max(year.lolp_simulated for year in result.years)
    plans = {
        "This plan": (result.cost, worst, result.meets_limits),
        "No new unit": (nothing.cost, nothing.lolp_simulated, nothing.meets_limits),
    }
    rows = [
        (name, number(cost), _chance(lolp), "yes" if is_met else "no")
        for name, (cost, lolp, is_met) in plans.items()
    ]
    header = (
        "",
        f"Cost ({setting(result, 'currency')})",
        "Lost load, worst year",
        "Meets the limits",
    )
    note = "With no new unit, the substation grows only as the load needs."
    return [
        PageTable("Against doing nothing", header, rows, (1, 2), note * bool(nothing.substations))
    ]


def _cards(result: ExpandResult) -> list[Card]:
    last, limit = result.years[-1], _chance(setting(result, "renewables", "lolp"))
    wind_ms = number(setting(result, "renewables", "storm", "wind_ms"))
    worst = _chance(max(year.lolp_simulated for year in result.years))
    protected, nameplate = percent(last.protected_share), percent(last.survivability)
    return [
        Card("Protected share", protected, f"nameplate over load, in year {last.year}"),
        Card("Survivability", percent(last.survivability_delivered), f"{nameplate} by nameplate"),
        Card("In a storm", percent(last.survivability_storm), f"with a wind of {wind_ms} m/s"),
        Card("Chance of lost load", worst, f"in the worst year; the limit is {limit}"),
    ]


def _plan_table(result: ExpandResult) -> PageTable:
    units, rows = rows_of(result, "units"), []
    for year in result.years:
        new = _new_units([row for row in units if row["year"] == year.year])
        shares = _chance(year.lolp), _chance(year.lolp_simulated), percent(year.protected_share)
        rows.append((str(year.year), new, number(year.substation_mw), *shares))
    header = ["Year", "New units (bus)", "Substation (MW)"]
    header += ["Lost load: normal", "simulated", "Protected"]
    return PageTable("The plan", header, rows, range(2, 6))


def _notes(result: ExpandResult) -> Iterator[str]:
    if result.gap is not None:
        least = f"No plan under these limits costs less than {money(result, result.bound or 0)}"
        yield f"{least}: a gap of {result.gap:.2%} ({result.stopped})."
    if result.method == "joint":
        outcome = "found no way to meet the limits"
        if result.yearly_cost is not None:
            outcome = f"costs {money(result, result.yearly_cost)}"
        if result.nothing and result.yearly_cost == result.nothing.cost:
            outcome = "does no better than building no unit"
        yield f"Planning one year at a time, as the paper does, {outcome}."
    worst, limits = max(result.years, key=lambda year: year.lolp), setting(result, "renewables")
    is_overstated = worst.lolp > limits["lolp"] / 2 > 5 * worst.lolp_simulated
    if is_overstated and not limits["firm_supply_suffices"]:
        yield (
            "The normal approximation overstates the chance of lost load here, since no "
            "unit gives less than nothing. A smaller substation may do: try "
            "renewables.firm_supply_suffices."
        )
    if (sold_mwh := sum(year.sold_mwh or 0 for year in result.years)) >= 1:
        bought_mwh = number(sum(year.bought_mwh or 0 for year in result.years))
        yield f"Over these years it buys {bought_mwh} MWh, and spills {number(sold_mwh)} MWh."
    if result.tightenings:
        raised = "The margin was raised beyond the normal approximation's"
        yield f"{raised}, until the plan passed simulation."


def _map(result: ExpandResult) -> PageSection:
    def hover(row: Row) -> str:
        return label(f"bus {row['bus']}", f"{exact(row['kw'])} kW")

    drawn = Map(result)
    layers = [*drawn.network(), *drawn.load_marks(drawn.loads, style.PALE), *drawn.supplies()]
    for kind, name, colour, symbol in _LOOKS:
        kw: Counter[str] = Counter()
        for row in drawn.sources:
            kw[row["bus"]] += row["kw"] if row["kind"] == kind else 0
        rows: list[Row] = [{"bus": bus, "kw": own} for bus, own in kw.items() if own]
        sizes = style.rounded((10 + 14 * (row["kw"] / max(kw.values())) ** 0.5 for row in rows), 3)
        marker: Marker = {"symbol": symbol, "size": sizes, "color": colour, "opacity": 0.85}
        layers.append(drawn.marks(rows, name, hover, **marker))
    return drawn.section(f"The feeder in year {len(result.years)}", layers, 520)


def _over_time(
    result: ExpandResult, key: str, title: str, y: Look, series: dict[str, str]
) -> Chart:
    """With the study's limit on the first column, if it has one of that name."""
    years = rows_of(result, "years")
    looks = zip(series.items(), style.COLOURS, style.DASHES, strict=False)
    traces = [
        line(*style.points(years, "year", column), name, colour, dash, mode="lines+markers")
        for (column, name), colour, dash in looks
    ]
    if (limit := setting(result, "renewables", next(iter(series)))) is not None:
        traces.append(line(traces[0]["x"], [limit] * len(years), "Limit", style.GREY, "dot", 1))
    return chart(key, title, traces, (axis("Year", tickformat="d", dtick=1 + len(years) // 15), y))


def _year_by_year(result: ExpandResult) -> PageSection:
    def against_limit(key: str, title: str, y: Look, column: str) -> Chart:
        series = {column: "Normal approximation", f"{column}_simulated": "Simulated"}
        series |= {f"{column}_ac": "Simulated in AC"} if f"{column}_ac" in years else {}
        return _over_time(result, key, title, y, series)

    years = columns_of(result, "years")
    costs = [
        bars(as_list(years["year"]), style.rounded(years[f"{key}_cost"]), colour, name)
        for (key, name), colour in zip(_COSTS.items(), style.COLOURS, strict=False)
    ]
    axes = axis("Year", tickformat="d"), axis(setting(result, "currency"))
    voltage = "Chance that the worst bus is within its voltage limits"
    charts = [
        _over_time(result, "capacity", "Supply and load", axis("MW", rangemode="tozero"), _SUPPLY),
        chart("costs", "Cost", costs, axes, barmode="relative"),
        against_limit("lolp", "Chance that load exceeds supply", _SHARE, "lolp"),
        against_limit("voltage", voltage, axis("", tickformat=".3~%"), "voltage_confidence"),
    ]
    return PageSection("Year by year", charts=charts)


def _substation_lost(result: ExpandResult) -> PageSection:
    keys, last = ("protected_share", "own_survivability", *_SURVIVAL), len(result.years)
    rows = [
        (r["bus"], number(r["load_mw"]), number(r["installed_mw"]), *(percent(r[k]) for k in keys))
        for r in rows_of(result, "nodes")
        if r["year"] == last
    ]
    header = ["Bus", "Load (MW)", "Units (MW)", "Protected", "Own units", "With neighbours'"]
    header += list(_SURVIVAL.values())[1:]
    table = PageTable(f"By bus, in year {last}", header, rows, range(1, 8))
    text = (
        "Each bus serves its own critical load first, and its surplus goes to the nearest. This "
        "takes every line to stand, and something to form the grid: 'gridbrace assess "
        "--plan' counts both."
    )
    survival = _over_time(result, "survivability", "Survivability", _SHARE, _SURVIVAL)
    charts, tables = [replace(survival, wide=True)], [table.capped(_MOST_NODES, "nodes.csv")]
    return PageSection("With the substation lost", text, charts, tables)


def _unit_types(result: ExpandResult) -> PageSection:
    header, rows = ("Type", "kW", "Availability", "Mean kW", "Its deviation", "Capacity factor"), []
    for row in rows_of(result, "unit_types"):
        output = number(row["mean_kw"]), number(row["sd_kw"]), percent(row["mean_kw"] / row["kw"])
        rows.append((row["unit"], exact(row["kw"]), percent(row["availability"]), *output))
    return PageSection("The units", tables=[PageTable("", header, rows, range(1, 6))])


def _new_units(rows: list[Row]) -> str:
    buses: dict[str, list[str]] = {}
    for row in rows:
        buses.setdefault(row["unit"], []).append(row["bus"])
    where = (
        ", ".join(at) if len(at) <= _MOST_NAMED else f"{len(at)} buses" for at in buses.values()
    )
    return "; ".join(f"{unit} ({at})" for unit, at in zip(buses, where, strict=True)) or "-"


def _chance(share: float) -> str:
    return "<0.001%" if 0 < share < 1e-5 else f"{number(100 * share)}%"
