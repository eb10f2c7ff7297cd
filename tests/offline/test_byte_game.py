"""The byte game from the outside, against bits that are worked out token by token."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.game.bytes import tokenizers_by_hand as by_hand
from tests.offline.models import TEXTS, Counting, Even, Summing, contexts, evaluated, total_bits
from wordbet.base import disk_arrays
from wordbet.base.errors import WordbetError


def by_the_rule(model, texts, overlap, encode=str.encode):
    pairs = (pair for text in texts for pair in contexts(encode(text), model.start_token, model.window, overlap))
    return sum(model.bits_after(context, token) for context, token in pairs)


@given(st.lists(st.text("abé\n", min_size=1, max_size=40), min_size=1, max_size=6), st.integers(1, 12), st.data())
def test_both_ways_read_each_token_after_the_context_that_the_rule_gives(texts, window, data):
    overlap = data.draw(st.none() | st.integers(1, window))
    model = Summing(window=window, overlap=overlap, lanes=data.draw(st.integers(1, 4)))
    assert total_bits(texts, model) == pytest.approx(by_the_rule(model, texts, overlap))
    in_play = overlap or max(window // 2, 1)
    assert total_bits(texts, model, step=True) == pytest.approx(by_the_rule(model, texts, in_play))


@pytest.mark.parametrize("step", [False, True])
@pytest.mark.parametrize("family", [by_hand.byte_level, by_hand.sentencepiece_model])
def test_a_model_of_tokens_is_scored_on_the_bytes_of_the_text(family, step, tmp_path):
    content, library = family()
    (tmp_path / "tokenizer").write_bytes(content)
    model = Summing(size=400, tokenizer=tmp_path / "tokenizer")
    [system] = evaluated(TEXTS, [model], step=step)[0].systems

    def encode(text):
        return getattr(library.encode(text), "ids", library.encode(text))

    size = sum(len(text.encode()) for text in TEXTS)
    assert (system["bytes"], system["tokens"]) == (size, sum(len(encode(text)) for text in TEXTS))
    assert system["bits_per_byte"] == pytest.approx(by_the_rule(model, TEXTS, None, encode) / size)
    assert total_bits(TEXTS, Summing(size=400, tokenizer=library)) == pytest.approx(system["bits_per_byte"] * size)


def test_a_stepper_is_shown_a_token_only_after_its_bet_and_may_learn_from_it():
    model = Counting()
    bits = total_bits(["aab", "a", "ba"], model)
    assert model.calls == [2, ([0], b"a"), ([0], b"a"), 1, ([0], b"b")]
    assert bits == pytest.approx(-math.log2(1 / 256 * 1 / 256 * 2 / 257 * 1 / 258 * 1 / 258 * 3 / 259))


class Generous(Even):
    """Every bet is 277 / 256."""

    def logits(self, tokens):
        return super().logits(tokens) + math.log(277 / 256)


class Peeking(Even):
    def logits(self, tokens):
        logits = super().logits(tokens)
        np.put_along_axis(logits[:, :-1], tokens[:, 1:, None], 30, axis=2)
        return logits


class PeekingAtNeighbours(Even):
    """As a transformer does whose batch is taken for its length."""

    def logits(self, tokens):
        return super().logits(tokens) + np.eye(256)[tokens].sum(axis=0)


class SlightlyPeeking(Summing):
    def logits(self, tokens):
        return super().logits(tokens) + 0.01 * self.rows[tokens].mean(axis=1, keepdims=True)


@pytest.mark.parametrize("step", [False, True])
def test_unnormalised_bets_gain_nothing(step):
    assert total_bits(["abcd"], Generous(), step=step) == pytest.approx(32)


@pytest.mark.parametrize("text", [TEXTS, ["aaaa"]])
@pytest.mark.parametrize("model", [Peeking, PeekingAtNeighbours, SlightlyPeeking])
def test_a_model_that_looks_ahead_is_refused(model, text):
    with pytest.raises(WordbetError, match=r"looks ahead.*causal mask"):
        evaluated(text, [model])


def test_looking_ahead_gains_nothing_in_play():
    assert total_bits(["abcd", "efg"], Peeking(), step=True) == pytest.approx(56)


@pytest.mark.parametrize("step", [False, True])
@pytest.mark.parametrize(
    ("tokenizer", "text", "tokens", "stretches", "restored"),
    [
        (by_hand.folding("abcdefg "), "Abcde eeeeEaaa edda", 19, 2, 2),
        (by_hand.without_spaces("AEabcdeg"), "Abcde eeeeEaaa edda", 17, 2, 2),
        (by_hand.whose_decoder_adds("AEabcde ", "a", "abcd"), "Aeeee abcdEeee edda", 16, 1, 3),
        (by_hand.whose_decoder_drops("AEa#cde ", "b", 3), "Abcde eeebEaaa edda", 23, 2, 2),
    ],
    ids=["folds case", "has no space", "decoder adds", "decoder drops"],
)
def test_a_tokenizer_that_hides_text_pays_for_it(tokenizer, text, tokens, stretches, restored, step):
    result, warnings = evaluated([text], [Even(8, tokenizer)], step=step)
    [system] = result.systems
    assert (system["tokens"], system["restored_bytes"]) == (tokens, restored)
    assert system["bits_per_byte"] * 19 == pytest.approx(3 * tokens + 32 * stretches + 8 * restored)
    honest = total_bits([text], Even(8, by_hand.letters("AEabcde ")))
    assert system["bits_per_byte"] * 19 > honest == pytest.approx(3 * 19)
    assert f"do not spell the text in {stretches} place" in warnings


def test_a_tokenizer_that_drops_a_whole_passage_pays_for_every_byte(tmp_path):
    result, _ = evaluated(["zzz", "ab", "zz"], [Even(2, by_hand.letters("ab"))])
    assert result.systems[0]["bits_per_byte"] == (56 + 2 + 48) / 7
    result.write_rows(tmp_path / "rows.jsonl")
    rows = map(json.loads, (tmp_path / "rows.jsonl").read_text().splitlines())
    assert [(row["document"], row["text"], row["bits"]) for row in rows] == [
        ("1", "zzz", 56),
        ("2", "a", 1),
        ("2", "b", 1),
        ("3", "zz", 48),
    ]


def returning(make):
    class Model(Even):
        def logits(self, tokens):
            return make(*tokens.shape)

    return Model()


@pytest.mark.parametrize("step", [False, True])
@pytest.mark.parametrize(
    ("model", "message"),
    [
        (returning(lambda texts, length: np.zeros((texts, 256))), r"shape \[\d+, 256\], where \[\d+, \d+, 256\]"),
        (returning(lambda texts, length: np.zeros((texts, length, 65))), "gives 65 logits, but its alphabet has 256"),
        (returning(lambda texts, length: np.full((texts, length, 256), np.nan)), "hold NaN. Check its weights"),
        (returning(lambda texts, length: np.full((texts, length, 256), -np.inf)), "no bet at all"),
        (returning(lambda texts, length: (np.zeros((texts, length, 256)), None)), "tuple.*Return the logits alone"),
        (
            returning(lambda texts, length: 1 / 0),
            r"ZeroDivisionError at test_byte_game\.py, line \d+: division.*\n.*from_numpy",
        ),
        (Even(7, by_hand.letters("abcdefgh")), "gives 7 logits, but its alphabet has 8 tokens. Name the tokenizer"),
        (Even(8, "absent.json"), r"tokenizer absent\.json is no file"),
        (Summing(window="long"), "`window` must be a whole number"),
        (Summing(window=8, overlap=9), "overlap must be from 1 to the window of 8"),
        (object(), r"needs a method logits\(tokens\)"),
        ("mine:Model", "write python:mine:Model"),
        ("some words " * 40, "The text comes first"),
        ("pipe:cat", "Give --game words"),
    ],
)
def test_a_faulty_model_gets_its_cause(model, message, step):
    with pytest.raises(WordbetError, match=message):
        evaluated(TEXTS, [model], step=step)


def test_dropout_is_not_taken_for_looking_ahead():
    random = np.random.default_rng(0)
    model = returning(lambda texts, length: random.normal(size=(texts, length, 256)))
    with pytest.raises(WordbetError, match=r"dropout off with \.eval\(\)"):
        evaluated(TEXTS, [model])
    assert "dropout off" in evaluated(TEXTS, [model], step=True)[1]
    assert "dropout" not in evaluated(TEXTS, [Even()], step=True)[1]


@pytest.mark.parametrize("step", [False, True])
def test_a_zero_bet_is_infinite_comes_last_and_has_its_place_named(step):
    without_m = returning(
        lambda texts, length: np.tile(np.where(np.arange(256) == 109, -np.inf, 0), (texts, length, 1))
    )
    result, warnings = evaluated(["abc", "the mat, a mist"], {"zero": without_m, "even": Even()}, step=step)
    assert [(each["system"], each["bits_per_byte"]) for each in result.systems] == [("even", 8), ("zero", None)]
    assert [each["indistinct_from"] for each in result.systems] == [[], []]
    assert 'zero: Its score is infinite, since it bet nothing on 2 tokens, first at byte 4 of document "2"' in warnings
    assert "inf" in repr(result)


def test_probabilities_draw_a_warning_and_even_logits_do_not():
    probabilities = returning(lambda texts, length: np.full((texts, length, 256), 1 / 256))
    assert evaluated(TEXTS, [probabilities])[1].count("look like probabilities") == 1
    assert "probabilities" not in evaluated(TEXTS, [Even()])[1]


def test_a_model_that_fails_loses_no_other_result():
    def leave(texts, length):
        raise SystemExit(2)

    result, warnings = evaluated(TEXTS, {"first": Even(), "gone": returning(leave), "last": Even(512)})
    assert [(each["system"], each["bits_per_byte"]) for each in result.systems] == [("first", 8), ("last", 9)]
    assert list(result.failures) == ["gone"] and "gone failed: It raised SystemExit" in warnings


def test_equal_systems_share_a_position_and_a_weak_one_is_told_apart():
    texts = [f"document {number} " * number for number in range(1, 31)]
    result, warnings = evaluated(texts, [Even(4096), Even(), Even()])
    assert [(each["system"], each["position"], each["indistinct_from"]) for each in result.systems] == [
        ("Even (2)", 1, [1]),
        ("Even (3)", 1, [1]),
        ("Even", 3, []),
    ]
    assert "blocks" not in warnings and "blocks of about 2 kB" in evaluated(texts[1:], [Even()])[1]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ([], {}, "no text|empty"),
        ("The cat sat on the mat.", {}, "a string is a path"),
        ("hf:gpt2", {}, "The text comes first"),
        (TEXTS, {"items": 5}, "Only the game of words has --items"),
        (TEXTS, {"game": "words", "step": True}, "Only the game of bytes has --step"),
        (TEXTS, {"game": "words"}, "either --vocabulary.* or --training"),
        (TEXTS, {"passages": 0}, "passages: Input should be greater"),
        (TEXTS, {"column": "text"}, "Only a text in files has --column"),
    ],
)
def test_wrong_input_gets_its_remedy(text, options, message):
    with pytest.raises(WordbetError, match=message):
        evaluated(text, [Even()], **options)


@pytest.mark.parametrize(
    ("option", "name", "message"),
    [("report", "r.html", "lies in the text's folder"), ("out", "kept", "lies in"), ("report", "", "is a folder")],
)
def test_no_output_may_spoil_the_text(option, name, message, tmp_path):
    (tmp_path / "a.txt").write_text("text")
    with pytest.raises(WordbetError, match=message):
        evaluated(tmp_path, [Even()], **{option: tmp_path / name})
    with pytest.raises(WordbetError, match="named twice"):
        evaluated(tmp_path / "a.txt", [Even()], report=tmp_path / "a.txt")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["text"]


def test_tables_show_the_largest_of_many_domains_and_the_json_has_all(tmp_path):
    records = [{"domain": f"host{size:02}", "text": "a" * size} for size in range(1, 31)]
    (tmp_path / "text.jsonl").write_text("\n".join(map(json.dumps, records)))
    result, _ = evaluated(tmp_path / "text.jsonl", [Even()])
    assert repr(result).splitlines()[1].split()[-25:] == ["with", *(f"host{size:02}" for size in range(7, 31))]
    assert [scores["bytes"] for scores in result.systems[0]["domains"].values()] == list(range(1, 31))


def test_a_steppers_probabilities_draw_the_warning_too():
    class Model(Counting):
        def step(self, lanes, tokens):
            return np.full((len(lanes), 256), 1 / 256)

    assert evaluated(TEXTS, [Model])[1].count("look like probabilities") == 1


def test_a_mapping_gives_domains_and_a_single_block_is_not_tested():
    result, _ = evaluated({"news": ["ab", "", "c"], "code": "x = 1"}, [Even()])
    assert {name: scores["bytes"] for name, scores in result.systems[0]["domains"].items()} == {"code": 5, "news": 3}
    assert repr(result).startswith("8 bytes in 3 documents") and "not tested" not in repr(result)
    assert repr(evaluated(["short"], [Even(), Even(512)])[0]).count("not tested") == 2


def test_names_in_the_place_of_the_text_draw_a_warning():
    assert "look like names of files" in evaluated([__file__], [Even()])[1]
    assert "look like names" not in evaluated([__file__, "and a sentence"], [Even()])[1]


def test_a_sample_has_no_error_from_its_fixed_mix_of_domains():
    class Fond(Even):
        def logits(self, tokens):
            return super().logits(tokens) + np.log(255) * (np.arange(256) == ord("a"))

    texts = {"easy": ["a" * 20_000], "hard": ["b" * 20_000]}
    [whole], [drawn] = (evaluated(texts, [Fond()], **sample)[0].systems for sample in ({}, {"passages": 6}))
    mean = (1 + math.log2(510)) / 2
    assert [drawn[f"bits_per_byte{end}"] for end in ("_low", "", "_high")] == pytest.approx([mean] * 3)
    assert whole["bits_per_byte_low"] < mean - 1


def test_nor_has_it_where_one_domain_is_a_single_document():
    texts = {"easy": "a" * 200_000, "hard": [f"b{'c' * number}".ljust(64, "d") for number in range(40)]}
    model = returning(lambda texts, length: np.tile(np.log(255) * (np.arange(256) == ord("a")), (texts, length, 1)))
    [drawn] = evaluated(texts, [model], passages=80, passage_bytes=64)[0].systems
    assert drawn["bits_per_byte_low"] == pytest.approx((1 + math.log2(510)) / 2)


def test_rows_add_up_to_the_text_and_the_score_in_chunks_of_any_size(tmp_path, monkeypatch):
    monkeypatch.setattr(disk_arrays, "_VALUES_AT_ONCE", 3)
    texts = ["Abc de?? fgab cDe", "??", "abcdeZ"]
    result, _ = evaluated(texts, [Summing(size=8, tokenizer=by_hand.folding("abcdefg "))])
    result.write_rows(tmp_path / "rows.jsonl")
    rows = [json.loads(line) for line in (tmp_path / "rows.jsonl").read_text().splitlines()]
    assert ["".join(row["text"] for row in rows if row["document"] == name) for name in "123"] == texts
    assert sum(row["bits"] for row in rows) == pytest.approx(25 * result.systems[0]["bits_per_byte"])
