"""Tables, libsvm text and group labels, as people save them."""

import bz2
import gzip
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tightgap.files import load, load_extras, load_groups

CLEAN = "a,y,b\n1.5,10,-2\n2500.25,20,0.5\n3,30,4\n"
X = [[1.5, -2], [2500.25, 0.5], [3, 4]]
Y = [10, 20, 30]
LIBSVM = "10 1:1.5 2:-2\n20 1:2500.25 2:0.5\n30 1:3 2:4\n"


@pytest.fixture
def write(tmp_path):
    def write(content, name="mes données.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def with_names(header, names):
    lines = CLEAN.splitlines()
    return "\n".join(map("".join, zip([header, *(f"{n}," for n in names)], lines, strict=True)))


TABLES = {
    "clean": CLEAN,
    **{e: ("\ufeff" + CLEAN).encode(e) for e in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le")},
    "utf-16 without mark": CLEAN.encode("utf-16-be"),
    "legacy": CLEAN.replace("a", "âge").encode("cp850"),
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "doubled tabs": CLEAN.replace(",", "\t").replace("3\t30", "3\t\t30"),
    "doubled tabs in the header": CLEAN.replace(",", "\t").replace("a\t", "a\t\t"),
    "title above numbers as names": "Response:,y\n" + CLEAN.replace("b", "2020"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "thousands": "a;y;b\n1,5;10;−2\n2.500,25;20;0,5\n3;30;4\n",
    "quoted thousands": CLEAN.replace("2500.25", '"2,500.25"'),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "title": "Study of y, 2024\nResponse:,y\n\n" + CLEAN,
    "comments": "# " + CLEAN + "# end\n",
    "trailing delimiter": "a,y,b\n1.5,10,-2,\n2500.25,20,0.5,\n3,30,4,\n",
    "margin": with_names(",", ["", "", ""]),
    "letter case": CLEAN.replace("y", "Y"),
    "R write.table": with_names("", ['"7"', '"2"', '"9"']),
    "R write.csv": with_names('"",', ['"p"', '"q"', '"r"']),
    "pandas": with_names(",", [5, 0, 5]),
    "pandas twice": with_names(",Unnamed: 0,", ["0,0", "1,1", "2,2"]),
    "named index": with_names("sample,", ["s1", "s2", "s3"]),
}


@pytest.mark.parametrize("content", TABLES.values(), ids=TABLES)
def test_saved_forms_give_the_same_arrays(write, content):
    features, y = load(write(content), "y")
    assert (features.tolist(), y.tolist()) == (X, Y)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Größe", "cp1252"), ("Größe", "mac-roman"), ("цена", "cp1251"), ("価格", "cp932")],
)
def test_target_in_a_legacy_code_page(write, name, encoding):
    path = write(CLEAN.replace("y", name).encode(encoding))
    assert load(path, name.upper())[1].tolist() == Y
    assert load(path, name, encoding=encoding)[1].tolist() == Y


@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}, {"index": False}])
def test_numbers_round_trip(tmp_path, options):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((30, 4)) * 10.0 ** rng.integers(-300, 300, (30, 4))
    pd.DataFrame(values, columns=list("abcd")).to_csv(tmp_path / "t.csv", **options)
    features, y = load(tmp_path / "t.csv", ["d", "a"])
    assert_array_equal(features, values[:, 1:3])
    assert_array_equal(y, values[:, [3, 0]])


def test_numpy_savetxt(tmp_path):
    np.savetxt(tmp_path / "t.txt", np.column_stack([Y, X]), header="y a b")
    assert load(tmp_path / "t.txt")[0].tolist() == X


def test_row_names_or_first_feature(write):
    assert load(write(with_names("time,", [1, 2, 3])))[0][:, 0].tolist() == [1, 2, 3]
    path = write(with_names("id,", [4, 8, 6]))
    with pytest.raises(ValueError, match="row_names=True"):
        load(path)
    assert load(path, row_names=True)[0].tolist() == X
    assert load(path, row_names=False)[0][:, 0].tolist() == [4, 8, 6]


