"""Signals and images that are seen through an operator: a transform, a blur or a mask."""

from typing import Any

import numpy as np
import scipy.fft
from scipy.sparse.linalg import LinearOperator

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.simulate.instance import Instance, as_ball, on_the_ball, penalised, with_noise
from tightgap.simulate.sensing import spikes
from tightgap.structure import Grid

_LEVELS = 3  # of a wavelet transform


class Sampled(LinearOperator):
    """Some coefficients of the orthonormal Fourier or cosine transform of an array."""

    def __init__(self, is_kept: Array, transform: str) -> None:
        self.grid, self.kept = is_kept.shape, is_kept.ravel().nonzero()[0]
        self.is_fourier = (
            validate.one_of("transform", transform, ("fourier", "cosine")) == "fourier"
        )
        super().__init__(complex if self.is_fourier else float, (self.kept.size, is_kept.size))

    def _matvec(self, w: Array) -> Array:
        forward = scipy.fft.fftn if self.is_fourier else scipy.fft.dctn
        return forward(w.reshape(self.grid), norm="ortho").ravel()[self.kept]

    def _rmatvec(self, r: Array) -> Array:
        spectrum = np.zeros(self.shape[1], self.dtype)
        spectrum[self.kept] = r.ravel()
        inverse = scipy.fft.ifftn if self.is_fourier else scipy.fft.idctn
        return inverse(spectrum.reshape(self.grid), norm="ortho", overwrite_x=True).ravel()


class Blur(LinearOperator):
    """A Gaussian blur of a square image that wraps round. It is its own adjoint."""

    def __init__(self, size: int, width: float) -> None:
        squares = scipy.fft.fftfreq(size)[:, None] ** 2 + scipy.fft.rfftfreq(size) ** 2
        self.size, self.gains = size, np.exp(-2 * (np.pi * width) ** 2 * squares)
        super().__init__(float, (size**2, size**2))

    def _matvec(self, w: Array) -> Array:
        image = w.reshape(self.size, self.size)
        return scipy.fft.irfft2(self.gains * scipy.fft.rfft2(image), image.shape).ravel()

    _rmatvec = _matvec


class Masked(LinearOperator):
    """Some entries of a vector."""

    def __init__(self, is_kept: Array) -> None:
        self.kept = is_kept.ravel().nonzero()[0]
        super().__init__(float, (self.kept.size, is_kept.size))

    def _matvec(self, w: Array) -> Array:
        return w.ravel()[self.kept]

    def _rmatvec(self, r: Array) -> Array:
        return np.bincount(self.kept, r.ravel(), self.shape[1])


class Wavelets(LinearOperator):
    """From orthonormal Daubechies wavelet coefficients to a square image, by PyWavelets."""

    def __init__(self, size: int) -> None:
        import pywt

        self.size, self.settings = size, {"wavelet": "db2", "mode": "periodization"}
        self.places = pywt.coeffs_to_array(self._decomposed(np.zeros(size**2)))[1]
        super().__init__(float, (size**2, size**2))

    def _decomposed(self, image: Array) -> Any:
        import pywt

        if self.size % 2**_LEVELS:
            raise ValueError(
                f"size must be a multiple of {2**_LEVELS} for wavelets, got {self.size}"
            )
        return pywt.wavedec2(image.reshape(self.size, self.size), level=_LEVELS, **self.settings)

    def _matvec(self, w: Array) -> Array:
        import pywt

        parts = pywt.array_to_coeffs(w.reshape(self.size, self.size), self.places, "wavedec2")
        return pywt.waverec2(parts, **self.settings).ravel()

    def _rmatvec(self, r: Array) -> Array:
        import pywt

        return pywt.coeffs_to_array(self._decomposed(r))[0].ravel()


