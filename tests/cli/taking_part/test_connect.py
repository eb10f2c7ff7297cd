"""`wordbet connect`, against real processes that allow no endpoint's address."""

import json
import os
import re
import select
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.server.connected_labs import Lab
from tests.server.factories import TRAINING, VOCABULARY, model
from tests.server.services import eventually
from tests.support import corpus_of, run_wordbet, vocabulary_of
from wordbet.lm.kinds import train
from wordbet.lm.storage import save_model

MODELS = """
import os, pathlib, time

pathlib.Path("loaded").touch()

class Zipf:
    calls = 0

    def bets(self, context):
        self.calls += 1
        if self.calls == int(os.environ.get("RAISE_AT", 0)):
            raise RuntimeError("CUDA out of memory")
        gate = pathlib.Path(f"gate-{self.calls}")
        if gate.exists():
            gate.write_text("waiting")
            while gate.exists():
                time.sleep(0.02)
        return {f"w{(rank + len(context)) % 50}": self.scale / (rank + 1) for rank in range(50)}

    scale = 0.2

class Other(Zipf):
    scale = 0.1

class Historian(Zipf):
    uses_history = True

    def bets(self, context, history):
        return super().bets(context)

def exits(context):
    raise SystemExit(0)
"""
ZIPF = "python:models:Zipf"


@pytest.fixture
def new_campaign(shared_server, request):
    return lambda **settings: shared_server.campaign(f"c{abs(hash(request.node.name))}", **settings)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "models.py").write_text(MODELS)
    save_model(model(), tmp_path / "bigram.model")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def arguments(campaign, token, *rest):
    server = ["--server", campaign.server.url, "--token", token]
    return ["connect", *rest, "--campaign", campaign.slug, "--name", "mine", "--json", *server]


def connect(team, *rest, **options):
    return json.loads(run_wordbet(*arguments(team.campaign, team.token, *rest), **options).stdout)


def refusal(team, *rest, token=None, **options):
    result = run_wordbet(*arguments(team.campaign, token or team.token, *rest), check=False, **options)
    assert result.returncode and "Traceback" not in result.stderr
    return " ".join(result.stderr.split())


def submissions_of(team):
    return team.get(f"{team.campaign.path}/submissions").json()


def final_scores(campaign, submission):
    campaign.move("close")
    eventually(lambda: campaign.finals()["final"])
    return campaign.organizer.get(f"/submissions/{submission['id']}").json()["scores"]


