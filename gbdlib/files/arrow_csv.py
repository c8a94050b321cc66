"""The quick way through a block of CSV, for one that is nothing but full rows of data."""

import csv
from collections.abc import Collection

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gbdlib.files.columns import Coded
from gbdlib.files.headers import column_name
from gbdlib.files.rows import Gatherer
from gbdlib.files.sheets import Column

_CODED = pa.dictionary(pa.int32(), pa.string())
_MANY = 4096  # distinct values in a block. With more, as among ids, codes save nothing


def add_quickly(table: Gatherer, block: bytes, number: int) -> int:
    """The number of rows added: none, if the block needs a closer look."""
    last = block[block.rfind(b"\n", 0, -1) + 1 :]
    if b'"' in block and block.count(b'"') % 2:
        return 0
    if table.may_be_footer(
        next(csv.reader(last.decode().splitlines()[-1:], delimiter=table.delimiter), [])
    ):
        return 0
    # Names are slow to parse, and say nothing beside ids that are known.
    spare = {name for name, (ids, _) in table.spare.items() if {name, ids} <= set(table.names)}
    if (parsed := _parse(table, block, spare)) is None:
        return 0
    if needed := {name for name in spare if not _all_known(parsed, *table.spare[name])}:
        spare -= needed
        if (parsed := _parse(table, block, spare)) is None:
            return 0
    columns: dict[str, Column] = {name: Coded.constant("", len(parsed)) for name in spare}
    filled = 0
    for name, chunks in zip(parsed.column_names, parsed.columns, strict=True):
        cells = chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks()
        if name not in table.estimates and len(cells.dictionary) > _MANY:
            if pc.any(pc.match_substring(cells.dictionary, '"')).as_py():
                return 0
            columns[name] = cells.dictionary_decode()
        elif name not in table.estimates:
            columns[name] = coded = Coded.of(cells)
            texts = set(map(str.strip, coded.values))
            if '"' in "".join(texts) or name in map(column_name, texts):
                return 0
            filled += "" not in texts
        elif table.floats:
            columns[name] = cells.to_numpy(zero_copy_only=False)
            filled += not cells.null_count
        else:
            columns[name] = cells
    if filled < 2:  # there may be a blank row
        return 0
    table.add_columns(columns, number, len(parsed))
    return len(parsed)


def _parse(table: Gatherer, block: bytes, skipped: Collection[str]) -> pa.Table | None:
    estimate = pa.float64() if table.floats else pa.string()
    wanted = [name for name in table.names if name and name not in skipped]
    types = {name: estimate if name in table.estimates else _CODED for name in wanted}
    names = [name or f"#{index}" for index, name in enumerate(table.names)]
    try:
        parsed = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=len(block) + 1, column_names=names
            ),
            pyarrow.csv.ParseOptions(delimiter=table.delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=types, null_values=["", "NA"], include_columns=wanted, check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    spans_lines = b'"' in block and len(parsed) != block.count(b"\n", 0, -1) + 1
    return None if spans_lines else parsed


def _all_known(parsed: pa.Table, ids: str, known: set[str]) -> bool:
    return all(known.issuperset(chunk.dictionary.to_pylist()) for chunk in parsed[ids].chunks)
