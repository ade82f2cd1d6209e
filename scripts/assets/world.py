"""The files that cover the whole Earth."""

import struct
from pathlib import Path

import numpy as np
from PIL import Image

import grid_file

ETOPO_OFFSET: int = 11000
# Heights are exact from the shelf to the coastal plain, so that shores stay where they are, and in steps beyond.
SHELF: int = -40
COAST: int = 40
SEABED_STEP: int = 32
DEEP_SEA: int = -1000
DEEP_SEA_STEP: int = 128
LAND_STEP: int = 4
GEOID_STEPS_PER_METRE: int = 20
GTX_SIZE_AT: int = 32
GTX_HEADER_BYTES: int = 40
MARBLE_QUALITY: int = 75


def read_heights(originals: Path) -> np.ndarray:
    return np.asarray(Image.open(originals / "etopo5.png")).astype(np.int32) - ETOPO_OFFSET


def make_heights(originals: Path, assets: Path) -> None:
    metres = read_heights(originals)
    below = np.rint((np.clip(metres, DEEP_SEA, SHELF) - SHELF) / SEABED_STEP)
    below += np.rint(np.minimum(metres - DEEP_SEA, 0) / DEEP_SEA_STEP)
    above = np.rint(np.maximum(metres - COAST, 0) / LAND_STEP)
    grid_file.write(assets / "etopo5.grid", below + np.clip(metres, SHELF, COAST) + above)


def make_geoid(originals: Path, assets: Path) -> None:
    data = (originals / "egm96_15.gtx").read_bytes()
    rows, columns = struct.unpack_from(">2i", data, GTX_SIZE_AT)
    metres = np.frombuffer(data, ">f4", offset=GTX_HEADER_BYTES).reshape(rows, columns)[::-1]
    grid_file.write(assets / "egm96.grid", np.rint(metres * GEOID_STEPS_PER_METRE))


def make_colours(originals: Path, assets: Path) -> None:
    picture = Image.open(originals / "blue-marble.jpg")
    picture.save(assets / "blue-marble.jpg", quality=MARBLE_QUALITY, optimize=True)


def make(originals: Path, assets: Path) -> None:
    make_heights(originals, assets)
    make_geoid(originals, assets)
    make_colours(originals, assets)
