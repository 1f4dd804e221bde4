"""Workbooks, Parquet, .npy, zip archives, HDF5 and MATLAB v7.3."""

import sys
import zipfile
from decimal import Decimal
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

from tightgap.files import load, load_extras
from tightgap.files.hdf5 import Hdf5File
from tightgap.files.source import Source

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FRAME = pd.DataFrame({"a": [1.234, -2e-9, 3], "on": [True, False, True], "y": [10, 20, 30]})
X, Y = FRAME[["a", "on"]].to_numpy(float), FRAME["y"].to_numpy(float)
WRITERS = {"xlsx": "to_excel", "parquet": "to_parquet", "csv.zip": "to_csv"}


@pytest.fixture(params=WRITERS)
def save(request, tmp_path):
    def save(frame, **options):
        path = tmp_path / f"t.{request.param}"
        getattr(frame, WRITERS[request.param])(path, **options)
        return path

    return save


def check(loaded):
    assert_array_equal(loaded[0], X, strict=True)
    assert_array_equal(loaded[1], Y, strict=True)


@pytest.mark.parametrize("index", [range(3), [7, 2, 9], list("pqr")])
def test_tables(save, index):
    loaded = load(save(FRAME.set_axis(index)), return_names=True)
    check(loaded)
    assert loaded[2] == ["a", "on"]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, None, 2], "missing"),
        (["m", "f", "m"], "'m' is not a finite number"),
        (pd.to_datetime(["2024-01-01"] * 3), "'2024-01-01.*not a finite number"),
    ],
)
def test_faults_name_the_cell_and_the_way_out(save, values, message):
    path = save(FRAME.assign(b=values), index=False)
    with pytest.raises(ValueError, match=rf"row \d, column 4 \('b'\).*{message}.*drop=\['b'\]"):
        load(path)
    check(load(path, drop="b"))


def test_identifier(save):
    with pytest.warns(UserWarning, match="'eid' looks like an identifier"):
        load(save(FRAME.assign(eid=[5, 6, 9])))


def test_size_limit_of_tables(save):
    path = save(pd.DataFrame(np.zeros((4000, 4)), columns=list("abcy")), index=False)
    assert path.stat().st_size < 10**5
    with pytest.raises(ValueError, match="over the limit"):
        load(path, max_bytes=1e5)


def test_parquet_types_and_index(tmp_path):
    frame = FRAME.assign(a=[Decimal(str(v)) for v in FRAME["a"]], y=pd.Categorical(FRAME["y"]))
    frame.set_axis(pd.Index([4, 8, 6], name="id")).to_parquet(tmp_path / "t.parquet")
    check(load(tmp_path / "t.parquet"))
    assert load(tmp_path / "t.parquet", row_names=False)[0][:, 0].tolist() == [4, 8, 6]
    with pytest.raises(ValueError, match="leave header out"):
        load(tmp_path / "t.parquet", 0, header=False)
    FRAME.assign(b=[[1], [2], [3]]).to_parquet(tmp_path / "t.parquet")
    with pytest.raises(ValueError, match="'b' holds lists"):
        load(tmp_path / "t.parquet")


