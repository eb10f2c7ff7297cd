"""The byte game's commands against real processes. A connected model scores as `evaluate --step` has it score."""

import json
import os
import shutil
import signal
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.special import log_softmax
from sqlalchemy import select

from tests.cli.taking_part import byte_models
from tests.cli.taking_part.byte_models import Other, Wide, gate_after
from tests.forking import Forked
from tests.game.bytes.tokenizers_by_hand import byte_level
from tests.offline.models import evaluated
from tests.server.factories import json_lines, records_of
from tests.server.games.bytes.labs import ByteCampaign, documents, rate
from tests.server.jobs.test_faults import jobs_of, kill_worker_of
from tests.server.services import eventually
from tests.support import run_wordbet, wordbet_json
from wordbet.client.api import Client
from wordbet.client.connected_model import Model, connect_model
from wordbet.client.entrant import Wishes
from wordbet.lm.adapters.token_loader import open_token_model
from wordbet.server.jobs.tables import UNFINISHED, Job
from wordbet.server.subjects.submissions.tables import Submission

WIDE, OTHER, TOKENS, LEARNER = (f"python:models:{name}" for name in ("Wide", "Other", "Tokens", "Learner"))
# In bits per byte. Bets travel as float32.
ROUNDING = 1e-6


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copy(byte_models.__file__, tmp_path / "models.py")
    (tmp_path / "tokenizer.json").write_bytes(byte_level()[0])
    (tmp_path / "texts.jsonl").write_bytes(json_lines(documents()))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def start():
    """Start a command that the test will hold, kill or wait for."""
    with ExitStack() as stack:

        def make(name, arguments):
            command = Command(name, arguments)
            stack.callback(command.kill)
            return command

        yield make


class Command:
    def __init__(self, name, arguments):
        self.stdout, self.stderr = Path(f"{name}.out"), Path(f"{name}.err")
        self.stdout.touch()
        self.stderr.touch()
        self.process = Forked(arguments, self.stdout, self.stderr)

    def until(self, check):
        eventually(lambda: check() or self.process.poll() is not None)
        assert self.process.poll() is None, self.stderr.read_text()

    def until_at(self, gate):
        self.until(gate.with_name(f"at-{gate.name}").exists)

    def until_it_says(self, words):
        self.until(lambda: words in self.stderr.read_text())

    def kill(self):
        if self.process.poll() is None:
            os.kill(self.process.pid, signal.SIGKILL)
            self.process.wait()

    def result(self):
        assert self.process.wait(120) == 0, self.stderr.read_text()
        return json.loads(self.stdout.read_text())


class CreatedByCommand(ByteCampaign):
    def __init__(self, server, slug, *rest, **settings):
        self.server, self.organizer, self.slug, self.path = server, server.organizer, slug, f"/campaigns/{slug}"
        settings = {"game": "bytes", "passages": 8, "passage_bytes": 24, "seed": 7} | settings
        assignments = [word for name, value in settings.items() for word in ("--set", f"{name}={value}")]
        self.command("campaign", "create", slug, "texts.jsonl", *assignments, *rest)
        self.passages = records_of(self.organizer.get(f"{self.path}/passages"))

    def command(self, *arguments, token=None, **options):
        server = ["--server", self.server.url, "--token", token or self.server.token]
        return run_wordbet(*arguments, *server, **options)


def arguments(team, *rest):
    server = ["--server", team.campaign.server.url, "--token", team.token]
    return ["connect", *rest, "--campaign", team.campaign.slug, "--name", "mine", "--json", *server]


def connect(team, *rest):
    return json.loads(run_wordbet(*arguments(team, *rest)).stdout)


def refusal(team, *rest, fault=""):
    result = run_wordbet(*arguments(team, *rest), check=False, env=os.environ | {"FAULT": fault})
    assert result.returncode and "Traceback" not in result.stderr
    return " ".join(result.stderr.split())


def submissions_of(team):
    return team.get(f"{team.campaign.path}/submissions").json()


