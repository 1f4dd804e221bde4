"""The simulated scan, against its definition."""

import numpy as np
import pytest
import scipy.linalg

import tightgap as tg
from tightgap.simulate.mri import Sense, coil_maps, mri, sampling


def test_sense_is_the_sampled_fourier_transform_of_each_coils_image():
    maps, is_kept = coil_maps(6, 3), sampling(np.random.default_rng(0), 6, 2)
    fourier = scipy.linalg.dft(6, "sqrtn")
    rows = np.kron(fourier, fourier)[is_kept.ravel()]
    expected, X = np.vstack([rows * each.ravel() for each in maps]), Sense(maps, is_kept)
    assert X.shape == (3 * 18, 36)
    np.testing.assert_allclose(X @ np.eye(36), expected, atol=1e-14)
    np.testing.assert_allclose(X.H @ np.eye(54), expected.conj().T, atol=1e-14)


def test_tv_sums_the_moduli_of_periodic_differences():
    instance = mri(8, 2, 2, "tv", 0.01, 0.3, seed=0)
    image = np.random.default_rng(1).standard_normal((8, 16)).view(complex)
    variation = sum(np.abs(image - np.roll(image, 1, axis)).sum() for axis in (0, 1))
    expected = 0.5 * np.linalg.norm(instance.y - instance.X @ image.ravel()) ** 2 + 0.3 * variation
    assert instance.problem().certify(image.ravel()).value == pytest.approx(expected)


@pytest.mark.parametrize("prior", ["tv", "wavelets"])
def test_each_prior_beats_zero_filling(prior):
    instance = mri(32, 4, 3, prior, 0.01, 0.005, seed=0)
    coef, filled = tg.solve(instance.problem(), tol=1e-3).coef, instance.X.H @ instance.y
    assert np.linalg.norm(coef - instance.truth) < 0.7 * np.linalg.norm(filled - instance.truth)


@pytest.mark.parametrize("wrong", [{"prior": "none"}, {"acceleration": 0.5}, {"n_coils": 0}])
def test_a_wrong_parameter_is_named(wrong):
    usual = {"size": 8, "n_coils": 2, "acceleration": 2, "prior": "tv"}
    with pytest.raises(ValueError, match=next(iter(wrong))):
        mri(**usual | wrong, noise=0.01, strength=0.1, seed=0)
