"""With `out`, a second run goes on, and computes only what is new or has changed."""

import os

import numpy as np
import pytest

from tests.offline.models import Counting, Even, Summing, evaluated, stopping_at, total_bits
from wordbet.offline import kept_bits

TEXTS = [f"Document {number} says: {number**9}. " * 9 for number in range(80)]
SIZE = len("".join(TEXTS))


class Interrupted(Summing):
    def logits(self, tokens):
        if self.read > float(os.environ.get("STOP_AT", "inf")):
            raise KeyboardInterrupt
        return super().logits(tokens)


class InterruptedLearner(Counting):
    def step(self, lanes, tokens):
        if len(self.calls) > float(os.environ.get("STOP_AT", "inf")):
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
    with stopping_at(0.7 * whole.read):
        total_bits(texts, Interrupted(**settings), out=tmp_path, step=step)
    rest = Interrupted(**settings)
    assert total_bits(texts, rest, out=tmp_path, step=step) == pytest.approx(expected, rel=1e-12)
    assert rest.read < 0.85 * whole.read


def test_a_model_that_learns_starts_again_and_sees_no_text_twice(tmp_path):
    texts = TEXTS[:8]
    whole = InterruptedLearner()
    expected = total_bits(texts, whole)
    with stopping_at(0.9 * len(whole.calls)):
        total_bits(texts, InterruptedLearner(), out=tmp_path)
    second, third = InterruptedLearner(), InterruptedLearner()
    assert total_bits(texts, second, out=tmp_path) == total_bits(texts, third, out=tmp_path) == expected
    assert second.calls == whole.calls and len(third.calls) < len(whole.calls) / 5


@pytest.mark.parametrize("damage", [lambda kept: kept[: len(kept) // 2], lambda kept: b"\xff" * 99, lambda kept: b""])
def test_a_damaged_file_is_computed_again(damage, tmp_path):
    expected = total_bits(TEXTS[:9], Summing(), out=tmp_path)
    [path] = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert total_bits(TEXTS[:9], Summing(), out=tmp_path) == expected


LATE = """
import numpy as np
{before}
class Model:
    start_token, window = 0, 4096
    def __init__(self):
        self.parts = {{"table": np.zeros((256, 256))}}
        {setting}
    def logits(self, tokens):
        return self.parts["table"][tokens] + (tokens == 122)[..., None] * np.arange(256) * {factor}
"""


@pytest.mark.parametrize(
    "pair",
    [
        [{"factor": number} for number in (0, 1)],
        [{"factor": "self.scale", "setting": f"self.scale = {number}"} for number in (0, 1)],
        [{"factor": "SCALE", "before": f"SCALE = {number}"} for number in (0, 1)],
        [{"factor": "scale()", "before": f"def scale(): return {number}"} for number in (0, 1)],
        [{"factor": 0, "setting": f"self.parts['table'][122, 122] = {number}"} for number in (0, 1)],
    ],
    ids=["code", "attribute", "global", "helper", "one weight"],
)
def test_a_change_that_shows_only_late_in_the_text_is_noticed(pair, tmp_path):
    def model(parts):
        names = {"__name__": "__main__"}
        exec(LATE.format(**{"before": "", "setting": ""} | parts), names)
        return names["Model"]()

    texts = [*["abc" * 9] * 40, "zzzz"]
    before, after = (total_bits(texts, model(parts), out=tmp_path) for parts in pair)
    assert before != after == total_bits(texts, model(pair[1]))
    total_bits(texts, model(pair[1]), out=tmp_path)
    assert len(list(tmp_path.iterdir())) == 2


class Remote(Even):
    """It depends on something outside itself. While it reads, it starts a second run in the same folder."""

    def logits(self, tokens):
        logits = np.zeros((*tokens.shape, int(os.environ["SIZE"])))
        if os.environ.get("OTHER_RUN") and b"las" in bytes(tokens[-1].tolist()):
            with pytest.MonkeyPatch.context() as patch:
                patch.setenv("SIZE", "512")
                out = os.environ.pop("OTHER_RUN")
                assert total_bits(["first", "the last"], Remote(), out=out) == pytest.approx(9 * 13)
        return logits


def test_a_change_outside_the_model_is_noticed_and_two_runs_at_once_do_not_mix(tmp_path, monkeypatch):
    monkeypatch.setenv("SIZE", "256")
    monkeypatch.setenv("OTHER_RUN", str(tmp_path))
    monkeypatch.setattr(kept_bits, "refuse_looking_ahead", lambda *_: None)
    for _ in ("beside the other run", "after it"):
        assert total_bits(["first", "the last"], Remote(), out=tmp_path) == pytest.approx(8 * 13)
    assert len(list(tmp_path.iterdir())) == 1 and "OTHER_RUN" not in os.environ
