"""What `auto` spends, in products and in memory, where X is an operator."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.fft
from bare_operator import Bare
from conftest import with_peak
from scipy.ndimage import gaussian_filter

import tightgap as tg
from tightgap.simulate.imaging import blurred_spikes, partial_fourier


def products_of_auto(instance):
    counted = Bare(instance.X.shape, instance.X.matvec, instance.X.rmatvec)
    counted.dtype = instance.X.dtype
    assert tg.solve(replace(instance, X=counted).problem()).coef.any()
    return counted.count


@pytest.mark.parametrize(
    ("build", "most"),
    [
        (lambda: partial_fourier(2**14, 1024, 40, "cosine", "lasso", 0.05, 0), 40),
        (lambda: partial_fourier(2**14, 1024, 40, "fourier", "lasso", 0.05, 0), 40),
        (lambda: partial_fourier(2**14, 1024, 40, "fourier", "atomic", 0.05, 0), 50),
        (lambda: blurred_spikes(64, 30, 2.0, 0.01, 0), 800),
    ],
)
def test_auto_takes_few_products(build, most):
    assert products_of_auto(build()) <= most


def test_rounding_does_not_decide_the_number_of_products():
    instance = partial_fourier(2**14, 1024, 40, "cosine", "lasso", 0.05, 0)
    nudged = (replace(instance, y=instance.y * (1 + k * 1e-14)) for k in range(12))
    assert len(set(map(products_of_auto, nudged))) == 1


@pytest.mark.parametrize("kind", ["lasso", "tv"])
def test_a_fourier_problem_takes_the_memory_of_some_images(kind):
    size, rng = 256, np.random.default_rng(0)
    kept = rng.random((size, size)) < 0.3
    kept[0, 0] = True

    def backward(r):
        spectrum = np.zeros(kept.shape)
        spectrum[kept] = r
        return scipy.fft.idctn(spectrum, norm="ortho").ravel()

    def forward(w):
        return scipy.fft.dctn(w.reshape(kept.shape), norm="ortho")[kept]

    operator, image = Bare((kept.sum(), size**2), forward, backward), np.zeros(kept.shape)
    image[40:60, 50:90] = 1.0
    y, grid = forward(image), tg.structure.Grid(np.ones(kept.shape, bool))

    def solve():
        if kind == "lasso":
            return tg.solve(tg.LassoProblem(operator, y, 0.01), tol=1e-4)
        return tg.solve(tg.TVProblem(operator, y, 0.001, 0, 0.01, structure=grid), tol=1e-3)

    solve()  # so that loading kernels does not count
    assert with_peak(solve)[1] <= 50 * image.nbytes


def test_deblurring_with_tv_alone_takes_the_memory_of_fewer_than_fifty_images():
    size, rng = 256, np.random.default_rng(0)
    image = np.kron(rng.random((8, 8)), np.ones((size // 8, size // 8)))

    def blur(w):
        return gaussian_filter(w.reshape(image.shape), 2.0).ravel()

    operator, grid = Bare((size**2, size**2), blur, blur), tg.structure.Grid(image >= 0)
    y = blur(image) + 0.02 * rng.standard_normal(size**2)

    def solve():
        return tg.solve(tg.TVProblem(operator, y, 0, 0, 0.02, structure=grid), tol=1e-5)

    solve()  # so that loading kernels does not count
    assert with_peak(solve)[1] < 50 * image.nbytes
