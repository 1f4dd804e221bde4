"""What `mixed_norm` promises besides MNE's answers: its report, its edge cases and its errors."""

import copy

import mne
import numpy as np
import pytest
from conftest import run
from mne.utils import object_diff
from recordings import recording

import tightgap as tg
from tightgap.neuro import mixed_norm


def test_mne_is_imported_only_with_the_subpackage():
    code = "import sys, tightgap as tg; assert 'mne' not in sys.modules; "
    run("-c", code + "import tightgap.neuro; tg.neuro.mixed_norm")


def test_the_extra_is_named_when_mne_is_missing():
    done = run("-c", "import sys; sys.modules['mne'] = None; import tightgap.neuro", ok=False)
    assert "pip install 'tightgap[neuro]'" in done.stdout


@pytest.mark.parametrize("loose", [0.0, 0.2])
def test_no_input_is_changed(loose):
    evoked, forward, noise_cov = recording()
    evoked.info["bads"] = ["Cz"]
    evoked.apply_proj()
    options = {"loose": {"surface": loose}, "depth": {"exp": 0.5}, "weights": np.full(120, 2.0)}
    watched = [evoked.data, evoked.info, dict(forward), dict(noise_cov), options]
    before, level = copy.deepcopy(watched), mne.utils.logger.level
    mixed_norm(evoked, forward, noise_cov, 40, return_residual=True, verbose="error", **options)
    after = [evoked.data, evoked.info, dict(forward), dict(noise_cov), options]
    assert object_diff(before, after) == ""
    assert mne.utils.logger.level == level


def test_the_report_and_the_log_give_the_gaps():
    with mne.utils.catch_logging() as log:
        _, residual, report = mixed_norm(
            *recording(), 30, tol=1e-8, n_mxne_iter=3, return_residual=True, return_report=True,
            verbose=True,
        )  # fmt: skip
    assert isinstance(residual, mne.Evoked)
    assert (report.alpha, len(report.relative_gaps), report.converged) == (30, 3, True)
    assert max(report.relative_gaps) <= 1e-8
    assert "certified relative gap" in log.getvalue()


def test_stopping_short_is_a_warning():
    with pytest.warns(tg.ConvergenceWarning, match="max_iter"):
        _, report = mixed_norm(*recording(), 1, maxit=1, tol=1e-10, return_report=True)
    assert not report.converged
    assert report.relative_gaps[0] > 1e-10


@pytest.mark.parametrize("n_mxne_iter", [1, 2])
def test_sure_returns_the_estimate_of_the_alpha_that_it_reports(n_mxne_iter):
    options = {"n_mxne_iter": n_mxne_iter, "tol": 1e-10, "loose": 0}
    chosen, report = mixed_norm(*recording(), rng=0, return_report=True, **options)
    direct = mixed_norm(*recording(), report.alpha, **options)
    np.testing.assert_allclose(chosen.data, direct.data, atol=1e-3 * np.abs(direct.data).max())


@pytest.mark.parametrize("options", [{}, {"loose": 0}, {"pick_ori": "vector"}], ids=str)
def test_no_active_source(options):
    inputs = recording()
    options = options | {"sure_alpha_grid": [100], "n_mxne_iter": 2, "return_residual": True}
    with pytest.warns(RuntimeWarning, match="No active dipoles"):
        estimate, residual = mixed_norm(*inputs, **options)
    assert (len(estimate.data), len(estimate.times)) == (0, 25)
    np.testing.assert_array_equal(residual.data, inputs[0].data)
    with pytest.warns(RuntimeWarning, match="No active dipoles"):
        assert mixed_norm(*inputs, return_as_dipoles=True, **options)[0] == []


def test_alpha_zero_is_least_squares():
    evoked, forward, noise_cov = recording()
    is_kept = np.arange(120) % 20 == 0
    estimate = mixed_norm(evoked, forward, noise_cov, 0, 0, weights=is_kept, tol=1e-10)
    whitener, _ = mne.cov.compute_whitener(noise_cov, evoked.info)
    gain = mne.convert_forward_solution(forward, force_fixed=True)["sol"]["data"][:, is_kept]
    expected = np.linalg.lstsq(whitener @ gain, whitener @ evoked.data)[0]
    np.testing.assert_allclose(estimate.data, expected, atol=1e-4 * np.abs(expected).max())


