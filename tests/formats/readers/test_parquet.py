import io
import re
from types import SimpleNamespace

import numpy as np
import pandas
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.formats.lists import LISTS, RANKINGS, as_parquet, faults, read, records
from wordbet.base.arrays import offsets_of
from wordbet.formats.checks import ListRules
from wordbet.formats.faults import InvalidSubmission
from wordbet.formats.items import Answers
from wordbet.formats.readers.parquet import pages, reader
from wordbet.formats.submissions import score_submission
from wordbet.text.compression import ReadLimits
from wordbet.text.vocabulary import Vocabulary

TABLE = pa.Table.from_pylist(records())
WORDS = "words.list.element"


def with_column(name, values, kind=None):
    return TABLE.set_column(TABLE.column_names.index(name), name, pa.array(values, kind))


def retyped(name, kind):
    return with_column(name, TABLE[name].to_pylist(), kind)


TABLES = {
    "large": retyped("words", pa.large_list(pa.large_string())),
    "views": retyped("words", pa.large_list(pa.string_view())),
    "list-views": retyped("words", pa.list_view(pa.string())),
    "dictionary": retyped("words", pa.list_(pa.dictionary(pa.int8(), pa.string()))),
    "large-dictionary": retyped("words", pa.large_list(pa.dictionary(pa.uint32(), pa.large_string()))),
    "binary": retyped("words", pa.list_(pa.binary())),
    "required": retyped("bets", pa.list_(pa.field("item", pa.float64(), nullable=False))),
    "unsigned-ids": retyped("id", pa.uint8()),
    "float-ids": retyped("id", pa.float64()),
    "text-ids": with_column("id", ["1", "2", "3.0", "4"]),
    "other-columns": TABLE.select([2, 1, 0]).add_column(1, "x", [[{"a": 1, "b": 2}] * 4]),
    "name-case": TABLE.rename_columns(["ID", "Words", "BETS"]),
}
SETTINGS = {
    **{codec: {"compression": codec} for codec in ("none", "gzip", "zstd", "lz4", "brotli")},
    "plain": {"use_dictionary": False},
    "version-1-pages": {"data_page_version": "1.0"},
    "version-2-pages": {"data_page_version": "2.0"},
    "row-groups": {"row_group_size": 1},
    "legacy-lists": {"use_compliant_nested_type": False, "store_schema": False},
    "delta-lengths": {"use_dictionary": False, "column_encoding": {WORDS: "DELTA_LENGTH_BYTE_ARRAY"}},
    "split-bets": {"use_dictionary": False, "use_byte_stream_split": ["bets.list.element"]},
}


@pytest.fixture(params=["whole-groups", "batches"])
def either_way(request, monkeypatch):
    if request.param == "batches":
        monkeypatch.setattr(reader, "GROUP_BYTES", 0)
        monkeypatch.setattr(reader, "BATCH_BYTES", 1)


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
@pytest.mark.parametrize("use_dictionary", [True, False])
def test_every_type_gives_the_same_lists(table, use_dictionary, either_way):
    assert read(as_parquet(table=table, use_dictionary=use_dictionary)) == LISTS


@pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)
def test_every_setting_gives_the_same_lists(settings, either_way):
    assert read(as_parquet(**settings)) == LISTS


def test_float32_and_fixed_size_lists(either_way):
    words, bets = (
        pa.array([["le", "chat"]], pa.list_(pa.string(), 2)),
        pa.array([[0.5, 0.1]], pa.list_(pa.float32(), 2)),
    )
    content = as_parquet(table=pa.table({"id": [1], "words": words, "bets": bets}))
    assert read(content, [1]) == {1: (["le", "chat"], [0.5, float(np.float32(0.1))])}


def test_columns_without_a_type(either_way):
    assert read(as_parquet({1: ([], [])}), [1]) == {1: ([], [])}
    assert read(as_parquet(table=with_column("bets", [None] * 4))) == RANKINGS


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        (with_column("id", [1, None, 3, 4]), "row 2: the id is null"),
        (with_column("words", [["le", None], ["le"], [], []]), "row 1, item 1: a word is null"),
        (with_column("bets", [[0.1, None, 0.1, 0.1], [0.1] * 8, [], [0.1] * 4]), 'the bet on "été" is missing'),
        (with_column("words", [[1], [2], [], [3]]), "as if they were ids"),
        (with_column("bets", [0.1] * 4), 'one column "bets", of lists of numbers'),
        (TABLE.rename_columns(["id", "next", "bet"]), 'no column "words", only "id", "next", "bet"'),
    ],
)
@pytest.mark.parametrize("use_dictionary", [True, False])
def test_a_bad_column_is_named(table, fault, use_dictionary, either_way):
    assert fault in faults(as_parquet(table=table, use_dictionary=use_dictionary))[0]