def closed_gate(tokens):
    gate = gate_after(tokens)
    gate.touch()
    return gate


def release(campaign):
    campaign.move("close")
    eventually(lambda: campaign.finals()["final"])
    campaign.move("release")


def assert_as_offline(caller, campaign, share, **models):
    """Hold each team's row against its model's own play of the passages that `caller` gets."""
    server = ["--server", campaign.server.url, "--token", caller.token]
    run_wordbet("download", "--campaign", campaign.slug, "--share", share, *server)
    offline = wordbet_json("evaluate", f"{share}-passages.jsonl", *map("=".join, models.items()), "--step")
    rows = {row["team"]: row["scores"] for row in campaign.board(share=share)}
    assert rows.keys() == models.keys() == {system["system"] for system in offline["systems"]}
    for system in offline["systems"]:
        scores = rows[system["system"]]
        assert scores["signature"] == offline["signature"]
        assert scores["all"]["bits_per_byte"] == approx(system["bits_per_byte"], abs=ROUNDING)
        assert scores["all"]["tokens"] == system["tokens"]
        for domain in ("code", "prose"):
            expected = system["domains"][domain]["bits_per_byte"]
            assert scores["domains"][domain]["bits_per_byte"] == approx(expected, abs=ROUNDING)


@pytest.mark.long
def test_models_score_as_offline_though_a_lab_workers_and_the_web_process_are_killed(live, start):
    campaign = CreatedByCommand(live, "bits")
    campaign.move("open")
    tokens, learner = campaign.team("tokens"), campaign.team("learner")
    # Three lanes take the four private passages in two waves.
    first, *_, last = campaign.texts("private")
    in_first_wave = closed_gate(byte_level()[1].encode(first).ids[:8])
    in_last_wave = closed_gate(byte_level()[1].encode(last).ids[:8])
    in_first_lesson = closed_gate(first.encode()[:12])
    in_last_lesson = closed_gate(last.encode()[:12])

    lab = start("killed", arguments(tokens, TOKENS, "--final"))
    learning_lab = start("learner", arguments(learner, LEARNER, "--final"))
    [entry] = eventually(lambda: submissions_of(tokens))

    def tokenising():
        with live.site.transaction() as db:
            is_final = (Submission.id == entry["id"]) & (Submission.final_run == "started")
            of_run = (Job.submission_id == Submission.id) & (Job.run == Submission.run)
            return db.scalar(select(Job).where(is_final, of_run, Job.kind == "tokenise", Job.claims > 0))

    # A private passage on which a tokenizer dies costs 8 bits a byte. A worker's death must not.
    kill_worker_of(eventually(tokenising, longest_pause=0.02))

    lab.until_at(in_first_wave)
    assert tokenising().claims == 2
    lab.kill()
    in_first_wave.unlink()
    lab = start("again", arguments(tokens, TOKENS, "--final"))
    lab.until_it_says("Reading again the 24 tokens")

    lab.until_at(in_last_wave)
    learning_lab.until_at(in_first_lesson)
    assert [submissions_of(team)[0]["final_run"] for team in (tokens, learner)] == ["running"] * 2
    watchers = eventually(lambda: [job for job in jobs_of(live, "play") if job.status in UNFINISHED and job.worker])
    for job in {job.worker: job for job in watchers}.values():
        kill_worker_of(job)
    in_first_lesson.unlink()

    learning_lab.until_at(in_last_lesson)
    [web] = live.webs
    web.kill()
    in_last_wave.unlink()
    in_last_lesson.unlink()
    for each in (lab, learning_lab):
        each.until_it_says("Trying again")
    web.start()

    for team, each in ((tokens, lab), (learner, learning_lab)):
        assert each.result()["final_run"] == "ended"
        assert len(submissions_of(team)) == team.usage()["total"] == 1
    release(campaign)
    for share in ("public", "private"):
        assert_as_offline(tokens, campaign, share, tokens=TOKENS, learner=LEARNER)


