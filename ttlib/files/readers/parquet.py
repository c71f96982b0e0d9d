"""Columns from a Parquet file, or a folder of them."""

from pathlib import Path

import pyarrow.dataset

from ttlib.data.tables.columns import Column
from ttlib.data.tables.frames import as_columns, named_series
from ttlib.data.tables.limits import check_cells
from ttlib.data.tables.options import Options
from ttlib.errors import InputError


def parquet_columns(path: Path, options: Options) -> list[Column]:
    """The columns, a stored pandas index first."""
    dataset = pyarrow.dataset.dataset(path.resolve(), partitioning="hive")
    count = dataset.count_rows()
    check_cells({"rows": count, "columns": len(dataset.schema)}, "split the file")
    if not count:
        raise InputError("it has column names but no rows of data: check the export")
    frame = dataset.to_table().to_pandas()
    return as_columns(named_series(frame.rename(columns=str), options))
