"""One small submission in every format, and ways to read one back."""

import csv
import io
import json
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.saving import TRICKY_WORDS, saved
from wordbet.formats.checks import ListRules
from wordbet.formats.faults import InvalidSubmission
from wordbet.formats.submissions import map_blocks
from wordbet.text.vocabulary import Vocabulary

VOCABULARY = Vocabulary(["le", "chat", "été", "l'", "cœur", "anticonstitutionnellement", *TRICKY_WORDS, ":", "{"])
LISTS = {
    1: (["chat", "été", "l'", "<unk>"], [0.5, 0.25, 0.11, 3e-05]),
    2: (TRICKY_WORDS, [0.01, 0.3, 0.2, 0.125, 0.1, 0.1, 0.0, 0.05]),
    3: ([], []),
    4: (["{", ":", "cœur", "anticonstitutionnellement"], [0.2, 0.2, 0.1234567890123456, 1e-300]),
}
RANKINGS = {item: (words, None) for item, (words, _) in LISTS.items()}


def records(lists=LISTS):
    return [{"id": i, "words": words} | ({} if bets is None else {"bets": bets}) for i, (words, bets) in lists.items()]


def as_json_lines(lists=LISTS):
    return "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records(lists))


def table_rows(lists=LISTS):
    return [(i, *pair) for i, (words, bets) in lists.items() for pair in zip(words or [""], bets or [""], strict=True)]


def as_table(lists=LISTS, rows=None, **dialect):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", **dialect).writerows([("id", "word", "bet"), *(rows or table_rows(lists))])
    return text.getvalue()


def as_geval(lists=LISTS):
    return "".join(" ".join(map("{}:{}".format, words, bets)) + "\n" for words, bets in lists.values())


def as_parquet(lists=LISTS, table=None, **settings):
    buffer = io.BytesIO()
    pq.write_table(pa.Table.from_pylist(records(lists)) if table is None else table, buffer, **settings)
    return buffer.getvalue()


TEXT_FORMATS = {
    "jsonl": as_json_lines,
    "csv": as_table,
    "tsv": lambda lists=LISTS: as_table(lists, delimiter="\t"),
    "geval": as_geval,
}
FORMATS = {**TEXT_FORMATS, "parquet": as_parquet}
every_format = pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)


def read(content, ids=tuple(LISTS), vocabulary=VOCABULARY, **rules):
    """Return a file's lists, shaped like LISTS."""
    with tempfile.TemporaryDirectory() as folder:
        path = content if isinstance(content, Path) else saved(Path(folder), content, "secret-name")
        return {
            item: (
                [vocabulary.words[w] for w in block.words[a:b]],
                None if block.bets is None else block.bets[a:b].tolist(),
            )
            for block in map_blocks(lambda block: block, path, np.array(ids), vocabulary, ListRules(**rules))
            for item, a, b in zip(block.ids.tolist(), block.offsets, block.offsets[1:], strict=False)
        }


def faults(content, *arguments, **rules):
    """Return the lines of a file's refusal."""
    with pytest.raises(InvalidSubmission) as refusal:
        read(content, *arguments, **rules)
    return fault_lines(refusal.value)


def fault_lines(refusal):
    lines = str(refusal).split("\n")
    assert all(line.isprintable() and len(line) < 500 and "secret-name" not in line for line in lines), lines
    return lines[1:]
