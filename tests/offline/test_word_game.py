import json
import math
import os

import pytest

import wordbet
from tests.offline.models import evaluated, stopping_at
from tests.support import corpus_of, invented_text, run_wordbet, vocabulary_of, wordbet_json
from wordbet.base.errors import WordbetError
from wordbet.lm.kinds import train
from wordbet.lm.storage import save_model

TRAINING, TEST = invented_text(), invented_text(900, seed=1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("words")
    vocabulary = vocabulary_of(corpus_of(TRAINING))
    (folder / "train.txt").write_text(TRAINING)
    (folder / "test.txt").write_text(TEST)
    vocabulary.write(folder / "words.txt")
    for order in (1, 2):
        save_model(train("kneser-ney", corpus_of(TRAINING), vocabulary, order=order), folder / f"{order}.model")
    return folder


class Fixed:
    def __init__(self, bet):
        self.bet = bet
        self.asked = 0

    def bets(self, context):
        self.asked += 1
        if self.asked > float(os.environ.get("STOP_AT", "inf")):
            raise KeyboardInterrupt
        return {"w0": self.bet}


def test_it_gives_the_scores_of_sample_predict_and_score(folder):
    words, sizes = ["--vocabulary", "words.txt"], ["--items", 200, "--seed", 7]
    run_wordbet("sample", "test.txt", *words, *sizes, "--out", "drawn", cwd=folder)
    run_wordbet(
        "predict", "2.model", *words, "--items", "drawn/items.jsonl", "--top", 9, "--out", "l.jsonl", cwd=folder
    )
    files = ["--answers", "drawn/answers.jsonl", "--manifest", "drawn/manifest.json"]
    scored = wordbet_json("score", "l.jsonl", *words, *files, "--top", 9, cwd=folder)
    result = wordbet_json(
        "evaluate", "test.txt", "1.model", "2.model", "--game", "words", *words, *sizes, "--top", 9, cwd=folder
    )
    best, other = result["systems"]
    assert (result["game"], result["signature"]) == ("words", scored["signature"])
    assert (best["system"], best["position"], other["position"], best["domains"]) == ("2.model", 1, 2, {})
    for ours, theirs in ((best, scored["all"]), (best["known"], scored["known"])):
        assert ours["low_bets"] == theirs["low_bets"]
        numbers = {name: value for name, value in theirs.items() if name != "low_bets"}
        assert {name: ours[name] for name in numbers} == pytest.approx(numbers, rel=1e-9)
    paths = [folder / name for name in ("l.jsonl", "drawn/answers.jsonl", "words.txt")]
    assert wordbet.score(*paths, top=9, manifest=folder / "drawn/manifest.json") == scored


def test_a_word_model_is_told_to_use_its_game(folder):
    for model in (folder / "2.model", Fixed(0.5), Fixed(0.5).bets):
        with pytest.raises(WordbetError, match="Give --game words, with --vocabulary or --training"):
            evaluated(folder / "test.txt", [model])


def test_domains_rows_and_report_with_a_training_text(tmp_path):
    (tmp_path / "train.txt").write_text("w0 w1 w2\n")
    records = [{"domain": word, "text": " ".join([word] * length)} for word in ("w0", "w1") for length in range(1, 8)]
    (tmp_path / "test.jsonl").write_text("\n".join(map(json.dumps, records)))
    models = {"half": Fixed(0.5), "tenth": Fixed(0.1)}
    result, warnings = evaluated(tmp_path / "test.jsonl", models, game="words", training=tmp_path / "train.txt")
    assert "The vocabulary holds every word of the training text" in warnings
    half = result.systems[0]
    assert {name: scores["pp_sh"] for name, scores in half["domains"].items()} == pytest.approx({"w0": 2, "w1": 6})
    assert (half["items"], half["pp_sh"]) == (14, pytest.approx(math.sqrt(12)))
    result.write_rows(tmp_path / "rows.jsonl")
    rows = [json.loads(line) for line in (tmp_path / "rows.jsonl").read_text().splitlines()]
    assert {row["bits"] for row in rows if (row["system"], row["answer"]) == ("half", "w0")} == {1}
    result.write_report(tmp_path / "report.html")
    assert f"saves {math.log2(5):.1f} bits" in (tmp_path / "report.html").read_text()


def test_a_second_run_goes_on_unless_the_model_has_changed(folder, tmp_path):
    def systems(model, out=tmp_path):
        options = {"game": "words", "vocabulary": folder / "words.txt", "items": 160, "out": out}
        return evaluated(TEST.split("\n\n\n"), {"mine": model}, **options)[0].systems

    with stopping_at(100):
        systems(Fixed(0.5))
    rest, unchanged, changed = Fixed(0.5), Fixed(0.5), Fixed(0.2)
    assert systems(rest) == systems(unchanged) == systems(Fixed(0.5), out=None)
    assert systems(changed) == systems(Fixed(0.2), out=None)
    assert (rest.asked, unchanged.asked, changed.asked) == (16 + 64, 16, 160)


class LateChange:
    def __init__(self, bet):
        self.bet = bet

    def bets(self, context):
        return {"w0": self.bet if context[:1] == ["w9"] else 0.5}


def test_a_change_that_the_first_items_do_not_show_is_noticed(folder, tmp_path):
    def pp_sh(bet, out):
        options = {"game": "words", "vocabulary": folder / "words.txt", "items": 200, "out": out, "seed": 2}
        return evaluated(folder / "test.txt", [LateChange(bet)], **options)[0].systems[0]["pp_sh"]

    assert pp_sh(0.5, tmp_path) != pp_sh(0.9, tmp_path) == pp_sh(0.9, None)
    assert len(list(tmp_path.iterdir())) == 2


def test_options_against_the_manifest_are_a_usage_error(folder):
    run_wordbet("sample", "test.txt", "--vocabulary", "words.txt", "--items", 5, "--out", "few", cwd=folder)
    files = ["--answers", "few/answers.jsonl", "--manifest", "few/manifest.json", "--vocabulary", "words.txt"]
    assert run_wordbet("score", "absent.jsonl", *files, "--lowercase", cwd=folder, check=False).returncode == 2


def test_strings_are_told_what_was_left_out_of_them(folder, capsys):
    texts = [f"= Heading =\n{TEST}"]
    wordbet.evaluate(texts, [folder / "2.model"], game="words", vocabulary=folder / "words.txt", items=20)
    assert "Left out 1 heading." in capsys.readouterr().err.splitlines()
