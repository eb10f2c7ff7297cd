"""Wordbet's own service, and the one in the docs, over real HTTP."""

import json
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import httpx
import numpy as np
import pytest

from tests.support import invented_corpus, run_wordbet, vocabulary_of, wordbet_json
from wordbet.betservice.client import ServiceClient
from wordbet.betservice.diagnosis import diagnose
from wordbet.betservice.model_service import ModelService
from wordbet.betservice.server import create_service
from wordbet.betservice.transport import Reply
from wordbet.game.words.windows.expansion import Queries
from wordbet.game.words.windows.rules import WindowRules
from wordbet.lm.adapters.other_vocabulary import MappedModel
from wordbet.lm.kinds import train
from wordbet.lm.windows import Ranker
from wordbet.server.app.web_server import listening_on

TEXT = invented_corpus()
VOCABULARY = vocabulary_of(TEXT)
SENTENCES = list(invented_corpus(40, seed=1))
DOCUMENTED = re.search(
    r"```python\n(# service\.py.*?)```", (Path(__file__).parents[2] / "docs/bet-service.md").read_text(), re.S
)[1]


@pytest.fixture(scope="module", params=["katz", "multigram", "slow"])
def served(request):
    model = train("multigram" if request.param == "multigram" else "katz", TEXT, VOCABULARY)
    model = MappedModel(model, VOCABULARY) if request.param == "slow" else model
    with listening_on(create_service(model, "s3cr3t"), "127.0.0.1", 0) as listener:
        url = listener.url
        yield model, url


@pytest.mark.parametrize("json_only", [False, True])
def test_a_service_gives_the_lists_and_ranks_of_its_model(served, json_only):
    model, url = served
    ids, contexts = np.arange(40) * 3, [sentence[:2] for sentence in SENTENCES]
    with ServiceClient(url, VOCABULARY, secret="s3cr3t", json_only=json_only) as client:
        for top in (0, 10):
            remote, local = client.lists(ids, contexts, top), model.lists(ids, contexts, top)
            for column in ("ids", "offsets", "words", "bets"):
                assert getattr(remote, column).tolist() == getattr(local, column).tolist()
        for length, sentence in zip([1, 2, 2, 3], SENTENCES, strict=False):
            window = sentence[:1], VOCABULARY.encode(sentence[1 : 1 + length])
            assert client.rank_window(*window, WindowRules()) == Ranker(model, WindowRules()).count(*window)


def test_it_passes_its_own_checks(served):
    findings = list(diagnose(served[1], VOCABULARY, "s3cr3t"))
    assert [finding for finding in findings if not finding.passed] == []
    assert len(findings) == 11


@pytest.mark.parametrize(("paths", "is_mixed", "is_arrow"), [(500, True, False), (501, True, True), (1, False, True)])
def test_only_a_service_that_asks_for_it_gets_small_requests_as_json(paths, is_mixed, is_arrow):
    service = ModelService(train("kneser-ney", TEXT, VOCABULARY))
    info = json.loads(service.info(b"", ""))
    if not is_mixed:
        info["encodings"].remove("mixed-requests")
    sent = []

    def request(route, body, patience, sends=None, accept=None, **_):
        sent.append(sends)
        return Reply(accept, json.dumps(info).encode() if body is None else bytes(service.expand(body, accept)))

    queries = Queries(np.zeros((paths, 1), np.int32), np.zeros(paths), np.full(paths, 3.0), room=1)
    expansion = ServiceClient(SimpleNamespace(request=request), VOCABULARY).expand([], queries)
    assert len(expansion.counts) == paths
    assert ("arrow" in sent[-1]) == is_arrow


def test_it_refuses_strangers_and_bad_requests(served):
    good = {"context": [], "paths": [[1]], "low": [0], "high": [3]}
    with httpx.Client(base_url=served[1], headers={"Authorization": "Bearer s3cr3t"}, trust_env=False) as http:
        assert http.get("/info", headers={"Authorization": "Bearer wrong"}).status_code == 401
        assert http.post("/expand", json=good).status_code == 200
        for change in (
            {"paths": [[50]]}, {"paths": [[-1]]}, {"paths": []}, {"paths": [[1], []]}, {"paths": 1}, {"low": [4]},
            {"high": [None]}, {"high": [1, 2]}, {"context": "a"}, {"room": 0},
        ):  # fmt: skip
            assert http.post("/expand", json=good | change).status_code == 422, change
        for route in ("/lists", "/expand"):
            for body in (b"", b"[]", b'{"top": -1, "items": []}'):
                assert http.post(route, content=body).status_code == 422


@pytest.fixture
def documented(tmp_path):
    """Start the docs' service, perhaps with a mistake in it, and return its URL."""
    VOCABULARY.write(tmp_path / "vocabulary.txt")
    processes = []

    def start(right="", wrong=""):
        assert right in DOCUMENTED
        (tmp_path / "service.py").write_text(DOCUMENTED.replace(right, wrong))
        command = [sys.executable, "-S", "service.py", "vocabulary.txt", "0"]  # -S: without any installed package
        processes.append(subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL))
        return processes[-1].stdout.readline().decode().strip()

    yield start
    for process in processes:
        process.kill()
        process.communicate()


def test_the_documented_service_works(documented, tmp_path):
    url, words = documented(), ["--vocabulary", tmp_path / "vocabulary.txt"]
    assert wordbet_json("check-service", url, *words)["passed"]
    window = {"id": 4, "context": [], "answer": [VOCABULARY.words[1], VOCABULARY.words[2]]}
    (tmp_path / "windows.jsonl").write_text(json.dumps(window))
    run_wordbet("rank", url, *words, "--windows", tmp_path / "windows.jsonl", "--out", tmp_path / "ranks.jsonl")
    # Its bets go as 1/i, so the pairs with i * j < 6 are better, ten of them, and three others tie with (2, 3).
    assert json.loads((tmp_path / "ranks.jsonl").read_text()) == {"id": 4, "rank": 12.5, "censored": False}


@pytest.mark.parametrize(
    ("right", "wrong", "check", "reason"),
    [
        ("hashlib.sha256", "hashlib.sha1", "handshake", "another vocabulary"),
        ("low <= cost < high", "low < cost < high", "intervals", "differ from the whole"),
        ("low <= cost < high", "low <= cost <= high", "intervals", "outside its interval"),
        ("min(beyond,", "max(beyond,", "intervals", "cheapest edge"),
        ("math.log(", "math.log2(", "lists and edges agree", "-ln bet"),
        ("[:top]", "", "lists", "limit is 20"),
    ],
)
def test_check_service_names_the_mistake(documented, right, wrong, check, reason):
    failed = next(finding for finding in diagnose(documented(right, wrong), VOCABULARY) if not finding.passed)
    assert failed.check.startswith(check)
    assert reason in failed.detail


def test_check_service_fails_on_a_secret_that_is_not_enforced(documented, tmp_path):
    result = run_wordbet(
        "check-service", documented(), "--vocabulary", tmp_path / "vocabulary.txt", "--secret", "s3cr3t", check=False
    )
    assert result.returncode == 1
    assert "without the secret" in result.stdout
