"""A shared task from the command line, against a real server."""

import csv
import json
import re
from functools import partial

import pytest

from tests.forking import Forked
from tests.server.factories import CORPUS, TRAINING, VOCABULARY, json_lines, model
from tests.server.services import eventually
from tests.support import invented_text, run_wordbet
from wordbet.lm.storage import save_model


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_model(model(), tmp_path / "bigram.model")
    return tmp_path


def environment(shared_server, token):
    return shared_server.environment | {"WORDBET_SERVER": shared_server.url, "WORDBET_TOKEN": token}


def output(shared_server, token, *arguments):
    return run_wordbet(*arguments, env=environment(shared_server, token)).stdout


def refusal(shared_server, token, *arguments):
    result = run_wordbet(*arguments, env=environment(shared_server, token), check=False)
    assert result.returncode and "Traceback" not in result.stderr
    return " ".join(result.stderr.split())


def test_from_the_call_to_an_open_round(shared_server, folder):
    root = partial(output, shared_server, shared_server.token)
    (folder / "test.txt").write_text(CORPUS)
    (folder / "train.txt").write_text(TRAINING)
    (folder / "terms.md").write_text("Né pour \x1b[2J*partager*.\r\n", encoding="utf-16")
    root("series", "create", "call", "--title", "The call")
    password = root("series", "appoint", "call", "chair").strip()
    shared_server.http.post("/api/v1/session", json={"name": "chair", "password": password}).raise_for_status()
    shared_server.http.cookies.clear()
    settings = ["--set", "items=20", "--set", "share_training=true", "--set-file", "terms=terms.md"]
    root("campaign", "create", "call-1", "test.txt", "--series", "call", "--training", "train.txt", *settings)
    root("campaign", "announce", "call-1")
    root("campaign", "post", "call-1", "Welcome", "--text", "Dates follow.")

    assert output(shared_server, "", "terms", "--campaign", "call-1") == "Né pour [2J*partager*.\n"
    join = ["join", "Łódź", "--series", "call", "--contact", "lab@example.org"]
    assert "--accept-terms" in refusal(shared_server, "", *join)
    lab = partial(output, shared_server, output(shared_server, "wb_stale", *join, "--accept-terms").strip())
    assert "asks to join" in root("series", "teams", "call")
    assert "There are: Łódź" in refusal(shared_server, shared_server.token, "series", "approve", "call", "Lodz")
    root("series", "approve", "call", "Łódź")
    assert "Dates follow." in lab("announcements", "--campaign", "call-1")
    assert lab("download", "--campaign", "call-1", "--out", "early").split() == ["early/training.txt"]
    assert (folder / "early/training.txt").read_text().split() == TRAINING.split()
    assert "no e-mail" in refusal(shared_server, "", "lost-token", "lab@example.org")

    (folder / "cloze.jsonl").write_bytes(json_lines([{"id": 1, "context": "w1 w2", "answer": "w3"}]))
    root("campaign", "create", "call-2", "--items", "cloze.jsonl", "--series", "call")
    root("campaign", "open", "call-2")
    saved = lab("download", "--campaign", "call-2").split()
    assert saved == ["items.jsonl", "vocabulary.txt", "training.txt", "text-style.json"]


def test_from_entries_to_the_overview_paper(shared_server, folder):
    campaign = shared_server.campaign("paper", questions=[{"name": "Data", "choices": ["small", "any"]}])
    team = campaign.team()
    good, slip, cheat = (
        team.scored(campaign.oracle(bet), name)["id"] for name, bet in [("a", 0.5), ("a", 0.01), ("b", 0.9)]
    )
    baseline = campaign.baseline()["id"]
    root, lab = partial(output, shared_server, shared_server.token), partial(output, shared_server, team.token)
    here = ["--campaign", "paper"]

    lab("withdraw", slip)
    root("campaign", "disqualify", cheat, "--reason", "It saw the text.")
    listed = lab("submissions", *here).splitlines()[2:5]
    assert [(line.split("|")[1].strip(), line.split("|")[5].strip()) for line in listed] == [
        (cheat, "scored, disqualified"),
        (slip, "scored, withdrawn"),
        (good, "scored"),
    ]
    assert "small, any" in lab("facts", *here, "--name", "a", "--set", "training-data=2024", "--set", "Data=small")
    root("campaign", "change-system", good, "--name", "best")
    root("campaign", "change-team", "paper", "lab", "--name", "Lab")
    table = lab("leaderboard", *here, "--track", "small", "--explain")
    assert all(part in table for part in ("mean_rank", "<unk> answers", "| Lab ", "| best ", "outside the vocabulary"))
    assert "katz" not in table

    campaign.move("close")
    campaign.move("release")
    assert json.loads(lab("compare", good, "katz", "--json"))["better"] == "first"
    exports = {
        "--csv": "a.csv",
        "--latex": "a.tex",
        "--paper-tables": "b.csv",
        "--fact-sheets": "b.tex",
        "--chart": "a.pdf",
    }
    root("leaderboard", *here, *(word for pair in exports.items() for word in pair))
    root("campaign", "download-submissions", "paper", "--out", "all.zip")
    starts = [(folder / name).read_bytes()[:4] for name in (*exports.values(), "all.zip")]
    assert starts == [b"posi", b"% Ne", b"tabl", b"% Ne", b"%PDF", b"PK\x03\x04"]
    assert next(csv.DictReader((folder / "a.csv").read_text().splitlines()))["training_data"] == "2024"
    root("campaign", "restore", cheat, "--reason", "On appeal.")
    root("campaign", "remove-baseline", baseline)
    assert [row["system"] for row in campaign.board()] == ["b", "best"]