def test_the_old_lz4_codec_is_read(either_way):
    """PyArrow no longer writes it, but takes raw LZ4 under its number, as old versions wrote it."""
    content = as_parquet(compression="lz4", store_schema=False)
    footer_start = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    old = content[:footer_start] + re.sub(rb"(?<=id|nt)\x15\x0e", b"\x15\x0a", content[footer_start:])
    assert sum(before != after for before, after in zip(content, old, strict=True)) == 3
    assert read(old) == LISTS


@pytest.mark.parametrize("compression", ["snappy", "gzip"])
def test_words_in_structs_are_refused_under_every_codec(compression):
    table = pa.table({"id": [1], "words": [[{"w": "le"}]], "bets": [[0.5]]})
    assert "rare Parquet feature" in "".join(faults(as_parquet(table=table, compression=compression)))


def test_a_truncated_file_is_refused():
    assert faults(as_parquet()[:-20]) == ["the submission cannot be read: its Parquet data is cut short or damaged"]


def one_word_lists(lengths, word="le", **settings):
    offsets = offsets_of(np.array(lengths))
    words = pa.DictionaryArray.from_arrays(np.zeros(offsets[-1], np.int32), [word])
    table = pa.table({"id": np.arange(len(lengths)), "words": pa.ListArray.from_arrays(offsets, words)})
    return as_parquet(table=table, **settings)


def test_a_huge_list_in_a_tiny_file_is_refused_before_it_is_unpacked(monkeypatch):
    content = one_word_lists([1, 5_000_000, 1])
    monkeypatch.setattr(reader, "BatchParser", lambda codes, layout: SimpleNamespace(parse=None))
    assert len(content) < 5000
    assert faults(content)[0].endswith("a list of 5,000,000 words exceeds the limit of 1,000,000")
    assert "once decompressed" in faults(content, limits=ReadLimits(decompressed_bytes=1 << 20))[0]


def test_the_size_of_a_page_is_limited(monkeypatch):
    monkeypatch.setattr(pages, "MOST_PAGE_BYTES", 1024)
    assert "page exceeds the limit of 1 KiB" in faults(one_word_lists([1], "x" * 2000))[0]


@given(st.lists(st.integers(0, 3) | st.integers(0, 300), min_size=1, max_size=60), st.sampled_from(["1.0", "2.0"]))
def test_the_longest_row_is_found_from_the_pages(lengths, version):
    content = one_word_lists(lengths, data_page_version=version, data_page_size=1, write_batch_size=50)
    file = io.BytesIO(content)
    [[chunk]] = pages.find_chunks(content[-8 - int.from_bytes(content[-8:-4], "little") :], [1])
    headers = list(pages.read_pages(file, chunk))
    assert pages.largest_row(file, headers, chunk.compression)[0] == max(*lengths, 1)


def test_no_damaged_byte_of_the_footer_ends_the_process():
    """PyArrow aborts when asked for a column chunk whose metadata it finds wrong."""
    buffer = io.BytesIO()
    pq.write_table(TABLE, buffer, store_schema=False, compression="none")
    clean, refused = buffer.getvalue(), 0
    for place in range(len(clean) - 8 - int.from_bytes(clean[-8:-4], "little"), len(clean) - 8):
        for change in (1, 2, 16):
            try:
                read(clean[:place] + bytes([clean[place] ^ change]) + clean[place + 1 :])
            except InvalidSubmission:
                refused += 1
    assert refused > 100


def test_ids_that_pandas_keeps_as_a_range_are_read(tmp_path):
    frame = pandas.DataFrame({"words": [["le"], ["la"]], "bets": [[0.5], [0.25]]}, pandas.RangeIndex(1, 3, name="id"))
    frame.to_parquet(tmp_path / "lists.parquet")
    answers = Answers(np.array([1, 2]), ["le", "la"])
    rows = score_submission(tmp_path / "lists.parquet", answers, Vocabulary(["le", "la"]), ListRules())
    assert rows.bets.tolist() == [0.5, 0.25]


def test_an_index_past_a_dictionary_of_the_whole_vocabulary_is_damage(tmp_path):
    vocabulary = Vocabulary(["le", "la"])
    words = pa.ListArray.from_arrays([0, 3], pa.DictionaryArray.from_arrays([2, 1, 0], list(vocabulary.words)))
    path = tmp_path / "lists.parquet"
    pq.write_table(pa.table({"id": [1], "words": words}), path, compression="none", write_statistics=False)
    answers = Answers(np.array([1]), ["le"])
    assert score_submission(path, answers, vocabulary, ListRules()).ranks.tolist() == [3]

    # The indices' width in bits, one packed run, and then 2, 1 and 0 from the lowest bits up.
    whole = path.read_bytes()
    indices = bytes([2, 3, 0b00_01_10])
    assert whole.count(indices) == 1
    path.write_bytes(whole.replace(indices, bytes([2, 3, 0b00_01_11])))
    with pytest.raises(InvalidSubmission, match="damaged"):
        score_submission(path, answers, vocabulary, ListRules())
