"""Small simulated M/EEG recordings, on every kind of source space."""

import functools
import tempfile
from pathlib import Path

import mne
import numpy as np
from scipy.spatial import ConvexHull

SUBJECT, CENTRE = "phantom", np.array([0.0, 0.0, 0.04])


@functools.cache
def sensors():
    """Return 102 MEG channels of both kinds, and 32 electrodes with an average reference."""
    meg = mne.channels.read_meg_canonical_info("neuromag")
    montage = mne.channels.make_standard_montage("biosemi32")
    kept = [k for k in range(306) if k // 3 % 3 == 0]
    kinds = [*meg.get_channel_types(kept), *["eeg"] * 32]
    info = mne.create_info([meg.ch_names[k] for k in kept] + montage.ch_names, 200.0, kinds)
    for channel, k in zip(info["chs"], kept, strict=False):
        channel.update(loc=meg["chs"][k]["loc"], coil_type=meg["chs"][k]["coil_type"])
    info["dev_head_t"] = mne.transforms.Transform("meg", "head", mne.transforms.translation(z=0.04))
    evoked = mne.EvokedArray(np.zeros((len(kinds), 1)), info).set_montage(montage)
    return evoked.set_eeg_reference(projection=True).info


def _cortex():
    """Return two hemispheres of 60 sources, each a ball with a rough surface."""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        surfaces = Path(folder, SUBJECT, "surf")
        surfaces.mkdir(parents=True)
        for side, x in ("lh", -30), ("rh", 30):
            points = rng.standard_normal((60, 3))
            points /= np.linalg.norm(points, axis=1, keepdims=True)
            triangles = ConvexHull(points).simplices
            is_inward = np.linalg.det(points[triangles]) < 0
            triangles[is_inward] = triangles[is_inward, ::-1]
            rough = points * rng.uniform(22, 28, (60, 1)) * [1, 1.6, 1] + [x, 0, 60]
            mne.write_surface(surfaces / f"{side}.white", rough, triangles)
        return mne.setup_source_space(SUBJECT, "all", subjects_dir=folder, add_dist=False)


def _source_space(kind):
    if kind == "surface":
        return _cortex()
    if kind == "discrete":
        cortex = _cortex()
        points = {key: np.vstack([side[key] for side in cortex]) for key in ("rr", "nn")}
        return mne.setup_volume_source_space(pos=points)
    grid = mne.setup_volume_source_space(pos=22.0, sphere=(*CENTRE, 0.07), exclude=10.0)
    grid[0].update(type="vol", subject_his_id=SUBJECT)  # a grid without an MRI is called discrete
    return grid if kind == "volume" else _cortex() + grid


@functools.cache
def forward_model(kind):
    """Return a forward model with free orientations. Callers must not change it."""
    head = mne.make_sphere_model(CENTRE, 0.095)
    forward = mne.make_forward_solution(sensors(), None, _source_space(kind), head)
    assert forward["src"].kind == kind
    return forward


def recording(kind="surface", seed=0, n_times=25):
    """Return the evoked response of three sources in correlated noise, its forward and its covariance."""
    rng, forward, info = np.random.default_rng(seed), forward_model(kind), sensors().copy()
    n = info["nchan"]
    deviations = np.sqrt(mne.make_ad_hoc_cov(info).data)
    mixing = deviations[:, None] * (np.eye(n) + 0.3 * rng.standard_normal((n, n)) / np.sqrt(n))
    noise_cov = mne.Covariance(mixing @ mixing.T, info.ch_names, [], [], nfree=1000)
    fields = mne.convert_forward_solution(forward, surf_ori=True)["sol"]["data"][:, 2::3]
    fields = fields[:, rng.choice(forward["nsource"], 3, replace=False)]
    fields = fields / np.linalg.norm(fields / deviations[:, None], axis=0)
    waves = np.sin(np.outer([1, 2, 3], np.linspace(0, np.pi, n_times)))
    data = 20 * fields @ waves + mixing @ rng.standard_normal((n, n_times))
    return mne.EvokedArray(data, info, tmin=-0.01), forward, noise_cov
