"""A solution and the truth, cut down to what a plot needs."""

from typing import Any

import numpy as np

from tightgap.atoms import Frequencies, RankOne
from tightgap.kernels.jit import Array
from tightgap.linear.checked import is_operator
from tightgap.linear.identity import is_identity
from tightgap.simulate.imaging import Wavelets
from tightgap.simulate.instance import Instance
from tightgap.structure import Grid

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
        return drawn("image", PHOTOGRAPH, lambda w: _image((basis @ w).reshape(basis.size, -1)))
    if instance.basis is not None:
        return drawn("line", "sample", lambda w: _line(instance.basis @ w))
    if instance.kind != "tv":
        return drawn("stems", "column", lambda w: _spikes(np.abs(w) if np.iscomplexobj(w) else w))
    free = list(instance.options.get("unpenalized", ()))
    both = [None if w is None else np.delete(w, free) for w in both]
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
