"""Parquet files, read by pyarrow."""

from typing import Any

import numpy as np

from tightgap.files.cells import Column
from tightgap.files.source import Source
from tightgap.files.table import Table


def read_parquet(source: Source) -> Table:
    """Return the table, with the columns of a pandas index first, as they are in a CSV file."""
    from pyarrow import parquet

    with source.reading("the Parquet file"), source.path.open("rb") as file:
        metadata = parquet.read_metadata(file)
        # Sizes come from the schema and the row groups. Asking for a column chunk's own record
        # makes pyarrow abort the process if that record is damaged.
        groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
        leaves = [metadata.schema.column(j) for j in range(metadata.num_columns)]
        n_rows = sum(max(group.num_rows, 0) for group in groups)
        row_bytes = sum(max(8, leaf.length or 0) for leaf in leaves)
        unpacked = sum(group.total_byte_size for group in groups)
        source.require(max(n_rows * row_bytes, unpacked), f"a table of {n_rows} rows")
        if lists := [leaf.path for leaf in leaves if leaf.max_repetition_level]:
            name = lists[0].partition(".")[0]
            raise source.error(f"column {name!r} holds lists. Save a column for each feature")
        # As a dictionary, a long text that is repeated takes its memory only once.
        texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
        table = parquet.ParquetFile(file, metadata=metadata, read_dictionary=texts).read()
        table.validate(full=True)
        names = table.column_names
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        ranges = [range(i["start"], i["stop"], i["step"]) for i in index if isinstance(i, dict)]
        counter = next((numbers for numbers in ranges if len(numbers) == table.num_rows), None)
        order = sorted(range(len(names)), key=lambda j: names[j] not in index)
        columns = [_as_column(table.column(j)) for j in order]
    if not table.num_rows:
        raise source.error("there are no rows of data")
    rows, n_index = range(1, table.num_rows + 1), sum(name in index for name in names)
    return Table([names[j] for j in order], columns, rows, n_index=n_index, range_index=counter)


def _as_column(column: Any) -> Column:
    from pyarrow import types

    kind = column.type
    if types.is_integer(kind) and not column.null_count:
        return column.to_numpy()  # As floats, long identifiers would lose their last digits.
    if types.is_floating(kind) or types.is_integer(kind) or types.is_boolean(kind):
        return column.cast("float64", safe=False).to_numpy().astype(np.float64, copy=False)
    if types.is_temporal(kind):
        # With its type, a duration cannot pass for a number of unknown unit.
        column = column.cast("string")
        suffix = f" ({kind})" if types.is_duration(kind) else ""
        return [f"{cell}{suffix}" if cell else "" for cell in column.to_pylist()]
    if not types.is_dictionary(kind):
        return ["" if value is None else str(value) for value in column.to_pylist()]
    cells = []
    for chunk in column.chunks:
        levels = [str(level).strip() for level in chunk.dictionary.to_pylist()]
        cells += ["" if i is None else levels[i] for i in chunk.indices.to_pylist()]
    return cells
