"""Folders, databases, stores and brokers that are not as a developer's are."""

import os
import re
import signal
import threading
import time
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.server.servers import InlineServer
from tests.server.services import eventually
from tests.support import run_wordbet
from wordbet.base.errors import WordbetError
from wordbet.server.app.web_server import running_server
from wordbet.server.foundation import storage
from wordbet.server.foundation.settings import Settings
from wordbet.server.operations.archives import write_archive
from wordbet.server.operations.migrating import open_site


@pytest.mark.parametrize("name", ["my%20data", "what?now"])
def test_the_database_lies_in_a_data_folder_of_any_name(tmp_path, name):
    with closing(InlineServer({"data_dir": tmp_path / name})) as server:
        server.campaign()
        write_archive(server.site, tmp_path / name / "backup.zip")
    assert [path.name for path in tmp_path.iterdir()] == [name] and (tmp_path / name / "wordbet.sqlite").is_file()


def test_a_database_that_the_first_release_misplaced_is_still_used(tmp_path):
    with closing(
        InlineServer({"data_dir": tmp_path / "what?now", "database_url": f"sqlite:///{tmp_path}/what"})
    ) as old:
        old.campaign()
    with closing(InlineServer({"data_dir": tmp_path / "what?now"})) as server:
        server.organizer.get("/campaigns/trial/items")


def test_a_sql_ascii_database_gets_a_message(postgres, tmp_path):
    url = postgres.new_database("template0 ENCODING 'SQL_ASCII' LOCALE 'C'")
    with pytest.raises(WordbetError, match=r"SQL_ASCII.*CREATE DATABASE"):
        open_site(Settings(data_dir=tmp_path, database_url=url))


@contextmanager
def store_that(answer, monkeypatch):
    """An S3 server on loopback. `answer` is given a request's method and path, and returns a status and a body."""

    class Handler(BaseHTTPRequestHandler):
        def do_PUT(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, body = answer(self.command, self.path)
            self.send_response_only(status)
            self.send_header("Content-Length", len(body))
            self.send_header("ETag", '"tag"')
            self.end_headers()
            self.wfile.write(body)

        do_POST = do_DELETE = do_PUT

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_REGION"):
            monkeypatch.setenv(name, "test")
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.server_port}")
        yield
        server.shutdown()


@pytest.mark.parametrize("command", [["serve", "--port", 0], ["worker"]], ids=["serve", "worker"])
@pytest.mark.parametrize(("status", "cause"), [(403, "AWS_SECRET_ACCESS_KEY"), (404, "bucket .* does not exist")])
def test_a_store_that_is_set_up_wrongly_stops_the_start(monkeypatch, tmp_path, redis, command, status, cause):
    settings = {"DATA_DIR": tmp_path, "STORAGE_URL": "s3://wordbet", "BROKER_URL": f"redis://127.0.0.1:{redis.port}"}
    with store_that(lambda *_: (status, b""), monkeypatch):
        environment = os.environ | {f"WORDBET_{name}": str(value) for name, value in settings.items()}
        result = run_wordbet(*command, env=environment, check=False)
    assert result.returncode and re.search(f"^Error: .*{cause}", result.stderr, re.M)


def test_a_store_may_take_longer_to_complete_a_larger_upload(monkeypatch, tmp_path):
    monkeypatch.setattr(storage, "_PATIENCE_SECONDS", 0.2)
    monkeypatch.setattr(storage, "_JOINED_BYTES_PER_SECOND", 2**18)
    completions = []

    def answer(method, path):
        if method == "POST" and "uploadId" in path:
            completions.append(path)
            time.sleep(0.6)
        return 200, b"<Result><UploadId>1</UploadId><ETag>tag</ETag></Result>"

    (tmp_path / "large").write_bytes(bytes(17 * 2**20))
    with store_that(answer, monkeypatch):
        storage.open_files("s3://wordbet", tmp_path).put("large", tmp_path / "large")
    assert len(completions) == 1


def test_a_silent_broker_shows_and_stops_no_date(new_settings, redis, tmp_path):
    settings = new_settings("one-machine", broker_url=f"redis://127.0.0.1:{redis.port}", job_silence_seconds=1)
    with closing(InlineServer(settings)) as server, running_server(server.site, "127.0.0.1", 0):
        campaign = server.campaign(state="draft")
        assert server.http.get("/readyz").json() == {"status": "ok", "faults": []}
        redis.process.send_signal(signal.SIGSTOP)
        try:
            campaign.move("open")
            campaign.team().submit()
            campaign.change(closes_at=(datetime.now(UTC) + timedelta(seconds=1)).isoformat())
            eventually(lambda: ("closed campaign", "by date") in campaign.audit())
            eventually(lambda: server.http.get("/readyz").json()["status"] == "degraded")
            assert "wordbet_broker_away 1.0" in server.organizer.call("GET", "/metrics").text
            assert "broker does not answer" in server.organizer.page(f"{campaign.path}/control")
        finally:
            redis.process.send_signal(signal.SIGCONT)
        eventually(lambda: server.http.get("/readyz").json()["status"] == "ok")
