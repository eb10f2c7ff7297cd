"""Blocks of lists to a submission file."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np
import orjson

from wordbet.base.errors import WordbetError
from wordbet.base.files import replacing
from wordbet.base.threads import map_in_threads
from wordbet.game.words.blocks import ListBlock
from wordbet.text.compression import create_compressed
from wordbet.text.vocabulary import Vocabulary

_Writer = Callable[[IO[bytes], Iterator[ListBlock], Vocabulary], None]

_COMPRESSIONS = (".gz", ".zst", ".xz", ".bz2", ".zip")
_BETS_PER_ROW_GROUP = 1_000_000
_LIST_WEIGHT = 100  # in bets, so that a row group of short lists is bounded too


def write_submission(path: Path, blocks: Iterable[ListBlock], vocabulary: Vocabulary) -> None:
    """Write the whole file or nothing. The extension picks the format, and a second one the compression."""
    writer = _writer_for(path)
    with replacing(path) as scratch, create_compressed(scratch) as file:
        writer(file, iter(blocks), vocabulary)


def check_submission_name(path: Path) -> None:
    """Refuse a name that cannot be written, before the work of filling it."""
    _writer_for(path)
    if path.is_dir():
        raise WordbetError(f"{path} is a folder. Name a file, such as bets.parquet.")


def _writer_for(path: Path) -> _Writer:
    name = path.with_suffix("") if path.suffix.lower() in _COMPRESSIONS else path
    writer = _WRITERS.get(name.suffix.lower())
    if writer is None:
        raise WordbetError(
            f"The name {path.name} does not tell the format: end it with .parquet, .jsonl, .csv or .tsv, "
            f"and to compress it add one of {', '.join(_COMPRESSIONS)}."
        )
    return writer


def _lists(block: ListBlock) -> Iterator[tuple[int, slice]]:
    """Pair each item's id with the span of its list."""
    edges = block.offsets.tolist()
    return zip(block.ids.tolist(), map(slice, edges, edges[1:]), strict=True)


def _write_json_lines(file: IO[bytes], blocks: Iterator[ListBlock], vocabulary: Vocabulary) -> None:
    spellings = np.array(vocabulary.words, object)
    for block in blocks:
        for item, span in _lists(block):
            record = {"id": item, "words": spellings[block.words[span]].tolist()}
            if block.bets is not None:
                record["bets"] = np.ascontiguousarray(block.bets[span], np.float64)
            file.write(orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE | orjson.OPT_SERIALIZE_NUMPY))


def _table_writer(delimiter: str) -> _Writer:
    def field(word: str) -> str:
        if delimiter in word or '"' in word:
            return '"' + word.replace('"', '""') + '"'
        return word

    def write(file: IO[bytes], blocks: Iterator[ListBlock], vocabulary: Vocabulary) -> None:
        spellings = np.array([field(word).encode() for word in vocabulary.words], object)
        between = delimiter.encode()
        for index, block in enumerate(blocks):
            if index == 0:
                header = [b"id", b"word"] if block.bets is None else [b"id", b"word", b"bet"]
                file.write(between.join(header) + b"\n")
            for item, span in _lists(block):
                # An empty list still gets a row, so that its item is not missing.
                columns = [spellings[block.words[span]].tolist() or [b""]]
                if block.bets is not None:
                    bets = np.ascontiguousarray(block.bets[span], np.float64)
                    json_array = orjson.dumps(bets, option=orjson.OPT_SERIALIZE_NUMPY)
                    columns.append(json_array[1:-1].split(b","))
                row_start = b"%d%b" % (item, between)
                row_ends = map(between.join, zip(*columns, strict=True))
                file.write(row_start + (b"\n" + row_start).join(row_ends) + b"\n")

    return write


def _write_parquet(file: IO[bytes], blocks: Iterator[ListBlock], vocabulary: Vocabulary) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    spellings = pa.array(vocabulary.words, pa.string())

    def lists_of(offsets: pa.Array, values: pa.Array) -> pa.Array:
        return pa.ListArray.from_arrays(offsets, values, pa.list_(pa.field("element", values.type, nullable=False)))

    def table_of(block: ListBlock) -> pa.Table:
        offsets = pa.array(block.offsets, pa.int32())
        words = pa.DictionaryArray.from_arrays(pa.array(block.words, pa.int32()), spellings)
        columns = {"id": pa.array(block.ids, pa.int64()), "words": lists_of(offsets, words)}
        if block.bets is not None:
            columns["bets"] = lists_of(offsets, pa.array(block.bets, pa.float64()))
        # Columns that cannot hold nulls are read a third faster.
        fields = [pa.field(name, column.type, nullable=False) for name, column in columns.items()]
        return pa.table(columns, pa.schema(fields))

    no_lists = ListBlock(np.empty(0, np.int64), np.zeros(1, np.int64), np.empty(0, np.int32), None)
    first = next(blocks, no_lists)
    settings = {"use_dictionary": ["words.list.element"], "write_statistics": False, "write_page_checksum": True}
    with pq.ParquetWriter(file, table_of(first).schema, compression="zstd", **settings) as writer:

        def write(group: list[ListBlock]) -> None:
            writer.write_table(pa.concat_tables(map(table_of, group)))

        groups = _row_groups(chain([first], blocks))
        # One thread encodes while this one draws the next blocks.
        for _ in map_in_threads(write, groups, threads=1):
            pass


def _row_groups(blocks: Iterable[ListBlock]) -> Iterator[list[ListBlock]]:
    """Gather small blocks, since each row group repeats the vocabulary. Readers take one group to a thread."""
    group: list[ListBlock] = []
    for block in blocks:
        weight = sum(len(member.words) + _LIST_WEIGHT * len(member) for member in [*group, block])
        if group and weight > _BETS_PER_ROW_GROUP:
            yield group
            group = []
        group.append(block)
    yield group


_WRITERS = {
    ".parquet": _write_parquet,
    ".jsonl": _write_json_lines,
    ".ndjson": _write_json_lines,
    ".json": _write_json_lines,
    "": _write_json_lines,
    ".csv": _table_writer(","),
    ".tsv": _table_writer("\t"),
}
