"""A simulated scan: undersampled k-space of a complex phantom, from several receiver coils."""

import numpy as np
import scipy.fft
from scipy.sparse.linalg import LinearOperator

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.simulate.imaging import Wavelets
from tightgap.simulate.instance import Instance
from tightgap.structure import Graph


class Torus(Graph):
    """The graph that links each pixel to the next along each axis, wrapping round at the edges."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, pixels = shape, np.arange(np.prod(shape)).reshape(shape)
        pairs = [np.stack([pixels, np.roll(pixels, 1, axis)], -1) for axis in range(len(shape))]
        super().__init__(np.reshape(pairs, (-1, 2)))


class Sense(LinearOperator):
    """The SENSE model: each coil samples the orthonormal Fourier transform of the image times its map.

    `maps` has shape (n_coils, size, size). `is_kept` marks the sampled frequencies, in the FFT's order.
    """

    def __init__(self, maps: Array, is_kept: Array) -> None:
        self.maps, self.conjugates = maps, maps.conj()
        self.kept = np.broadcast_to(is_kept, maps.shape).ravel().nonzero()[0]
        super().__init__(complex, (self.kept.size, is_kept.size))

    def _matvec(self, w: Array) -> Array:
        images = self.maps * w.reshape(self.maps.shape[1:])
        return scipy.fft.fft2(images, norm="ortho", overwrite_x=True).ravel()[self.kept]

    def _rmatvec(self, r: Array) -> Array:
        spectra = np.zeros(self.maps.shape, complex)
        spectra.ravel()[self.kept] = r.ravel()
        images = scipy.fft.ifft2(spectra, norm="ortho", overwrite_x=True)
        images *= self.conjugates
        return images.sum(axis=0).ravel()


def _plane(size: int) -> Array:
    """Return the pixels' positions in a square of side 2, as complex numbers."""
    along = np.linspace(-1, 1, size)
    return along + 1j * along[:, None]


def phantom(rng: np.random.Generator, size: int) -> Array:
    """Return a head with a bright rim and eight random ellipses inside, under a smooth phase."""
    z = _plane(size)

    def ellipse(centre: complex, width: float, height: float, angle: float = 0.0) -> Array:
        turned = (z - centre) * np.exp(1j * angle)
        return np.hypot(turned.real / width, turned.imag / height) <= 1

    modulus = np.where(ellipse(0, 0.66, 0.82), 0.4, 0.9 * ellipse(0, 0.74, 0.9))
    for _ in range(8):
        centre = complex(rng.uniform(-0.35, 0.35), rng.uniform(-0.45, 0.45))
        width, height = rng.uniform(0.05, 0.22, 2)
        modulus[ellipse(centre, width, height, rng.uniform(0, np.pi))] = rng.uniform(0.1, 1.0)
    return modulus * np.exp(1j * (0.8 * z.real + 0.6 * z.imag**2))


def coil_maps(size: int, n_coils: int) -> Array:
    """Return the sensitivities of a ring of coils. Their squared moduli sum to 1 at each pixel."""
    coils = 1.6 * np.exp(2j * np.pi * np.arange(n_coils) / n_coils)
    maps = 1 / (_plane(size) - coils[:, None, None])
    return maps / np.linalg.norm(maps, axis=0)


def sampling(rng: np.random.Generator, size: int, acceleration: float) -> Array:
    """Choose one frequency in `acceleration` at random: all of the lowest, and fewer further out."""
    frequencies = scipy.fft.fftfreq(size)
    radii = np.hypot(frequencies, frequencies[:, None])
    priorities = np.where(radii <= 0.04, 0.0, rng.exponential(size=radii.shape)) * radii**1.5
    return priorities <= np.quantile(priorities, 1 / acceleration)


def mri(
    size: int,
    n_coils: int,
    acceleration: float,
    prior: str,
    noise: float,
    strength: float,
    seed: int,
) -> Instance:
    """Reconstruct a simulated phantom from simulated k-space.

    The prior "tv" sums the moduli of the periodic differences along each axis. The prior "wavelets"
    is a complex Lasso on orthonormal wavelet coefficients. `noise` is the standard deviation of the
    real and of the imaginary part of each sample.
    """
    validate.one_of("prior", prior, ("tv", "wavelets"))
    size, n_coils = validate.integer("size", size, 4), validate.integer("n_coils", n_coils, 1)
    if validate.number("acceleration", acceleration) < 1:
        raise ValueError(f"acceleration must be at least 1, got {acceleration!r}")
    rng = np.random.default_rng(seed)
    truth = phantom(rng, size).ravel()
    X = Sense(coil_maps(size, n_coils), sampling(rng, size, acceleration))
    y = X @ truth + rng.normal(0, validate.number("noise", noise), 2 * X.shape[0]).view(complex)
    if prior == "tv":
        options = {"l1": 0.0, "l2": 0.0, "tv": strength, "structure": Torus((size, size))}
        return Instance("tv", X, y, options, truth)
    basis = Wavelets(size)
    return Instance("lasso", X @ basis, y, {"l1": strength}, basis.H @ truth, basis=basis)
