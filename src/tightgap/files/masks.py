"""Boolean masks, from .npy or NIfTI."""

import math

import numpy as np

from tightgap.files.arrays import require_numeric
from tightgap.files.npz import read_npy
from tightgap.files.source import PathLike, Source


def load_mask(path: PathLike, *, max_bytes: float | None = None) -> np.ndarray:
    """Read a boolean array of 1 to 3 dimensions from a .npy, .nii or .nii.gz file.

    A NIfTI mask has the axes (i, j, k), as in nibabel. `Grid(mask)` takes the columns of X to be
    the true voxels in C order, with k fastest, as NumPy's `volume[mask]` and nilearn give them.
    The NIfTI file itself and MATLAB's `V(mask)` have i fastest. For columns in that order, use
    `Grid(mask.T)`.
    """
    source = Source(path, max_bytes)
    if source.format not in ("npy", "nifti"):
        raise source.error("a mask is read from a .npy, .nii or .nii.gz file")
    return as_mask(source, read_npy(source) if source.format == "npy" else _read_nifti(source))


def as_mask(source: Source, array: np.ndarray) -> np.ndarray:
    # Imaging programs often save one volume as a series of length one.
    if array.ndim == 0 or math.prod(array.shape[3:]) != 1:
        raise source.error(f"the mask must have 1 to 3 dimensions, but has shape {array.shape}")
    array = array.reshape(array.shape[:3])
    require_numeric(source, "the mask", array)
    mask = np.ascontiguousarray(array != 0)
    inside = array[mask]
    if inside.size == 0:
        raise source.error("the mask is empty: none of its cells is true")
    if inside.min() != inside.max():
        raise source.error(
            f"the mask is ambiguous: besides zero, it holds values from {inside.min():g} to "
            f"{inside.max():g}. Threshold it first"
        )
    return mask


def _read_nifti(source: Source) -> np.ndarray:
    nibabel = source.reader("nibabel", "NIfTI", extra="neuro")
    with source.reading("the NIfTI image"):
        image = nibabel.load(source.path, mmap=False)
        if not isinstance(image, nibabel.Nifti1Image):  # NIfTI-2 is a subclass
            raise source.error("is not a NIfTI volume")
        shape = tuple(map(int, image.shape))
        itemsize = max(8, image.get_data_dtype().itemsize)
        source.require(itemsize * math.prod(shape), f"a mask of shape {shape}")
        return np.asarray(image.dataobj)
