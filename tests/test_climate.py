from datetime import datetime, timedelta

import numpy as np
import pytest
from builders import command, problems_of, write_study
from scipy import stats

import gridbrace
from gridbrace.hazard.cyclone import Track, peak_wind_ms
from gridbrace.hazard.extremes import fit_maxima, fit_peaks
from gridbrace.readers.hurdat import read_tracks

TRACKS = "wind/hurdat2-atlantic-1975-2024.txt"
HOMESTEAD, JACKSONVILLE = (25.47, -80.48), (30.33, -81.66)
MPH = 0.44704


def test_fits_recover_known_parameters():
    rng = np.random.default_rng(0)
    peaks = fit_peaks(18 + stats.genpareto(-0.1, scale=4).rvs(1500, rng), 18, 500)
    assert peaks.best == pytest.approx([3, 18, 4, -0.1], abs=0.06, rel=0.05)
    maxima = fit_maxima(stats.genextreme(-0.1, 25, 3).rvs(1500, rng))
    assert maxima.best == pytest.approx([1, 25, 3, 0.1], abs=0.05, rel=0.04)
    for fit in (peaks, maxima):
        assert fit.rate_above(np.array(fit.speed_ms(50)[0])) == pytest.approx(1 / 50)


@pytest.mark.parametrize("method", ["peaks", "annual"])
def test_intervals_cover_at_about_their_stated_rate(method):
    rng, covered = np.random.default_rng(1), 0
    for _ in range(100):
        if method == "peaks":
            law = stats.genpareto(-0.05, 18, 4)
            fit, true = fit_peaks(law.rvs(rng.poisson(60), rng), 18, 20), law.isf(1 / 150)
        else:
            law = stats.genextreme(0.05, 25, 3)
            fit, true = fit_maxima(law.rvs(40, rng)), law.ppf(np.exp(-1 / 50))
        _, low, high = fit.speed_ms(50)
        covered += low <= true <= high
    print(f"{method}: {covered} of 100 covered")
    assert 90 <= covered <= 99


def record(years=12):
    """Daily gusts in m/s: calm, but for a three-day storm every 60 days."""
    rng, days = np.random.default_rng(2), int(365.25 * years)
    speeds = rng.uniform(2, 10, days)
    peaks = 15 + rng.exponential(4, len(speeds[30::60]))
    speeds[30::60], speeds[29:-1:60], speeds[31::60] = (
        peaks,
        peaks - 0.5,
        (peaks - 1)[: len(speeds[31::60])],
    )
    return (
        [datetime(2001, 1, 1, 15) + timedelta(days=k) for k in range(days)],
        speeds.round(2),
        peaks.round(2),
    )


def write_record(path, header, rows):
    path.write_text("\n".join([header, *rows]))
    return path


