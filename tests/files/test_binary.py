"""NumPy, MATLAB and NIfTI files: their values, their damage and their declared sizes."""

import gzip
import io
import struct
import sys
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

import tightgap as tg
from tightgap.files import load, load_extras, load_groups, load_mask

X = np.random.default_rng(0).standard_normal((5, 3))
Y = np.arange(5.0)
MASK = np.random.default_rng(1).random((3, 4, 2)) < 0.5
CSR = {"format": "csr", "shape": [2, 3], "data": [1, 2], "indices": [0, 2], "indptr": [0, 1, 2]}
FORMATS = {
    "npz": lambda file, entries: np.savez_compressed(file, **entries),
    "v5.mat": scipy.io.savemat,
    "v7.mat": lambda file, entries: scipy.io.savemat(file, entries, do_compression=True),
    "v4.mat": lambda file, entries: scipy.io.savemat(file, entries, format="4"),
}


@pytest.fixture
def save(tmp_path):
    def save(suffix, **entries):
        path = tmp_path / f"mes données.{suffix}"
        FORMATS[suffix](path, entries)
        return path

    return save


@pytest.mark.parametrize("suffix", FORMATS)
def test_dense(save, suffix):
    features, y = load(save(suffix, x=X, Y=Y))
    assert_array_equal(features, X, strict=True)
    assert_array_equal(y, Y, strict=True)
    path = save(suffix, X=X * 1j, y=Y[:, None], Y=X)
    assert_array_equal(load(path)[0], X * 1j)
    assert_array_equal(load(path)[1], Y, strict=True)
    assert_array_equal(load(path, "Y")[1], X)
    assert load(path, ["y", "Y"])[1].shape == (5, 4)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
def test_sparse_npz(save, layout):
    counts, file = np.arange(15, dtype=np.uint8).reshape(5, 3), io.BytesIO()
    scipy.sparse.save_npz(file, scipy.sparse.csr_array(counts).asformat(layout))
    file.seek(0)
    features, _ = load(save("npz", **np.load(file), y=Y))
    assert_array_equal(features.toarray(), counts.astype(float), strict=True)


@pytest.mark.parametrize("suffix", ["v4.mat", "v5.mat", "v7.mat"])
def test_sparse_mat(save, suffix):
    assert_array_equal(load(save(suffix, X=scipy.sparse.csc_array(X), y=Y))[0].toarray(), X)
    tall = scipy.sparse.csc_array(([1.0], [0], [0, 1]), shape=(10**9, 1))
    with pytest.raises(ValueError, match="over the limit"):
        load(save(suffix, X=tall, y=Y), max_bytes=1e9)


def test_large_mat_among_other_variables(save):
    big = scipy.sparse.csc_array(np.random.default_rng(2).standard_normal((300, 300)))
    path = save("v7.mat", notes={"a": 1}, X=big, y=np.ones(300))
    assert_array_equal(load(path)[0].toarray(), big.toarray())
    with pytest.raises(ValueError, match=r"content of X.*over the limit"):
        load(path, max_bytes=1e5)


@pytest.mark.parametrize("suffix", ["npz", "v7.mat"])
def test_extras(save, suffix):
    expected = {
        "groups": np.array(["a", "bb", "a"]),
        "mask": MASK,
        "edges": np.array([[0, 1]]),
        "times": Y,
        "shape_of_matrix": np.array([3, 1]),
        "unpenalized": np.array([1]),
        "coef": X[0],
    }
    stored = expected | {"edges": [[0.0, 1.0]], "unpenalized": np.array([False, True, False])}
    extras = load_extras(save(suffix, **stored, other=Y))
    assert extras.keys() == expected.keys()
    for name, value in expected.items():
        assert_array_equal(extras[name], value, strict=True)


@pytest.mark.parametrize("suffix", FORMATS)
def test_bad_entries(save, suffix):
    holed = X.copy()
    holed[3, 1] = np.nan
    for entries, message in [
        ({"X": holed, "y": Y}, "row 4, column 2: X holds nan"),
        ({"X": X.T, "y": Y}, "one row per sample"),
        ({"X": X, "b": Y}, "no entry is named 'y'; found 'X', 'b'"),
        ({"X": np.array(list("abcde")), "y": Y}, "must hold numbers"),
    ]:
        with pytest.raises(ValueError, match=f"mes données.*{message}"):
            load(save(suffix, **entries))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"indices": [0, 3]}, "indices"),
        ({"indices": [0, -1]}, "indices"),
        ({"indices": [0, 1.5]}, "must be integers"),
        ({"indptr": [0, 9, 2]}, "indptr"),
        ({"indptr": [0, 1, 1]}, "indptr"),
        ({"data": [1, np.inf]}, "row 2, column 3"),
        ({"shape": [2, 10**13]}, "over the limit"),
    ],
)
def test_bad_sparse(save, change, message):
    with pytest.raises(ValueError, match=message):
        load(save("npz", **CSR | change, y=[1, 2]))


@pytest.mark.parametrize("suffix", FORMATS)
def test_cut_short_or_foreign(save, suffix):
    path = save(suffix, X=X, y=Y)
    whole = path.read_bytes()
    for content in [*(whole[:end] for end in range(0, len(whole), 13)), b"<html>" * 50]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match="mes données"):
            load(path)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("the file was unpickled",)