@contextmanager
def held_at(folder, call, team, *rest):
    """Start `connect`, and yield its process once the model is in the middle of that call."""
    gate = folder / f"gate-{call}"
    gate.touch()
    command = [sys.executable, "-m", "wordbet", *arguments(team.campaign, team.token, *rest)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            eventually(lambda: gate.read_text() or process.poll() is not None)
            assert process.poll() is None, process.stderr.read()
            yield process
        finally:
            process.kill()
            gate.unlink(missing_ok=True)


@pytest.mark.long
def test_it_scores_as_when_registered_though_the_lab_and_then_the_web_process_are_killed(
    setup, new_live_server, local, folder
):
    settings = {"items": 60, "windows": 3, "window_sample": 10, "private_share": 0.5}
    VOCABULARY.write(folder / "vocabulary.txt")
    serve = [sys.executable, "-m", "wordbet", "serve-model", ZIPF, "--vocabulary", "vocabulary.txt", "--port", "0"]
    with subprocess.Popen(serve, stderr=subprocess.PIPE, text=True) as service:
        try:
            registering = local.campaign(**settings).team()
            registered = registering.finished(registering.register(service.stderr.readline().split()[2].rstrip(",")))
            registering.campaign.move("close")
            expected = registering.finished(registered)["scores"]
        finally:
            service.terminate()
    assert expected["windows"]["windows"] == 3

    live = new_live_server(setup, endpoint_allow="")
    team = live.campaign(**settings).team()
    with held_at(folder, 30, team, ZIPF, "--final") as lab:
        eventually(lambda: 0 < submissions_of(team)[0]["progress"] < 1)
        lab.kill()
    # The probes, and the 44 lists that are left, come before the windows.
    with held_at(folder, 7 + 44 + 3, team, ZIPF, "--final") as lab:
        assert submissions_of(team)[0]["final_run"] == "running"
        [web] = live.webs
        web.kill()
        (folder / "gate-54").unlink()
        assert any("Trying again" in line for line in lab.stderr)
        web.start()
        output, errors = lab.communicate(timeout=120)
        assert lab.returncode == 0, errors
    assert len(submissions_of(team)) == team.usage()["total"] == 1
    assert final_scores(team.campaign, json.loads(output)) == expected


class Tunnel(BaseHTTPRequestHandler):
    """A campus proxy that leads to one server only, and drops each connection after a few requests."""

    def log_message(self, *arguments):
        pass

    def handle(self):
        pending = self.connection.recv(65536)
        self.server.targets.append(urlsplit(pending.split()[1].decode()).hostname)
        with socket.create_connection(self.server.upstream) as upstream, suppress(ConnectionError):
            turns = 0
            while pending and turns < 9:
                upstream.sendall(pending.replace(b" http://wordbet.test/", b" /"))
                turns += pending.startswith((b"GET ", b"POST ", b"PUT "))
                while upstream in select.select([upstream, self.connection], [], [])[0]:
                    if not (received := upstream.recv(65536)):
                        return
                    self.connection.sendall(received)
                pending = self.connection.recv(65536)


def test_it_goes_through_a_proxy_that_drops_connections(new_campaign):
    team = new_campaign(windows=2).team()
    with ThreadingHTTPServer(("127.0.0.1", 0), Tunnel) as proxy:
        proxy.upstream = ("127.0.0.1", team.campaign.server.webs[0].port)
        proxy.targets = []
        threading.Thread(target=proxy.serve_forever, args=[0.01], daemon=True).start()
        environment = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
        environment["HTTP_PROXY"] = f"http://127.0.0.1:{proxy.server_port}"
        words = [*arguments(team.campaign, team.token, "bigram.model"), "--server", "http://wordbet.test"]
        result = run_wordbet(*words, env=environment)
        proxy.shutdown()
    assert len(proxy.targets) > 2 and set(proxy.targets) == {"wordbet.test"}
    scores = json.loads(result.stdout)["scores"]
    assert scores["windows"]["windows"] == 2
    assert scores["all"]["pp_sh"] == pytest.approx(team.scored()["scores"]["all"]["pp_sh"])


def test_it_relays_to_the_labs_own_service_and_an_organizer_gets_a_baseline(new_campaign, new_service):
    campaign = new_campaign(windows=2)
    service = new_service(secret="s3cr3t")
    relayed = connect(campaign.team(), service.url, "--secret", "s3cr3t")
    assert service.url not in json.dumps(relayed)
    baseline = json.loads(run_wordbet(*arguments(campaign, campaign.server.token, "bigram.model")).stdout)
    assert (baseline["kind"], baseline["scores"]) == ("baseline", relayed["scores"])


def test_the_documented_client_works_with_python_alone(new_campaign, new_service, folder):
    page = (Path(__file__).parents[3] / "docs/connect.md").read_text()
    (folder / "relay.py").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1])
    team = new_campaign(windows=1).team()
    environment = os.environ | {"WORDBET_SERVER": team.campaign.server.url, "WORDBET_TOKEN": team.token}
    command = [sys.executable, "-S", "relay.py", new_service().url, team.campaign.slug, "by-hand"]
    scores = json.loads(subprocess.check_output(command, env=environment, timeout=120))
    assert scores["windows"]["windows"] == 1
    assert scores["all"]["pp_sh"] == pytest.approx(team.scored()["scores"]["all"]["pp_sh"])


def test_what_it_can_tell_is_said_before_the_model_loads(new_campaign, folder):
    campaign = new_campaign(total_quota=1)
    team = campaign.team()
    assert "token" in refusal(team, ZIPF, token="wrong")
    assert "no secret windows" in refusal(team, ZIPF, "--final")
    team.scored()
    assert "quota" in refusal(team, ZIPF)
    late = campaign.team("late")
    Lab(late, campaign).enter("mine")
    campaign.move("close")
    assert "entered in time" in refusal(late, ZIPF, "--force")
    late = campaign.team("later")
    assert "closed" in refusal(late, ZIPF)
    assert not (folder / "loaded").exists()


def test_a_model_that_cannot_take_part_is_not_entered(new_campaign, new_service, folder):
    team = new_campaign().team()
    text = corpus_of(TRAINING)
    save_model(train("kneser-ney", text, vocabulary_of(text, 30)), folder / "small.model")
    assert "another vocabulary: it lacks 20 of" in refusal(team, "small.model")
    raised = refusal(team, ZIPF, env=os.environ | {"RAISE_AT": "1"})
    assert "The model raised RuntimeError: CUDA out of memory (models.py, line 12)" in raised
    assert "The model raised SystemExit" in refusal(team, "python:models:exits")
    service = new_service()
    service.broken_path = "/expand"
    assert "/expand" in refusal(team, service.url)
    assert submissions_of(team) == []
    assert connect(team, "small.model", "--map-words")["status"] == "scored"


def test_after_a_model_has_raised_only_that_model_goes_on(new_campaign):
    team = new_campaign().team()
    message = refusal(team, ZIPF, env=os.environ | {"RAISE_AT": "30"})
    assert "CUDA out of memory" in message and "Run the same command again" in message
    assert "--restart" in refusal(team, "python:models:Other")
    assert "bets otherwise" in refusal(team, "python:models:Historian")
    [unfinished] = submissions_of(team)
    restarted = connect(team, "python:models:Other", "--restart")
    assert (restarted["status"], team.show(unfinished)["status"], team.usage()["total"]) == ("scored", "cancelled", 1)