def test_the_terminal_shows_the_preview_the_share_and_who_is_level(shared_server, folder):
    campaign = shared_server.campaign("halves", private_share=0.25)
    team = campaign.team()
    assert (
        f" {campaign.answers[1]} "
        in output(shared_server, shared_server.token, "campaign", "preview", "halves").splitlines()[2]
    )
    for seed in (1, 2):
        scored = team.scored(campaign.oracle(0.5, noise=0.5, seed=seed), f"system {seed}")

    def run(token, *arguments):
        return run_wordbet(*arguments, env=environment(shared_server, token))

    provisional = "Provisional scores, on the public share: 30 of 40 items."
    assert provisional in run(team.token, "status", scored["id"]).stderr
    board = run(team.token, "leaderboard", "--campaign", "halves")
    assert provisional in board.stderr
    header, _, first, second = (line.split("|")[-2].strip() for line in board.stdout.strip().splitlines())
    assert (header, sorted([first, second]) in (["1", "2"], ["1", "1"])) == ("level with", True)
    early = run(shared_server.token, "leaderboard", "--campaign", "halves", "--share", "private")
    assert "Provisional scores, on the private share: 10 of 40 items." in early.stderr

    page = campaign.path
    assert "wordbet join" in shared_server.visitor.page(page)
    campaign.move("close")
    eventually(lambda: campaign.finals()["final"])
    assert "Final scores, on the private share" in run(team.token, "leaderboard", "--campaign", "halves").stderr
    options = [word for flag in ("--csv", "--chart", "--paper-tables") for word in (flag, folder)]
    saved = run(team.token, "leaderboard", "--campaign", "halves", "--share", "public", *options)
    assert "Not the official result" in saved.stderr
    assert {path.name for path in folder.glob("*halves*")} == {
        "halves-leaderboard-public-all-unofficial.csv",
        "halves-leaderboard-public-all-unofficial.pdf",
        "halves-paper-tables-public-unofficial.tex",
    }
    closed = shared_server.visitor.page(page)
    assert "takes no more entries" in closed and "wordbet connect" not in closed and "wordbet join" not in closed


def test_connect_stays_up_and_enters_each_round_once(shared_server, folder):
    series = shared_server.series("living")
    lab = series.team()
    first = series.round("living-1", private_share=0.5, windows=4)
    token = lab(first).token
    log = folder / "log"

    def follow():
        log.write_text("")
        return Forked(
            ["connect", "bigram.model", "--series", "living"], log, log, env=environment(shared_server, token)
        )

    def entries(campaign):
        return lab(campaign).get(f"{campaign.path}/submissions").json()

    process = follow()
    try:
        eventually(lambda: "Waiting for the next round" in log.read_text())
        # The server starts the final run, and the command that is still up answers it.
        first.move("close")
        second = series.round("living-2", corpus=invented_text(400, seed=3), paused=True)
        eventually(lambda: first.finals()["final"] and "paused" in log.read_text())
        second.change(paused=False)
        eventually(lambda: second.board())
        process.terminate()
        process.wait()
        process = follow()
        eventually(lambda: "Waiting for the next round" in log.read_text())
        assert process.poll() is None
    finally:
        process.terminate()
    assert [[(each["status"], each["final_run"]) for each in entries(each)] for each in (first, second)] == [
        [("scored", "ended")],
        [("scored", None)],
    ]
    uploaded = lab(second).scored(second.bets())["scores"]["all"]["pp_sh"]
    [row, _] = series.board()["rows"]
    assert row["system"] == "bigram.model" and row["rounds"]["living-2"]["pp_sh"] == pytest.approx(uploaded)
    assert "missed" in output(shared_server, "", "leaderboard", "--series", "living")


def test_connect_ends_at_once_on_a_slip(shared_server):
    series = shared_server.series("slips")
    campaign = series.round("slips-1", vocabulary="\n".join(VOCABULARY.words[:10]))
    token = series.team()(campaign).token
    follow = ["--series", "slips"]
    assert "No such file" in refusal(shared_server, token, "connect", "typo.model", *follow)
    assert "another vocabulary" in refusal(shared_server, token, "connect", "bigram.model", *follow)
    assert "token of a team" in refusal(
        shared_server, shared_server.campaign("alone").team().token, "connect", "bigram.model", *follow
    )
    assert "either --campaign or --series" in refusal(shared_server, token, "connect", "bigram.model")


def test_compare_leads_with_the_verdict_and_tells_a_resubmission_apart(shared_server):
    campaign = shared_server.campaign("verdict")
    team = campaign.team()
    earlier = team.scored(campaign.oracle(0.1), "gpt")
    later = team.scored(campaign.oracle(0.5, noise=0.1), "gpt")
    access = ["--server", shared_server.url, "--token", shared_server.token]
    printed = run_wordbet("compare", earlier["id"], later["id"], *access).stdout
    assert printed.startswith("gpt (later) is better than gpt (earlier)")
    assert "gpt (earlier) is not on the leaderboard" in printed
    assert f"gpt (later), submission {later['id']}" in printed
    assert 0 < float(re.search(r"\| p_value +\| +(\S+)", printed)[1]) < 0.0001
