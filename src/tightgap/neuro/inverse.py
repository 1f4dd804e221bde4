"""`mixed_norm`, which leads from MNE's objects to a group Lasso and back."""

import logging
import warnings
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import scipy.linalg

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.neuro import estimates, options, priors, sensors
from tightgap.neuro.model import Model, build_model
from tightgap.neuro.mxne import ALPHA_MAX, MixedNorm, columns_of, source_norms
from tightgap.neuro.sure import fit_by_sure

_LOGGER = logging.getLogger("mne")  # so that `verbose` and `mne.set_log_level` apply


@dataclass(frozen=True)
class Report:
    """The alpha that `mixed_norm` used, and the certified gaps of its solves.

    Parameters
    ----------
    alpha : float
        The alpha that was given, or that SURE chose.
    relative_gaps : tuple of float
        The certified duality gap over the objective, for each convex problem solved at that alpha:
        MxNE first, and then each reweighting. The gaps hold before debiasing.
    converged : bool
        Whether every solve reached `tol`, including those on SURE's grid.

    Examples
    --------
    >>> from tightgap.neuro import Report
    >>> max(Report(alpha=40.0, relative_gaps=(3e-5, 1e-9), converged=True).relative_gaps)
    3e-05
    """

    alpha: float
    relative_gaps: tuple[float, ...]
    converged: bool


