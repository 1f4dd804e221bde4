"""`mixed_norm` gives the answers of MNE's function of that name."""

import inspect

import mne
import numpy as np
import pytest
from mne.inverse_sparse import mixed_norm as mne_mixed_norm
from recordings import recording

from tightgap.neuro import mixed_norm

pytestmark = pytest.mark.slow

TIGHT = {"alpha": 40, "tol": 1e-11}
KINDS = ["surface", "volume", "discrete", "mixed"]


def both(inputs, **options):
    return [function(*inputs, **TIGHT | options) for function in (mixed_norm, mne_mixed_norm)]


def assert_close(ours, theirs, tolerance=1e-3):
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance * np.abs(theirs).max())


def assert_same_estimate(ours, theirs, tolerance=1e-3):
    assert type(ours) is type(theirs)
    assert [each.tolist() for each in ours.vertices] == [each.tolist() for each in theirs.vertices]
    assert (ours.subject, ours.tmin, ours.tstep) == (theirs.subject, theirs.tmin, theirs.tstep)
    assert_close(ours.data, theirs.data, tolerance)


def assert_same_residual(ours, theirs):
    assert (ours.ch_names, ours.proj, ours.nave) == (theirs.ch_names, theirs.proj, theirs.nave)
    np.testing.assert_array_equal(ours.times, theirs.times)
    sizes = np.abs(theirs.data).max(axis=1, keepdims=True)
    assert_close(ours.data / sizes, theirs.data / sizes)


def test_the_signature_is_mnes():
    ours, theirs = (
        [(each.name, each.kind, each.default) for each in inspect.signature(f).parameters.values()]
        for f in (mixed_norm, mne_mixed_norm)
    )
    if "rng" not in inspect.signature(mne_mixed_norm).parameters:
        pytest.skip("this release of MNE is older than its `rng` argument")
    assert ours[:-1] == theirs


@pytest.mark.parametrize("pick_ori", [None, "vector"])
@pytest.mark.parametrize("kind", KINDS)
def test_source_spaces(kind, pick_ori):
    assert_same_estimate(*both(recording(kind), pick_ori=pick_ori))


@pytest.mark.parametrize("kind", KINDS)
def test_the_defaults_find_the_same_sources(kind):
    """At the default `tol`, MNE's amplitudes are up to 15 % of the peak from their converged values."""
    inputs = recording(kind)
    assert_same_estimate(mixed_norm(*inputs, 25), mne_mixed_norm(*inputs, 25), tolerance=0.25)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("surface", {"loose": 0}),
        ("surface", {"loose": 1, "pick_ori": "vector"}),
        ("discrete", {"loose": 0}),
        ("discrete", {"loose": 0.5, "pick_ori": "vector"}),
        ("mixed", {"loose": {"surface": 0.0, "volume": 1.0}}),
        ("surface", {"depth": None}),
        ("surface", {"depth": 0}),
        ("surface", {"depth": {"limit": 2.0, "limit_depth_chs": True, "combine_xyz": "spectral"}}),
        ("surface", {"depth": {"exp": 1.0, "allow_fixed_depth": False}, "loose": 0}),
        ("surface", {"debias": False}),
        ("surface", {"alpha": 15}),
        ("surface", {"time_pca": False}),
        ("surface", {"time_pca": 2}),
        ("surface", {"rank": "info"}),
        ("surface", {"rank": {"meg": 60, "eeg": 20}}),
        ("surface", {"n_mxne_iter": 2}),
        ("surface", {"n_mxne_iter": 20}),
        ("surface", {"n_mxne_iter": 20, "loose": 0}),
        ("surface", {"solver": "bcd", "active_set_size": None, "dgap_freq": 5, "loose": 0}),
    ],
    ids=str,
)
def test_options(kind, options):
    assert_same_estimate(*both(recording(kind), **options))


