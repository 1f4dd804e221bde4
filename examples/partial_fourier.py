"""
An image from partial Fourier samples
=====================================

Recover a phantom from a sixth of its Fourier samples, with total variation and an operator as X.
This needs the ``data`` extra.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.sparse.linalg import LinearOperator
from skimage import data, transform

import tightgap as tg

truth = transform.resize(data.shepp_logan_phantom(), (128, 128), order=0)

# Simulated samples, denser at low frequencies, as a scanner would take them.
rng, frequencies = np.random.default_rng(0), np.fft.fftfreq(128)
kept = rng.random(truth.shape) < 0.06 / (np.hypot(*np.meshgrid(frequencies, frequencies)) + 0.05)


def sample(image):
    """The image is real, so each complex sample counts as two real ones."""
    return np.fft.fft2(image.reshape(truth.shape), norm="ortho")[kept].view(float)


def adjoint(samples):
    spectrum = np.zeros(truth.shape, complex)
    spectrum[kept] = samples.view(complex)
    return np.fft.ifft2(spectrum, norm="ortho").real.ravel()


X = LinearOperator((2 * kept.sum(), truth.size), sample, adjoint, dtype=float)
y = sample(truth) + rng.normal(0, 0.005, X.shape[0])
grid = tg.structure.Grid(np.ones(truth.shape, bool))
result = tg.solve(tg.TVProblem(X, y, 0, 0, tv=0.003, structure=grid, positive=True), tol=1e-3)

images = {"truth": truth, f"{kept.mean():.0%} of the samples": adjoint(y), "TV": result.coef}
figure, axes = plt.subplots(1, 3, figsize=(7.5, 2.8), layout="constrained")
for axis, (title, image) in zip(axes, images.items(), strict=True):
    axis.imshow(image.reshape(truth.shape), cmap="gray", vmin=0, vmax=1)
    axis.set(title=title, xticks=[], yticks=[])
figure.savefig("partial_fourier.png")
error = np.linalg.norm(result.coef - truth.ravel()) / np.linalg.norm(truth)
print(f"relative error: {error:.3f}, relative gap: {result.gap / result.value:.1e}")
