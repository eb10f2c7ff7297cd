import random
import zlib

import numpy as np
import pytest

from wordbet.base.arrays import offsets_of
from wordbet.base.scanning import spellings
from wordbet.base.scanning.bits import as_bytes


def look_up(table, words):
    edges = offsets_of(np.array([len(word) for word in words])).astype(np.int32)
    return table.look_up(as_bytes(b"".join(words)), edges[:-1], edges[1:]).tolist()


def similar_words(count):
    """Words that differ in one late byte, or only in how many zero bytes end them."""
    dice = random.Random(0)
    return [
        b"a" * dice.choice([0, 6, 14, 30, 300]) + bytes(dice.choices(b"\0b", k=dice.randrange(5))) for _ in range(count)
    ]


def test_python_sees_each_spelling_once():
    seen, words = [], similar_words(5000)
    table = spellings.Spellings(lambda word: seen.append(word) or zlib.crc32(word), np.int64)
    assert look_up(table, words) == look_up(table, words) == list(map(zlib.crc32, words))
    assert sorted(seen) == sorted(set(words))


@pytest.mark.parametrize("limits", [{"_FIRST_BITS": 2, "_MOST_BITS": 5}, {"_HEAP_BYTES": 40}])
def test_a_full_table_starts_afresh(limits, monkeypatch):
    for name, value in ({"_MOST_BITS": 16} | limits).items():
        monkeypatch.setattr(spellings, name, value)
    words = similar_words(500)
    assert look_up(spellings.Spellings(zlib.crc32, np.int64), words) == list(map(zlib.crc32, words))
