"""Simulated signals with white noise: a piecewise polynomial, and a map on the cortex."""

import numpy as np
from scipy.interpolate import BSpline
from scipy.spatial import ConvexHull

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.simulate.instance import Instance
from tightgap.structure import Mesh, Trend

_SAMPLES_PER_PIECE = 100
_FINEST_LEVEL = 5  # that of fsaverage5


def _noisy(
    rng: np.random.Generator, truth: Array, noise: float, tv: float, structure: Trend | Mesh
) -> Instance:
    y = truth + rng.normal(0, validate.number("noise", noise), truth.size)
    return Instance("tv", None, y, {"l1": 0.0, "l2": 0.0, "tv": tv, "structure": structure}, truth)


def trend(n: int, order: int, tv: float, noise: float, seed: int) -> Instance:
    """Filter a random spline of degree `order` - 1, whose B-spline coefficients are standard normal.

    The spline has a knot for every 100 samples, so that a good `tv` does not depend on n.
    """
    rng, structure = np.random.default_rng(seed), Trend(order)
    n = validate.integer("n", n, 2)
    inner = np.sort(rng.uniform(0, n, max(n // _SAMPLES_PER_PIECE, 1)))
    knots = np.concatenate([np.zeros(order), inner, np.full(order, n)])
    spline = BSpline(knots, rng.standard_normal(inner.size + order), order - 1)
    return _noisy(rng, spline(np.arange(n)), noise, tv, structure)


def left_hemisphere(level: int) -> Mesh:
    """Return the left pial surface of fsaverage5, which nilearn ships, with 10 · 4^level + 2 vertices.

    The surface is an icosahedron that has been subdivided five times, and the vertices of each level
    come before those of the next. A coarser level's triangles are those of its vertices on the sphere.
    """
    from nilearn import datasets, surface

    if validate.integer("level", level, 0) > _FINEST_LEVEL:
        raise ValueError(f"level must be at most {_FINEST_LEVEL}, got {level}")
    files, count = datasets.fetch_surf_fsaverage("fsaverage5"), 10 * 4**level + 2
    pial, sphere = (surface.load_surf_mesh(files[f"{name}_left"]) for name in ("pial", "sphere"))
    is_whole = level == _FINEST_LEVEL
    faces = pial.faces if is_whole else ConvexHull(sphere.coordinates[:count]).simplices
    return Mesh(pial.coordinates[:count], faces)


def surface_map(mesh: Mesh, tv: float, noise: float, seed: int) -> Instance:
    """Denoise a map that is zero but for twelve patches of either sign, each within a ball."""
    rng, vertices = np.random.default_rng(seed), mesh.vertices
    truth, radius = np.zeros(len(vertices)), 0.1 * np.ptp(vertices, axis=0).max()
    for k, centre in enumerate(rng.choice(vertices, 12)):
        truth[np.linalg.norm(vertices - centre, axis=1) <= radius] = (-1) ** k * rng.uniform(1, 2)
    return _noisy(rng, truth, noise, tv, mesh)