@pytest.mark.parametrize(("names", "row"), [(["p", "Total", "q"], 3), (["Ann", "Bo", "Max"], 4)])
def test_a_row_that_may_be_a_summary_draws_a_warning(write, names, row):
    with pytest.warns(UserWarning, match=f"row {row}, .*may be a summary"):
        assert load(write(with_names("name,", names)))[1].tolist() == Y


def test_a_cell_that_spells_the_target_is_not_the_header(write):
    path = write("age,smoker,y\n34,Y,1.5\n51,Y,2.5\n47,N,3.5\n")
    assert load(path, drop="smoker")[1].tolist() == [1.5, 2.5, 3.5]


@pytest.mark.parametrize(
    ("top", "row"),
    [("a,b,c\nNA,NA,NA", 2), ("a,b,c\nn.d.,n.d.,n.d.", 2), ("a,b,c\n?,,-", 2), ("NA,NA,NA", 1)],
)
def test_a_row_of_missing_values_is_not_the_header(write, top, row):
    with pytest.raises(ValueError, match=f"row {row}.*(missing|not a finite number)"):
        load(write(f"{top}\n4,5,6\n8,9,1\n3,4,5\n"), -1)


def test_decimal_commas_between_spaces(write):
    path = write("1,5 200,25\n4,5 500,75\n")
    with pytest.raises(ValueError, match=r"row 2: .*ambiguous.*decimal=','"):
        load(path, -1, header=False)
    features, y = load(path, -1, header=False, decimal=",")
    assert (features.tolist(), y.tolist()) == ([[1.5], [4.5]], [200.25, 500.75])


def test_decimal_mark(write):
    path = write("a;y\n1,234;1\n5;2\n")
    with pytest.raises(ValueError, match=r"row 2, column 1 \('a'\): '1,234' is ambiguous"):
        load(path)
    assert load(path, decimal=",")[0][0, 0] == 1.234
    assert load(path, decimal=".")[0][0, 0] == 1234
    assert load(write("a;y\n1,234;1\n5;2,5\n"))[0][0, 0] == 1.234
    assert load(write("a;y\n1,234;1\n5;2.5\n"))[0][0, 0] == 1234
    assert load(write("a,y\n1.234,1\n5,2\n"))[0][0, 0] == 1.234


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\na,y\n1,2\n\nNA,3\n", r"row 6, column 1 \('a'\): the value is missing"),
        ("a,y\n1,2\n3\n", r"row 3, column 2 \('y'\): a value is missing"),
        ("a,y\n1,2\n3,4,5\n", "row 3, column 3"),
        *((f"a,y\n1,2\n3,{c}\n", "row 3, column 2.*finite") for c in ("inf", "1e999", "1_0", "x")),
        ("a,y\n1,2\n#DIV/0!,#DIV/0!\n", "row 3, column 1"),
        ("a;y\n1,5;2\n3;4.5\n", "row 3, column 2.*decimal mark"),
        ("a\ty\n1.234\t850\n2.345\t1.200\n", "row 3, column 2.*ambiguous"),
        ("a,y,\n1,2\na,y,\n3,4\n", "row 3, column 1"),
        ("1,2\na,y\n3,4\n", "row 1: .*above the header"),
        ("a,y\n0.5,1,2\n0.7,3,4\n", "one field short"),
        (with_names(",", [0.5, 0.7, 0.1]), "no name"),
        (with_names("sex,", "mfm"), r"row 2, column 1 \('sex'\)"),
        (with_names("dose,", ["1 mg", "2 mg", "3 mg"]), r"row 2, column 1 \('dose'\)"),
        (with_names(",", ["p", "q", "Total"]), "row 4, column 1.*summary"),
        (with_names(",", ["p", "Mean", "SD"]), "row 3, column 1.*'Mean'.*summary"),
        (with_names(",", ["Median", "Std. Dev.", "N"]), "row 2, column 1.*summary"),
        ("a\ty\tb\n1\t2\t3\n4\t\t6\n", "row 3, column 2.*missing"),
        ("y,a,y\n1,2,3\n", "ambiguous"),
        ("Title\na;b\n1,5;2\n", "row 2: no column is named 'y'; found 'a', 'b'"),
        ("1,2\n3,4\n", "needs a header"),
        ("a,y\n", "no rows"),
        ("y\n1\n", "no column besides"),
        ("\n", "empty"),
        (b"\x80\x04K\x01.", "not text"),
    ],
)
def test_bad_tables(write, content, message):
    with pytest.raises(ValueError, match=f"mes données.csv.*{message}"):
        load(write(content))


