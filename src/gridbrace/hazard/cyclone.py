"""The peak wind that a tropical cyclone's track brings to a place."""

from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Complexes, Floats

LAND_FACTOR = 0.8
"""Assumed: the wind over land as a share of that over open water."""
_EARTH_KM = 6371.0
_STEP_H = 0.1
_REACH_KM = 800.0
_MOTION_SHARE = 0.5


class Track(NamedTuple):
    code: str
    name: str
    year: int
    hours: Floats
    latitude: Floats
    longitude: Floats
    wind_ms: Floats
    """The highest 1-minute mean."""
    radius_km: Floats
    """Of maximum wind; not a number where it was not recorded."""


def peak_wind_ms(track: Track, latitude: Floats, longitude: Floats) -> Floats:
    """The highest 1-minute mean over open water at each place, as the storm passes."""
    peaks = [
        wind_through(track, latitude[k : k + 256], longitude[k : k + 256]).max(axis=1, initial=0)
        for k in range(0, len(latitude), 256)
    ]
    return np.concatenate([np.zeros(0), *peaks])


def wind_through(
    track: Track, latitude: Floats, longitude: Floats, step_h: float | None = None
) -> Floats:
    """The 1-minute mean over open water by place and time, while the storm is within reach.

    Times are ``step_h`` apart; by default they are close, and include every fix.

        V(r) = V_m sqrt((R / r)^B exp(1 - (R / r)^B))               Holland (1980)
        R = 46.4 exp(-0.0155 V + 0.0169 lat), if not recorded       Willoughby et al. (2006)
        B = 1.0036 + 0.0173 V - 0.0313 ln R + 0.0087 lat            Willoughby and Rahn (2004)

    Half the storm's motion, an assumed share, is added on its right and taken off on its left.
    """
    if len(track.hours) < 2:
        return np.zeros((len(latitude), 0))
    guess_km = 46.4 * np.exp(-0.0155 * track.wind_ms + 0.0169 * np.abs(track.latitude))
    hours = np.arange(track.hours[0], track.hours[-1], step_h or _STEP_H).round(6)
    hours = np.union1d(hours, track.hours[-1:].round(6) if step_h else track.hours.round(6))
    fixes = (
        track.latitude,
        np.unwrap(track.longitude, period=360),
        track.wind_ms,
        np.where(track.radius_km > 0, track.radius_km, guess_km),
    )
    north, east, wind_ms, radius_km = (np.interp(hours, track.hours, values) for values in fixes)
    motion_ms = (
        (np.gradient(east, hours) * np.cos(np.radians(north)) + 1j * np.gradient(north, hours))
        * np.radians(_EARTH_KM)
        / 3.6
    )
    spread_km = np.abs(_offset_km(latitude, longitude, latitude[0], longitude[0])).max()
    is_near = np.abs(_offset_km(latitude[0], longitude[0], north, east)) < 1.2 * (
        _REACH_KM + spread_km
    )
    north, east, wind_ms, radius_km = (v[is_near] for v in (north, east, wind_ms, radius_km))
    motion_ms = motion_ms[is_near]
    drift_ms = np.minimum(_MOTION_SHARE * np.abs(motion_ms), wind_ms / 2)
    shape = 1.0036 + 0.0173 * wind_ms - 0.0313 * np.log(radius_km) + 0.0087 * np.abs(north)
    offset_km = _offset_km(latitude[:, None], longitude[:, None], north, east)
    distance_km = np.maximum(np.abs(offset_km), 0.1)
    ratio = (radius_km / distance_km) ** shape
    on_right = np.sign(north) * np.sin(np.angle(motion_ms) - np.angle(offset_km))
    speed_ms = (wind_ms - drift_ms * (1 - on_right)) * np.sqrt(ratio * np.exp(1 - ratio))
    return np.where(distance_km < _REACH_KM, speed_ms, 0.0)


def _offset_km(latitude: Floats, longitude: Floats, north: Floats, east: Floats) -> Complexes:
    """East is real, and north imaginary."""
    across, middle = (longitude - east + 180) % 360 - 180, np.radians(latitude + north) / 2
    return np.asarray(np.radians(_EARTH_KM) * (across * np.cos(middle) + 1j * (latitude - north)))