def test_a_transformer_with_a_cache_scores_as_offline(shared_server):
    from tests.lm.adapters.causal.tiny import saved

    saved("tiny")
    campaign = ByteCampaign(shared_server, "transformer", passages=4)
    model = Model(for_bytes=partial(open_token_model, "hf:tiny"))
    # In this process, which has imported PyTorch already.
    with Client(shared_server.url, campaign.team().token) as client:
        submission = connect_model(client, model, Wishes(campaign.slug, "tiny"))
    [offline] = evaluated(campaign.texts("public"), ["hf:tiny"], step=True)[0].systems
    assert rate(submission) == approx(offline["bits_per_byte"], abs=ROUNDING)


def test_nan_ends_a_public_run_and_pauses_a_final_one_which_then_scores_as_offline(shared_server):
    campaign = ByteCampaign(shared_server, "nan", passages=4)
    team = campaign.team()
    assert "NaN" in refusal(team, WIDE, fault="nan")
    assert [each["status"] for each in submissions_of(team)] == ["failed"]

    entry = connect(team, WIDE)
    assert "NaN" in refusal(team, WIDE, "--final", fault="nan")
    assert team.show(entry)["final_run"] == "paused"
    assert "cannot start again" in refusal(team, WIDE, "--final", "--restart")
    ended = connect(team, WIDE, "--final")
    assert (ended["id"], ended["final_run"]) == (entry["id"], "ended")
    release(campaign)
    assert_as_offline(team, campaign, "private", lab=WIDE)


def test_another_model_goes_on_only_by_force_or_begins_anew(shared_server):
    campaign = ByteCampaign(shared_server, "other", passages=4)
    forced, restarted = campaign.team("forced"), campaign.team("restarted")
    for team in (forced, restarted):
        message = refusal(team, WIDE, fault="raise")
        assert "CUDA out of memory" in message and "Run the same command again" in message
    assert "--restart to cancel it and enter this one, or --force" in refusal(forced, OTHER)
    assert "not that of the tokenizer" in refusal(forced, TOKENS, "--force")

    [unfinished] = submissions_of(forced)
    mixed = connect(forced, OTHER, "--force")
    assert (mixed["id"], mixed["source"]["seen_before"]) == (unfinished["id"], False)
    # The first model has bet on ten bytes of each passage, and those bets stand.
    texts = [list(text.encode()) for text in campaign.texts("public")]
    bits = sum(bits_of(Wide, text)[:10].sum() + bits_of(Other, text)[10:].sum() for text in texts)
    assert rate(mixed) == approx(bits / sum(map(len, texts)), abs=ROUNDING)

    [unfinished] = submissions_of(restarted)
    anew = connect(restarted, OTHER, "--restart")
    assert (restarted.show(unfinished)["status"], restarted.usage()["total"]) == ("cancelled", 2)
    assert anew["source"]["seen_before"]
    assert rate(anew) == approx(by_hand(Other, campaign.texts("public")), abs=ROUNDING)


def test_the_same_command_again_spoils_no_clean_row(shared_server):
    team = ByteCampaign(shared_server, "twice", passages=4).team()
    first = connect(team, WIDE)
    assert (connect(team, WIDE)["id"], team.usage()["total"]) == (first["id"], 1)
    assert connect(team, WIDE, "--restart")["source"]["seen_before"]
    connect(team, OTHER)
    assert len(submissions_of(team)) == 3


def test_another_order_or_window_is_another_model(shared_server):
    team = ByteCampaign(shared_server, "orders", passages=2).team()
    for order in (3, 6):
        run_wordbet("train", "byte-ngram", "texts.jsonl", "--order", order, "--out", f"{order}.model")
    entries = [connect(team, model)["id"] for model in ("3.model", "6.model", "6.model", WIDE, "python:models:Narrow")]
    assert entries[1] == entries[2]
    assert len(set(entries)) == 4