def mixed_norm(
    evoked: mne.Evoked | list[mne.Evoked],
    forward: mne.Forward,
    noise_cov: mne.Covariance,
    alpha: float | str = "sure",
    loose: float | str | dict[str, float] = "auto",
    depth: float | dict[str, Any] | None = 0.8,
    maxit: int = 3000,
    tol: float = 1e-4,
    active_set_size: int | None = 10,
    debias: bool = True,
    time_pca: bool | int = True,
    weights: Any = None,
    weights_min: float = 0.0,
    solver: str = "auto",
    n_mxne_iter: int = 1,
    return_residual: bool = False,
    return_as_dipoles: bool = False,
    dgap_freq: float = 10,
    rank: str | dict[str, int] | None = None,
    pick_ori: str | None = None,
    sure_alpha_grid: Any = "auto",
    verbose: bool | str | int | None = None,
    *,
    rng: Any = None,
    random_state: Any = None,
    return_report: bool = False,
) -> Any:
    """Localise a few M/EEG sources by the mixed-norm estimate (MxNE), or its reweighted form.

    The arguments and the results are those of `mne.inverse_sparse.mixed_norm`. No input is changed.
    A solve that stops short of `tol` issues a `tightgap.ConvergenceWarning`.

    Parameters
    ----------
    evoked : mne.Evoked or list of mne.Evoked
        The data. The responses of a list are fitted together, with the same active sources and the
        first response's projectors. EEG needs an average reference projector.
    forward : mne.Forward
        The forward model, on a surface, volume, discrete or mixed source space.
    noise_cov : mne.Covariance
        The noise covariance, which whitens the data and the gain. It is not divided by `evoked.nave`.
        A channel that is bad here or in `evoked`, or that any of the three inputs lacks, is left out.
    alpha : float or "sure", default="sure"
        The penalty's strength in [0, 100), as a percentage of the strength at which no source is
        active. "sure" chooses from `sure_alpha_grid` by Stein's unbiased risk estimate.
    loose : float, dict or "auto", default="auto"
        The prior variance of a source's tangential components, relative to its normal one: 0 fixes
        the orientation, and 1 frees it. "auto" is 0.2 on a surface and 1 elsewhere. A dict has a
        value for each of "surface", "volume" and "discrete" that the source space has.
    depth : float, dict or None, default=0.8
        The exponent of the depth weighting, which None or 0 turns off. A dict may set "exp", "limit",
        "limit_depth_chs" and "combine_xyz" of `mne.forward.compute_depth_prior`, and
        "allow_fixed_depth".
    maxit : int, default=3000
        The `max_iter` of each call of `tightgap.solve`.
    tol : float, default=1e-4
        The duality gap to reach, relative to the objective. That is at least twice as strict as in
        MNE, where the gap is relative to the squared norm of the whitened data.
    active_set_size : int or None, default=10
        An option of MNE's own solver. It is validated, and has no effect.
    debias : bool, default=True
        Whether to undo the penalty's shrinkage, by fitting a factor of at least 1 to each source.
    time_pca : bool or int, default=True
        Whether to solve on the data's temporal principal components, which loses nothing. An integer
        keeps only that many components.
    weights : array of shape (n_sources,), source estimate or None, default=None
        How much to favour each source: its penalty is divided by its weight. A source estimate gives
        each source its peak absolute value.
    weights_min : float, default=0.0
        Sources whose weight is no greater than this are left out.
    solver : {"auto", "cd", "bcd"}, default="auto"
        An option of MNE's own solver. It is validated, and has no effect.
    n_mxne_iter : int, default=1
        The greatest number of convex problems to solve. Above 1, each problem is reweighted by the
        answer before it (irMxNE), until the answers settle.
    return_residual : bool, default=False
        Whether to return the data that the sources leave unexplained.
    return_as_dipoles : bool, default=False
        Whether to return a list of `mne.Dipole` in place of each source estimate.
    dgap_freq : int or inf, default=10
        An option of MNE's own solver. It is validated, and has no effect.
    rank : {"info", "full"}, dict or None, default=None
        The rank of the noise covariance, as in `mne.cov.compute_whitener`. None estimates it.
    pick_ori : "vector" or None, default=None
        With free or loose orientations, "vector" returns each moment's three components, and None
        their norm. Dipoles have both an amplitude and an orientation in either case.
    sure_alpha_grid : array of shape (n_alphas,) or "auto", default="auto"
        The candidates for alpha="sure". "auto" is 15 values from 100 to 10, evenly spaced in log.
    verbose : bool, str, int or None, default=None
        The level of MNE's logger during the call. The level "info" shows the certified gap.
    rng : int, numpy.random.Generator, numpy.random.RandomState or None, default=None
        The source of SURE's random direction. An integer seeds a Generator.
    random_state : int, numpy.random.Generator, numpy.random.RandomState or None, default=None
        The older name of `rng`. An integer seeds a RandomState.
    return_report : bool, default=False
        Whether to return a `Report` too. MNE has no such option.

    Returns
    -------
    stc : source estimate or list of mne.Dipole
        The active sources, in ampere-metres. Several evoked responses give a list of these.
    residual : mne.Evoked or list of mne.Evoked
        Only with `return_residual`: the residual on the channels that were used.
    report : Report
        Only with `return_report`: the alpha that was used, and the certified gaps.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> from tightgap.neuro import mixed_norm
    >>> with mne.use_log_level("error"):
    ...     info = mne.channels.read_meg_canonical_info("ctf151")
    ...     info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    ...     head = mne.make_sphere_model((0.0, 0.0, 0.0), head_radius=None)
    ...     grid = mne.setup_volume_source_space(pos=20.0, sphere=(0, 0, 0, 0.07), exclude=10)
    ...     forward = mne.make_forward_solution(info, None, grid, head)
    ...     noise_cov = mne.make_ad_hoc_cov(info)
    >>> field = forward["sol"]["data"][:, [3 * 130]]  # of source 130, along x
    >>> evoked = mne.EvokedArray(5e-8 * field * np.hanning(20), info)
    >>> stc, report = mixed_norm(
    ...     evoked, forward, noise_cov, alpha=30, n_mxne_iter=5, verbose=False, return_report=True
    ... )
    >>> np.searchsorted(grid[0]["vertno"], stc.vertices[0]), report.converged
    (array([130]), True)
    """
    evokeds = sensors.as_evokeds(evoked)
    sensors.require_instance("forward", forward, mne.Forward)
    sensors.require_instance("noise_cov", noise_cov, mne.Covariance)
    alphas = options.alphas(alpha, sure_alpha_grid)
    n_components, is_vector = options.n_time_components(time_pca), options.is_vector(pick_ori)
    generator = options.generator(rng, random_state)
    options.check_mne_solver_options(solver, active_set_size, dgap_freq)
    settings = (
        validate.integer("n_mxne_iter", n_mxne_iter, 1),
        validate.flag("debias", debias),
        validate.number("tol", tol),
        validate.integer("maxit", maxit, 1),
    )
    validate.flag("return_residual", return_residual)
    validate.flag("return_as_dipoles", return_as_dipoles)
    validate.flag("return_report", return_report)
    source_weights = priors.source_weights(weights, weights_min, forward)

    with mne.use_log_level(verbose):
        channels = sensors.usable_channels(evokeds, forward, noise_cov)
        measured = sensors.measurements(evokeds, channels)
        model = build_model(forward, evokeds[0].info, noise_cov, channels, loose, depth, rank)
        if is_vector and model.n_orient == 1:
            raise ValueError('pick_ori="vector" needs free or loose orientations, got loose=0')
        data, time_basis = _in_time_basis(model.whitener @ measured, n_components)

        candidates = np.flatnonzero(source_weights)
        gain, scales = _scaled_gain(model, data, candidates, source_weights[candidates])
        estimator = MixedNorm(gain, model.n_orient, *settings)
        if isinstance(alphas, float):
            fit, _ = estimator.fit(data, alphas)
        else:
            fit = fit_by_sure(estimator, data, alphas, generator)
        message = "Active sources at alpha=%g: %d. The certified relative gap is at most %.1e."
        _LOGGER.info(message, fit.alpha, fit.sources.size, max(fit.relative_gaps))
        if not fit.sources.size:
            message = f"No active dipoles at alpha={fit.alpha:g}: a smaller alpha may find some"
            warnings.warn(message, RuntimeWarning, stacklevel=2)

        sources = candidates[fit.sources]
        moments = scales[columns_of(fit.sources, model.n_orient), None] * fit.coef
        if time_basis is not None:
            moments, data = moments @ time_basis, data @ time_basis
        ends = np.cumsum([len(each.times) for each in evokeds])[:-1]
        parts = zip(evokeds, np.hsplit(moments, ends), np.hsplit(data, ends), strict=True)
        found, residuals = [], []
        for each, own_moments, own_data in parts:
            found.append(
                estimates.dipoles(model, sources, own_moments, each, own_data)
                if return_as_dipoles
                else estimates.source_estimate(model, sources, own_moments, each, is_vector)
            )
            if return_residual:
                field = model.gain(columns_of(sources, model.n_orient)) @ own_moments
                residuals.append(sensors.residual(each, channels, field))

    outputs: list[Any] = [found, residuals] if return_residual else [found]
    if len(evokeds) == 1:
        outputs = [only for (only,) in outputs]
    if return_report:
        outputs.append(Report(fit.alpha, fit.relative_gaps, fit.converged))
    return outputs[0] if len(outputs) == 1 else tuple(outputs)


def _in_time_basis(data: Array, n_components: int | None) -> tuple[Array, Array | None]:
    """Return the data's leading principal components, and the basis that restores their times."""
    if n_components == 0:
        return data, None
    left, singular_values, right = scipy.linalg.svd(data, full_matrices=False)
    return (left * singular_values)[:, :n_components], right[:n_components]


def _scaled_gain(model: Model, data: Array, sources: Array, weights: Array) -> tuple[Array, Array]:
    """Return the solver's gain for the sources, and the factor by which each column was multiplied.

    The factors hold the priors and the weights, and make alpha a percentage.
    """
    columns = columns_of(sources, model.n_orient)
    gain = model.whitened_gain(columns)
    scales = model.prior_std[columns] * np.repeat(weights, model.n_orient)
    largest = source_norms(scales[:, None] * (gain.T @ data), model.n_orient).max()
    if not largest:
        raise ValueError("evoked is zero after whitening, or orthogonal to every source's field")
    scales *= ALPHA_MAX / largest
    gain *= scales
    return gain, scales
