"""The forward model as the solver needs it: oriented, on the usable channels, and whitened."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from tightgap.kernels.jit import Array
from tightgap.neuro import priors


@dataclass(frozen=True)
class Model:
    """A forward model with its whitener and its priors."""

    forward: mne.Forward  # a copy, whose rows are the usable channels in the data's order
    whitener: Array  # rank × channels
    prior_std: Array  # for each column of the gain, up to a common factor

    @property
    def n_orient(self) -> int:
        """The number of the gain's columns for each source: 1 or 3."""
        return 1 if mne.forward.is_fixed_orient(self.forward) else 3

    def gain(self, columns: Array) -> Array:
        """Return columns of the gain, in the sensors' units per ampere-metre."""
        return self.forward["sol"]["data"][:, columns]

    def whitened_gain(self, columns: Array) -> Array:
        """Return whitened columns of the gain, in the column order that the solver is fastest on."""
        return (self.gain(columns).T @ self.whitener.T).T


def build_model(
    forward: mne.Forward,
    info: mne.Info,
    noise_cov: mne.Covariance,
    channels: list[str],
    loose: Any,
    depth: Any,
    rank: Any,
) -> Model:
    """Orient a copy of the forward model, and compute its whitener and its priors."""
    loose, depth = priors.loose_by_kind(loose, forward), priors.depth_settings(depth)
    is_fixed, depth_of_fixed_gain = not any(loose.values()), depth.pop("allow_fixed_depth")
    if depth["exp"] and not depth_of_fixed_gain and mne.forward.is_fixed_orient(forward):
        raise ValueError('depth["allow_fixed_depth"]=False needs a forward with free orientations')

    forward = mne.pick_channels_forward(forward, channels, ordered=True, copy=True)
    if not (np.isfinite(forward["sol"]["data"]).all() and forward["sol"]["data"].any()):
        raise ValueError("forward must be finite, and not all zero, on the good channels")
    info = mne.pick_info(info, mne.pick_channels(info.ch_names, channels, ordered=True))
    whitener, _ = mne.cov.compute_whitener(noise_cov, info, channels, rank=rank, pca=True)

    if is_fixed and depth_of_fixed_gain:
        _fix_orientations(forward)
    elif not is_fixed and min(loose.values()) < 1 and not forward["surf_ori"]:
        mne.convert_forward_solution(forward, surf_ori=True, copy=False)

    variance = np.ones(forward["sol"]["data"].shape[1])
    if depth["exp"]:
        variance *= mne.forward.compute_depth_prior(
            forward, info, noise_cov=noise_cov, rank=rank, **depth
        )
    if not is_fixed:
        variance *= mne.forward.compute_orient_prior(forward, loose)
    elif not mne.forward.is_fixed_orient(forward):
        variance = variance[2::3]  # the normal is each source's last orientation
        _fix_orientations(forward)
    return Model(forward, whitener, np.sqrt(variance))


def _fix_orientations(forward: mne.Forward) -> None:
    if not mne.forward.is_fixed_orient(forward):
        mne.convert_forward_solution(forward, force_fixed=True, copy=False)
