"""Items, answers, windows and ranks: one JSON object a line."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from wordbet.base.arrays import Ints
from wordbet.base.files import replacing
from wordbet.text.compression import create_compressed
from wordbet.text.decoding import read_lines


@dataclass(frozen=True)
class Items:
    ids: Ints
    contexts: list[list[str]]


@dataclass(frozen=True)
class Answers:
    ids: Ints
    words: list[str]


@dataclass(frozen=True)
class Windows:
    ids: Ints
    contexts: list[list[str]]
    answers: list[list[str]]


def read_items(path: Path) -> Items:
    records = _records(path)
    return Items(_ids(records), [record["context"] for record in records])


def read_answers(path: Path) -> Answers:
    records = _records(path)
    return Answers(_ids(records), [record["answer"] for record in records])


def read_windows(path: Path) -> Windows:
    records = _records(path)
    return Windows(_ids(records), [record["context"] for record in records], [record["answer"] for record in records])


def write_records(path: Path, records: Iterable[Mapping[str, Any]]) -> None:
    with replacing(path) as scratch, create_compressed(scratch) as file:
        for record in records:
            file.write(orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE | orjson.OPT_SERIALIZE_NUMPY))


def _records(path: Path) -> list[dict[str, Any]]:
    return [orjson.loads(line) for line in read_lines(path) if line.strip()]


def _ids(records: list[dict[str, Any]]) -> Ints:
    return np.array([record["id"] for record in records], np.int64)
