"""The rows of X, y and groups in separate files never slip out of step."""

import itertools

import numpy as np
import pandas as pd
import pytest

import tightgap as tg
from tightgap.benchmark.user_data import from_files
from tightgap.files import load, load_groups

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FEATURES = pd.DataFrame({"a": [1.5, 2.5, 3.5, 4.5], "b": [2.0, 1, 4, 3]})
SCORES = pd.DataFrame({"score": 10 * FEATURES["a"]})


def plain_text(frame, path, index, header=True):
    """Write as R and spreadsheets do, with a blank line for a single missing value."""
    path.write_text(frame.to_csv(index=index, header=header).replace('""', ""))


WRITERS = {
    "csv": lambda frame, path, index: frame.to_csv(path, index=index),
    "tsv": lambda frame, path, index: frame.to_csv(path, index=index, sep="\t"),
    "txt": plain_text,
    "xlsx": lambda frame, path, index: frame.to_excel(path, index=index),
    "parquet": lambda frame, path, index: frame.to_parquet(path, index=None if index else False),
}


@pytest.fixture
def save(tmp_path):
    def save(frame, name, index=False):
        WRITERS[name.partition(".")[2]](frame, tmp_path / name, index)
        return tmp_path / name

    return save


@pytest.fixture
def load_texts(tmp_path):
    def load_texts(features, responses, **options):
        (tmp_path / "X.csv").write_text(features)
        (tmp_path / "y.csv").write_text(responses)
        return load(tmp_path / "X.csv", y=tmp_path / "y.csv", **options)

    return load_texts


def emptied(frame, row):
    frame = frame.copy()
    frame.iloc[row] = np.nan
    return frame


def assert_paired(loaded):
    assert loaded[1].tolist() == (10 * loaded[0][:, 0]).tolist()


@pytest.mark.parametrize(("x_format", "y_format"), list(itertools.product(WRITERS, repeat=2)))
def test_a_different_empty_sample_in_each_file_is_refused(save, x_format, y_format):
    for i, j in itertools.permutations([0, 1, 3], 2):
        features = save(emptied(FEATURES, i), f"X.{x_format}")
        with pytest.raises(ValueError, match=r"row \d.*(empty|missing)"):
            load(features, y=save(emptied(SCORES, j), f"y.{y_format}"))


@pytest.mark.parametrize("y_format", ["csv", "txt", "xlsx"])
@pytest.mark.parametrize("n_tasks", [1, 2])
def test_pandas_default_header_does_not_replace_an_empty_sample(save, y_format, n_tasks):
    scores = emptied(pd.DataFrame(np.tile(SCORES, n_tasks)), 1)
    with pytest.warns(UserWarning, match="taken for names"):
        loaded = load(save(FEATURES[1:], "X.csv"), y=save(scores.dropna(), f"y.{y_format}"))
    assert len(loaded[1]) == 3
    with pytest.raises(ValueError, match=r"row 3.*(empty|missing)"):
        load(save(FEATURES, "X.csv"), y=save(scores, f"y.{y_format}"))


def test_a_first_row_that_may_be_pandas_default_header(load_texts):
    features = "a,b\n1,1\n2,2\n3,3\n"
    assert load_texts(features, "0,1\n1,0\n1,0\n\n")[1].tolist() == [[0, 1], [1, 0], [1, 0]]
    with pytest.raises(ValueError, match="one row per sample"):
        load_texts(features, "0,1\n1,0\n1,0\n,\n")


@pytest.mark.parametrize(
    ("responses", "message"),
    [
        ("\n20\n30\n", r"y\.csv, row 1: this row is empty"),
        ("10\n20\n\n", r"X\.csv, row 3: this row is empty"),
        ("NA\n20\n30\n", r"y\.csv, row 1: .*missing"),
        ("y\npending\n20\n30\n", r"X\.csv, row 3: this row is empty"),
        ("y\n#DIV/0!\n20\n30\n", r"y\.csv, row 2, .*not a finite number"),
        ("10,20,\n", r"X\.csv, row 3: this row is empty"),
        ("y\n10\n20\n30\n", r"X\.csv, row 3: this row is empty, and X has 2 samples where y has 3"),
        ("case\ncontrol\ncase\n", "X has 2 samples where y has 3"),
    ],
)
def test_a_sample_lost_at_either_end_of_y_is_refused(load_texts, responses, message):
    with pytest.raises(ValueError, match=message):
        load_texts("a,b\n1,1\n,\n3,3\n", responses)


@pytest.mark.parametrize(
    ("features", "responses"),
    [
        ("a,b\n1,1\n\n2,2\n3,3\n", "y\n10\n\n20\n30\n"),
        ("a,b\n\n1,1\n,\n2,2\n3,3\n", "y\n10\n20\n30\n"),
        ("Title\n\na,b\n1,1\n2,2\n3,3\n,\n,\n", "10\n20\n30\n\n"),
        ("a,b\n0,1\n2,2\n3,3\n", "0\n20\n30\n\n"),
        ("id,a\ns1,1\n\ns2,2\ns3,3\n", "id,y\ns1,10\ns2,20\n\ns3,30\n"),
    ],
    ids=["same places", "one file", "above and below", "starts with zero", "names confirm"],
)
def test_harmless_empty_rows_are_skipped(load_texts, features, responses):
    loaded = load_texts(features, responses)
    assert len(loaded[1]) == 3
    assert_paired(loaded)


