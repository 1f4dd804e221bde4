"""
Localise MEG sources
====================

Find three simulated dipoles with the reweighted mixed-norm estimate. This needs the ``neuro`` extra.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

from tightgap.neuro import mixed_norm

mne.set_log_level("warning")

# With your own recording, read `evoked`, `forward` and `noise_cov` with MNE, and skip to the call.
info = mne.channels.read_meg_canonical_info("ctf151")
info["dev_head_t"] = mne.transforms.Transform("meg", "head")
head = mne.make_sphere_model((0.0, 0.0, 0.0), head_radius=None)
grid = mne.setup_volume_source_space(pos=8.0, sphere=(0.0, 0.0, 0.0, 0.075), exclude=20.0)
forward = mne.make_forward_solution(info, None, grid, head)
noise_cov = mne.make_ad_hoc_cov(info)

# Three dipoles of 30 nAm, which lie between the grid's points and peak one after another.
positions = np.array([[-0.05, 0.005, 0.02], [0.05, -0.01, 0.025], [0.005, -0.045, 0.035]])
orientations = np.array([[0.0, 1.0, 0.0], [0.0, 1.0, 0.0], [1.0, 0.0, 0.0]])
truth = mne.Dipole(np.arange(3), positions, np.ones(3), orientations, np.ones(3))
fields = mne.make_forward_dipole(truth, head, info)[0]["sol"]["data"]
moments = 30e-9 * np.exp(-(((np.arange(60) - np.array([[15], [30], [45]])) / 8) ** 2))
noise = np.sqrt(noise_cov.data)[:, None] * np.random.default_rng(0).standard_normal((151, 60))
evoked = mne.EvokedArray(fields @ moments + noise, info)

dipoles, report = mixed_norm(
    evoked, forward, noise_cov, alpha=30, n_mxne_iter=10, return_as_dipoles=True, return_report=True
)

print(
    f"{len(dipoles)} active sources, with relative gaps of at most {max(report.relative_gaps):.0e}"
)
figure, axis = plt.subplots(figsize=(6, 3.5), layout="constrained")
for k, position in enumerate(positions):
    distances = [np.linalg.norm(dipole.pos[0] - position) for dipole in dipoles]
    amplitudes = dipoles[np.argmin(distances)].amplitude
    peak = amplitudes.max()
    print(f"source {k}: found {1e3 * min(distances):.0f} mm away, peaking at {1e9 * peak:.0f} nAm")
    axis.plot(1e9 * moments[k], f"C{k}--", label=f"source {k}")
    axis.plot(1e9 * amplitudes, f"C{k}", label="its estimate")
axis.set(xlabel="sample", ylabel="amplitude (nAm)")
figure.legend(loc="outside right upper")
figure.savefig("meeg_localisation.png")