def test_one_time_point_and_nan_in_a_bad_channel():
    evoked, *rest = recording()
    evoked.crop(0.02, 0.02).info["bads"] = ["Cz"]
    expected = mixed_norm(evoked, *rest, 40)
    evoked.data[evoked.ch_names.index("Cz")] = np.nan
    np.testing.assert_array_equal(mixed_norm(evoked, *rest, 40).data, expected.data)
    assert expected.data.shape[1] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 100}, "alpha must be below 100"),
        ({"alpha": -1}, "alpha must be a finite number"),
        ({"alpha": "cv"}, 'alpha must be "sure"'),
        ({"sure_alpha_grid": [10, 20]}, 'needs alpha="sure"'),
        ({"alpha": "sure", "sure_alpha_grid": []}, "sure_alpha_grid must be a non-empty"),
        ({"alpha": "sure", "sure_alpha_grid": "fine"}, 'sure_alpha_grid must be "auto"'),
        ({"loose": 1.5}, "loose must be at most 1"),
        ({"loose": "free"}, 'loose must be "auto"'),
        ({"loose": {"volume": 1}}, r"keys \['surface'\]"),
        ({"depth": -1}, "depth must be a finite number"),
        ({"depth": {"exponent": 1}}, "depth has the unknown keys"),
        ({"maxit": 0}, "maxit"),
        ({"tol": np.nan}, "tol"),
        ({"active_set_size": 0}, "active_set_size"),
        ({"debias": "no"}, "debias"),
        ({"time_pca": 0.9}, "time_pca"),
        ({"weights": np.ones(7)}, r"weights must have shape \(120,\)"),
        ({"weights": mne.SourceEstimate(np.ones((2, 1)), [[0], [0]], 0, 1)}, "vertices of forward"),
        ({"weights": np.ones(120), "weights_min": 1}, "leaves no source"),
        ({"weights_min": 1}, "needs weights"),
        ({"solver": "prox"}, "solver must be one of"),
        ({"n_mxne_iter": 0}, "n_mxne_iter"),
        ({"dgap_freq": 0}, "dgap_freq"),
        ({"rank": "half"}, "rank"),
        ({"pick_ori": "normal"}, "pick_ori must be None"),
        ({"pick_ori": "vector", "loose": 0}, "needs free or loose orientations"),
        ({"rng": 0, "random_state": 0}, "not both"),
        ({"random_state": "seed"}, "random_state must be"),
        ({"evoked": []}, "empty list"),
        ({"evoked": np.ones((3, 3))}, "evoked must be an mne.Evoked"),
        ({"forward": None}, "forward must be an mne.Forward"),
        ({"noise_cov": np.eye(3)}, "noise_cov must be an mne.Covariance"),
    ],
)
def test_bad_options(options, message):
    inputs = dict(zip(["evoked", "forward", "noise_cov"], recording(), strict=True))
    with pytest.raises(ValueError, match=message):
        mixed_norm(**inputs | {"alpha": 40} | options)


def with_bads(evoked, bads):
    changed = evoked.copy()
    changed.info["bads"] = bads
    return changed


def compensated(evoked):
    for channel in evoked.info["chs"][:102]:
        channel["coil_type"] = int(channel["coil_type"]) + (3 << 16)
    return evoked


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda evoked: evoked.del_proj(), "no average reference projector"),
        (lambda evoked: evoked.del_proj().set_eeg_reference(["Cz"]), "custom EEG reference"),
        (lambda evoked: evoked.apply_function(lambda x: x * np.nan, "Cz"), "in channel 'Cz'"),
        (lambda evoked: evoked.apply_function(lambda x: x * 0), "evoked is zero"),
        (lambda evoked: evoked.apply_hilbert(), "real data"),
        (lambda evoked: with_bads(evoked, evoked.ch_names), "no good channel"),
        (lambda evoked: [evoked, with_bads(evoked, ["Cz"])], "same bad channels"),
        (lambda evoked: [evoked, evoked.copy().pick("eeg")], "same channels"),
        (compensated, "compensation grade 3"),
    ],
)
def test_bad_data(spoil, message):
    evoked, *rest = recording()
    with pytest.raises(ValueError, match=message):
        mixed_norm(spoil(evoked), *rest, 40)


def test_bad_models():
    evoked, forward, noise_cov = recording()
    fixed = mne.convert_forward_solution(forward, force_fixed=True)
    with pytest.raises(ValueError, match="pass loose=0"):
        mixed_norm(evoked, fixed, noise_cov, 40)
    with pytest.raises(ValueError, match="allow_fixed_depth"):
        mixed_norm(evoked, fixed, noise_cov, 40, 0, {"allow_fixed_depth": False})
    with pytest.raises(ValueError, match="loose must be 1 for volume sources"):
        mixed_norm(*recording("volume"), 40, loose=0.2)
    for value in np.nan, 0.0:
        fixed["sol"]["data"][:] = value
        with pytest.raises(ValueError, match="forward must be finite, and not all zero"):
            mixed_norm(evoked, fixed, noise_cov, 40, 0)
        spoilt = noise_cov.copy()
        spoilt.data[:] = value
        with pytest.raises(ValueError, match="noise_cov must be finite, and not all zero"):
            mixed_norm(evoked, forward, spoilt, 40)