@pytest.mark.parametrize(
    "content",
    [
        LIBSVM,
        ("# é\n\n" + LIBSVM.replace("\n", " \r\n")).encode("utf-16"),
        LIBSVM.replace(" 1:", " qid:3 0:").replace(" 2:", " 1:"),
        bz2.compress(LIBSVM.encode()),
    ],
)
def test_libsvm(write, content):
    path = write(content, "no suffix")
    features, y = load(path)
    assert (features.toarray().tolist(), y.tolist()) == (X, Y)
    assert load_extras(path) == {}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1 2:nan", ", column 2: 'nan'"),
        ("1 2:0,5", ", column 2: '0,5'"),
        ("1 2:1_0", ", column 2: '1_0'"),
        ("1 2:", ", column 2: the value is missing"),
        ("1 3:1 2:1", ", column 2: indices must increase"),
        ("1 -2:1", ": '-2:1'"),
        ("inf 2:1", ": the label"),
        *((f"1 {i}:1", f", column {i}.*over the limit") for i in (2 * 10**9, 10**12, 10**30)),
    ],
)
def test_bad_libsvm(write, monkeypatch, line, message):
    monkeypatch.setenv("TIGHTGAP_MAX_BYTES", "13e9")
    with pytest.raises(ValueError, match=rf"a\.svm.*row 3{message}"):
        load(write(f"1 1:1\n\n{line}\n2 1:1\n", "a.svm"))


def test_compressed_text_stops_at_the_limit(write):
    with pytest.raises(ValueError, match=r"decompressed.*max_bytes"):
        load(write(gzip.compress(b"1,2\n" * 10**6)), max_bytes=1e5)


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("1\n1\n\n2\n", [1, 1, 2]),
        ("1 1 2", [1, 1, 2]),
        ("Title\n1;1;2\r\n".encode("utf-16"), [1, 1, 2]),
        ("1.0e+00\n1.0e+00\n2.0e+00\n", [1, 1, 2]),
        ("block\n1\n1\n2\n", [1, 1, 2]),
        (",0\n0,1\n1,1\n2,2\n", [1, 1, 2]),
        ('"x"\n"1" 1\n"2" 1\n"3" 2\n', [1, 1, 2]),
        ("Title\ngroup\nâge\nbody mass\n".encode("cp1252"), ["âge", "body mass"]),
        ("1.1,1.10", ["1.1", "1.10"]),
    ],
)
def test_groups(write, content, labels):
    groups = load_groups(write(content))
    assert groups.tolist() == labels
    assert groups.dtype.kind in "iU"


@pytest.mark.parametrize(
    ("content", "message"),
    [("1,,2", "row 1, column 2"), ("1\nNA\n", "row 2, column 1"), ("1,2\n3,4\n", "one column")],
)
def test_bad_groups(write, content, message):
    with pytest.raises(ValueError, match=message):
        load_groups(write(content))


def test_import_is_light():
    code = (
        "import sys, tightgap.files\n"
        "assert not {'pandas', 'sklearn', 'scipy.io', 'nibabel'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
