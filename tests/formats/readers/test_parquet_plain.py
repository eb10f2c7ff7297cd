"""The quick way through a column of lists, against Arrow's own reader."""

import io
from contextlib import suppress
from dataclasses import replace

import duckdb
import numpy as np
import pandas
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wordbet.formats.checks import ListRules
from wordbet.formats.readers.parquet import _read_footer
from wordbet.formats.readers.parquet_pages import find_chunks, read_pages
from wordbet.formats.readers.parquet_plain import UnusualColumnError, looks_plain, read_lists
from wordbet.formats.records import Answers
from wordbet.formats.scoring import score_submission
from wordbet.text.arrow_files import blaming_the_file
from wordbet.text.errors import UnreadableFile
from wordbet.text.vocabulary import Vocabulary

WORDS = st.lists(st.lists(st.text(max_size=20), min_size=1, max_size=40), min_size=1, max_size=20)
BETS = st.lists(st.lists(st.floats(allow_nan=False, width=32), min_size=1, max_size=40), min_size=1, max_size=20)
SETTINGS = st.fixed_dictionaries(
    {
        "compression": st.sampled_from(["none", "snappy", "zstd"]),
        "data_page_size": st.sampled_from([16, 1 << 20]),
        "write_batch_size": st.sampled_from([3, 1024]),
        "write_page_checksum": st.booleans(),
    }
)


def written(column, **settings):
    file = io.BytesIO()
    pq.write_table(pa.table({"lists": column}), file, **settings)
    return file.getvalue()


def read_quickly(content):
    """Return the first column's lists, or None where they are left to Arrow."""
    file = io.BytesIO(content)
    with blaming_the_file():
        metadata = pq.ParquetFile(file).metadata
        [[chunk]] = find_chunks(_read_footer(file), [0])
        pages = list(read_pages(file, chunk))
        leaf = metadata.schema.column(0)
        if not looks_plain(leaf, chunk, pages):
            return None
    try:
        with blaming_the_file():
            lists = read_lists(file, leaf, chunk, pages, metadata.num_rows)
    except UnusualColumnError:
        return None
    lists.validate(full=True)
    return lists.to_pylist()


def encoded(lists):
    return [[word.encode() for word in words] for words in lists]


@given(WORDS, SETTINGS)
def test_words(lists, settings):
    assert read_quickly(written(pa.array(lists), **settings)) == encoded(lists)


@given(BETS, SETTINGS, st.sampled_from([pa.float32(), pa.float64()]), st.booleans(), st.sampled_from([0, 32, 1 << 20]))
def test_bets(lists, settings, kind, is_nullable, dictionary_bytes):
    column = pa.array(lists, pa.list_(pa.field("element", kind, is_nullable)))
    dictionary = {"use_dictionary": bool(dictionary_bytes), "dictionary_pagesize_limit": dictionary_bytes}
    assert read_quickly(written(column, **settings, **dictionary)) == lists


@pytest.mark.parametrize("distinct", [1, 2, 300, 70_000])
def test_every_width_of_index(distinct):
    lists = np.random.default_rng(0).permutation(140_000).reshape(70, -1) % distinct
    words = lists.astype(str).tolist()
    assert read_quickly(written(pa.array(words))) == encoded(words)


def test_the_files_of_polars_and_duckdb(tmp_path):
    bets = np.random.default_rng(0).random((50, 300)).tolist()
    polars.DataFrame({"lists": bets}).write_parquet(tmp_path / "polars.parquet")
    duckdb.read_parquet(str(tmp_path / "polars.parquet")).write_parquet(str(tmp_path / "duckdb.parquet"))
    assert read_quickly((tmp_path / "polars.parquet").read_bytes()) == bets
    assert read_quickly((tmp_path / "duckdb.parquet").read_bytes()) == bets


@pytest.mark.parametrize("odd", [[], None, [None]])
def test_nulls_and_empty_lists_are_left_to_arrow(odd):
    assert read_quickly(written(pa.array([[0.5], odd, [0.25]]))) is None


@pytest.mark.parametrize("compression", ["none", "snappy", "zstd"])
@pytest.mark.parametrize("lists", [[["le", "la", "le"], ["un"] * 20], [[0.5, 0.25, 0.5], [0.125] * 20]])
def test_no_damaged_byte_gives_other_lists_than_arrow_reads(lists, compression):
    whole = written(pa.array(lists), compression=compression, write_statistics=False)
    [[chunk]] = find_chunks(_read_footer(io.BytesIO(whole)), [0])
    compared = 0
    for place in range(chunk.start, chunk.start + chunk.packed_bytes):
        for change in (1, 2, 0x7F, 0x80):
            damaged = bytearray(whole)
            damaged[place] ^= change
            try:
                found = read_quickly(bytes(damaged))  # Whatever it returns is valid, or this test fails.
            except UnreadableFile:
                continue
            # Arrow also refuses some damage to fields that the quick way has no use for.
            with suppress(pa.ArrowException, OSError):
                expected = pq.read_table(io.BytesIO(damaged))["lists"]
                is_text = isinstance(lists[0][0], str)
                if found is not None:
                    assert found == (expected.cast(pa.list_(pa.binary())) if is_text else expected).to_pylist()
                    compared += 1
    assert compared


@pytest.mark.parametrize("compression", ["snappy", "zstd"])
def test_a_page_that_claims_more_than_it_holds_shows_no_stray_memory(compression):
    file = io.BytesIO(written(pa.array([["le", "la"]]), compression=compression))
    [[chunk]] = find_chunks(_read_footer(file), [0])
    dictionary, data = read_pages(file, chunk)
    pages = [replace(dictionary, unpacked_bytes=dictionary.unpacked_bytes + 100), data]
    with pytest.raises((UnusualColumnError, OSError)):
        read_lists(file, pq.ParquetFile(file).metadata.schema.column(0), chunk, pages, 1)


def test_an_index_past_the_dictionary_is_left_to_arrow():
    file = io.BytesIO(written(pa.array([["le", "la", "un"]])))
    [[chunk]] = find_chunks(_read_footer(file), [0])
    dictionary, data = read_pages(file, chunk)
    with pytest.raises(UnusualColumnError):
        read_lists(
            file, pq.ParquetFile(file).metadata.schema.column(0), chunk, [replace(dictionary, entries=2), data], 1
        )


def test_a_wrong_checksum_is_left_to_arrow():
    whole = written(pa.array([[0.1234]]), compression="none", use_dictionary=False, write_page_checksum=True)
    assert read_quickly(whole) == [[0.1234]]
    assert read_quickly(whole.replace(np.float64(0.1234).tobytes(), np.float64(0.5).tobytes())) is None


def test_ids_that_pandas_keeps_as_a_range_need_no_column_from_arrow(tmp_path):
    frame = pandas.DataFrame({"words": [["le"], ["la"]], "bets": [[0.5], [0.25]]}, pandas.RangeIndex(1, 3, name="id"))
    frame.to_parquet(tmp_path / "lists.parquet")
    answers = Answers(np.array([1, 2]), ["le", "la"])
    rows = score_submission(tmp_path / "lists.parquet", answers, Vocabulary(["le", "la"]), ListRules())
    assert rows.bets.tolist() == [0.5, 0.25]