def test_sheets(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
    book.active.append(["Notes", "none"])
    sheet = book.create_sheet("Data")
    for row in [["A title\nof two lines"], [], list(FRAME), *FRAME.astype(object).values.tolist()]:
        sheet.append([None, *row])
    book.save(path)
    check(load(path))
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.warns(UserWarning, match="only sheet 'Data' is read"):
        check(load(path))
    for cell in ("#DIV/0!", "1,234"):
        sheet["B5"] = cell
        book.save(path)
        with pytest.raises(ValueError, match=f"sheet 'Data'.*row 5, column 2.*{cell}"):
            load(path)
    sheet["XFD1000000"] = 1
    book.save(path)
    with pytest.raises(ValueError, match="over the limit"):
        load(path, max_bytes=1e6)


def test_a_far_formatted_cell_does_not_count_as_data(tmp_path):
    book = openpyxl.Workbook()
    for row in [list(FRAME), *FRAME.astype(object).values.tolist()]:
        book.active.append(row)
    book.active["XFD1048576"].font = openpyxl.styles.Font(bold=True)
    book.save(tmp_path / "t.xlsx")
    check(load(tmp_path / "t.xlsx", max_bytes=1e5))


def test_zip_members(tmp_path):
    path = tmp_path / "t.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data/t.csv", FRAME.to_csv() + "\n" * 10**5)
        archive.writestr("__MACOSX/data/._t.csv", b"\0")
        archive.writestr("README.txt", "Notes")
    check(load(path))
    with pytest.raises(ValueError, match=r"decompressed.*over the limit"):
        load(path, max_bytes=1e4)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("u.csv", "a,y")
    with pytest.raises(ValueError, match=r"one text table.*u\.csv"):
        load(path)


def test_npy(tmp_path):
    path = tmp_path / "t.npy"
    np.save(path, FRAME.to_numpy(float))
    check(load(path, -1))
    with pytest.raises(ValueError, match="y=, or the position"):
        load(path)
    np.save(path, FRAME.to_records(index=False))
    check(load(path))


def save_hdf5(path, entries):
    with h5py.File(path, "w") as file:
        file.update(entries)


@pytest.mark.parametrize(
    ("name", "writer"),
    [("t.npz", lambda p, e: np.savez(p, **e)), ("t.mat", scipy.io.savemat), ("t.h5", save_hdf5)],
)
def test_entries_of_other_names(tmp_path, name, writer):
    path, entries = tmp_path / name, {"A": X, "b": Y, "edges": [[0, 1]] * 3, "lookup": np.eye(5)}
    writer(path, entries)
    check(load(path, "b"))
    assert load(path, "b", drop=[0], return_names=True)[2] == ["x1"]
    writer(path, entries | {"B": 2 * X})
    with pytest.raises(ValueError, match=r"drop=\['B'\]"):
        load(path, "b")
    check(load(path, "b", drop="B"))


