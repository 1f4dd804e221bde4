"""The options of `load`, identifiers, two files, and the file dataset."""

import io

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from benchopt.benchmark import Benchmark
from conftest import ROOT
from numpy.testing import assert_array_equal
from sklearn.datasets import dump_svmlight_file

from tightgap.benchmark.user_data import from_files
from tightgap.files import delimited, load, load_extras

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FRAME = pd.DataFrame({"age": [31.5, 45, 52, 60], "bmi": [22.5, 27, 30.25, 24], "y": [1.5, 2, 3, 2]})
X, Y = FRAME[["age", "bmi"]].to_numpy(), FRAME["y"].to_numpy()


@pytest.fixture
def write(tmp_path):
    def write(text, name="t.csv"):
        (tmp_path / name).write_bytes(text.encode())
        return tmp_path / name

    return write


def check(loaded, names=None):
    assert_array_equal(loaded[0], X, strict=True)
    assert_array_equal(loaded[1], Y, strict=True)
    assert list(loaded[2:]) == ([names] if names else [])


def with_column(name, values, position):
    frame = FRAME.copy()
    frame.insert(position, name, values)
    return frame.to_csv(index=False)


@pytest.mark.parametrize(
    ("name", "position"),
    [(name, j) for name in ("PatientID", "eid", "subject", "SUBJID", "ID_site") for j in (0, 1, 3)]
    + [("id", 3), ("index", 1), ("subject_id", 2), ("Unnamed: 0", 2), ("Sample No.", 1)],
)
@pytest.mark.parametrize("ids", [[1001, 1002, 1005, 1007], [1, 1, 2, 2]])
def test_an_identifier_is_named_in_a_warning(write, name, position, ids):
    path = write(with_column(name, ids, position))
    with pytest.warns(UserWarning, match=rf"drop=\['{name}'\]") as caught:
        assert load(path)[0].shape == (4, 3)
    assert caught[0].filename == __file__
    for drop in (name, [name.lower()], position, [position - 4]):
        check(load(path, drop=drop, return_names=True), ["age", "bmi"])


@pytest.mark.parametrize("name", ["lipid", "LIPID", "uric_acid", "valid", "mass index", "case"])
def test_a_feature_is_not_taken_for_an_identifier(write, name):
    assert load(write(with_column(name, [0, 1, 1, 0], 1)))[0].shape == (4, 3)


def test_drop_removes_text_gaps_and_doubtful_row_names(write):
    for name, values, j in [("sex", list("mfmf"), 1), ("gap", [1, None, 2, 3], 1)]:
        path = write(with_column(name, values, j))
        with pytest.raises(ValueError, match=rf"row \d, column 2 \('{name}'\).*drop=\['{name}'\]"):
            load(path)
        check(load(path, drop=[name]))
    check(load(write(with_column("id", [4, 8, 6, 1], 0)), drop="id"))
    with pytest.raises(ValueError, match="summary"):
        load(write(with_column("id", [4, 8, 6, "Total"], 0)), drop="id")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drop": ["agee"]}, "did you mean 'age'"),
        ({"drop": [3]}, "out of range"),
        ({"drop": ["y"]}, "both a target and dropped"),
        ({"drop": [0, 1]}, "no column besides"),
        ({"drop": [True]}, "drop must be"),
        ({"header": 0}, "header must be"),
        ({"header": False}, "target as a position"),
        ({"header": False, "target": -1}, "row 1, column 1.*leave header=False out"),
        ({"n_features": 3}, "only to libsvm"),
        ({"zero_based": False}, "only to libsvm"),
        ({"y": Y}, "path of a second file"),
    ],
)
def test_bad_options(write, options, message):
    with pytest.raises(ValueError, match=message):
        load(write(FRAME.to_csv(index=False)), **options)


def test_an_option_without_effect_warns(tmp_path):
    np.savez(tmp_path / "t.npz", X=X, y=Y)
    with pytest.warns(UserWarning, match="decimal has no effect"):
        check(load(tmp_path / "t.npz", decimal=","))


@pytest.mark.parametrize("form", [{}, {"sep": " "}, {"sep": ";", "decimal": ","}, {"sep": "\t"}])
def test_positions(write, form):
    path = write("# a comment\n" + FRAME.to_csv(index=False, header=False, **form))
    check(load(path, -1, header=False, return_names=True), ["x0", "x1"])
    assert load(path, 0, drop=1, header=False, return_names=True)[2] == ["x2"]
    check(load(write("Title\n" + FRAME.to_csv(index=False, **form)), 2))


@pytest.mark.parametrize("target", ["2", 1])
@pytest.mark.parametrize("text", ["0.5,2,1\n1.5,3,0\n2.5,4,1\n3.5,0,1\n", "1,2,3\n4,5,6\n7,8,9\n"])
def test_no_row_is_lost_as_a_header(write, text, target):
    with pytest.raises(ValueError, match=r"row 1: .*header=False"):
        load(write(text), target)
    assert len(load(write(text), 1, header=False)[1]) == text.count("\n")


@pytest.mark.parametrize("names", [["0", "1", "2"], ["2019", "2020", "2021"]])
def test_a_header_of_numbers_is_read_with_a_warning(write, names):
    with pytest.warns(UserWarning, match="row 1 are taken for names"):
        check(load(write(FRAME.to_csv(index=False, header=names)), names[2]))


