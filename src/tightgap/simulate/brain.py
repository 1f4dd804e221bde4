"""Simulated subjects on a mask, in place of the CONESTA paper's MRI cohort, which is not public."""

import numpy as np
from scipy.ndimage import gaussian_filter

from tightgap.kernels.jit import Array
from tightgap.simulate.instance import Instance, as_labels, penalised, with_noise
from tightgap.structure import Grid


def grey_matter_mask(resolution: float, threshold: float = 0.5) -> Array:
    """Return nilearn's ICBM152 2009a grey-matter template, at a resolution in mm, as a mask.

    At 1.5 mm and 0.58 it has about the paper's 286,214 voxels.
    """
    from nilearn import datasets, image

    template = datasets.load_mni152_gm_template()
    resampled = image.resample_img(template, target_affine=resolution * np.eye(3))
    return resampled.get_fdata() > threshold


def ball_mask(diameter: int, ndim: int = 3) -> Array:
    """Return a hollow ball, a stand-in for a cortex that needs no template."""
    offsets = np.indices((diameter,) * ndim) - (diameter - 1) / 2
    distance = np.sqrt((offsets**2).sum(axis=0)) / (diameter / 2)
    return (distance > 0.4) & (distance <= 1)


def subjects(
    mask: Array,
    n: int,
    reg: float,
    ratios: tuple[float, float, float] = (1.0, 1.0, 1.0),
    n_covariates: int = 3,
    seed: int = 0,
    isotropic: bool = True,
    loss: str = "squared",
) -> Instance:
    """Simulate images whose values in three round regions predict a score, at 6 dB.

    An image is smooth noise, plus white noise, plus a subject's own level in each region. Voxels
    are standardised, as in the paper. The unpenalised covariates are the first columns. With the
    logistic loss, the higher half of the scores are patients, and the rest controls.
    """
    rng = np.random.default_rng(seed)
    cells, extent = np.argwhere(mask), max(mask.shape)
    centres = cells[rng.choice(len(cells), 3, replace=False)]
    regions = np.linalg.norm(cells - centres[:, None], axis=2) <= max(0.07 * extent, 1.5)
    X = np.empty((n, n_covariates + len(cells)))
    X[:, :n_covariates] = rng.standard_normal((n, n_covariates))
    for row in X[:, n_covariates:]:
        noise = rng.standard_normal(mask.shape, dtype=np.float32)
        smooth = gaussian_filter(noise, max(extent / 50, 0.7), truncate=3)[mask]
        row[:] = smooth / smooth.std() + 0.5 * rng.standard_normal(len(cells))
        row += 0.5 * rng.standard_normal(3) @ regions
    X -= X.mean(axis=0)
    X /= np.sqrt(np.einsum("ij,ij->j", X, X) / n)
    effects = np.array([1.0, -1.0, 1.0]) / regions.sum(axis=1)
    truth = np.concatenate([rng.normal(0, 0.2, n_covariates), effects @ regions])
    y = with_noise(rng, X @ truth, 6)
    structure = Grid(mask, isotropic=isotropic)
    options = {"structure": structure, "unpenalized": tuple(range(n_covariates))}
    if loss != "squared":
        return penalised("tv", X, as_labels(y), reg, truth, ratios, loss=loss, **options)
    return penalised("tv", X, y - y.mean(), reg, truth, ratios, **options)
