"""The columns that `target` and `drop` pick, by name or by position."""

from collections.abc import Sequence
from typing import Any

from tightgap.files.arrays import as_dense
from tightgap.files.names import describe_choices, find
from tightgap.files.options import Data, Key
from tightgap.files.source import Source


def default_name(position: int) -> str:
    """Name a column that has no name, as scikit-learn does."""
    return f"x{position}"


def locate(
    source: Source, argument: str, key: Key, width: int, names: Sequence[str], row: int | None
) -> int:
    """Return the position of one of `width` columns. `names` is empty if they have none."""
    if isinstance(key, int):
        if not -width <= key < width:
            message = f"{argument}={key} is out of range: positions go from 0 to {width - 1}"
            raise source.error(message)
        return key % width
    if not names:
        raise source.error(
            f"no column is named {key!r}, since the columns have no names. Give {argument} as a "
            "position: 0 is the first column, and -1 the last"
        )
    position = find(source, key, names, row)
    if position is None:
        choices = describe_choices(key, names)
        raise source.error(f"no column is named {key!r}, as {argument} asks; found {choices}", row)
    return position


def pick(
    source: Source,
    targets: Sequence[Key],
    drop: Sequence[Key],
    width: int,
    names: Sequence[str] = (),
    row: int | None = None,
) -> tuple[list[int], set[int]]:
    """Return the positions of the targets, in the order asked for, and of the dropped columns."""
    dropped = {locate(source, "drop", key, width, names, row) for key in drop}
    responses: list[int] = []
    for key in targets:
        position = locate(source, "target", key, width, names, row)
        if position in responses:
            raise source.error(f"target names {key!r} twice", row)
        if position in dropped:
            raise source.error(f"{key!r} is both a target and dropped", row)
        responses.append(position)
    return responses, dropped


def require_features(source: Source, count: int, row: int | None = None) -> None:
    if not count:
        raise source.error("there is no column besides the target and those dropped", row)


def split_matrix(source: Source, matrix: Any, targets: Sequence[Key], drop: Sequence[Key]) -> Data:
    """Split a dense or sparse matrix, whose columns have no names.

    Its `names` are left empty unless columns were taken out: a sparse X may have billions.
    """
    responses, dropped = pick(source, targets, drop, matrix.shape[1])
    y = as_dense(source, "the target", matrix[:, responses])
    if not responses and not dropped:
        return Data(matrix, y, [])
    features = sorted(set(range(matrix.shape[1])) - dropped - set(responses))
    require_features(source, len(features))
    return Data(matrix[:, features], y, [default_name(j) for j in features])
