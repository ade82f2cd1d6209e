"""Fills the voids of an elevation model."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

# Against a stiffness of 1: how hard the sheet is stretched, and how hard it is drawn to the coarse heights.
TENSION: float = 0.01
PULL: float = 2e-6
# Made-up crests, as their width in samples and their height in metres. They grow over a width from a void's edge.
CRESTS: list[tuple[float, float]] = [(1.5, 22), (3.5, 55), (9, 150)]
# Between these many samples from any data they die away again: that is no void, but the end of the model.
OPEN_COUNTRY: tuple[float, float] = (18, 45)


def laplacian(rows: int, columns: int) -> sparse.csr_matrix:
    def along(count: int) -> sparse.csr_matrix:
        steps = sparse.diags([-1.0, 1.0], [0, 1], shape=(count - 1, count))
        return steps.T @ steps

    return sparse.kronsum(along(columns), along(rows), format="csr")


def stiff_sheet(heights: np.ndarray, coarse: np.ndarray) -> np.ndarray:
    """A thin plate carries the slopes round a void into it, and so rebuilds the ridges that radar missed."""
    values = np.nan_to_num(heights).ravel().astype(np.float64)
    voids = np.flatnonzero(np.isnan(heights))
    bending = laplacian(*heights.shape)
    forces = bending[voids] @ bending + TENSION * bending[voids]
    system = forces[:, voids] + PULL * sparse.identity(len(voids))
    values[voids] = spsolve(system.tocsc(), PULL * coarse.ravel()[voids] - forces @ values)
    return values.reshape(heights.shape)


def crests(is_void: np.ndarray) -> np.ndarray:
    """Among sharp mountains a smooth patch is what catches the eye."""
    random = np.random.default_rng(1)
    depth = ndimage.distance_transform_edt(is_void)
    total = np.zeros(is_void.shape)
    for width, metres in CRESTS:
        noise = ndimage.gaussian_filter(random.standard_normal(is_void.shape), width)
        folded = -np.abs(noise / noise.std())
        total += (folded - folded.mean()) * metres * np.minimum(depth / (2 * width), 1) ** 2
    return total * np.interp(depth, OPEN_COUNTRY, (1, 0))


def filled(heights: np.ndarray, coarse: np.ndarray) -> np.ndarray:
    is_void = np.isnan(heights)
    return stiff_sheet(heights, coarse) + crests(is_void) if is_void.any() else heights
