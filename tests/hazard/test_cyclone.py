import numpy as np
import pytest

from gridbrace.hazard.cyclone import Track, peak_wind_ms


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
