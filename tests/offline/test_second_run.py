"""With `out`, a second run goes on, and computes only what is new or has changed."""

import pytest

from tests.offline.models import Counting, Summing, evaluated, total_bits

TEXTS = [f"Document {number} says: {number**9}. " * 9 for number in range(80)]
SIZE = len("".join(TEXTS))


class Interrupted(Summing):
    most = float("inf")

    def logits(self, tokens):
        if self.read > self.most:
            raise KeyboardInterrupt
        return super().logits(tokens)


class InterruptedLearner(Counting):
    most = float("inf")

    def step(self, lanes, tokens):
        if len(self.calls) > self.most:
            raise KeyboardInterrupt
        return super().step(lanes, tokens)


def test_only_new_and_changed_models_are_computed(tmp_path):
    first, _ = evaluated(TEXTS, {"same": Summing(1), "retrained": Summing(2)}, out=tmp_path)
    first.write_rows(tmp_path / "before.csv")
    models = {"same": Summing(1), "retrained": Summing(3), "new": Summing(4)}
    second, _ = evaluated(TEXTS, models, out=tmp_path)
    assert [model.read < SIZE / 5 for model in models.values()] == [True, False, False]
    assert second.systems == evaluated(TEXTS, models)[0].systems
    first.write_rows(tmp_path / "after.csv")
    assert (tmp_path / "after.csv").read_bytes() == (tmp_path / "before.csv").read_bytes()


def test_another_text_or_way_of_reading_is_not_taken_for_the_earlier_one(tmp_path):
    texts = TEXTS[:8]
    total_bits(texts, Summing(window=64), out=tmp_path)
    for text, settings, step in [
        ([*texts[:-1], texts[-1][::-1]], {}, False),
        (texts, {"overlap": 9}, False),
        (texts, {}, True),
    ]:
        again = total_bits(text, Summing(window=64, **settings), out=tmp_path, step=step)
        assert again == total_bits(text, Summing(window=64, **settings), step=step)


@pytest.mark.parametrize(("texts", "step"), [(TEXTS, False), (["".join(TEXTS)], False), (TEXTS[:24], True)])
def test_an_interrupted_run_goes_on(texts, step, tmp_path):
    settings = {"window": 4, "lanes": 3} if step else {"window": 64}
    whole = Interrupted(**settings)
    expected = total_bits(texts, whole, step=step)
    with pytest.raises(KeyboardInterrupt):
        total_bits(texts, Interrupted(most=0.7 * whole.read, **settings), out=tmp_path, step=step)
    rest = Interrupted(**settings)
    assert total_bits(texts, rest, out=tmp_path, step=step) == pytest.approx(expected, rel=1e-12)
    assert rest.read < 0.85 * whole.read


def test_a_model_that_learns_starts_again_and_sees_no_text_twice(tmp_path):
    texts = TEXTS[:8]
    whole = InterruptedLearner()
    expected = total_bits(texts, whole)
    interrupted = InterruptedLearner()
    interrupted.most = 0.9 * len(whole.calls)
    with pytest.raises(KeyboardInterrupt):
        total_bits(texts, interrupted, out=tmp_path)
    second, third = InterruptedLearner(), InterruptedLearner()
    assert total_bits(texts, second, out=tmp_path) == total_bits(texts, third, out=tmp_path) == expected
    assert second.calls == whole.calls and len(third.calls) < len(whole.calls) / 5


@pytest.mark.parametrize("damage", [lambda kept: kept[: len(kept) // 2], lambda kept: b"\xff" * 99, lambda kept: b""])
def test_a_damaged_file_is_computed_again(damage, tmp_path):
    expected = total_bits(TEXTS[:9], Summing(), out=tmp_path)
    [path] = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert total_bits(TEXTS[:9], Summing(), out=tmp_path) == expected