FORMS = {
    "iso": ("time,gust_ms", lambda t, v: f"{t:%Y-%m-%dT%H:%M:%SZ},{v}"),
    "american": (
        "Station,Date,Gust (mph),Direction",
        lambda t, v: f"X,{t.month}/{t.day}/{t:%y %I:%M %p},{v / MPH:.6f},90",
    ),
    "german": (
        "Datum (date);Gust km/h",
        lambda t, v: f"{t:%d.%m.%Y};{v * 3.6:.4f}".replace(
            f"{v * 3.6:.4f}", f"{v * 3.6:.4f}".replace(".", ",")
        ),
    ),
    "compact": (
        "Airport 12\n\nDATE,TIME,GUST_KT",
        lambda t, v: f"{t:%Y%m%d,%H%M},{v * 3600 / 1852:.6f}",
    ),
    "words": ("date,gust m/s", lambda t, v: f"{t:%d-%b-%Y},{v}"),
    "parts": ("Year,Month,Day,Gust (m/s)", lambda t, v: f"{t.year},{t.month},{t.day},{v}"),
    "serial": ("date,gust m/s", lambda t, v: f"{(t - datetime(1899, 12, 30)).days},{v}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_station_record_in_any_spelling_is_declustered(tmp_path, form):
    (header, row), (times, speeds, peaks) = FORMS[form], record()
    result = gridbrace.climate(
        write_record(tmp_path / "r.csv", header, map(row, times, speeds)), threshold_ms=12
    )
    assert list(result.table("peaks").speed_ms) == pytest.approx(
        sorted(peaks, reverse=True), abs=1e-4
    )
    assert result.table("peaks").storm[0] == f"{times[30 + 60 * peaks.argmax()]:%Y-%m-%d}"
    assert result.storms_per_year == pytest.approx(365.25 / 60, rel=0.01)
    assert sum(p for _, p in result.hazard["profile"]["points"]) == pytest.approx(1, abs=1e-4)


def test_gaps_are_not_counted_as_calm(tmp_path):
    times, speeds, _ = record()
    rows = [
        f"{t:%F},{['M', '', -999][k % 3] if 2004 <= t.year < 2007 else v}"
        for k, (t, v) in enumerate(zip(times, speeds, strict=True))
    ]
    path = write_record(tmp_path / "r.csv", "date,gust_ms", rows)
    result = gridbrace.climate(path, threshold_ms=12)
    assert (result.years, result.storms_per_year) == pytest.approx((9, 365.25 / 60), rel=0.02)
    assert "9 full years" in problems_of(gridbrace.climate, path, method="annual")


@pytest.mark.parametrize(
    ("header", "keep", "words"),
    [
        ("date,gust_ms", lambda t: t.year < 2004, "too short: 3.0 years"),
        ("date,gust_ms", lambda t: t.day < 10, "too gappy"),
        ("date,gust_ms", lambda t: t.month not in (8, 9), "months 8, 9"),
        ("date,gust", lambda t: True, "no unit"),
        ("date,speed_ms", lambda t: True, "averaging period"),
    ],
)
def test_a_record_that_cannot_bear_a_fit_is_refused(tmp_path, header, keep, words):
    rows = [f"{t:%F},{v}" for t, v in zip(*record()[:2], strict=True) if keep(t)]
    assert words in problems_of(gridbrace.climate, write_record(tmp_path / "r.csv", header, rows))


def test_ambiguous_dates_are_refused(tmp_path):
    path = write_record(tmp_path / "r.csv", "date,gust_ms", ["01/02/2020,5", "03/02/2020,6"])
    assert "row 2: in '01/02/2020' either" in problems_of(gridbrace.climate, path)


def test_annual_maxima_give_the_gev_quantiles(tmp_path):
    maxima = stats.gumbel_r(25, 3).rvs(40, np.random.default_rng(3)).round(1)
    path = write_record(
        tmp_path / "r.csv", "year,speed", [f"{1980 + k},{v}" for k, v in enumerate(maxima)]
    )
    result = gridbrace.climate(path, unit="m/s", averaging="10 min")
    law = stats.genextreme(*stats.genextreme.fit(maxima, 0, loc=25, scale=3))
    assert result.return_speeds[1].speed_ms == pytest.approx(law.ppf(np.exp(-1 / 50)), abs=0.02)


def test_return_period_speeds_become_a_study_hazard(tmp_path):
    path = write_record(
        tmp_path / "t.csv", "Return period (years),Gust (mph)", ["50,90", "10,76", "100,96"]
    )
    assert command("climate", path, "--out", tmp_path / "wind").exit_code == 0
    step = {"curve": "table", "points": [[90 * MPH - 0.01, 0], [90 * MPH, 1]], "averaging": "3s"}
    result = gridbrace.assess(
        write_study(tmp_path, hazard={"climate": "wind"}, fragility={"overhead": step})
    )
    assert result.annual["restored"].expected == pytest.approx(650 / 50, rel=0.14)
    assert [r.loss for r in result.annual["restored"].return_losses][::2] == [0, 650]
    assert "wind_fit" in gridbrace.figures(result)


def test_a_still_vortex_follows_hollands_profile():
    track = Track(
        "",
        "",
        0,
        np.array([0.0, 1]),
        np.full(2, 20.0),
        np.full(2, 179.9),
        np.full(2, 50.0),
        np.full(2, 30.0),
    )
    degrees = np.degrees(np.array([30, 90]) / 6371)
    shape = 1.0036 + 0.0173 * 50 - 0.0313 * np.log(30) + 0.0087 * 20
    far = 50 * np.sqrt(3**-shape * np.exp(1 - 3**-shape))
    assert peak_wind_ms(track, 20 + degrees, np.full(2, -180.1)) == pytest.approx([50, far])


def test_both_track_layouts_agree(data):
    new = {track.code: track for track in read_tracks(data / TRACKS)}
    assert (len(new), sum(len(track.fixes) for track in new.values())) == (
        828,
        pytest.approx(23_036, abs=350),
    )
    old = read_tracks(data / "wind/hurdat2-atlantic-2014-2018-older-layout.txt")[0]
    assert old.fixes[:, :4] == pytest.approx(new[old.code].fixes[:, :4])


def test_andrew_at_homestead_and_jacksonville(data, tmp_path):
    def peak_ms(site):
        hazard = {"replay": {"tracks": str(data / TRACKS), "storm": "Andrew 1992", "site": site}}
        return gridbrace.assess(write_study(tmp_path, hazard=hazard)).table("lines").wind_ms.max()

    assert peak_ms(HOMESTEAD) > 33
    assert peak_ms(JACKSONVILLE) < 10
    homestead = gridbrace.climate(data / TRACKS, site="25.47 N, 80.48 W")
    assert homestead.table("peaks").storm[0] == "Andrew 1992"
    assert 0.2 < homestead.storms_per_year < 1.5
    assert "west negative" in problems_of(gridbrace.climate, data / TRACKS, site=(25.47, 80.48))


def test_a_replay_gives_each_line_its_own_wind(data, tmp_path):
    (tmp_path / "xy.csv").write_text(
        "bus,x,y\ns,-80.48,25.47\na,-80.48,26\nb,-80.48,27\nc,-80.48,27\nd,-80.47,25.47"
    )
    hazard = {"replay": {"tracks": str(data / TRACKS), "storm": "AL041992"}}
    assert "no place on Earth" in problems_of(
        gridbrace.assess, write_study(tmp_path, hazard=hazard)
    )
    study = write_study(
        tmp_path, hazard=hazard, network={"coordinates": "xy.csv", "projection": "EPSG:4326"}
    )
    wind_ms = gridbrace.assess(study).table("lines").set_index("line").wind_ms
    assert wind_ms.l3 > wind_ms.l1 > wind_ms.l2 > 0


def test_a_footprint_with_classes_in_series_and_converted_speeds(tmp_path):
    (tmp_path / "f.csv").write_text("line,speed_mph\nl2,60\n*,45\n")
    (tmp_path / "lines.csv").write_text("line,asset_class\nl3,tower\n")
    study = write_study(
        tmp_path,
        hazard={"footprint": "f.csv", "averaging": "1min"},
        fragility={
            "overhead": "pole",
            "classes": {"Old": ["wood_pole_60", {"curve": "conductor", "span_m": 100}]},
            "assign": {"l2": "old"},
        },
        network={"lines_file": "lines.csv"},
    )
    result = gridbrace.assess(study)
    chance = result.table("lines").set_index("line").failure_probability
    mild, strong = 45 * 1.49, 60 * 1.49
    old_pole = stats.lognorm(0.195, scale=57.2).cdf(strong * MPH)
    assert chance.l1 == pytest.approx(1 - (1 - 1e-4 * np.exp(0.0421 * mild)) ** (1000 / 60))
    assert chance.l2 == pytest.approx(
        1 - (1 - old_pole) ** (1000 / 60) * (1 - 8e-12 * strong**5.1731) ** 10
    )
    assert chance.l3 == pytest.approx(
        1 - stats.lognorm(0.25, scale=80.9).sf(mild * MPH) ** (1000 / 230)
    )
    assert sum("starting point" in warning for warning in result.warnings) == 4
    assert (
        gridbrace.assess(gridbrace.load_study(gridbrace.load_study(study))).restored
        == result.restored
    )
    (tmp_path / "f.csv").write_text("line,speed_mph\nl2,60\n")
    assert "no speed: l1, l3" in problems_of(gridbrace.assess, study)


def test_doubts_about_the_wind_are_said(tmp_path):
    def warnings(**sections):
        return " ".join(gridbrace.assess(write_study(tmp_path, **sections)).warnings)

    assert "grid stops at 40" in warnings()
    assert "grid stops" not in warnings(hazard={"profile": "extreme"})
    assert "illustrative" in warnings(hazard={"profile": "normal"})
    assert "states no averaging" in warnings(fragility={"overhead": "wood_pole_40"})
