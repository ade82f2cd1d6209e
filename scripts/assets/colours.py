"""The colours of the built-in regions."""

import math
from pathlib import Path

import numpy as np
from PIL import Image
from rasterio.transform import Affine
from rasterio.warp import Resampling
from scipy import ndimage

from mountains import Model
from rasters import Frame, Sides

QUALITY: int = 88
ZOOM: int = 8
TILE_PIXELS: int = 256
MERCATOR_WIDTH: float = 2 * math.pi * 6_378_137
MARBLE_PER_DEGREE: int = 240
MARBLE_FADE: Sides = Sides(0.6, 0.6, 0.6, 0.6)
MARBLES: dict[str, Sides] = {
    "khumbu": Sides(85.6, 26.7, 88.0, 28.9),
    "grand-canyon": Sides(-113.6, 35.2, -111.0, 37.4),
    "innsbruck": Sides(10.2, 46.3, 12.8, 48.4),
    "fuji": Sides(137.6, 34.5, 139.8, 36.4),
    "rainier": Sides(-122.8, 45.9, -120.6, 47.7),
}

LANDSAT: str = "mountains/everest_landsat7_rgb_30m.tif"
LANDSAT_FRAME: Frame = Frame.spaced(Sides(86.778, 27.923, 87.018, 28.097), 3600)
LANDSAT_FADE: Sides = Sides(0.03, 0.025, 0.03, 0.025)
# The sun when it was taken, in degrees.
SUN_BEARING: float = 154
SUN_ELEVATION: float = 44
SHADOW_SAMPLES: int = 120
# For red, green and blue: what the air adds to a pixel, and the sky's light against the sun's.
HAZE: np.ndarray = np.array([12, 18, 30])
SKY_LIGHT: np.ndarray = np.array([0.16, 0.19, 0.25])
SATURATED: int = 250
# What a pixel that would just saturate on level ground reflects, and what snow does, on Blue Marble's scale.
BRIGHTEST_ROCK: np.ndarray = np.array([0.36, 0.33, 0.27])
SNOW: float = 0.78
# Between these levels of its blue, with the light taken out, ground turns to snow.
SNOW_BAND: tuple[float, float] = (0.62, 0.95)
GAMMA: float = 2.2


def write(name: str, frame: Frame, fade: Sides, pixels: np.ndarray, assets: Path) -> dict:
    """Returns its entry in the catalogue."""
    if np.isnan(pixels).any():
        raise SystemExit(f"the originals do not cover {name}")
    file = f"{name}.webp"
    Image.fromarray(np.rint(pixels).clip(0, 255).astype(np.uint8)).save(assets / file, quality=QUALITY, method=6)
    return {"file": file, "bounds": frame.bounds, "size": [frame.columns, frame.rows], "fade": fade}


def marble(frame: Frame, originals: Path) -> np.ndarray:
    def tile_at(lon: float, lat: float) -> tuple[int, int]:
        from_north = (1 - math.asinh(math.tan(math.radians(lat))) / math.pi) / 2
        return int((lon + 180) / 360 * 2**ZOOM), int(from_north * 2**ZOOM)

    def tile(x: int, y: int) -> np.ndarray:
        return np.asarray(Image.open(originals / f"blue-marble-regions/{ZOOM}/{x}/{y}.jpeg").convert("RGB"))

    left, top = tile_at(frame.bounds.west, frame.bounds.north)
    right, bottom = tile_at(frame.bounds.east, frame.bounds.south)
    mosaic = np.vstack([np.hstack([tile(x, y) for x in range(left, right + 1)]) for y in range(top, bottom + 1)])
    tile_metres = MERCATOR_WIDTH / 2**ZOOM
    corner = Affine.translation(left * tile_metres - MERCATOR_WIDTH / 2, MERCATOR_WIDTH / 2 - top * tile_metres)
    transform = corner * Affine.scale(tile_metres / TILE_PIXELS, -tile_metres / TILE_PIXELS)
    return np.dstack([frame.warped(mosaic[..., band], transform, "EPSG:3857", Resampling.cubic) for band in range(3)])


def sunshine(metres: np.ndarray, frame: Frame) -> np.ndarray:
    """1 on ground that faces the sun, and 0 in shadow."""
    down, across = frame.metres_apart()
    bearing, elevation = math.radians(SUN_BEARING), math.radians(SUN_ELEVATION)
    east, north = math.sin(bearing), math.cos(bearing)
    rise_south, rise_east = np.gradient(metres, down, across)
    facing = math.sin(elevation) - math.cos(elevation) * (rise_east * east - rise_south * north)
    is_lit = np.ones(metres.shape, bool)
    for distance in np.arange(2, SHADOW_SAMPLES) * down:
        ahead = ndimage.shift(metres, (distance * north / down, -distance * east / across), order=0, mode="nearest")
        is_lit &= ahead < metres + distance * math.tan(elevation)
    return ndimage.gaussian_filter(is_lit * np.maximum(facing, 0) / np.sqrt(1 + rise_east**2 + rise_south**2), 1)


def landsat(everest: Model, originals: Path) -> np.ndarray:
    """The picture with its own light and shadows taken out, since the globe adds them again."""
    frame = LANDSAT_FRAME
    pixels = np.dstack([frame.read(originals / LANDSAT, Resampling.cubic, band) for band in (1, 2, 3)])
    metres = frame.warped(everest.metres, everest.frame.transform(), "EPSG:4326", Resampling.cubic)
    light = (sunshine(metres, frame)[..., None] + SKY_LIGHT) / (math.sin(math.radians(SUN_ELEVATION)) + SKY_LIGHT)
    reflected = np.maximum(pixels - HAZE, 0) / (SATURATED - HAZE) / light
    snow = np.interp(reflected[..., 2], SNOW_BAND, (0, 1))
    snow = np.where(pixels.min(axis=2) >= SATURATED, 1, snow)[..., None]
    albedo = np.minimum(reflected, 1) * BRIGHTEST_ROCK * (1 - snow) + SNOW * snow
    return 255 * albedo ** (1 / GAMMA)


def make(everest: Model, originals: Path, assets: Path) -> list[dict]:
    entries: list[dict] = []
    for name, bounds in MARBLES.items():
        frame = Frame.spaced(bounds, MARBLE_PER_DEGREE)
        entries.append(write(name, frame, MARBLE_FADE, marble(frame, originals), assets))
    entries.append(write("everest", LANDSAT_FRAME, LANDSAT_FADE, landsat(everest, originals), assets))
    return entries
