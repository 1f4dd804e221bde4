"""The sensors' side of the model: which channels are used, their data, and their residual."""

import re
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from tightgap.kernels.jit import Array

_ELECTRODES = ("eeg", "ecog", "seeg", "dbs")


def require_instance(name: str, value: Any, cls: type) -> None:
    """Check that an argument is an instance of one of MNE's classes."""
    if not isinstance(value, cls):
        raise ValueError(f"{name} must be an mne.{cls.__name__}, got {type(value).__name__}")


def as_evokeds(evoked: Any) -> list[mne.Evoked]:
    """Return the evoked responses as a list, having checked that they share their channels."""
    evokeds = list(evoked) if isinstance(evoked, list | tuple) else [evoked]
    if not evokeds:
        raise ValueError("evoked must hold at least one mne.Evoked, got an empty list")
    for k, each in enumerate(evokeds):
        require_instance("evoked", each, mne.Evoked)
        if each.ch_names != evokeds[0].ch_names:
            raise ValueError(
                f"evoked[{k}] and evoked[0] must have the same channels, in the same order: "
                "see mne.equalize_channels"
            )
        if differing := set(each.info["bads"]) ^ set(evokeds[0].info["bads"]):
            raise ValueError(
                f"evoked[{k}] and evoked[0] must have the same bad channels, "
                f"but only one of them marks {sorted(differing)}"
            )
    return evokeds


def usable_channels(
    evokeds: list[mne.Evoked], forward: mne.Forward, noise_cov: mne.Covariance
) -> list[str]:
    """Return the good channels that the data, the forward model and the covariance all have."""
    info = evokeds[0].info
    shared = set(forward["sol"]["row_names"]) & set(noise_cov.ch_names)
    good = shared - set(info["bads"]) - set(noise_cov["bads"])
    channels = [name for name in info.ch_names if name in good]
    if not channels:
        raise ValueError("evoked, forward and noise_cov have no good channel in common")
    for evoked in evokeds:
        _require_average_reference(evoked.info, channels)
        _require_same_compensation(evoked.info, forward["info"])
    covariance = noise_cov.copy().pick_channels(channels).data
    if not (np.isfinite(covariance).all() and covariance.any()):
        raise ValueError("noise_cov must be finite, and not all zero, on the good channels")
    return channels


def _require_average_reference(info: mne.Info, channels: list[str]) -> None:
    """Check for the projector through which the whitener gives the gain the data's reference."""
    kinds = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    electrodes = {name for name in channels if kinds[name] in _ELECTRODES}
    if electrodes and info["custom_ref_applied"]:
        raise ValueError(
            "evoked has a custom EEG reference, which the forward model does not share: "
            "call evoked.set_eeg_reference(projection=True)"
        )
    for projector in info["projs"]:
        is_named_average = re.fullmatch("Average .* reference", projector["desc"])
        if projector["kind"] == FIFF.FIFFV_PROJ_ITEM_EEG_AVREF or is_named_average:
            electrodes -= set(projector["data"]["col_names"])
    if electrodes:
        raise ValueError(
            f"evoked has no average reference projector for {len(electrodes)} of its EEG channels: "
            "call evoked.set_eeg_reference(projection=True)"
        )


def _require_same_compensation(info: mne.Info, forward_info: mne.Info) -> None:
    grades = info.compensation_grade, forward_info.compensation_grade
    if None not in grades and grades[0] != grades[1]:
        raise ValueError(
            f"evoked has gradient compensation grade {grades[0]}, but forward has grade {grades[1]}"
        )


def measurements(evokeds: list[mne.Evoked], channels: list[str]) -> Array:
    """Return the channels' data, with the evoked responses end to end in time."""
    rows = mne.pick_channels(evokeds[0].ch_names, channels, ordered=True)
    data = np.hstack([evoked.data[rows] for evoked in evokeds])
    if np.iscomplexobj(data):
        raise ValueError("evoked must hold real data, got complex data")
    is_finite = np.isfinite(data).all(axis=1)
    if not is_finite.all():
        raise ValueError(
            f"evoked has NaN or infinity in channel {channels[is_finite.argmin()]!r}: "
            'repair the channel, or add it to info["bads"]'
        )
    return data


def residual(evoked: mne.Evoked, channels: list[str], field: Array) -> mne.Evoked:
    """Return the data less the sources' field, which gets the projectors that the data has had."""
    remainder = evoked.copy().pick(channels)
    if applied := [each for each in remainder.info["projs"] if each["active"]]:
        # MNE skips projectors that are marked as applied, so the field needs an Info of its own.
        info = mne.create_info(channels, evoked.info["sfreq"], remainder.get_channel_types())
        unprojected = mne.EvokedArray(field, info).add_proj(applied, verbose=False)
        field = unprojected.apply_proj(verbose=False).data
    remainder.data = remainder.data - field
    return remainder
