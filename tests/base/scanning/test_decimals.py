import math
import random
import struct
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wordbet.base.scanning.bits import as_bytes
from wordbet.formats.readers.geval import scan_pairs


def scanned(texts):
    data = as_bytes(("".join(f":{text} " for text in texts) + "\n").encode())
    values = np.empty(len(texts))
    scan_pairs(data, np.empty(1, np.int32), *np.empty((3, len(texts)), np.int32), values)
    return values


def share_read(texts):
    """Check that every number read is Python's, to the bit. The others are left to a general parser."""
    values, expected = scanned(texts), np.array(list(map(float, texts)))
    is_read = ~np.isnan(values)
    assert values[is_read].tobytes() == expected[is_read].tobytes()
    return is_read.mean()


@pytest.mark.parametrize("pattern", ["{!r}", "{:.3f}", "{:.6e}", "{:.17g}", "{:.18E}", "{:.20f}", "{:.40f}"])
def test_bets_are_read_exactly_and_without_help(pattern):
    bets = np.exp(-np.random.default_rng(0).uniform(0, 30, 20_000)).tolist()
    assert share_read([pattern.format(bet) for bet in [*bets, *np.log(bets).tolist(), 0.5, 0.125, 1.0, 0.0]]) == 1


def test_every_magnitude_is_read_exactly():
    dice = random.Random(0)
    numbers = (struct.unpack("d", dice.randbytes(8))[0] for _ in range(50_000))
    assert share_read([repr(number) for number in numbers if math.isfinite(number)]) > 0.99


def test_numbers_near_a_tie_are_never_rounded_the_wrong_way():
    dice, texts = random.Random(0), []
    for _ in range(5000):
        number = dice.uniform(1, 2) * 2.0 ** dice.randint(-70, 70)
        tie = (Decimal(number) + Decimal(math.nextafter(number, math.inf))) / 2
        texts += [f"{tie:.{digits}e}" for digits in (16, 17, 18, 19, 25)]
    edges = [
        "9007199254740993",
        "9007199254740995",
        "1.7976931348623159e308",
        "2.2250738585072011e-308",
        "5e-324",
        "-0",
    ]
    assert share_read([*texts, *edges, "0.99999999999999999", "1e23", "1e400", "1e-400", "1e99999999999"]) > 0.5


@settings(max_examples=300)
@given(st.from_regex(r"-?(0|[1-9][0-9]{0,25})(\.0{0,12}[0-9]{1,25})?([eE][+-]?[0-9]{1,3})?", fullmatch=True))
def test_any_json_number_agrees_with_python(text):
    assert np.isnan(value := scanned([text])[0]) or value == float(text)


def test_nothing_outside_jsons_grammar_is_read():
    assert np.isnan(scanned(["", "-", "+1", ".5", "1.", "01", "1e", "1e+", "1.2.3", "1_0", "0x1", "nan", "١"])).all()
