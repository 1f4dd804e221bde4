"""Any bytes give finite arrays, perhaps with class names, or a ValueError that names the file."""

import gzip
import io
import zipfile
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from tightgap.files import delimited, load, load_groups

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
seeded = settings(max_examples=200, derandomize=True, database=None, deadline=None)

NUMBERS = ["0", "1", "2", "-0", "2.5", "0,5", "1.234", "1,234", "1e5", ".5", "7.", "+3", "1e999"]
WORDS = [
    "",
    "a",
    "y",
    "id",
    "TRUE",
    "NA",
    "nan",
    "é",
    "#",
    "# a",
    '"',
    '"1"',
    ' "a,b"',
    "1:2",
    "1_0",
]
SEPARATORS = [",", ";", "\t", " ", "|", "\n", "\r\n", "\r", ":"]
SOUP = st.lists(st.sampled_from(NUMBERS + WORDS + 3 * SEPARATORS), max_size=40).map("".join)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "target": st.sampled_from(["y", "2", "é", 0, -1, ["a", "y"]]),
        "drop": st.sampled_from([0, "a"]),
        "header": st.booleans(),
        "decimal": st.sampled_from(".,"),
        "row_names": st.booleans(),
    },
)


@st.composite
def tables(draw):
    delimiter, end = draw(st.sampled_from(",,;\t |")), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    header = draw(st.sampled_from([["a", "y"], ["", "a", "y"], ["y", "id", "a"], ["0", "1", "2"]]))
    cells = st.sampled_from(8 * NUMBERS[:5] + NUMBERS + WORDS)
    width = len(header) + draw(st.sampled_from([0, 0, 0, 1]))
    rows = draw(st.lists(st.lists(cells, min_size=width, max_size=width), min_size=1, max_size=4))
    return end.join(map(delimiter.join, [header, *rows]))


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def zipped(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo("t.csv"), "a,y\n1,2\n")


ARRAYS = {"X": np.eye(3), "y": np.ones(3)}
SOUND = {
    "zip": written(zipped),
    "gzip": gzip.compress(b"a,y\n1,2\n", mtime=0),
    "npy": written(lambda file: np.save(file, np.eye(3))),
    "npz": written(lambda file: np.savez(file, **ARRAYS)),
    "mat": written(lambda file: scipy.io.savemat(file, ARRAYS)),
    "compressed mat": written(lambda file: scipy.io.savemat(file, ARRAYS, do_compression=True)),
    "parquet": written(pd.DataFrame({"a": [1.5, 2], "y": ["1", "2"]}).to_parquet),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def outcome(path, content, **options):
    """Return the bytes of sound arrays, or None after a proper refusal."""
    path.write_bytes(content)
    try:
        X, y, names = load(path, max_bytes=1e6, return_names=True, **options)
    except ValueError as error:
        assert str(error).startswith(str(path.parent))
        return None
    X = X.toarray() if scipy.sparse.issparse(X) else X
    assert X.shape == (len(y), len(names)) and X.size and y.size
    assert np.isfinite(X).all()
    assert len(set(y)) > 1 if y.dtype.kind == "U" else np.isfinite(y).all()
    return X.tobytes(), y.tobytes(), names


@seeded
@given(
    st.binary(max_size=200) | SOUP.map(str.encode),
    st.sampled_from(["t", "t.csv", "t.svm"]),
    OPTIONS,
)
def test_any_bytes(folder, content, name, options):
    outcome(folder / name, content, **options)


@seeded
@given(tables(), OPTIONS)
def test_both_parsers_agree(folder, text, options):
    first = outcome(folder / "t.csv", text.encode(), **options)
    with mock.patch.object(delimited, "_read_regular", return_value=None):
        second = outcome(folder / "t.csv", text.encode(), **options)
    # Only pyarrow's side lets a dropped column settle the decimal mark.
    assert first == second or (second is None and "drop" in options)


@seeded
@given(SOUP | tables())
def test_any_file_of_y(folder, text):
    (folder / "y").write_bytes(text.encode())
    outcome(folder / "t.csv", b"a,b\n1,2\n3,4\n", y=folder / "y")


@seeded
@given(st.binary(max_size=50) | SOUP.map(str.encode))
def test_any_groups(folder, content):
    (folder / "groups").write_bytes(content)
    try:
        labels = load_groups(folder / "groups")
    except ValueError as error:
        assert str(error).startswith(str(folder))
    else:
        assert labels.ndim == 1 and labels.size


@pytest.mark.parametrize("kind", SOUND)
@settings(seeded, max_examples=60)
@given(data=st.data())
def test_damaged_files(folder, kind, data):
    content = bytearray(SOUND[kind])
    changes = st.tuples(st.integers(0, len(content) - 1), st.integers(0, 255))
    for position, byte in data.draw(st.lists(changes, min_size=1, max_size=3)):
        content[position] = byte
    outcome(folder / "t", bytes(content), target=-1 if kind == "npy" else None)