class Visibilities(LinearOperator):
    """The Fourier transform of a square image at any `baselines` in [-π, π)², by finufft."""

    def __init__(self, size: int, baselines: Array, accuracy: float = 1e-9) -> None:
        self.size, self.baselines, self.accuracy = size, baselines, accuracy
        self._plans: dict[int, Any] = {}
        super().__init__(complex, (baselines.shape[1], size**2))

    def __getstate__(self) -> dict[str, Any]:
        """A plan cannot be copied."""
        return vars(self) | {"_plans": {}}

    def _plan(self, kind: int) -> Any:
        """With the same settings, the two kinds of transform are exactly adjoint."""
        import finufft

        if kind not in self._plans:
            settings: Any = {"eps": self.accuracy, "upsampfac": 2.0, "nthreads": 1}
            plan = finufft.Plan(kind, (self.size,) * 2, isign=1 if kind == 1 else -1, **settings)
            plan.setpts(*self.baselines)
            self._plans[kind] = plan
        return self._plans[kind]

    def _matvec(self, w: Array) -> Array:
        return self._plan(2).execute(np.asarray(w, complex).reshape(self.size, self.size))

    def _rmatvec(self, r: Array) -> Array:
        return self._plan(1).execute(np.asarray(r, complex).ravel()).ravel()


def _instance(kind: str, X: LinearOperator, y: Array, reg: float, truth: Array) -> Instance:
    if validate.one_of("kind", kind, ("lasso", "atomic")) == "atomic":
        return on_the_ball(X, y, reg, truth)
    return penalised("lasso", X, y, reg, truth)


def partial_fourier(
    p: int, n: int, k: int, transform: str, kind: str, reg: float, seed: int
) -> Instance:
    """k Gaussian spikes, complex for "fourier", seen through n random rows of a transform at 30 dB."""
    rng = np.random.default_rng(seed)
    X = Sampled(spikes(rng, p, np.ones(n, dtype=bool)), transform)
    truth = spikes(rng, p, rng.standard_normal(k * (1 + X.is_fourier)).view(X.dtype))
    return _instance(kind, X, with_noise(rng, X @ truth, 30), reg, truth)


def blurred_spikes(
    size: int, k: int, width: float, reg: float, seed: int, kind: str = "lasso"
) -> Instance:
    """k spikes of U(1, 2) in a square image, blurred by `width` pixels, at 30 dB."""
    rng, X = np.random.default_rng(seed), Blur(size, width)
    truth = spikes(rng, size**2, rng.uniform(1, 2, k))
    return _instance(kind, X, with_noise(rng, X @ truth, 30), reg, truth)


def restoration(
    image: Array, damage: str, prior: str, noise: float, strength: float, seed: int
) -> Instance:
    """Restore a square image from a blur of 1.5 pixels, or from half of its pixels, with noise.

    The prior is "tv", or sparse "wavelets": as a Lasso, or on the "ball" that has the same answer.
    """
    rng, size = np.random.default_rng(seed), len(image)
    validate.one_of("prior", prior, ("wavelets", "ball", "tv"))
    is_blurred = validate.one_of("damage", damage, ("blur", "holes")) == "blur"
    X = Blur(size, 1.5) if is_blurred else Masked(rng.random(image.shape) < 0.5)
    y = X @ image.ravel() + rng.normal(0, validate.number("noise", noise), X.shape[0])
    if prior == "tv":
        options = {"l1": 0.0, "l2": 0.0, "tv": strength, "structure": Grid(np.ones(image.shape))}
        return Instance("tv", X, y, options, image.ravel())
    basis = Wavelets(size)
    lasso = Instance("lasso", X @ basis, y, {"l1": strength}, basis.H @ image.ravel(), basis=basis)
    return lasso if prior == "wavelets" else as_ball(lasso)


def interferometry(
    size: int, n_antennas: int, n_times: int, k: int, kind: str, reg: float, seed: int
) -> Instance:
    """k point sources of log-normal flux, seen at 20 dB by a random array as the sky turns by 90°."""
    rng = np.random.default_rng(seed)
    antennas = rng.standard_normal(2 * n_antennas).view(complex)
    pairs = np.subtract.outer(antennas, antennas)[np.triu_indices(n_antennas, 1)]
    tracks = np.outer(pairs, np.exp(0.5j * np.pi * np.arange(n_times) / n_times)).ravel()
    tracks *= 0.9 * np.pi / np.abs(tracks).max()
    X = Visibilities(size, np.array([tracks.real, tracks.imag]))
    truth = spikes(rng, size**2, rng.lognormal(0, 0.8, k).astype(complex))
    return _instance(kind, X, with_noise(rng, X @ truth, 20), reg, truth)
