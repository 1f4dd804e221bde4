"""
A brain map from NIfTI images
=============================

Fit a map to simulated images through nilearn's masker, and save it as NIfTI. This needs the ``neuro`` extra.
"""

import numpy as np
from nilearn import datasets, image, plotting
from nilearn.maskers import NiftiMasker

import tightgap as tg
from tightgap.estimators import ElasticNetTV
from tightgap.simulate.brain import subjects

template = image.resample_img(datasets.load_mni152_gm_template(), target_affine=8 * np.eye(3))
masker = NiftiMasker(image.math_img("img > 0.5", img=template), standardize=None).fit()
mask = masker.mask_img_.get_fdata() > 0

# Simulated subjects. With your own, `images` is a list of NIfTI files and `scores` their targets.
simulated = subjects(mask, n=199, reg=0.1, n_covariates=0)
images, scores = masker.inverse_transform(simulated.X), simulated.y

# The masker lists voxels in C order, as Grid expects.
model = ElasticNetTV(alpha=0.1, structure=tg.structure.Grid(mask))
model.fit(masker.transform(images), scores)

brain_map = masker.inverse_transform(model.coef_)
brain_map.to_filename("brain_map.nii.gz")
plotting.plot_glass_brain(brain_map, plot_abs=False, title="fitted map").savefig("brain_map.png")
print(f"{np.count_nonzero(model.coef_)} of {mask.sum()} voxels, gap {model.dual_gap_:.1e}")
print(f"correlation with the true map: {np.corrcoef(model.coef_, simulated.truth)[0, 1]:.2f}")
