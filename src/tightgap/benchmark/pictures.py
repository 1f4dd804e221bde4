"""A solution and the truth, cut down to what a plot needs."""

from typing import Any

import numpy as np

from tightgap.atoms import Frequencies, RankOne
from tightgap.kernels.jit import Array
from tightgap.linear.checked import is_operator
from tightgap.linear.identity import is_identity
from tightgap.simulate.imaging import Wavelets
from tightgap.simulate.instance import Instance
from tightgap.simulate.mri import Torus
from tightgap.structure import Grid, Mesh, Trend

PHOTOGRAPH = "photograph"  # the axis of an image that is shown in grey levels
_MOST_STEMS, _MOST_SAMPLES, _MOST_PIXELS = 300, 2048, 128


def _rounded(values: Array) -> list[Any]:
    return [None if v != v else float(f"{v:.4g}") for v in np.ravel(values).tolist()]


def _stems(places: Array, heights: Array) -> dict[str, Any]:
    kept = np.argsort(-np.abs(heights))[: min(np.count_nonzero(heights), _MOST_STEMS)]
    kept = kept[np.argsort(places[kept])]
    return {"x": np.round(places[kept], 6).tolist(), "y": _rounded(heights[kept])}


def _spikes(w: Array) -> dict[str, Any]:
    return _stems(np.arange(len(w)), w if w.ndim == 1 else np.linalg.norm(w, axis=1))


def _real(w: Array) -> Array:
    """Return the moduli of complex values, and real values as they are."""
    return np.abs(w) if np.iscomplexobj(w) else w


def _one_per_row(w: Array) -> Array:
    """Return one real value for each coefficient. Channels give their root mean square."""
    rows = _real(w).reshape(len(w), -1)
    return rows[:, 0] if rows.shape[1] == 1 else np.sqrt((rows**2).mean(axis=1))


def _side_view(mesh: Mesh) -> Array:
    """Return the vertex that each pixel shows, or -1, in a view along the mesh's shortest axis.

    Each triangle is covered with points, and a pixel takes the corner closest to its frontmost point.
    """
    points = np.pad(mesh.vertices, [(0, 0), (0, 3 - mesh.vertices.shape[1])])
    points = points[:, np.argsort(np.ptp(points, axis=0))]  # depth, height, width
    points = (points - points.min(axis=0)) * (_MOST_PIXELS - 1) / (np.ptp(points[:, 2]) or 1.0)
    corners = points[mesh.faces]
    steps = np.ceil(1.5 * np.ptp(corners, axis=1).max(axis=1, initial=1.0)).astype(int)
    samples, vertices = [points], [np.arange(len(points))]
    for count in np.unique(steps):
        low, high = np.triu_indices(count + 1)
        shares = np.column_stack([low, high - low, count - high]) / count
        samples.append((shares @ corners[steps == count]).reshape(-1, 3))
        vertices.append(mesh.faces[steps == count][:, shares.argmax(axis=1)].ravel())
    depths, *place = np.concatenate(samples).T
    rows, columns = np.rint(place).astype(int)
    order = np.argsort(depths)
    pixels, first = np.unique((rows * _MOST_PIXELS + columns)[order], return_index=True)
    view = np.full((rows.max() + 1, _MOST_PIXELS), -1)
    view.flat[pixels] = np.concatenate(vertices)[order[first]]
    return view[::-1, ::-1]


def _line(signal: Array) -> dict[str, Any]:
    places = np.arange(0, signal.size, -(-signal.size // _MOST_SAMPLES))
    return {"x": places.tolist(), "y": _rounded(signal[places])}


def _image(pixels: Array) -> list[Any]:
    stride = -(-max(pixels.shape) // _MOST_PIXELS)
    return [_rounded(row) for row in pixels[::stride, ::stride]]


def picture(instance: Instance, coef: Any, decomposition: Any) -> dict[str, Any]:
    """Return the `style` ("stems", "line" or "image"), the axis, the `solution` and the `truth`."""
    atoms, structure = instance.options.get("atoms"), instance.options.get("structure")
    both = [np.asarray(coef), instance.truth]

    def drawn(style: str, axis: str, draw: Any) -> dict[str, Any]:
        solution, truth = (None if v is None else draw(v) for v in both)
        return {"style": style, "axis": axis, "solution": solution, "truth": truth}

    if isinstance(atoms, Frequencies):
        weights, found = decomposition or (np.empty(0), [])
        both = [(np.array([a.frequency for a in found]), weights), instance.frequencies]  # type: ignore[list-item]
        return drawn("stems", "frequency", lambda pair: _stems(*pair))
    if isinstance(atoms, RankOne):
        return drawn("image", "matrix", lambda w: _image(w.reshape(atoms.shape)))
    if isinstance(basis := instance.basis, Wavelets):
        return drawn(
            "image", PHOTOGRAPH, lambda w: _image(_real(basis @ w).reshape(basis.size, -1))
        )
    if instance.basis is not None:
        return drawn("line", "sample", lambda w: _line(_real(instance.basis @ w)))
    if instance.kind != "tv":
        return drawn("stems", "column", lambda w: _spikes(_real(w)))
    free = list(instance.options.get("unpenalized", ()))
    both = [None if w is None else np.delete(_one_per_row(instance.as_rows(w)), free) for w in both]
    if isinstance(structure, Torus) and len(structure.shape) == 2:
        return drawn("image", PHOTOGRAPH, lambda w: _image(w.reshape(structure.shape)))
    if isinstance(structure, Mesh):
        view = _side_view(structure)
        return drawn("image", "side view", lambda w: _image(np.where(view < 0, np.nan, w[view])))
    if isinstance(structure, Trend):  # thinning a long signal would hide its pieces
        return drawn("line", "sample", lambda w: _line(w[:_MOST_SAMPLES]))
    if not isinstance(structure, Grid) or structure.mask.ndim == 1:
        return drawn("line", "column", _line)

    is_seen_whole = is_identity(instance.X) or is_operator(instance.X)
    if is_seen_whole and structure.mask.ndim == 2 and structure.mask.all():
        return drawn("image", PHOTOGRAPH, lambda w: _image(w.reshape(structure.mask.shape)))

    def volume(w: Any) -> Array:
        full = np.full(structure.mask.shape, np.nan)
        full[structure.mask] = w
        return np.atleast_3d(full)

    # The slice that holds most of the truth, so that every solver shows the same one.
    guide = volume(1.0 if both[1] is None else np.abs(both[1]))
    depth = int(np.nansum(guide, axis=(0, 1)).argmax())
    return drawn("image", f"slice {depth}", lambda w: _image(volume(w)[:, ::-1, depth].T))
