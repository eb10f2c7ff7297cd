"""One submission, as pandas, Polars, DuckDB, Spark and R write it."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import feather

from tests.formats.lists import LISTS, VOCABULARY, as_json_lines, as_parquet, faults, read, records
from wordbet.formats.checks import ListRules
from wordbet.formats.readers.parquet import converter, reader
from wordbet.formats.submissions import validate_submission
from wordbet.text.compression import ReadLimits

pd = pytest.importorskip("pandas")
pl = pytest.importorskip("polars")
duckdb = pytest.importorskip("duckdb")

# pandas' JSON has 15 decimals at most, and a row per word cannot show an empty list.
FILLED = {item: (words, [round(bet, 12) for bet in bets]) for item, (words, bets) in LISTS.items() if words}
WIDE = pa.Table.from_pylist(records(FILLED))
ROWS = [
    {"id": item, "word": word, "prob": bet, "rank": rank}
    for item, (words, bets) in FILLED.items()
    for rank, (word, bet) in enumerate(zip(words, bets, strict=True), 1)
]
LONG = pa.Table.from_pylist(ROWS)
RANKED = pa.Table.from_pylist(ROWS[::-1]).drop_columns("prob")
PAIRS = "SELECT id, list({'word': word, 'p': prob} ORDER BY rank) AS predictions FROM data GROUP BY id"
MAP = "SELECT id, map(words, bets) AS words FROM data"


def with_duckdb(query="FROM data", options="FORMAT parquet"):
    def write(table, path):
        with duckdb.connect() as connection:
            connection.register("data", table)
            connection.execute(f"COPY ({query}) TO '{path}' ({options})")

    return write


def of_lists(table):
    return pd.DataFrame(table.to_pylist())


EITHER_SHAPE = {
    "pandas parquet": lambda table, path: table.to_pandas().to_parquet(path),
    "pandas parquet with an index": lambda table, path: table.to_pandas().set_index("id").to_parquet(path),
    "pandas csv": lambda table, path: of_lists(table).to_csv(path),
    "pandas tsv": lambda table, path: of_lists(table).to_csv(path, sep="\t", index=False),
    "pandas json": lambda table, path: table.to_pandas().to_json(path, orient="records", double_precision=15),
    "polars parquet": lambda table, path: pl.from_arrow(table).write_parquet(path),
    "polars feather": lambda table, path: pl.from_arrow(table).write_ipc(path, compression="zstd"),
    "polars json": lambda table, path: pl.from_arrow(table).write_ndjson(path),
    "duckdb parquet": with_duckdb(),
    "duckdb parquet 2": with_duckdb(options="FORMAT parquet, PARQUET_VERSION v2, COMPRESSION lz4"),
    "duckdb json": with_duckdb(options="FORMAT json"),
    "duckdb csv": with_duckdb(options="FORMAT csv"),
    "duckdb shards": with_duckdb(options="FORMAT parquet, PER_THREAD_OUTPUT"),
}
OTHERS = {
    "pandas feather": (WIDE, lambda table, path: table.to_pandas().to_feather(path)),
    "polars arrow stream": (WIDE, lambda table, path: pl.from_arrow(table).write_ipc_stream(path)),
    "polars categories": (LONG, lambda t, path: pl.from_arrow(t).cast({"word": pl.Categorical}).write_parquet(path)),
    "categories in feather": (LONG, lambda t, path: pl.from_arrow(t).cast({"word": pl.Categorical}).write_ipc(path)),
    "lists of categories": (
        WIDE,
        lambda t, path: pl.from_arrow(t).cast({"words": pl.List(pl.Categorical)}).write_ipc(path),
    ),
    "exploded": (WIDE, lambda table, path: pl.from_arrow(table).explode("words", "bets").write_ndjson(path)),
    "the best word beside its list": (WIDE.add_column(1, "word", [["le"] * 3]), pq.write_table),
    "structs in csv": (LONG, with_duckdb(PAIRS, "FORMAT csv")),
    "a map in csv": (WIDE, with_duckdb(MAP, "FORMAT csv")),
    "structs in parquet": (LONG, with_duckdb(PAIRS)),
    "structs in json": (LONG, with_duckdb(PAIRS, "FORMAT json")),
    "a map in parquet": (WIDE, with_duckdb(MAP)),
    "a map in json": (WIDE, with_duckdb(MAP, "FORMAT json")),
    "shared prefixes": (
        WIDE,
        lambda table, path: pq.write_table(
            table, path, use_dictionary=False, column_encoding={"words.list.element": "DELTA_BYTE_ARRAY"}
        ),
    ),
}
WRITERS = {
    **{f"{name}, a row per list": (WIDE, write) for name, write in EITHER_SHAPE.items()},
    **{f"{name}, a row per word": (LONG, write) for name, write in EITHER_SHAPE.items()},
    **OTHERS,
}


def assert_lists(found, expected=FILLED):
    assert {item: words for item, (words, _) in found.items()} == {item: words for item, (words, _) in expected.items()}
    assert all(found[item][1] == pytest.approx(bets, rel=1e-12) for item, (_, bets) in expected.items())


@pytest.mark.parametrize(("table", "write"), WRITERS.values(), ids=WRITERS)
def test_each_tool_gives_the_same_lists(tmp_path, table, write):
    write(table, tmp_path / "out")
    assert_lists(read(tmp_path / "out", list(FILLED)))


@pytest.mark.parametrize("name", ["a map in parquet", "structs in parquet", "pandas parquet, a row per word"])
def test_a_large_row_group_is_read_in_batches(tmp_path, monkeypatch, name):
    table, write = WRITERS[name]
    write(table, tmp_path / "out")
    monkeypatch.setattr(reader, "GROUP_BYTES", 100)
    monkeypatch.setattr(reader, "BATCH_BYTES", 100)
    assert_lists(read(tmp_path / "out", list(FILLED)))


@pytest.mark.parametrize("name", ["pandas parquet", "pandas csv", "polars json"])
def test_a_rank_orders_rows_without_bets(tmp_path, name):
    EITHER_SHAPE[name](RANKED, tmp_path / "out")
    assert read(tmp_path / "out", list(FILLED)) == {item: (words, None) for item, (words, _) in FILLED.items()}


@pytest.mark.parametrize("name", ["pandas parquet", "pandas csv", "polars json"])
@pytest.mark.parametrize("table", [WIDE, LONG.drop_columns("rank")], ids=["lists", "words"])
class TestAColumnThatMayHoldBets:
    def test_is_read_under_a_usual_name(self, tmp_path, name, table):
        for column in ("Probs", "probability", "score", "top_k_probs"):
            EITHER_SHAPE[name](
                table.rename_columns(["item_id", "tokens" if table is WIDE else "token", column]), tmp_path / "out"
            )
            assert_lists(read(tmp_path / "out", list(FILLED)))

    def test_is_refused_under_another(self, tmp_path, name, table):
        EITHER_SHAPE[name](table.rename_columns([*table.column_names[:2], "mass"]), tmp_path / "out")
        assert '"mass" may hold bets' in faults(tmp_path / "out", list(FILLED))[0]

    def test_needs_its_scale_if_it_holds_logarithms(self, tmp_path, name, table):
        bets = [np.log(np.add(each, 1e-9)).tolist() for each in table[2].to_pylist()]
        EITHER_SHAPE[name](table.set_column(2, "logprobs", pa.array(bets)), tmp_path / "out")
        assert '"logprobs" holds log probabilities; name their base' in faults(tmp_path / "out", list(FILLED))[0]
        assert read(tmp_path / "out", list(FILLED), scale="ln")[1][1] == pytest.approx(FILLED[1][1], abs=1e-8)


def test_an_index_that_pandas_stores_as_a_range_gives_the_ids(tmp_path):
    frame = pd.DataFrame(records()).drop(columns="id").set_axis(pd.RangeIndex(1, 5, name="id"))
    frame.to_parquet(tmp_path / "out", row_group_size=3)
    assert "id" not in pq.read_schema(tmp_path / "out").names
    assert read(tmp_path / "out") == LISTS


@pytest.mark.parametrize(
    "line",
    [
        '{"id": [1], "words": "le", "bets": 0.5}',
        '{"id": 1, "bets": {"le": 0.5, "chat": null}}',
        '{"id": 1, "words": [[0.5, "le"]]}',
        '{"id": 1, "predictions": [{"score": 0.5, "token": 7, "token_str": "le", "sequence": "x le"}]}',
        '{"id": 1, "words": ["le"], "probs": [0.5], "logprobs": [-0.7], "seconds": 1.5}',
        '"","id","words","bets"\n"1",1,"c(""le"")","c(0.5)"',
        "id,words,bets\n1,[np.str_('le')],[np.float32(0.5)]",
        "id,words\n1,\"[('le', 0.5)]\"",
        "id,words\n1,{'le': 0.5}",
        "id,words,bets\n1,[le],[0.5]",
        '{"id": 1, "words": ["le"], "prob": 0.5}',
        '"id"\t\t"word"\t"bet"\n1\t\t"le"\t0.5',
        '"id" "word" "bet"\n"7" 1 "le" 0.5',
    ],
)
def test_shapes_of_r_numpy_and_pipelines(line):
    assert read(line, [1]) == {1: (["le"], [0.5])}


@pytest.mark.parametrize(
    "line",
    [
        '{"id": 1, "words": ["le", "chat"], "meta": {"x": [[0.5, 0.25]]}}',
        '{"id": 1, "words": ["le", "chat"], "weights": ["0.5", "0.25"]}',
        '{"id": 1, "word": "le", "weight": "0.5"}',
        "id,word,count\n1,le,7",
        "id,words,meta\n1,['le'],{'x': [0.5]}",
    ],
)
def test_numbers_that_may_be_bets_are_found_wherever_they_stand(line):
    assert "may hold bets" in faults(line, [1])[0]


def test_numpys_arrays_in_cells_are_read_unless_abridged(tmp_path):
    words = np.array(["le", "chat", "l'", "anticonstitutionnellement", "été", "cœur", "null", "NA", "007"])
    pd.DataFrame({"id": [1], "words": [words], "bets": [np.full(9, 0.0625)]}).to_csv(tmp_path / "out")
    assert read(tmp_path / "out", [1]) == {1: (words.tolist(), [0.0625] * 9)}
    pd.DataFrame({"id": [1], "words": [np.repeat(words, 200)]}).to_csv(tmp_path / "out")
    assert "NumPy has left out the middle" in faults(tmp_path / "out", [1])[0]


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table"])
def test_other_json_of_pandas_is_named(orient):
    assert 'orient="records", lines=True' in faults(WIDE.to_pandas().to_json(orient=orient))[0]


@pytest.mark.parametrize("write", [as_json_lines, as_parquet])
def test_word_ids_are_named(write):
    assert "as if they were ids" in faults(write({1: ([2, 0], [0.5, 0.25])}), [1])[0]


def test_bets_that_pandas_rounded_to_zero_draw_a_warning(tmp_path):
    frame = pd.DataFrame({"id": [1, 2], "words": [["le", "chat"]] * 2, "bets": [[1e-12, 0.5], [1e-3, 0.5]]})
    frame.to_json(tmp_path / "out", orient="records", lines=True)
    [warning] = validate_submission(tmp_path / "out", np.array([1, 2]), VOCABULARY, ListRules())["warnings"]
    assert warning.startswith("1 of 2 lists have a zero bet on a listed word")


def test_half_precision_may_sum_to_a_little_more_than_1():
    def line(*bets):
        return json.dumps({"id": 1, "words": ["le", "chat"], "bets": bets})

    assert read(line(0.75390625, 0.25), [1])[1][1] == [0.75390625, 0.25]
    [fault] = faults(line(0.76, 0.25), [1])
    assert fault.endswith("sum to 1.01, more than 1")
    assert "--scale" not in faults(line(-0.01, -0.02), [1])[0]


def test_what_cannot_be_measured_in_advance_is_unpacked_under_limits(tmp_path, monkeypatch):
    zeros = pa.ListArray.from_arrays([0, 60_000_000], np.zeros(60_000_000))
    feather.write_feather(
        pa.table({"id": [1], "words": [["le"]], "bets": zeros}), tmp_path / "bomb", compression="zstd"
    )
    assert (tmp_path / "bomb").stat().st_size < 100_000
    assert "limit of 1 MiB" in faults(tmp_path / "bomb", [1], limits=ReadLimits(decompressed_bytes=1 << 20))[0]
    monkeypatch.setattr(converter, "MOST_MEMORY", 400 << 20)
    assert "needs over 400 MiB of memory" in faults(tmp_path / "bomb", [1])[0]


def test_damaged_feather_is_refused(tmp_path):
    feather.write_feather(WIDE, tmp_path / "out")
    assert "cut short or damaged" in faults((tmp_path / "out").read_bytes()[:-40])[0]
