"""The sources' priors: loose orientation, depth weighting, and the user's own weights."""

from typing import Any

import mne
import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array

_KINDS = {"surf": "surface", "vol": "volume", "discrete": "discrete"}
# MNE's settings for sparse solvers. All but the last are arguments of `compute_depth_prior`.
_DEPTH_DEFAULTS = {
    "exp": 0.8,
    "limit": None,
    "limit_depth_chs": "whiten",
    "combine_xyz": "fro",
    "allow_fixed_depth": True,
}
_VECTOR_ESTIMATES = (
    mne.VectorSourceEstimate,
    mne.VolVectorSourceEstimate,
    mne.MixedVectorSourceEstimate,
)
_SCALAR_ESTIMATES = mne.SourceEstimate, mne.VolSourceEstimate, mne.MixedSourceEstimate


def loose_by_kind(loose: Any, forward: mne.Forward) -> dict[str, float]:
    """Validate `loose`, and return its value for each kind of source space in the forward model."""
    kinds = sorted({_KINDS[space["type"]] for space in forward["src"]})
    if isinstance(loose, str):
        if loose != "auto":
            raise ValueError(f'loose must be "auto", a number in [0, 1] or a dict, got {loose!r}')
        loose = 0.2 if forward["src"].kind == "surface" else 1.0
    given = loose if isinstance(loose, dict) else dict.fromkeys(kinds, loose)
    if set(given) != set(kinds):
        raise ValueError(f"loose must have the source space's keys {kinds}, got {list(given)}")
    values = {kind: validate.number("loose", given[kind]) for kind in kinds}
    if max(values.values()) > 1:
        raise ValueError(f"loose must be at most 1, got {loose!r}")
    if values.get("volume", 1) != 1:
        raise ValueError(f"loose must be 1 for volume sources, which have no normal, got {loose!r}")
    if mne.forward.is_fixed_orient(forward) and any(values.values()):
        raise ValueError("forward has fixed orientations: pass loose=0, or a free forward model")
    return values


def depth_settings(depth: Any) -> dict[str, Any]:
    """Validate `depth`, and return all its settings. An exponent of zero means no depth weighting."""
    settings = _DEPTH_DEFAULTS | (depth if isinstance(depth, dict) else {"exp": depth})
    if unknown := [key for key in settings if key not in _DEPTH_DEFAULTS]:
        raise ValueError(f"depth has the unknown keys {unknown}: choose from {[*_DEPTH_DEFAULTS]}")
    settings["exp"] = 0.0 if settings["exp"] is None else validate.number("depth", settings["exp"])
    if settings["limit"] is not None:
        validate.number('depth["limit"]', settings["limit"], positive=True)
    validate.flag('depth["allow_fixed_depth"]', settings["allow_fixed_depth"])
    return settings


def source_weights(weights: Any, weights_min: Any, forward: mne.Forward) -> Array:
    """Return a weight in [0, 1] for each source. It is zero where `weights_min` excludes the source."""
    threshold = validate.number("weights_min", weights_min)
    if weights is None:
        if threshold:
            raise ValueError(f"weights_min={weights_min!r} needs weights, got weights=None")
        return np.ones(forward["nsource"])
    if isinstance(weights, _VECTOR_ESTIMATES):
        weights = weights.magnitude()
    if isinstance(weights, _SCALAR_ESTIMATES):
        vertices = [space["vertno"].tolist() for space in forward["src"]]
        if [each.tolist() for each in weights.vertices] != vertices:
            raise ValueError("weights must be a source estimate on the vertices of forward")
        weights = np.abs(weights.data).max(axis=1)
    values = validate.finite("weights", weights, (forward["nsource"],))
    if values.max() <= threshold:
        raise ValueError(
            f"weights_min={weights_min!r} leaves no source: the largest weight is {values.max():g}"
        )
    return np.where(values > threshold, values / values.max(), 0.0)