def test_nothing_is_unpickled(save, tmp_path):
    objects = np.array([Trap()])
    np.save(tmp_path / "a.npy", objects)
    for reader, path in [
        (load, save("npz", X=objects, y=Y, coef=objects)),
        (load_extras, tmp_path / "mes données.npz"),
        (load_groups, tmp_path / "a.npy"),
        (load_mask, tmp_path / "a.npy"),
    ]:
        with pytest.raises(ValueError, match="never loaded"):
            reader(path)


def test_declared_numpy_size(tmp_path):
    file = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**7, 10**7)}
    np.lib.format.write_array_header_1_0(file, header)
    (tmp_path / "a.npy").write_bytes(file.getvalue())
    with zipfile.ZipFile(tmp_path / "a.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("X.npy", file.getvalue())
        archive.writestr("y.npy", file.getvalue())
    for reader, name in [(load, "a.npz"), (load_mask, "a.npy"), (load_groups, "a.npy")]:
        with pytest.raises(ValueError, match="800 TB"):
            reader(tmp_path / name)


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize(
    ("true", "false"), [((5, 3), (10**6, 10**6)), ((9, 120), (9, 4 * 10**9))], ids=["shape", "size"]
)
def test_declared_matlab_size(save, compress, true, false):
    path = save("v5.mat", y=Y, X=X)
    whole = path.read_bytes()
    start = 136 + struct.unpack_from("=I", whole, 132)[0]
    variable = whole[start:].replace(struct.pack("=II", *true), struct.pack("=II", *false))
    if compress:
        packed = zlib.compress(variable)
        variable = struct.pack("=II", 15, len(packed)) + packed
    path.write_bytes(whole[:start] + variable)
    with pytest.raises(ValueError, match="over the limit"):
        load(path, max_bytes=1e9)


def test_unsupported_matlab(save):
    path = save("v7.mat", X={"a": X}, y=Y)
    with pytest.raises(ValueError, match="struct"):
        load(path)
    path.write_bytes(b"MATLAB 7.3".ljust(124) + b"\0\2IM")
    with pytest.raises(ValueError, match="'-v7'"):
        load(path)


def test_missing_file(tmp_path):
    for reader in (load, load_extras, load_groups, load_mask):
        with pytest.raises(FileNotFoundError):
            reader(tmp_path / "absent.npz")


def test_npy_mask_and_groups(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, 255 * MASK)
    assert_array_equal(load_mask(path), MASK, strict=True)
    np.save(path, [[2.0, 1.0, 2.0]])
    assert_array_equal(load_groups(path), np.array([2, 1, 2]), strict=True)
    for mask, message in [(X, "Threshold"), (0 * X, "empty"), (np.ones((2,) * 4), "dimensions")]:
        np.save(path, mask)
        with pytest.raises(ValueError, match=message):
            load_mask(path)


def test_voxels_are_in_c_order_and_the_transpose_takes_the_stored_order(tmp_path):
    nibabel = pytest.importorskip("nibabel")
    inside = np.ones((6, 5, 4), np.uint8)
    inside[:, 0, 0] = 0
    step = np.zeros(inside.shape)
    step[:3] = 1  # 19 pairs of voxels in the mask lie across the step
    nibabel.save(nibabel.Nifti1Image(inside, np.eye(4)), tmp_path / "mask.nii")
    nibabel.save(nibabel.Nifti1Image(step, np.eye(4)), tmp_path / "step.nii")
    mask = load_mask(tmp_path / "mask.nii")
    stored = np.fromfile(tmp_path / "step.nii", offset=352)[mask.ravel(order="F")]

    def total_variation(voxels, mask):
        grid = tg.structure.Grid(mask, isotropic=False)
        problem = tg.TVProblem(None, voxels, l1=0.0, l2=0.0, tv=1.0, structure=grid)
        return problem.certify(voxels).value

    assert total_variation(step[mask], mask) == pytest.approx(19)
    assert total_variation(stored, mask.T) == pytest.approx(19)
    assert total_variation(stored, mask) > 20


@pytest.mark.parametrize("suffix", ["nii", "nii.gz"])
def test_nifti(tmp_path, monkeypatch, suffix):
    nibabel = pytest.importorskip("nibabel")
    path = tmp_path / f"mon masqué.{suffix}"
    pack = gzip.compress if suffix == "nii.gz" else bytes
    whole = nibabel.Nifti1Image(MASK[..., None].astype(np.uint8), np.eye(4)).to_bytes()
    path.write_bytes(pack(whole))
    assert_array_equal(load_mask(path), MASK, strict=True)
    huge = whole[:42] + struct.pack("=3h", 30000, 30000, 30000) + whole[48:]
    for content, message in [(whole[:-5], "cut short"), (huge, "over the limit")]:
        path.write_bytes(pack(content))
        with pytest.raises(ValueError, match=message):
            load_mask(path)
    monkeypatch.setitem(sys.modules, "nibabel", None)
    with pytest.raises(ValueError, match="neuro"):
        load_mask(path)
