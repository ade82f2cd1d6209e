"""Grids of heights or colours in degrees, with their outer samples on their bounds."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
from rasterio.transform import Affine
from rasterio.warp import Resampling, reproject

METRES_PER_DEGREE: float = 111_320


class Sides(NamedTuple):
    west: float
    south: float
    east: float
    north: float


@dataclass(frozen=True)
class Frame:
    bounds: Sides
    rows: int
    columns: int

    @staticmethod
    def spaced(bounds: Sides, per_degree: float) -> "Frame":
        rows = round((bounds.north - bounds.south) * per_degree) + 1
        columns = round((bounds.east - bounds.west) * per_degree) + 1
        return Frame(bounds, rows, columns)

    @staticmethod
    def of_file(path: Path) -> "Frame":
        with rasterio.open(path) as file:
            west, north = file.xy(0, 0)
            east, south = file.xy(file.height - 1, file.width - 1)
            return Frame(Sides(float(west), float(south), float(east), float(north)), file.height, file.width)

    def lons(self) -> np.ndarray:
        return np.linspace(self.bounds.west, self.bounds.east, self.columns)

    def lats(self) -> np.ndarray:
        return np.linspace(self.bounds.north, self.bounds.south, self.rows)

    def transform(self) -> Affine:
        across = (self.bounds.east - self.bounds.west) / (self.columns - 1)
        down = (self.bounds.north - self.bounds.south) / (self.rows - 1)
        return Affine(across, 0, self.bounds.west - across / 2, 0, -down, self.bounds.north + down / 2)

    def metres_apart(self) -> tuple[float, float]:
        """Between rows, and between columns."""
        cosine = np.cos(np.radians(self.bounds.south))
        return -self.transform().e * METRES_PER_DEGREE, self.transform().a * METRES_PER_DEGREE * cosine

    def cell_at(self, lon: float, lat: float) -> tuple[int, int] | None:
        column, row = ~self.transform() * (lon, lat)
        is_inside = 0 <= row < self.rows and 0 <= column < self.columns
        return (int(row), int(column)) if is_inside else None

    def warped(self, values: np.ndarray, transform: Affine, crs: str, resampling: Resampling) -> np.ndarray:
        """NaN where there is no data."""
        out = np.full((self.rows, self.columns), np.nan, np.float32)
        reproject(
            values.astype(np.float32),
            out,
            src_transform=transform,
            src_crs=crs,
            src_nodata=np.nan,
            dst_transform=self.transform(),
            dst_crs="EPSG:4326",
            dst_nodata=np.nan,
            resampling=resampling,
        )
        return out

    def read(self, path: Path, resampling: Resampling = Resampling.average, band: int = 1) -> np.ndarray:
        with rasterio.open(f"/vsigzip/{path}" if path.suffix == ".gz" else path) as file:
            values = file.read(band, masked=True).astype(np.float32).filled(np.nan)
            return self.warped(values, file.transform, file.crs, resampling)
