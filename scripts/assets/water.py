"""Coasts, lakes and rivers from Natural Earth. assets/README.md describes the file."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapefile
import shapely
import zopfli.zlib
from rasterio.features import rasterize
from rasterio.transform import from_origin

import world

MAGIC: bytes = b"HWAT"
VERSION: int = 1
COAST, LAKE, RIVER = range(3)
STEPS_PER_DEGREE: int = 1000
# Degrees by which simplifying may move a shore, and a river.
SHORE_TOLERANCE: float = 0.003
RIVER_TOLERANCE: float = 0.005
# Smaller islands and lakes, in square degrees, keep more of their shape.
SMALL: float = 0.01
SMALL_TOLERANCE: float = 0.0015
# Metres, by Natural Earth's rank. The data has no widths, so these are a map's. Lesser rivers are left out.
RIVER_WIDTHS: dict[int, int] = {0: 1400, 1: 1400, 2: 700, 3: 450, 4: 260, 5: 220, 6: 180, 7: 140}
SAMPLES_PER_DEGREE: int = 12
# ETOPO5 has the surface of most lakes, and of some the bed. Those are filled to this percentile of their rim.
RIM_PERCENTILE: int = 5


class Line(NamedTuple):
    kind: int
    # A lake's level or a river's width, in metres.
    metres: int
    points: np.ndarray


def records(originals: Path, name: str) -> Iterator[tuple[dict, shapely.Geometry]]:
    for entry in shapefile.Reader(str(originals / f"natural-earth/ne_10m_{name}.zip")).iterShapeRecords():
        if entry.shape.points:
            yield entry.record.as_dict(), shapely.geometry.shape(entry.shape)


def on_lattice(line: shapely.Geometry, tolerance: float) -> np.ndarray:
    points = np.rint(shapely.get_coordinates(line.simplify(tolerance)) * STEPS_PER_DEGREE).astype(np.int64)
    return points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]


def rings(area: shapely.Geometry) -> Iterator[np.ndarray]:
    for ring in shapely.get_rings(shapely.get_parts(area)):
        points = on_lattice(ring, SHORE_TOLERANCE if shapely.Polygon(ring).area > SMALL else SMALL_TOLERANCE)
        if len(points) > 3:
            yield points


def lake_level(lake: shapely.Geometry, heights: np.ndarray) -> int:
    west, south, east, north = lake.bounds
    first_column, first_row = int((west + 180) * SAMPLES_PER_DEGREE) - 2, int((90 - north) * SAMPLES_PER_DEGREE) - 2
    columns, rows = int((east - west) * SAMPLES_PER_DEGREE) + 6, int((north - south) * SAMPLES_PER_DEGREE) + 6
    window = heights[first_row : first_row + rows].take(range(first_column, first_column + columns), 1, mode="wrap")
    step = 1 / SAMPLES_PER_DEGREE
    corner = from_origin((first_column - 0.5) * step - 180, 90 - (first_row - 0.5) * step, step, step)

    def touched(shape: shapely.Geometry) -> np.ndarray:
        return rasterize([shape], window.shape, transform=corner, all_touched=True) > 0

    is_lake = touched(lake)
    values, counts = np.unique(window[is_lake], return_counts=True)
    if counts.max() > max(2, counts.sum() / 3):
        return max(0, int(values[counts.argmax()]))
    rim = window[touched(lake.buffer(step)) & ~is_lake]
    return max(0, round(max(np.percentile(rim, RIM_PERCENTILE), values.min())))


def lines(originals: Path) -> Iterator[Line]:
    land = [shapely.make_valid(area) for facts, area in records(originals, "land") if facts["featurecla"] != "Null island"]
    for points in rings(shapely.union_all(land)):
        yield Line(COAST, 0, points)
    heights = world.read_heights(originals)
    # Lakes that touch, such as Michigan and Huron, have one level and no shore between them.
    lakes = shapely.union_all([shapely.make_valid(area) for _, area in records(originals, "lakes")])
    for lake in shapely.get_parts(lakes):
        if isinstance(lake, shapely.Polygon):
            level = lake_level(lake, heights)
            yield from (Line(LAKE, level, points) for points in rings(lake))
    for facts, river in records(originals, "rivers_lake_centerlines"):
        if facts["featurecla"] == "River" and facts["scalerank"] in RIVER_WIDTHS:
            for part in shapely.get_parts(river):
                yield Line(RIVER, RIVER_WIDTHS[facts["scalerank"]], on_lattice(part, RIVER_TOLERANCE))


def varints(numbers: np.ndarray) -> bytes:
    out = bytearray()
    for number in ((numbers << 1) ^ (numbers >> 63)).ravel().tolist():
        while number > 0x7F:
            out.append(number & 0x7F | 0x80)
            number >>= 7
        out.append(number)
    return bytes(out)


def make(originals: Path, assets: Path) -> None:
    all_lines = list(lines(originals))
    headers = np.array([(line.kind, line.metres, len(line.points)) for line in all_lines], np.int64)
    steps = np.diff(np.concatenate([line.points for line in all_lines]), axis=0, prepend=[[0, 0]])
    body = zopfli.zlib.compress(varints(headers) + varints(steps), numiterations=5)
    (assets / "water.lines").write_bytes(MAGIC + struct.pack("<2I", VERSION, len(all_lines)) + body)
