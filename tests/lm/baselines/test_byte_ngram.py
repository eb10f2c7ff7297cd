import math

import pytest

from tests.offline.models import total_bits
from wordbet.lm.baselines import byte_ngram
from wordbet.lm.baselines.byte_ngram import ByteNgramOptions, train_byte_ngram
from wordbet.lm.storage import save_model
from wordbet.text.documents import documents_of


def saved(folder, texts, order):
    save_model(train_byte_ngram(documents_of(texts), ByteNgramOptions(order=order)), folder / "bytes.model")
    return folder / "bytes.model"


@pytest.mark.parametrize("step", [False, True])
def test_a_bigram_on_paper(tmp_path, step):
    """Too small to estimate discounts, so they are 0.5, 1 and 1.5.

    Left neighbours: a has 1, b has 2; half of those 3 is freed, for all 256 bytes alike.
    Documents open with `a` 5 times and with `b` once, of which 2 are freed. After `a` comes only `b`, 5 times.
    """
    rare = 0.5 / 256
    a, b = 0.5 / 3 + rare, 1 / 3 + rare
    bets = [3.5 / 6 + a / 3, 0.7 + 0.3 * b, rare, a, 0.3 * a]
    model = saved(tmp_path, ["ab"] * 5 + ["b"], order=2)
    assert total_bits(["ab?aa"], model, step=step) == pytest.approx(-sum(map(math.log2, bets)))


def test_its_windows_lose_no_context(tmp_path, monkeypatch):
    monkeypatch.setattr(byte_ngram, "_WINDOW", 16)
    texts = ["the cat sat on the mat; the cat's mat, été " * 3, "t"]
    model = saved(tmp_path, texts, order=7)
    assert total_bits(texts, model) == pytest.approx(total_bits(texts, model, step=True), rel=1e-12)
