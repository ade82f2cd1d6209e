"""Writes the packed grids that `src/format/raster/packed.rs` reads. assets/README.md describes the format."""

import struct
from pathlib import Path

import numpy as np
import zopfli.zlib

MAGIC: bytes = b"HGRD"
VERSION: int = 1
# The rows up and the columns east of the samples that predict one.
NEIGHBOURS: list[tuple[int, int]] = [(0, -1), (0, -2), (1, -1), (1, 0), (1, 1), (2, 0)]
WEIGHT_BITS: int = 6
PLANAR: list[int] = [64, 0, -64, 64, 0, 0]
ESCAPE: int = -128
PADDING: int = 2
# The fit looks at one sample in this many.
FIT_STRIDE: int = 7


def neighbours_of(codes: np.ndarray) -> list[np.ndarray]:
    rows, columns = codes.shape
    padded = np.pad(codes, PADDING)
    return [padded[PADDING - up :, PADDING + east :][:rows, :columns] for up, east in NEIGHBOURS]


def fitted_weights(codes: np.ndarray) -> list[int]:
    """Least squares, with a sum of exactly one so that level ground costs nothing."""
    inside = (slice(PADDING, None, FIT_STRIDE), slice(PADDING, -PADDING))
    first, *others = (neighbour[inside].ravel() for neighbour in neighbours_of(codes))
    differences = np.stack([other - first for other in others], axis=1)
    fit = np.linalg.lstsq(differences, codes[inside].ravel() - first, rcond=None)[0]
    weights = [round(weight * (1 << WEIGHT_BITS)) for weight in fit]
    return [(1 << WEIGHT_BITS) - sum(weights), *weights]


def misses(codes: np.ndarray, weights: list[int]) -> np.ndarray:
    total = sum(weight * neighbour for weight, neighbour in zip(weights, neighbours_of(codes), strict=True))
    return (codes - ((total + (1 << WEIGHT_BITS - 1)) >> WEIGHT_BITS)).ravel()


def entropy(values: np.ndarray) -> float:
    counts = np.unique(values, return_counts=True)[1]
    return float(-(counts * np.log2(counts / len(values))).sum())


def write(path: Path, codes: np.ndarray) -> None:
    codes = codes.astype(np.int32)
    weights = min([PLANAR, fitted_weights(codes)], key=lambda weights: entropy(misses(codes, weights)))
    errors = misses(codes, weights)
    is_large = np.abs(errors) >= -ESCAPE
    body = np.where(is_large, ESCAPE, errors).astype("i1").tobytes() + errors[is_large].astype("<i2").tobytes()
    header = MAGIC + struct.pack("<3I6h", VERSION, codes.shape[1], codes.shape[0], *weights)
    path.write_bytes(header + zopfli.zlib.compress(body, numiterations=3, blocksplittingmax=0))
