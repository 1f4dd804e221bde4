"""The kinds of X that are read in pieces, on small simulated genotypes."""

import dask.array as da
import h5py
import numpy as np
import zarr

from tightgap.simulate.genotypes import fill_genotypes


class Counted:
    """A chunked array that records the size of each read, and refuses to be loaded whole."""

    def __init__(self, array, chunks):
        self.array, self.chunks, self.reads = array, chunks, []
        self.shape, self.dtype, self.ndim = array.shape, array.dtype, 2

    def __getitem__(self, key):
        piece = self.array[key].copy()
        self.reads.append(piece.nbytes)
        return piece

    @property
    def n_passes(self):
        return sum(self.reads) / self.array.nbytes


def genotypes(n=150, p=900, k=8):
    """Return simulated counts of alleles, stored by row, and a noisy trait."""
    X = np.empty((n, p), np.int8)
    return X, fill_genotypes(X, k, seed=0)


def _memory_map(X, folder):
    np.save(folder / "X.npy", X)
    return np.load(folder / "X.npy", mmap_mode="r")


def _hdf5(X, folder, **options):
    with h5py.File(folder / "X.h5", "w") as file:
        file.create_dataset("X", data=X, **options)
    return h5py.File(folder / "X.h5")["X"]


def _zarr(X, folder):
    zarr.array(X, chunks=(64, min(100, X.shape[1])), store=str(folder / "X.zarr"))
    return zarr.open(str(folder / "X.zarr"), mode="r")


KINDS = {
    "in memory": lambda X, folder: X,
    "by column": lambda X, folder: np.asfortranarray(X),
    "strided": lambda X, folder: X.repeat(2, axis=1)[:, ::2],
    "memory map": _memory_map,
    "hdf5": _hdf5,
    "compressed hdf5": lambda X, folder: _hdf5(X, folder, chunks=True, compression="lzf"),
    "zarr": _zarr,
    "dask": lambda X, folder: da.from_array(X, (64, 250)),
}
