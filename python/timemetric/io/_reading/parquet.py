"""Read Parquet."""

from timemetric.io._reading import arrow, formats, limits
from timemetric.io._reading.columns import Column, Columns
from timemetric.io._reading.options import ReadOptions, trimmed
from timemetric.io._reading.table import Table, numbered_rows


def read_parquet(name: str, data: bytes, options: ReadOptions) -> Table:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(arrow.owned(data))
    names, rows = file.schema_arrow.names, file.metadata.num_rows
    limits.check(name, len(names), limits.MOST_COLUMNS, "columns")

    def load(places: list[int]) -> list[Column]:
        limits.check(name, rows * len(places), limits.MOST_CELLS, "cells in use")
        with formats.reading(name, "Parquet"):
            found = file.read(list(dict.fromkeys(names[place] for place in places)))
            # Two columns may share a name, and then come together.
            return [
                Column.of(found[found.schema.get_all_field_indices(wanted)[before.count(wanted)]])
                for wanted, before in ((names[place], names[:place]) for place in places)
            ]

    header, columns = list(map(trimmed, names)), Columns(load)
    columns.fetch(options.first_places(header))
    return Table(name, header, columns, numbered_rows(rows), options, "Parquet")
