"""Where the sea is, from Natural Earth's land, as a gzipped bitmap."""

from pathlib import Path

import numpy as np
import shapefile
import zopfli.gzip
from rasterio.features import rasterize
from rasterio.transform import from_bounds

CELLS_PER_DEGREE: int = 24


def make(originals: Path, assets: Path) -> None:
    columns, rows = 360 * CELLS_PER_DEGREE, 180 * CELLS_PER_DEGREE
    land = shapefile.Reader(str(originals / "natural-earth/ne_10m_land.zip")).shapes()
    transform = from_bounds(-180, -90, 180, 90, columns, rows)
    is_land = rasterize(land, (rows, columns), transform=transform, dtype="uint8")
    bitmap = f"P4 {columns} {rows}\n".encode() + np.packbits(is_land == 0, axis=1).tobytes()
    (assets / "sea.pbm.gz").write_bytes(zopfli.gzip.compress(bitmap, numiterations=3))