def bits_of(model_class, text):
    """Its logits beyond the bytes take their part of each bet."""
    model = model_class()
    logits = model.table[np.cumsum([model.start_token, *text[:-1]]) % len(model.table)].astype(float)
    return -log_softmax(logits, axis=1)[np.arange(len(text)), text] / np.log(2)


def by_hand(model_class, texts):
    return np.concatenate([bits_of(model_class, list(text.encode())) for text in texts]).mean()


def test_it_follows_a_series_through_two_rounds(shared_server, start):
    series = shared_server.series()
    token = series.team()
    rounds = [ByteCampaign(shared_server, slug, series=series.slug, passages=2) for slug in ("one", "two")]
    server = ["--server", shared_server.url, "--token", token(rounds[0]).token]
    lab = start("follower", ["connect", WIDE, "--series", series.slug, "--name", "mine", "--final", *server])
    lab.until_it_says("Waiting for the next round")
    for campaign in rounds:
        [row] = campaign.board(share="private")
        assert rate(row) == approx(by_hand(Wide, campaign.texts("private")), abs=ROUNDING)
    [row] = series.board()["rows"]
    rates = [by_hand(Wide, campaign.texts("public")) for campaign in rounds]
    assert row["bits_per_byte"] == approx(sum(rates) / 2, abs=ROUNDING)


def table_of(result):
    """Its first table, as a dictionary for each row."""
    head, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]] for line in result.stdout.split("\n\n")[0].strip().splitlines()
    )
    return [dict(zip(head, row, strict=True)) for row in rows]


def test_the_other_commands_speak_of_passages_and_bits(shared_server):
    training = documents(seed=99)
    Path("train.jsonl").write_bytes(json_lines(training))
    campaign = CreatedByCommand(shared_server, "shown", "--training", "train.jsonl", practice=2, share_training="true")
    preview = campaign.command("campaign", "preview", "shown")
    starts = [(each["domain"], " ".join(each["text"].split())) for each in campaign.passages]
    assert [(row["domain"], row["start"]) for row in table_of(preview)] == starts
    assert "collude" in preview.stderr
    [baseline] = table_of(campaign.command("campaign", "add-baseline", "shown", "all", "--wait"))
    assert baseline["system"] == "byte-ngram"

    campaign.move("open")
    team = campaign.team()

    def as_team(*words, **options):
        return campaign.command(*words, "--campaign", "shown", token=team.token, **options)

    def shown(model_class, domain=None):
        return f"{by_hand(model_class, campaign.texts('public', domain)):.4f}"

    first = as_team("connect", WIDE, "--name", "wide")
    assert table_of(first)[0]["all"] == shown(Wide)
    assert "run this again with --final" in first.stderr and "already been shown" not in first.stderr
    assert "already been shown" in as_team("connect", OTHER, "--name", "other").stderr

    rows = {row["system"]: row for row in table_of(as_team("leaderboard"))}
    assert [rows["wide"][column] for column in ("bits_per_byte", "code", "prose")] == [
        shown(Wide, each) for each in (None, "code", "prose")
    ]
    assert rows["other"]["bits_per_byte"] == f"{shown(Other)} (Seen before)"
    assert list(rows) == ["byte-ngram", "wide", "other"] and shown(Other, "prose") < shown(Wide, "prose")
    of_domain = as_team("leaderboard", "--domain", "prose")
    assert "Provisional scores" in of_domain.stderr and "Only the domain prose" in of_domain.stderr
    in_prose = table_of(of_domain)
    assert [row["system"] for row in in_prose] == ["byte-ngram", "other", "wide"]
    assert in_prose[2]["bits_per_byte"] == shown(Wide, "prose")

    as_team("download", "--out", "got")
    assert {path.name for path in Path("got").iterdir()} == {"practice-passages.jsonl", "training.jsonl"}
    assert list(map(json.loads, Path("got/training.jsonl").read_text().splitlines())) == training
    refused = as_team("submit", "texts.jsonl", "--name", "file", check=False)
    assert refused.returncode and "Enter with `wordbet connect`" in refused.stderr
