"""What a raster of 20,000 by 20,000 cells adds to an assessment of the 8500-node feeder.

The raster spans the feeder and no more, so no window of it is smaller than the whole. The feeder
has no true place on Earth: its coordinates are taken as feet in UTM zone 17, and the raster is in
degrees.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from common import data, show, typical

SIZE, ROWS = 20_000, 512
PROJECTION = "+proj=utm +zone=17 +datum=WGS84 +units=ft"
LAYOUTS = {
    "tiles, deflated": {"tiled": True, "compress": "deflate", "zlevel": 1},
    "rows, uncompressed": {},
    "rows, LZW": {"compress": "lzw"},
}


def write_map(path, layout):
    """Smooth and made up, from 0 to 3 to two decimals, with noise so that it hardly compresses."""
    import numpy as np
    import pyproj
    import rasterio

    import gridbrace

    buses = gridbrace.inspect(data("feeders/8500-Node/Master.dss")).table("buses").dropna()
    x, y = pyproj.Transformer.from_crs(PROJECTION, 4326, always_xy=True).transform(buses.x, buses.y)
    bounds = min(x) - 1e-3, min(y) - 1e-3, max(x) + 1e-3, max(y) + 1e-3
    profile = {"width": SIZE, "height": SIZE, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    profile["transform"] = rasterio.transform.from_bounds(*bounds, SIZE, SIZE)
    across, random = np.sin(np.arange(SIZE, dtype="float32") / 1500), np.random.default_rng(0)
    with rasterio.open(path, "w", **profile, **LAYOUTS[layout], bigtiff="yes") as grid:
        for top in range(0, SIZE, ROWS):
            rows = np.arange(top, min(top + ROWS, SIZE), dtype="float32")[:, None]
            noise = random.random((len(rows), SIZE), dtype="float32")
            values = (1.4 + 1.4 * across * np.cos(rows / 2500) + 0.2 * noise).round(2)
            grid.write(values, 1, window=((top, top + len(rows)), (0, SIZE)))


def assessed(folder, hazard):
    study = {
        "model": "field",
        "network": {"file": str(data("feeders/8500-Node/Master.dss")), "projection": PROJECTION},
        "hazard": hazard | {"averaging": "3s"},
        "fragility": {"overhead": "wood_pole_60"},
    }
    (folder / "study.yaml").write_text(json.dumps(study))
    return typical("assess", folder / "study.yaml")


if __name__ == "__main__" and sys.argv[1:]:
    write_map(*sys.argv[1:])
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "wind.csv").write_text("line,speed_ms\n*,35\n")
        plain = assessed(folder, {"footprint": "wind.csv"})
        show("with no map (s)", plain.seconds)
        for layout in LAYOUTS:
            # In a process of its own, as a child's peak memory starts from its parent's.
            subprocess.run([sys.executable, __file__, folder / "map.tif", layout], check=True)
            run = assessed(
                folder, {"footprint": "wind.csv", "flood": {"file": "map.tif", "unit": "ft"}}
            )
            show(f"{layout}: the file (MiB)", (folder / "map.tif").stat().st_size / 2**20)
            show(f"{layout}: added (s)", run.seconds - plain.seconds, at_most=5)
            show(f"{layout}: added (MiB)", 1024 * (run.peak_gib - plain.peak_gib), at_most=300)
