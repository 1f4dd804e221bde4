"""The active sources as MNE's objects: a source estimate, or a list of dipoles."""

from typing import Any

import mne
import numpy as np

from tightgap.kernels.jit import Array
from tightgap.neuro.model import Model
from tightgap.neuro.mxne import columns_of

_CLASSES = {  # scalar and vector, by the kind of source space
    "surface": (mne.SourceEstimate, mne.VectorSourceEstimate),
    "volume": (mne.VolSourceEstimate, mne.VolVectorSourceEstimate),
    "discrete": (mne.VolSourceEstimate, mne.VolVectorSourceEstimate),
    "mixed": (mne.MixedSourceEstimate, mne.MixedVectorSourceEstimate),
}


def _vectors(model: Model, sources: Array, moments: Array) -> Array:
    """Return moments along the forward model's three orientations as sources × xyz × times."""
    axes = model.forward["source_nn"].reshape(-1, 3, 3)[sources]
    return np.einsum("sox,sot->sxt", axes, moments.reshape(-1, 3, moments.shape[1]))


def source_estimate(
    model: Model, sources: Array, moments: Array, evoked: mne.Evoked, is_vector: bool
) -> Any:
    """Return a source estimate of the class that suits the source space."""
    spaces = model.forward["src"]
    if is_vector:
        moments = _vectors(model, sources, moments)
    elif model.n_orient == 3:
        moments = np.linalg.norm(moments.reshape(-1, 3, moments.shape[1]), axis=1)
    is_active = np.isin(np.arange(model.forward["nsource"]), sources)
    masks = np.split(is_active, np.cumsum([len(space["vertno"]) for space in spaces])[:-1])
    vertices = [space["vertno"][mask] for space, mask in zip(spaces, masks, strict=True)]
    tmin, tstep, subject = evoked.times[0], 1 / evoked.info["sfreq"], spaces[0]["subject_his_id"]
    return _CLASSES[spaces.kind][is_vector](moments, vertices, tmin, tstep, subject)


def dipoles(
    model: Model, sources: Array, moments: Array, evoked: mne.Evoked, whitened_data: Array
) -> list[mne.Dipole]:
    """Return a dipole for each source. A dipole of fixed orientation has a signed amplitude."""
    if not sources.size:
        return []
    n_times, columns = moments.shape[1], columns_of(sources, model.n_orient)
    if model.n_orient == 1:
        amplitudes = moments
        orientations = np.repeat(model.forward["source_nn"][sources, :, None], n_times, axis=2)
    else:
        vectors = _vectors(model, sources, moments)
        amplitudes = np.linalg.norm(vectors, axis=1)
        orientations = _ratio(vectors, amplitudes[:, None])
    gain = model.whitened_gain(columns) * (model.prior_std[columns] > 0)
    by_column = _goodness_of_fit(gain, moments, whitened_data)
    goodness = by_column.reshape(len(sources), -1, n_times).sum(axis=1)
    times = evoked.times[0] + np.arange(n_times) / evoked.info["sfreq"]
    return [
        mne.Dipole(times, np.tile(position, (n_times, 1)), amplitudes[k], orientations[k].T, gof)
        for k, (position, gof) in enumerate(
            zip(model.forward["source_rr"][sources], goodness, strict=True)
        )
    ]


def _goodness_of_fit(gain: Array, moments: Array, data: Array) -> Array:
    """Return the percentage of the data's power that each column explains at each time.

    The definition is MNE's. The power explained along each left singular vector of the gain is
    shared among the columns, in proportion to the power that each column has along that vector.
    """
    basis, singular_values, _ = np.linalg.svd(gain, full_matrices=False)
    basis = basis[:, singular_values >= 1e-6 * singular_values[0]].T
    explained = (basis @ data) ** 2 - (basis @ (data - gain @ moments)) ** 2
    loadings, powers = (basis @ gain) ** 2, moments**2
    shares = powers * (loadings.T @ _ratio(explained, loadings @ powers))
    return 100 * _ratio(shares, np.sum(data**2, axis=0))


def _ratio(numerator: Array, denominator: Array) -> Array:
    """Divide, with zero where the denominator is zero."""
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator != 0)
