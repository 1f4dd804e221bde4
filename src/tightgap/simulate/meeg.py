"""The AS-ISTA paper's M/EEG problem: simulated sources on a computed lead field."""

import functools
import os
from pathlib import Path

import numpy as np
from joblib import Memory

from tightgap.kernels.jit import Array
from tightgap.simulate.instance import Instance, penalised, with_noise

_PER_HEMISPHERE = 2562  # fsaverage's vertices come coarsest first: this is its fourth subdivision


def _compute_lead_field(versions: tuple[str, str]) -> tuple[Array, Array]:
    """`versions` of mne and nilearn only serve as the cache's key."""
    import mne
    from nilearn import datasets

    meshes = datasets.load_fsaverage("fsaverage5")["white_matter"].parts.values()
    surfaces = [
        mne.surface.complete_surface_info(
            {"rr": np.asarray(mesh.coordinates, float) / 1000, "tris": mesh.faces}, verbose=False
        )
        for mesh in meshes
    ]
    points, normals = (
        np.vstack([s[key][:_PER_HEMISPHERE] for s in surfaces]) for key in ("rr", "nn")
    )
    with mne.use_log_level("error"):
        info = mne.channels.read_meg_canonical_info("ctf151")
        # The default position would put 42 sensors inside the scalp.
        info["dev_head_t"] = mne.transforms.Transform(
            "meg", "head", mne.transforms.translation(0, 0.01, 0.06)
        )
        space = mne.setup_volume_source_space(pos={"rr": points, "nn": normals})
        sphere = mne.make_sphere_model((0.0, 0.015, 0.045), head_radius=None)
        forward = mne.make_forward_solution(info, "fsaverage", space, sphere, eeg=False)
    free = forward["sol"]["data"].reshape(-1, len(points), 3)
    return np.einsum("nsk,sk->sn", free, forward["src"][0]["nn"]).T, forward["source_rr"]


@functools.cache
def lead_field() -> tuple[Array, Array]:
    """Return a 151 × 5124 lead field with unit columns, and its sources' positions in metres.

    The sensors are a CTF system's, the sources lie normal to fsaverage's white surface, and the
    head is a sphere. It takes some seconds, so it is kept in the user's cache folder.
    """
    import mne
    import nilearn

    folder = Path(os.environ.get("XDG_CACHE_HOME", "~/.cache")).expanduser() / "tightgap"
    try:
        compute = Memory(folder, verbose=0).cache(_compute_lead_field)
    except OSError:
        compute = _compute_lead_field
    gain, positions = compute((mne.__version__, nilearn.__version__))
    return np.asfortranarray(gain / np.linalg.norm(gain, axis=0)), positions


def evoked_response(
    gain: Array, n_times: int, n_sources: int, reg: float, snr_db: float = 12.0, seed: int = 0
) -> Instance:
    """Activate a few sources, each with a damped oscillation of its own."""
    rng = np.random.default_rng(seed)
    times, truth = np.linspace(0, 1, n_times), np.zeros((gain.shape[1], n_times))
    for source in rng.choice(gain.shape[1], n_sources, replace=False):
        peak, cycles, phase = rng.uniform(0.2, 0.8), rng.uniform(1, 4), rng.uniform(0, 2 * np.pi)
        wave = np.exp(-(((times - peak) / 0.25) ** 2)) * np.cos(2 * np.pi * cycles * times + phase)
        truth[source] = rng.uniform(1, 2) * wave / np.linalg.norm(wave)
    return penalised("group", gain, with_noise(rng, gain @ truth, snr_db), reg, truth)
