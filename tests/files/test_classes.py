"""A target of class names."""

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

from tightgap.benchmark.user_data import from_files
from tightgap.files import load

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LABELS = ["control", "case", "case", "control"]
FRAME = pd.DataFrame({"a": [0.5, 1.5, 2.5, 1.0], "b": [2.0, 1, 4, 3], "y": LABELS})
X = FRAME[["a", "b"]].to_numpy()


def save_hdf5(path, labels):
    with h5py.File(path, "w") as file:
        file["X"], file["y"] = X, labels


WRITERS = {
    "t.csv": lambda path: FRAME.to_csv(path),
    "t.xlsx": lambda path: FRAME.to_excel(path),
    "t.parquet": lambda path: FRAME.astype({"y": "category"}).to_parquet(path),
    "t.npy": lambda path: np.save(path, FRAME.to_records(False, column_dtypes={"y": "S7"})),
    "t.npz": lambda path: np.savez(path, X=X, y=LABELS),
    "t.mat": lambda path: scipy.io.savemat(path, {"X": X, "y": LABELS}),
    "varying.h5": lambda path: save_hdf5(path, LABELS),
    "fixed.h5": lambda path: save_hdf5(path, np.array(LABELS, "S")),
}


def with_target(tmp_path, labels):
    FRAME.assign(y=labels).to_csv(tmp_path / "t.csv", index=False)
    return tmp_path / "t.csv"


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_strings(tmp_path, name):
    WRITERS[name](tmp_path / name)
    features, y = load(tmp_path / name)
    assert (features.tolist(), y.tolist(), y.dtype.kind) == (X.tolist(), LABELS, "U")


@pytest.mark.parametrize(
    "labels",
    [
        ["Y", "N", "Y", "N"],
        ["none", "mild", "severe", "mild"],
        ["<=50K", ">50K", ">50K", "<=50K"],
        ["type 1", "type 2", "type 2", "type 1"],
    ],
)
@pytest.mark.parametrize("target", ["y", -1])
def test_kinds_of_names(tmp_path, labels, target):
    assert load(with_target(tmp_path, labels), target)[1].tolist() == labels


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(LABELS),
        "\n".join(["status", *LABELS]),
        FRAME["y"].rename("status").to_csv(),
        FRAME["y"].rename("status").set_axis(list("pqrs")).to_csv(sep="\t"),
    ],
)
def test_names_in_a_second_file(tmp_path, text):
    np.save(tmp_path / "X.npy", X)
    (tmp_path / "y.txt").write_text(text)
    assert load(tmp_path / "X.npy", y=tmp_path / "y.txt")[1].tolist() == LABELS


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ([1.5, "pending", 2, 3], "row 3.*'pending' is not a finite number"),
        (["case", "control", 1, "case"], "row 4.*'1' is a number among words"),
        *(
            (["case", "control", gap, "case"], "row 4.*missing")
            for gap in ("", "NA", "None", "#REF!")
        ),
        (["5 mg", "10 mg", "5 mg", "10 mg"], "a number with a unit"),
        (["$5", "$7", "$5", "$7"], "neither a finite number nor a class name"),
        (["case"] * 4, "two or more classes"),
        (list("pqrs"), "too many to be classes"),
    ],
)
def test_what_does_not_pass_for_classes(tmp_path, labels, message):
    with pytest.raises(ValueError, match=message):
        load(with_target(tmp_path, labels))


def test_two_spellings_of_a_name_draw_a_warning(tmp_path):
    labels = ["Case", "case", "control", "control"]
    with pytest.warns(UserWarning, match="differ only in letter case"):
        assert load(with_target(tmp_path, labels))[1].tolist() == labels


def test_classes_must_be_the_only_target(tmp_path):
    np.savez(tmp_path / "t.npz", X=X, y=LABELS, b=X[:, 1])
    for path in (with_target(tmp_path, LABELS), tmp_path / "t.npz"):
        with pytest.raises(ValueError, match="only target"):
            load(path, ["y", "b"])


def test_a_class_name_is_not_taken_for_the_header(tmp_path):
    (tmp_path / "t.csv").write_text("age,smoker,bmi\n34,Y,22.5\n51,N,27.5\n47,Y,30.5\n29,N,21\n")
    with pytest.raises(ValueError, match="row 2: this row looks like data"):
        load(tmp_path / "t.csv")


def test_the_file_dataset_codes_two_classes(tmp_path):
    path = with_target(tmp_path, LABELS)
    instance = from_files(path, loss="logistic")
    assert instance.is_logistic and instance.y.tolist() == [1, 0, 0, 1]
    with pytest.raises(ValueError, match=r"t\.csv: .*\['case', 'control'\].*loss='logistic'"):
        from_files(path)
    with pytest.raises(ValueError, match=r"3 class names.*takes two"):
        from_files(with_target(tmp_path, list("pqrp")), loss="logistic")
