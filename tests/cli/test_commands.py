"""The command line as labs and organizers use it."""

import json
import os
import re
import sys

import httpx
import pytest

from tests.server.bet_services import bet_service
from tests.server.factories import CORPUS, TRAINING
from tests.server.services import Service, eventually, free_port
from tests.support import run_wordbet, wordbet_json


@pytest.fixture
def texts(tmp_path):
    (tmp_path / "train.txt").write_text(TRAINING)
    (tmp_path / "test.txt").write_text(CORPUS)
    return tmp_path


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("vocabulary absent.txt --out words.txt", "absent.txt: No such file"),
        ("train nonsense train.txt --vocabulary train.txt --out model", "no model kind 'nonsense'"),
        ("perplexity train.txt test.txt", "train.txt"),
        ("sample test.txt --vocabulary test.txt --out sample", "is not one word"),
        ("status some-id --server here", "must be a URL"),
        ("worker", "needs WORDBET_BROKER_URL"),
    ],
)
def test_a_mistake_gets_one_message(texts, command, cause):
    result = run_wordbet(*command.split(), cwd=texts, check=False)
    assert (result.returncode, result.stdout, len(result.stderr.splitlines())) == (1, "", 1)
    assert cause in result.stderr


def test_a_sample_has_domains_only_on_request(tmp_path):
    (tmp_path / "words.txt").write_text("code\nnews\n")
    for domain in ("code", "news"):
        (tmp_path / "text" / domain).mkdir(parents=True)
        (tmp_path / "text" / domain / "a.txt").write_text(f"{domain} {domain}\n")
    command = ["sample", "text", "--vocabulary", "words.txt", "--items", "2", "--out", "drawn"]
    answers = tmp_path / "drawn" / "answers.jsonl"
    assert "add --domain-column domain" in run_wordbet(*command, cwd=tmp_path).stderr
    assert "domain" not in answers.read_text()
    run_wordbet(*command, "--domain-column", "domain", cwd=tmp_path)
    records = map(json.loads, answers.read_text().splitlines())
    assert {record["answer"]: record["domain"] for record in records} == {"code": "code", "news": "news"}


def test_a_lab_and_an_organizer_at_the_terminal(new_live_server, tmp_path):
    live = new_live_server("one-machine")
    campaign = live.campaign(windows=3)
    chair = {"cwd": tmp_path, "env": live.environment | {"WORDBET_SERVER": live.url}}
    chair["env"]["WORDBET_TOKEN"] = run_wordbet("admin", "token", **chair).stdout
    token = run_wordbet("campaign", "add-team", "trial", "lab", **chair).stdout
    lab, named = chair | {"env": chair["env"] | {"WORDBET_TOKEN": token}}, ["--campaign", "trial", "--name"]

    (tmp_path / "bets").write_bytes(campaign.oracle(0.25).split(b"\n", 1)[1])
    refused = run_wordbet("submit", "bets", *named, "oracle", check=False, **lab)
    assert refused.returncode == 1 and "item 1" in refused.stderr
    assert live.organizer.get(f"{campaign.path}/submissions").json() == []

    (tmp_path / "bets").write_bytes(campaign.oracle(0.25))
    submission = wordbet_json("submit", "bets", *named, "oracle", **lab)
    assert wordbet_json("status", submission["id"], "--wait", **lab)["scores"]["all"]["pp_sh"] == pytest.approx(4)
    with bet_service() as service:
        assert "first_mode_share" in run_wordbet("register", service.url, *named, "live", "--wait", **lab).stdout
    run_wordbet("campaign", "add-baseline", "trial", "katz", "--training", "bets", "--set", "order=1", **chair)
    live.work()
    (tmp_path / "errors.csv").write_text("system,wer\noracle,5\nlive,20\nkatz,90\n")
    correlations = wordbet_json("campaign", "correlate", "trial", "errors.csv", **chair)["correlations"]
    assert next(row for row in correlations if row["name"] == "pp_sh")["spearman"] == pytest.approx(1)


@pytest.mark.long
def test_the_demo_serves_its_leaderboard_and_is_harmless_the_second_time(texts):
    def run_demo(log):
        port = free_port()
        command = [
            sys.executable,
            "-m",
            "wordbet",
            "demo",
            "--port",
            port,
            "--train",
            "train.txt",
            "--test",
            "test.txt",
        ]
        demo = Service(command, port, log, cwd=texts, env=os.environ | {"WORDBET_DATA_DIR": str(texts / "data")})
        try:
            eventually(lambda: "one-time link" in log.read_text() or demo.process.poll() is not None)
            assert re.search(r"\| live trigram", log.read_text()), log.read_text()
            api = f"http://127.0.0.1:{port}/api/v1/campaigns"
            return [httpx.get(f"{api}/{slug}/leaderboard").json()["rows"] for slug in ("demo", "demo-bytes")]
        finally:
            demo.kill()

    rows, byte_rows = run_demo(texts / "first.log")
    assert [row["system"] for row in byte_rows] == ["connected byte 5-gram", "byte trigram"]
    scores = {row["system"]: row["scores"] for row in rows}
    assert scores["live trigram"]["all"]["pp_sh"] == pytest.approx(scores["trigram"]["all"]["pp_sh"])
    assert scores["live trigram"]["windows"] and rows[-1]["system"] == "unigram"
    assert run_demo(texts / "second.log") == [rows, byte_rows]


def test_the_1998_study_puts_the_full_text_perplexity_beside_pp_sh(texts):
    options = ["--items", 300, "--size", 50, "--seed", 1, "--entrant", "kneser-ney:1", "--entrant", "katz:2"]
    results = json.loads(
        run_wordbet("study", "campaign", "train.txt", "test.txt", *options, "--json", cwd=texts).stdout
    )
    assert list(results) == ["kneser-ney:1", "katz:2"]
    for scores in (part for entrant in results.values() for part in entrant.values()):
        assert scores["pp_sh_low"] < scores["pp_is"] < scores["pp_sh_high"]
