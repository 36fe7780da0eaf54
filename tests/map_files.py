"""Made-up hazard maps, and small feeders that lie on them."""

from dataclasses import replace

import numpy as np
import rasterio
from builders import write_study
from rasterio.transform import from_origin

WEST, NORTH = -90.0, 0.005
KM = 1 / 111.2
"""In degrees, near the equator."""
CERTAIN = {"curve": "threshold", "at": 0.01}
NEVER = {"curves": {"flood": {"curve": "none"}}}


def write_raster(path, values, transform=None, crs="EPSG:4326", tags=None, **profile):
    values = np.array(values, dtype=profile.pop("dtype", "float32"), ndmin=3)
    count, height, width = values.shape
    transform = transform or from_origin(WEST, NORTH, KM, 0.01)
    shape = {"count": count, "height": height, "width": width, "dtype": values.dtype}
    with rasterio.open(path, "w", crs=crs, transform=transform, **shape, **profile) as grid:
        grid.write(values)
        grid.update_tags(**tags or {})
    return path


def strip(folder, name, by_km, unit="m", **more):
    """A map with one value for each km east of ``WEST``, as a study names it."""
    write_raster(folder / f"{name}.tif", by_km)
    return {"file": f"{name}.tif", "unit": unit, **more}


def at_km(network, **east):
    """With each bus so many km along the strip."""
    buses = (
        bus.model_copy(update={"x": WEST + KM * east[bus.name], "y": 0.001 + 1e-5 * k})
        for k, bus in enumerate(network.buses)
    )
    return replace(network, buses=tuple(buses))


def map_study(folder, source, **sections):
    network = {"projection": "EPSG:4326"} | sections.pop("network", {})
    return write_study(folder, source, **{"fragility": None, **sections, "network": network})


def chance(p, unit="m", **more):
    """A curve that gives this whatever the intensity, from 1 cm up."""
    return {"curve": "table", "points": [[0.01, p]], "unit": unit, **more}