@pytest.mark.parametrize("x_format", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("y_format", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (list("pqrs"), list("pqrt")),
        (list("pqrs"), list("wxyz")),
        ([0, 1, 3, 4], [0, 2, 3, 4]),
        (range(4), range(3, -1, -1)),
        (range(4), [0, 1, 2, 5]),
    ],
)
def test_indices_are_compared_across_formats(save, x_format, y_format, ours, theirs):
    features = save(FEATURES.set_axis(ours), f"X.{x_format}", index=True)
    assert_paired(load(features, y=save(SCORES.set_axis(ours), f"y.{y_format}", index=True)))
    with pytest.raises(ValueError, match=r"row \d: this row is '\w', where X has '\w'"):
        load(features, y=save(SCORES.set_axis(theirs), f"y.{y_format}", index=True))


@pytest.mark.parametrize(
    ("features", "responses", "options"),
    [
        ("a,eid\n1,7\n2,8\n3,9\n", "y,eid\n10,7\n20,8\n30,6\n", {"drop": "eid"}),
        ("a,eid\n1,7\n2,8\n3,9\n", "y,eid\n10,7\n20,8\n30,6\n", {}),
        (",a,name\n0,1,p\n1,2,q\n2,3,r\n", ",y,name\n0,10,p\n1,20,q\n2,30,s\n", {"drop": "name"}),
        ("name,a\np,1\nq,2\nr,3\n", "mouse,y\np,10\nq,20\ns,30\n", {}),
        ("subject,a\n1,1\n1,2\n2,3\n", "subject,y\n1,10\n1,20\n3,30\n", {"drop": 0}),
        ("7,1\n8,2\n9,3\n", "7,10\n8,20\n6,30\n", {"header": False, "drop": 0, "target": 1}),
    ],
    ids=["last column", "not dropped", "beside an index", "other title", "repeated", "no header"],
)
def test_identifiers_are_compared_wherever_they_are(load_texts, features, responses, options):
    with pytest.raises(ValueError, match=r"y\.csv, row [34]: this row is .*where X has"):
        load_texts(features, responses, **options)


@pytest.mark.parametrize(
    "names",
    [["007", "008", "009", "010"], 2**56 + np.arange(4), pd.date_range("2024-01-01", periods=4)],
)
def test_names_match_however_a_format_spells_them(save, names):
    stored = [int(name) for name in names] if isinstance(names, list) else names
    features = save(FEATURES.set_axis(stored), "X.parquet", index=True)
    assert_paired(load(features, y=save(SCORES.set_axis(names), "y.csv", index=True)))


def test_names_that_cannot_be_compared(load_texts):
    features = "name,a\np,1\nq,2\nr,3\n"
    assert_paired(load_texts(features, ",y\n0,10\n1,20\n2,30\n"))
    assert_paired(load_texts(features, "age,y\n31,10\n45,20\n52,30\n"))
    other = "name,y\nu,10\nv,20\nw,30\n"
    assert_paired(load_texts(features, other, row_names=False, drop="name"))
    with pytest.warns(UserWarning, match="named 'u' here and 'p' in X"):
        assert_paired(load_texts(features, other.replace("name", "code")))


def test_decimal_commas_in_y_are_not_split_in_silence(load_texts):
    responses = "1,5\n2,5\n3,25\n"
    for features in ("a;b\n1;2\n3;4\n5;6\n", "a\tb\n1,5\t2\n3,5\t4\n5,5\t6\n"):
        with pytest.raises(ValueError, match=r"y\.csv, row 1: .*ambiguous.*decimal=','"):
            load_texts(features, responses)
        assert load_texts(features, responses, decimal=",")[1].tolist() == [1.5, 2.5, 3.25]
    assert load_texts("a,b\n1,2\n3,4\n5,6\n", responses)[1].tolist() == [[1, 5], [2, 5], [3, 25]]
    for features in ("a b\n1 2\n3 4\n5 6\n", "a\n1\n3\n5\n"):
        with pytest.warns(UserWarning, match="commas are taken to separate"):
            load_texts(features, responses)


def test_groups_follow_the_columns_of_the_table(save):
    table = save(FEATURES.join(SCORES), "t.csv")
    groups = pd.DataFrame({"group": [2, 1]}, index=["a", "b"])
    instance = from_files(table, target="score", groups=save(groups, "g.csv", index=True))
    assert instance.options["groups"].tolist() == [2, 1]
    with pytest.raises(ValueError, match="row 2: this row is 'b', where X has the column 'a'"):
        from_files(table, target="score", groups=save(groups[::-1], "g.csv", index=True))


@pytest.mark.parametrize("text", ['0\n1\n""\n2\n', "block\nu\n\nv\n"])
def test_a_header_does_not_replace_a_missing_group(tmp_path, text):
    (tmp_path / "g.csv").write_text(text)
    with pytest.raises(ValueError, match="row 3: the group label is missing"):
        load_groups(tmp_path / "g.csv")


@pytest.mark.parametrize(
    ("titles", "ours", "theirs"),
    [
        ("subject,visit", "s1,1 s1,2 s2,1 s2,2", "s1,2 s1,1 s2,2 s2,1"),
        ("country,year", "FR,2001 FR,2002 UK,2001 UK,2002", "FR,2001 FR,2003 UK,2001 UK,2002"),
        ("id,sample_id", "1,a 2,b 3,c 4,d", "1,d 2,c 3,b 4,a"),
    ],
)
def test_every_part_of_a_key_must_agree(tmp_path, titles, ours, theirs):
    def write(name, keys):
        rows = (f"{key},{k}.5\n" for k, key in enumerate(keys.split()))
        (tmp_path / f"{name}.csv").write_text(f"{titles},{name}\n" + "".join(rows))
        return tmp_path / f"{name}.csv"

    X, drop = write("x", ours), titles.split(",")
    assert tg.load(X, y=write("y", ours), drop=drop)[1].tolist() == [0.5, 1.5, 2.5, 3.5]
    with pytest.raises(ValueError, match="same samples in the same order"):
        tg.load(X, y=write("y", theirs), drop=drop)