def test_booleans(write):
    features, y = load(write("a,b,y\nTRUE,1.5,false\nFALSE,2,True\n"))
    assert (features.tolist(), y.tolist()) == ([[1, 1.5], [0, 2]], [0, 1])
    for cell, message in [("NA", "missing"), ("2", "mixes numbers with TRUE")]:
        with pytest.raises(ValueError, match=f"row 3, column 2.*{message}"):
            load(write(f"a,y\n1,TRUE\n2,{cell}\n"))


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n2\n3\n2\n",
        "1.5,2,3,2\n",
        "body score\n1.5\n2\n3\n2\n",
        FRAME["y"].to_csv(),
        pd.Series(Y).to_csv(),
        "name,score\np,1.5\nq,2\nr,3\ns,2\n",
    ],
)
def test_y_in_a_text_file(write, tmp_path, text):
    np.save(tmp_path / "X.npy", X)
    for path in (write(FRAME[["age", "bmi"]].to_csv(index=False)), tmp_path / "X.npy"):
        check(load(path, y=write(text, "y.csv")))


def test_y_in_other_files(write, tmp_path):
    path = write(FRAME[["age", "bmi"]].to_csv(index=False))
    np.save(tmp_path / "y.npy", Y)
    scipy.io.savemat(tmp_path / "y.mat", {"score": Y})
    for name in ("y.npy", "y.mat"):
        check(load(path, y=tmp_path / name))
    check(load(path, "score", y=write("score\n1.5\n2\n3\n2\n", "y.csv")))
    check(load(path, "b", y=write("a,b\nm,1.5\nf,2\nm,3\nf,2\n", "y.csv")))
    commas = write(FRAME[["age", "bmi"]].to_csv(sep=";", decimal=","), "commas.csv")
    check(load(commas, y=write("1,5\n2\n3\n2,0\n", "y.csv"), decimal=","))
    with pytest.raises(ValueError, match=r"y\.csv.*one row per sample"):
        load(path, y=write("y\n1\n2\n", "y.csv"))


def test_two_files_that_do_not_fit(write):
    frame = FRAME.set_axis(list("pqrs"))
    with pytest.raises(ValueError, match="row 2: this row is 's', where X has 'p'"):
        load(write(frame[["age", "bmi"]].to_csv()), y=write(frame["y"][::-1].to_csv(), "y.csv"))
    with pytest.warns(UserWarning, match="X has a column 'y' too"):
        load(write(frame.to_csv()), y=write(frame["y"].to_csv(), "y.csv"))


def test_libsvm_indices(write):
    def dumped(**options):
        file = io.BytesIO()
        dump_svmlight_file(dense, [1, 2], file, **options)
        return write(file.getvalue().decode(), "t.svm")

    dense = np.array([[0, 1.0, 2, 0], [0, 3, 4, 0]])
    for zero_based in (True, False):
        features, _ = load(dumped(zero_based=zero_based), n_features=4, zero_based=zero_based)
        assert_array_equal(features.toarray(), dense)
    assert_array_equal(load(dumped(comment="by hand"))[0].toarray(), dense[:, :3])
    assert load(dumped(), zero_based=True, drop=[1], return_names=True)[2] == ["x0", "x2"]
    path = write("1 0:1\n2 5:1\n", "t.svm")
    for options, message in [
        ({"n_features": 3}, "row 2: this row needs 6 columns"),
        ({"zero_based": False}, "row 1: .*zero_based=True"),
        ({"n_features": 10**15}, "over the limit"),
        ({"y": path}, "its own labels"),
    ]:
        with pytest.raises(ValueError, match=message):
            load(path, **options)


def test_sparse_logical_matlab_entry(tmp_path):
    flags = scipy.sparse.csc_array([[False, False, True]])
    scipy.io.savemat(tmp_path / "t.mat", {"unpenalized": flags})
    assert load_extras(tmp_path / "t.mat")["unpenalized"].tolist() == [2]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("form", [{"index": False}, {"sep": ";", "decimal": ","}, {"quoting": 2}])
def test_a_regular_table_is_read_exactly_by_pyarrow(write, monkeypatch, form, end):
    monkeypatch.delattr(delimited, "_read_irregular")
    values = np.random.default_rng(0).integers(0, 0x7FF << 52, (300, 3)).view(float)
    values[7] = -0.0, 5e-324, 2.0**53 + 2
    text = pd.DataFrame(values, columns=list("aby")).to_csv(lineterminator=end, **form)
    assert np.column_stack(load(write(text))).tobytes() == values.tobytes()


def test_the_file_dataset_has_the_options(write, tmp_path):
    dataset = next(d for d in Benchmark(ROOT).get_datasets() if d.name == "file")
    path = write(FRAME.to_csv(index=False, header=False))
    parameters = {name: values[0] for name, values in dataset.parameters.items()}
    parameters |= {"path": path, "y": write("1.5\n2\n3\n2\n", "y.csv"), "header": False, "drop": 2}
    instance = dataset.get_instance(**parameters)
    built = instance.build(0)
    check((built.X, built.y))
    before = instance._get_state()
    write("1.5\n2\n3\n9\n", "y.csv")
    assert instance._get_state() != before
    assert from_files(write("1 1:1\n", "t.svm"), n_features=4, zero_based=True).X.shape == (1, 4)
    np.savez(tmp_path / "t.npz", X=X, y=Y, unpenalized=[1])
    with pytest.raises(ValueError, match="describe all the columns"):
        from_files(tmp_path / "t.npz", drop=[0])
    assert from_files(tmp_path / "t.npz", drop=[0, "unpenalized"]).X.shape == (4, 1)
