import json

import pytest

from tests.formats.lists import LISTS, RANKINGS, VOCABULARY, as_json_lines, as_parquet
from tests.saving import saved
from tests.support import invented_text, run_wordbet, wordbet_json
from wordbet.formats.checks import ListRules
from wordbet.formats.items import read_answers, write_records
from wordbet.formats.submissions import score_submission
from wordbet.game.words.summary import ScoreRules, summarise
from wordbet.text.vocabulary import read_vocabulary


def test_the_vectors_are_reproduced(shared):
    folder = shared / "vectors/lists"
    answers, vocabulary = read_answers(folder / "answers.jsonl"), read_vocabulary(folder / "vocabulary.txt")
    scores = summarise(score_submission(folder / "submission.jsonl", answers, vocabulary, ListRules()), ScoreRules())
    for part, expected in json.loads((folder / "expected.json").read_text()).items():
        assert {name: scores[part][name] for name in expected} == pytest.approx(expected, rel=1e-12)


@pytest.fixture
def files(tmp_path):
    VOCABULARY.write(tmp_path / "vocabulary.txt")
    answers = {4: "cœur", 2: "NA", 3: "zèbre", 1: "été"}
    write_records(tmp_path / "answers.jsonl", ({"id": item, "answer": word} for item, word in answers.items()))
    write_records(tmp_path / "items.jsonl", ({"id": item, "context": []} for item in answers))
    return lambda kind: [f"--{kind}", tmp_path / f"{kind}.jsonl", "--vocabulary", tmp_path / "vocabulary.txt"]


def test_score_prints_what_is_worked_out_on_paper(files, tmp_path):
    path = saved(tmp_path, as_parquet(dict(reversed(LISTS.items()))))
    result = wordbet_json("score", path, *files("answers"), "--low-bet-bits", 2, "--entropy-weight", 0)
    assert list(result) == ["all", "known", "signature", "warnings"]
    assert result["all"]["pp_sh"] == pytest.approx((0.25 * 0.3 / 17 * 0.1234567890123456) ** -0.25)
    assert result["all"]["mean_rank_all"] == (2 + 1 + 9 + 3) / 4
    assert 2 ** -result["all"]["c_log"] == pytest.approx(result["all"]["pp_sh"])
    assert (result["known"]["items"], result["known"]["low_bets"]) == (3, {"2^-2": 2})


def test_the_table_shows_an_infinite_perplexity(files, tmp_path):
    result = run_wordbet("score", saved(tmp_path, as_json_lines(LISTS | {3: (["le"], [1])})), *files("answers"))
    assert next(line for line in result.stdout.split("\n") if "pp_sh" in line).split("|")[2].strip() == "inf"
    assert "1 of 4 lists leave nothing" in result.stderr


def test_validate_accepts_or_refuses(files, tmp_path):
    path = saved(tmp_path, as_json_lines(RANKINGS))
    assert wordbet_json("validate", path, *files("items")) == {
        "valid": True,
        "items": 4,
        "rank_only": True,
        "warnings": [],
    }
    result = run_wordbet("validate", path, *files("items"), "--top", 4, check=False)
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr.endswith("line 2, item 2: the list has 8 words, and the limit is 4\n")


def test_the_manifest_brings_its_normalisation_and_scores(tmp_path):
    text, vocabulary = saved(tmp_path, invented_text(), "text"), saved(tmp_path, "W0\nW1\n", "vocabulary")
    run_wordbet(
        "sample", text, "--vocabulary", vocabulary, "--items", 50, "--lowercase", "--out", tmp_path, "--seed", 1
    )
    path = saved(tmp_path, "W0:0.25 w1:0.125\n" * 50)
    answers = read_answers(tmp_path / "answers.jsonl").words
    options = ["--answers", tmp_path / "answers.jsonl", "--manifest", tmp_path / "manifest.json"]
    scores = wordbet_json("score", path, "--vocabulary", vocabulary, *options)["all"]
    assert scores["rank_1"] == answers.count("w0") > 0
    assert scores["pp_adjusted"] > scores["pp_sh"]
