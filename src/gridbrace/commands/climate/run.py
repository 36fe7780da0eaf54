"""``climate``: from wind records to a study's hazard."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import yaml
from pydantic import Field, PositiveFloat, ValidationError

from gridbrace import progress
from gridbrace.arrays import Floats
from gridbrace.case.tables import settings_table
from gridbrace.case.wind_records import speeds_ms
from gridbrace.commands.climate.inputs import Peaks, station_peaks, track_peaks
from gridbrace.commands.climate.result import ClimateResult, Estimate, ReturnSpeed
from gridbrace.errors import InputError, refuse
from gridbrace.hazard.cyclone import LAND_FACTOR
from gridbrace.hazard.extremes import SHAPE_LIMIT, fit_maxima, fit_peaks
from gridbrace.hazard.speeds import HIGHEST_MS, Averaging, Unit
from gridbrace.readers.hurdat import is_hurdat
from gridbrace.readers.text import decode, read_bytes, reading, warn
from gridbrace.readers.wind_tables import WindTable, read_wind_table
from gridbrace.reporting.result import Tables, from_rows, with_tables
from gridbrace.schema import Record, explain
from gridbrace.study.fields import Site
from gridbrace.study.loading import AnyPath

_PERIODS_YEARS = (10, 50, 100)
_RAREST_YEARS = 10_000
_PLOTTED_YEARS = 1000


class _Options(Record):
    unit: Unit | None = None
    averaging: Averaging | None = None
    column: str | None = None
    method: Literal["peaks", "annual"] | None = None
    threshold_ms: PositiveFloat | None = None
    apart_h: PositiveFloat = 72.0
    years: PositiveFloat | None = None
    site: Site | None = None
    land_factor: Annotated[float, Field(gt=0, le=1.5)] = LAND_FACTOR


def climate(
    file: AnyPath, *, unit: str | None = None, averaging: str | None = None,
    column: str | None = None, method: str | None = None, threshold_ms: float | None = None,
    apart_h: float | None = None, years: float | None = None,
    site: tuple[float, float] | str | None = None, land_factor: float | None = None,
) -> ClimateResult:  # fmt: skip
    """Storms a year and their speeds, from a station's record, a table of return-period speeds,
    or HURDAT2 tracks and a ``site`` (latitude, longitude). The file shows which it is."""
    given = {key: value for key, value in locals().items() if key != "file" and value is not None}
    try:
        options = _Options.model_validate(given)
    except ValidationError as error:
        raise InputError(*explain(error, _Options, lambda at: str(at[0]))) from None
    path = Path(file).absolute()
    used: tuple[str, ...]
    with reading() as record, progress.stage("Reading the wind"):
        data = read_bytes(path)
        if not data.startswith((b"PK\x03\x04", b"\xd0\xcf")) and is_hurdat(
            decode(data, path)[:4000]
        ):
            (keys, tables), used = (
                _from_tracks(path, options),
                ("site", "land_factor", "threshold", "years"),
            )
        else:
            wind = read_wind_table(path, options.column)
            if options.site:
                raise refuse(
                    "site", f"{path.name} is not a file of HURDAT2 tracks, so it takes no site"
                )
            averaging = _averaging(wind, options)
            if wind.period_column:
                (keys, tables), used = (
                    _from_periods(wind, options),
                    ("unit", "averaging", "column"),
                )
            else:
                peaks = station_peaks(
                    wind,
                    options.unit,
                    options.method,
                    options.threshold_ms,
                    options.apart_h,
                    options.years,
                )
                (keys, tables), used = (
                    _fitted(peaks),
                    tuple(set(_Options.model_fields) - {"land_factor"}),
                )
            keys = {"source": "station", "averaging": averaging} | keys
    keys["hazard"] = {"averaging": keys["averaging"]} | keys["hazard"]
    result = ClimateResult(
        name=path.stem,
        warnings=tuple(record.warnings),
        inputs={str(read): digest for read, digest in record.sha256.items()},
        **keys,
    )
    snippet = yaml.safe_dump({"hazard": result.hazard}, default_flow_style=None, sort_keys=False)
    return with_tables(
        result, {**tables, "assumptions": settings_table(options, used)}, {"hazard.yaml": snippet}
    )


def _averaging(wind: WindTable, options: _Options) -> str:
    if options.averaging:
        return options.averaging
    if "gust" in wind.column.casefold():
        warn(f"The column '{wind.column}' is taken as 3-second gusts.")
        return "3s"
    cause = "the speeds' averaging period is not stated, and it changes them by up to 75%"
    raise refuse(wind.table.path, cause, "Give --averaging: 3s, 1min, 2min, 10min or 1h.")


def _from_tracks(path: Path, options: _Options) -> tuple[dict[str, Any], Tables]:
    if options.site is None:
        raise refuse(
            path, "tracks need a site", "Give --site LATITUDE,LONGITUDE, as in 25.47,-80.48."
        )
    if (
        options.method == "annual"
        or options.averaging not in (None, "1min")
        or options.unit not in (None, "kt")
    ):
        raise refuse(path, "tracks give 1-minute means in knots, and are fitted as peaks")
    keys, tables = _fitted(
        track_peaks(path, options.site, options.land_factor, options.threshold_ms, options.years)
    )
    warn("Tracks hold tropical cyclones only: other storms at this site are not counted.")
    return keys | {"source": "tracks", "averaging": "1min"}, tables


def _fitted(peaks: Peaks) -> tuple[dict[str, Any], Tables]:
    count, order = len(peaks.speed_ms), np.argsort(-peaks.speed_ms, kind="stable")
    rank = np.arange(1, count + 1)
    if peaks.threshold_ms is None:
        fit, rate = fit_maxima(peaks.speed_ms), -np.log1p(-rank / (count + 1))
        lowest_ms, names = max(fit.speed_ms(0.5)[0], 0.0), ("location_ms", "scale_ms", "shape")
    else:
        fit = fit_peaks(peaks.speed_ms, peaks.threshold_ms, peaks.years)
        rate = rank / (count + 1) * count / peaks.years
        lowest_ms, names = peaks.threshold_ms, ("storms_per_year", "scale_ms", "shape")
    if abs(fit.best[3]) >= SHAPE_LIMIT:
        warn(f"The tail's shape is held at its limit of {fit.best[3]:g}; look at the fit's plot.")
    column = {"storms_per_year": 0, "location_ms": 1, "scale_ms": 2, "shape": 3}
    rows = np.vstack([fit.best, fit.edge])
    keys = _hazard(fit.rate_above, lowest_ms)
    shortest = 1 / keys["storms_per_year"]
    levels = {years: fit.speed_ms(years) for years in _PERIODS_YEARS if years > shortest}
    keys |= {
        "method": "annual" if peaks.threshold_ms is None else "peaks",
        "years": peaks.years,
        "storms": count,
        "parameters": {
            name: Estimate(
                value=rows[0, column[name]],
                ci=(rows[:, column[name]].min(), rows[:, column[name]].max()),
            )
            for name in names
        },
        "return_speeds": tuple(
            ReturnSpeed(years=t, speed_ms=v[0], speed_ci=v[1:]) for t, v in levels.items()
        ),
    }
    curve = [
        (years, *fit.speed_ms(years))
        for years in np.geomspace(shortest, _PLOTTED_YEARS, 60).tolist()
    ]
    return keys, {
        "peaks": {
            "storm": [peaks.names[k] for k in order],
            "speed_ms": peaks.speed_ms[order],
            "years": 1 / rate,
        },
        "fit": from_rows(("years", "speed_ms", "low_ms", "high_ms"), curve),
    }


def _from_periods(wind: WindTable, options: _Options) -> tuple[dict[str, Any], Tables]:
    """Speed is straight in the logarithm of the period, between the rows and beyond them."""
    speed_ms, years = speeds_ms(wind, options.unit), wind.numbers(str(wind.period_column))
    for row in np.flatnonzero(~(years > 0) | np.isnan(speed_ms))[:1].tolist():
        raise refuse(wind.table.place(row), "each row needs a period above 0 and a speed")
    order = np.argsort(years)
    speed_ms, years = speed_ms[order], years[order]
    if len(years) < 2:
        raise refuse(wind.table.path, "at least two return periods are needed")
    for k in np.flatnonzero((np.diff(speed_ms) <= 0) | (np.diff(years) == 0))[:1].tolist():
        raise refuse(wind.table.place(int(order[k + 1])), "the speed should rise with the period")
    logs = np.log(years)
    slopes = np.diff(speed_ms) / np.diff(logs)
    first, last = min(logs[0], 0.0), max(logs[-1], math.log(_RAREST_YEARS)) + 5
    known_ms = np.array(
        [
            speed_ms[0] + slopes[0] * (first - logs[0]),
            *speed_ms,
            speed_ms[-1] + slopes[-1] * (last - logs[-1]),
        ]
    )
    known = np.array([first, *logs, last])
    if years[0] > 1:
        warn(
            f"Storms milder than the {years[0]:g}-year wind are extrapolated, down to the "
            "yearly one."
        )
    keys = _hazard(
        lambda speeds: np.exp(-np.interp(speeds, known_ms, known)), max(float(known_ms[0]), 0.0)
    )

    def speed_at(period: float) -> float:
        return float(np.interp(math.log(period), known, known_ms))

    keys |= {
        "source": "return periods",
        "method": "interpolation",
        "years": None,
        "storms": None,
        "parameters": {},
        "return_speeds": tuple(
            ReturnSpeed(years=t, speed_ms=speed_at(t), speed_ci=None) for t in _PERIODS_YEARS
        ),
    }
    periods = np.geomspace(1 / keys["storms_per_year"], max(_PLOTTED_YEARS, years[-1]), 60).tolist()
    return keys, {
        "peaks": {"storm": [f"{t:g} years" for t in years], "speed_ms": speed_ms, "years": years},
        "fit": from_rows(
            ("years", "speed_ms", "low_ms", "high_ms"),
            [(t, speed_at(t), None, None) for t in periods],
        ),
    }


def _hazard(rate_above: Callable[[Floats], Floats], lowest_ms: float) -> dict[str, Any]:
    """Bins of 1 m/s up to the 10,000-year wind. The last takes in all above it."""
    edges_ms = round(lowest_ms, 2) + np.arange(max(HIGHEST_MS - lowest_ms, 2))
    rates = rate_above(np.maximum(edges_ms, lowest_ms))
    count = max(int(np.count_nonzero(rates > 1 / _RAREST_YEARS)), 1)
    if rates[-1] > 1 / _PLOTTED_YEARS:
        warn(
            f"The fitted tail is very heavy: winds beyond {HIGHEST_MS:g} m/s are counted "
            "at that speed."
        )
    shares = -np.diff(rates[:count], append=0) / rates[0]
    points = [
        [round(edge + 0.5, 2), float(f"{share:.6g}")]
        for edge, share in zip(edges_ms[:count].tolist(), shares, strict=True)
    ]
    storms_per_year = float(f"{rates[0]:.6g}")
    return {
        "threshold_ms": float(edges_ms[0]),
        "storms_per_year": storms_per_year,
        "hazard": {
            "storms_per_year": storms_per_year,
            "profile": {"distribution": "table", "points": points},
        },
    }
