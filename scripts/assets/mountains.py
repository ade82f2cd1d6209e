"""The heights of the built-in regions."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from rasterio.warp import Resampling
from scipy import ndimage

import grid_file
import summits
import voids
import world
from rasters import Frame, Sides

THREE_SECONDS: int = 1200
ONE_SECOND: int = 3600
ETOPO_PER_DEGREE: int = 12
EVEREST_MODEL: str = "mountains/everest_glo30_59m.tif"


@dataclass(frozen=True)
class Region:
    name: str
    # Each lies over the one before.
    originals: list[str]
    # `None` keeps the last original's own samples.
    frame: Frame | None
    # Degrees over which each side fades into the layers beneath. They are narrow where the sights are near an edge.
    fade: Sides
    step: int


REGIONS: list[Region] = [
    Region(
        "khumbu",
        ["mountains/everest_N27E086_3s.tif", EVEREST_MODEL],
        Frame.spaced(Sides(86.1, 27.15, 87.15, 28.2), THREE_SECONDS),
        Sides(0.3, 0.3, 0.15, 0.2),
        4,
    ),
    Region("everest", [EVEREST_MODEL], None, Sides(0.015, 0.008, 0.015, 0.015), 1),
    Region(
        "grand-canyon",
        ["mountains/grand-canyon_N36W113_1s.tif"],
        Frame.spaced(Sides(-113, 36, -112, 36.75), THREE_SECONDS),
        Sides(0.2, 0.04, 0.035, 0.25),
        2,
    ),
    Region(
        "south-rim",
        ["mountains/grand-canyon_N36W113_1s.tif"],
        Frame.spaced(Sides(-112.4, 36, -112, 36.3), ONE_SECOND),
        Sides(0.03, 0.04, 0.035, 0.03),
        2,
    ),
    Region("innsbruck", ["N47E011.hgt.gz"], Frame.spaced(Sides(11, 47, 12, 47.85), THREE_SECONDS), Sides(0.04, 0.12, 0.2, 0.2), 2),
    Region(
        "fuji",
        ["mountains/fuji_N35E138_3s.tif", "mountains/fuji_1s.tif"],
        Frame.spaced(Sides(138.35, 35.05, 139, 35.7), THREE_SECONDS),
        Sides(0.2, 0.12, 0.12, 0.2),
        2,
    ),
    Region(
        "fuji-summit",
        ["mountains/fuji_1s.tif"],
        Frame.spaced(Sides(138.63, 35.28, 138.83, 35.45), ONE_SECOND),
        Sides(0.02, 0.02, 0.02, 0.02),
        1,
    ),
    Region(
        "rainier",
        ["mountains/rainier_N46W122_3s.tif"],
        Frame.spaced(Sides(-122, 46.5, -121.35, 47), THREE_SECONDS),
        Sides(0.12, 0.2, 0.22, 0.07),
        2,
    ),
]


@dataclass
class Model:
    region: Region
    frame: Frame
    metres: np.ndarray


def coarse_heights(etopo: np.ndarray, frame: Frame) -> np.ndarray:
    places = np.meshgrid((90 - frame.lats()) * ETOPO_PER_DEGREE, (frame.lons() + 180) * ETOPO_PER_DEGREE, indexing="ij")
    return ndimage.map_coordinates(etopo, places, order=1, output=np.float32)


def assemble(region: Region, originals: Path, etopo: np.ndarray) -> Model:
    frame = region.frame or Frame.of_file(originals / region.originals[-1])
    metres = np.full((frame.rows, frame.columns), np.nan, np.float32)
    for name in region.originals:
        upper = frame.read(originals / name, Resampling.average)
        metres = np.where(np.isnan(upper), metres, upper)
    for summit in summits.LOCAL:
        cell = frame.cell_at(summit.lon, summit.lat)
        if cell and np.isnan(metres[cell]):
            metres[cell] = summit.metres
    return Model(region, frame, voids.filled(metres, coarse_heights(etopo, frame)))


def write(model: Model, assets: Path) -> dict:
    """Returns its entry in the catalogue."""
    step = model.region.step
    codes = np.rint(model.metres / step)
    file = f"{model.region.name}.grid"
    grid_file.write(assets / file, codes)
    return {
        "file": file,
        "bounds": model.frame.bounds,
        "size": [model.frame.columns, model.frame.rows],
        "fade": model.region.fade,
        "heights": {"step": step, "low": int(codes.min()) * step, "high": int(codes.max()) * step},
    }


def models(originals: Path) -> list[Model]:
    etopo = world.read_heights(originals)
    return [assemble(region, originals, etopo) for region in REGIONS]