def save_v73(path, entries):
    """Lay variables out as MATLAB does: transposed, with their class, behind a header."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, (kind, value) in entries.items():
            if scipy.sparse.issparse(value):
                group = file.create_group(name)
                group["data"] = value.data
                group["ir"], group["jc"] = value.indices.astype("u8"), value.indptr.astype("u8")
                group.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            else:
                file[name] = np.atleast_2d(value).T
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def test_matlab_v73(tmp_path):
    path, y = tmp_path / "t.mat", {"y": ("double", Y)}
    flags = {
        "unpenalized": ("logical", np.uint8([0, 1])),
        "groups": ("char", np.uint16([[97], [98]])),
    }
    save_v73(path, {"X": ("double", X)} | y | flags)
    check(load(path))
    extras = {name: value.tolist() for name, value in load_extras(path).items()}
    assert extras == {"unpenalized": [1], "groups": ["a", "b"]}
    save_v73(path, {"A": ("double", scipy.sparse.csc_array(X))} | y)
    assert_array_equal(load(path)[0].toarray(), X)
    save_v73(path, {"X": ("double", (X + 2j).view([("real", "f8"), ("imag", "f8")]))} | y)
    assert_array_equal(load(path)[0], X + 2j)
    save_v73(path, {"X": ("table", np.uint32(X > 0))} | y)
    with pytest.raises(ValueError, match="struct or object"):
        load(path)


def test_a_file_that_matlab_wrote():
    path = Path(scipy.io.__file__).parent / "matlab/tests/data/testhdf5_7.4_GLNX86.mat"
    if not path.exists():
        pytest.skip("SciPy is installed without its test data")
    value = Hdf5File(Source(path, None)).read("testdouble")
    np.testing.assert_allclose(value, np.pi / 4 * np.arange(9)[None])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": (10**7, 10**7), "chunks": (10, 10)}, "over the limit"),
        ({"shape": (3, 2), "maxshape": (None, 2), "chunks": (10**7, 2)}, "over the limit"),
        ({"shape": (3, 2), "external": [("other.bin", 0, 48)]}, "other files"),
    ],
)
def test_hdf5_declarations(tmp_path, options, message):
    with h5py.File(tmp_path / "t.h5", "w") as file:
        file["y"] = Y
        file.create_dataset("X", dtype="f8", **options)
    with pytest.raises(ValueError, match=message):
        load(tmp_path / "t.h5", max_bytes=1e6)


def save_with_attributes(path, stored, attributes):
    with h5py.File(path, "w") as file:
        file["X"], file["y"] = stored, [1.0, 2.0]
        file["X"].attrs.update(attributes)
    return path


PACKED = np.int16([[150, 250], [-2, 450]])


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"scale_factor": 0.5, "_FillValue": np.int16(-32767)}, [[75, 125], [-1, 225]]),
        ({"scale_factor": [2], "add_offset": [0.5]}, [[300.5, 500.5], [-3.5, 900.5]]),
        ({"add_offset": 1000, "valid_range": [-2, 450]}, [[1150, 1250], [998, 1450]]),
        ({"scale_factor": 0.5, "valid_range": [-1.0, 225.0]}, [[75, 125], [-1, 225]]),
        ({"_Unsigned": "true", "missing_value": "none"}, [[150, 250], [65534, 450]]),
    ],
)
def test_packed_values_are_unpacked(tmp_path, attributes, expected):
    assert load(save_with_attributes(tmp_path / "t.nc", PACKED, attributes))[0].tolist() == expected


@pytest.mark.parametrize(
    ("stored", "attributes"),
    [
        (PACKED, {"scale_factor": 0.01, "_FillValue": np.int16(-2)}),
        (PACKED, {"missing_value": [-1, -2]}),
        (PACKED, {"missing_value": "-2"}),
        (PACKED, {"valid_min": 0}),
        (-PACKED, {"valid_max": 0}),
        (PACKED, {"valid_range": [0, 500], "add_offset": 10}),
        (PACKED, {"_Unsigned": "true", "_FillValue": np.int16(-2)}),
        (np.float32([[1, 2], [-999.9, 3]]), {"missing_value": -999.9}),
    ],
)
def test_values_marked_as_missing_are_refused(tmp_path, stored, attributes):
    with pytest.raises(ValueError, match="row 2, column 1: X has a missing value"):
        load(save_with_attributes(tmp_path / "t.nc", stored, attributes))


def test_netcdf_dimensions_and_unwritten_values_are_not_data(tmp_path):
    with h5py.File(tmp_path / "t.nc", "w") as file:
        file.attrs["_NCProperties"] = "version=2"
        file["X"], file["y"] = X, np.zeros(3)
        file["y"].make_scale("This is a netCDF dimension but not a netCDF variable.         3")
        file.create_dataset("rain", (3,), "f4", fillvalue=9.969209968386869e36)[:2] = 1
    with pytest.raises(ValueError, match="no entry is named 'y'"):
        load(tmp_path / "t.nc")
    with pytest.raises(ValueError, match="row 3: rain has a missing value"):
        load(tmp_path / "t.nc", "rain")


def test_hdf5_groups(tmp_path):
    save_hdf5(tmp_path / "t.h5", {"train/data": X, "train/label": Y})
    check(load(tmp_path / "t.h5", "train/label"))


def test_a_missing_reader_gives_the_install_line(tmp_path, monkeypatch):
    save_hdf5(tmp_path / "t.h5", {"X": X, "y": Y})
    FRAME.to_excel(tmp_path / "t.xlsx")
    for module, name in [("h5py", "t.h5"), ("openpyxl", "t.xlsx")]:
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(ValueError, match=rf"{module}: pip install 'tightgap\[files\]'"):
            load(tmp_path / name)