@pytest.mark.parametrize(
    ("force_fixed", "loose"), [(True, 0), (False, 0), (False, 1), (False, 0.3)]
)
def test_a_forward_in_surface_orientation(force_fixed, loose):
    evoked, forward, noise_cov = recording()
    forward = mne.convert_forward_solution(forward, surf_ori=True, force_fixed=force_fixed)
    pick_ori = "vector" if loose else None
    assert_same_estimate(*both((evoked, forward, noise_cov), loose=loose, pick_ori=pick_ori))


@pytest.mark.parametrize("as_estimate", [False, True])
def test_weights(as_estimate):
    inputs = recording()
    weights = np.random.default_rng(0).uniform(0, 5, inputs[1]["nsource"])
    if as_estimate:
        vertices = [space["vertno"] for space in inputs[1]["src"]]
        weights = mne.SourceEstimate(np.outer(weights, [0.5, -1]), vertices, 0, 1)
    assert_same_estimate(*both(inputs, weights=weights, weights_min=2.0))


@pytest.mark.parametrize("picks", ["meg", "eeg", "all"])
@pytest.mark.parametrize("is_projected", [False, True])
def test_bad_channels_projectors_and_the_residual(picks, is_projected):
    evoked, forward, noise_cov = recording()
    evoked.add_proj(mne.compute_proj_evoked(recording(seed=1)[0], n_grad=1, n_mag=1, n_eeg=0))
    evoked.info["bads"], noise_cov["bads"] = ["Cz", evoked.ch_names[4]], ["Pz", evoked.ch_names[7]]
    evoked.pick(picks, exclude=()).reorder_channels(evoked.ch_names[::-1])
    if is_projected:
        evoked.apply_proj()
    forward = mne.pick_channels_forward(forward, exclude=[forward.ch_names[0]])
    ours, theirs = both((evoked, forward, noise_cov), return_residual=True)
    assert_same_estimate(ours[0], theirs[0])
    assert_same_residual(ours[1], theirs[1])


def test_a_diagonal_covariance():
    evoked, forward, _ = recording()
    assert_same_estimate(*both((evoked, forward, mne.make_ad_hoc_cov(evoked.info))))


def test_a_list_of_evoked_responses():
    evoked, *rest = recording()
    other = recording(seed=1, n_times=11)[0].shift_time(0.1)
    ours, theirs = both(([evoked, other], *rest), return_residual=True)
    assert [len(each) for each in ours] == [2, 2]
    for k in range(2):
        assert_same_estimate(ours[0][k], theirs[0][k])
        assert_same_residual(ours[1][k], theirs[1][k])
    assert_same_estimate(*both(([evoked], *rest)))


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("surface", {"loose": 0}),
        ("surface", {"time_pca": 3}),
        ("volume", {}),
        ("mixed", {"loose": {"surface": 0.0, "volume": 1.0}}),
    ],
    ids=str,
)
def test_dipoles(kind, options):
    ours, theirs = both(recording(kind), return_as_dipoles=True, **options)
    assert len(ours) == len(theirs) > 0
    for name in "times", "pos", "amplitude", "ori", "gof":
        values = ([getattr(dipole, name) for dipole in found] for found in (ours, theirs))
        assert_close(*values, tolerance=5e-3)


def test_sure_makes_the_same_choice_within_a_grid():
    evoked, forward, noise_cov = recording()
    inputs, grid = (evoked, forward, noise_cov), [6.0, 40.0, 1.5, 15.0]
    options = {"alpha": "sure", "sure_alpha_grid": grid, "random_state": 0, "loose": 0}
    options["solver"] = "bcd"  # MNE's other solver does not reach this tolerance
    assert_same_estimate(*both(inputs, **options))
    assert (
        min(grid) < mixed_norm(*inputs, **TIGHT | options, return_report=True)[1].alpha < max(grid)
    )


@pytest.mark.parametrize("n_mxne_iter", [1, 5])
def test_sure_on_the_default_grid_finds_the_same_sources(n_mxne_iter):
    options = {"alpha": "sure", "tol": 1e-6, "n_mxne_iter": n_mxne_iter}
    assert_same_estimate(*both(recording(), random_state=0, **options), tolerance=0.1)
