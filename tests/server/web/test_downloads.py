"""Parts of stored files, and how many bytes the store serves for them."""

import gzip
import random
import socket
import socketserver
import threading
from contextlib import closing, suppress
from functools import cache

import httpx
import pytest

from tests.disks import MIB, fill, small_disk
from tests.server.factories import TRAINING
from tests.server.servers import InlineServer
from wordbet.client.api import Client
from wordbet.server.app.web_server import listening_on
from wordbet.server.foundation.packed_texts import write_packed_text
from wordbet.server.subjects.campaigns.tables import Campaign

# The headers of the store's replies, and a packed text's list of marks.
OVERHEAD = 8000


class Relay(socketserver.ThreadingTCPServer):
    """It stands before a port of this machine, counts the bytes of the replies, and may cut one after `cut_at`."""

    daemon_threads = True

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), None)
        self.port = port
        self.served = 0
        self.cut_at = None
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def finish_request(self, client, _):
        def pass_requests():
            with suppress(OSError):
                while data := client.recv(65536):
                    target.sendall(data)
                target.shutdown(socket.SHUT_RDWR)

        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)) as target:
            threading.Thread(target=pass_requests, daemon=True).start()
            while data := target.recv(65536):
                self.served += len(data)
                client.sendall(data)
                if self.cut_at and self.served > self.cut_at:
                    self.cut_at = None
                    return

    def close(self):
        self.shutdown()
        self.server_close()


@pytest.fixture
def store(s3):
    with closing(Relay(s3.port)) as relay:
        yield relay


@pytest.fixture
def on_s3(new_settings, store, monkeypatch):
    settings = new_settings("cluster")
    monkeypatch.setenv("AWS_ENDPOINT_URL", store.url)
    with closing(InlineServer(settings)) as server:
        yield server


@cache
def long_text():
    """Of 6 MiB, which pack to over half of that."""
    noise = random.Random(0)
    return "".join(f"é{noise.randbytes(510).hex()}\n" for _ in range(6 * 1024)).encode()


def with_marks(text, path):
    write_packed_text(text.decode().splitlines(keepends=True), path)


def as_earlier_releases(text, path):
    path.write_bytes(gzip.compress(text, 1))


def sharing(server, text, pack):
    """Return a campaign whose shared training text is this one. Reading so long a text would be slow."""
    campaign = server.campaign(files={"training": TRAINING}, share_training=True)
    with server.site.transaction() as db:
        key = db.query(Campaign).one().files["training.txt.gz"]
    with server.site.files.scratch() as folder:
        pack(text, folder / "packed")
        server.site.files.put(key, folder / "packed")
    return campaign


@pytest.mark.cluster
def test_s3_serves_only_what_is_asked_for(on_s3, store):
    campaign = sharing(on_s3, long_text(), as_earlier_releases)
    team = campaign.team()
    content = long_text() * 2
    upload = f"/submissions/{team.submit(content)['id']}/file"
    for path in (upload, f"{campaign.path}/training", f"{campaign.path}/sentences"):
        for encoding in ("gzip", "identity"):
            store.served = 0
            on_s3.organizer.head(path, 200, headers={"Accept-Encoding": encoding})
            assert store.served < 1000, (path, encoding)
    assert team.head(upload).headers["content-length"] == str(len(content))
    for asked, expected in [("5000000-5000099", content[5_000_000:5_000_100]), ("1000-", content[1000:])]:
        store.served = 0
        assert team.get(upload, 206, headers={"Range": f"bytes={asked}"}).content == expected
        assert len(expected) < store.served < len(expected) + OVERHEAD


@pytest.mark.cluster
def test_a_reader_who_leaves_stops_the_fetching(on_s3, store, monkeypatch):
    monkeypatch.setattr("wordbet.server.foundation.storage._FETCHED_BYTES", MIB // 4)
    team = on_s3.campaign().team()
    path = f"/api/v1/submissions/{team.submit(bytes(32 * MIB))['id']}/file"
    store.served = 0
    # The server stops only once its replies have ended.
    with (
        listening_on(on_s3.app, "127.0.0.1", 0) as listener,
        httpx.Client(base_url=listener.url, trust_env=False) as http,
        http.stream("GET", path, headers={"Authorization": f"Bearer {team.token}"}) as reply,
    ):
        assert next(reply.iter_bytes())
    assert store.served < 16 * MIB


@pytest.mark.cluster
def test_a_part_of_a_packed_text_costs_the_store_one_stretch(on_s3, store):
    campaign = sharing(on_s3, long_text(), with_marks)
    store.served = 0
    part = on_s3.organizer.get(f"{campaign.path}/training", 206, headers={"Range": "bytes=5000000-5000099"})
    assert part.content == long_text()[5_000_000:5_000_100]
    assert store.served < 0.6 * MIB + OVERHEAD


@pytest.mark.parametrize("pack", [with_marks, as_earlier_releases])
def test_any_part_of_a_packed_text_is_right_and_needs_no_disk(new_server, setup, tmp_path, pack):
    text = long_text()
    with small_disk(tmp_path / "disk") as disk:
        server = new_server(setup, data_dir=disk / "data")
        path = f"{sharing(server, text, pack).path}/training"
        fill(disk)
        for encoding in ("gzip", "identity"):
            assert server.organizer.get(path, headers={"Accept-Encoding": encoding}).content == text
        # A line has 1,023 bytes, so the first stretch ends after 1,026 of them.
        mark = 1026 * 1023
        spans = [(0, 1), (mark - 1, mark), (mark, mark + 1), (mark - 1, 3 * mark + 1), (len(text) - 1, len(text))]
        for start, end in spans:
            part = server.organizer.get(path, 206, headers={"Range": f"bytes={start}-{end - 1}"})
            assert part.content == text[start:end]
            assert part.headers["content-range"] == f"bytes {start}-{end - 1}/{len(text)}"


def test_a_text_with_more_stretches_than_marks(local, monkeypatch):
    monkeypatch.setattr("wordbet.server.foundation.packed_texts._STRETCH_BYTES", 1)
    text = "".join(f"{number}\n" for number in range(1000)).encode()
    path = f"{sharing(local, text, with_marks).path}/training"
    for start in range(0, len(text), 301):
        assert local.organizer.get(path, 206, headers={"Range": f"bytes={start}-"}).content == text[start:]


def test_every_form_of_range(local):
    team = local.campaign().team()
    path = f"/submissions/{team.submit(b'0123456789')['id']}/file"

    def get(asked, expect, **headers):
        return team.get(path, expect, headers={"Range": asked} | headers)

    parts = {"2-4": b"234", "8-": b"89", "-3": b"789", "-30": b"0123456789", "7-99": b"789"}
    for asked, expected in parts.items():
        assert get(f"bytes={asked}", 206).content == expected
    for asked in ("bytes=10-", "bytes=-0"):
        assert get(asked, 416).headers["content-range"] == "bytes */10"
    for asked in ("bytes=5-2", "bytes=", "bytes=a-b", f"bytes={'9' * 5000}-"):
        get(asked, 400)
    get("bytes=8-", 206, **{"If-Range": team.head(path).headers["last-modified"]})
    get("bytes=8-", 200, **{"If-Range": f"W/{team.head(path).headers['etag']}"})
    for asked in ("bytes=7-8,0-1", "lines=1-2"):
        assert get(asked, 200).content == b"0123456789"


def test_the_client_goes_on_with_a_gzipped_text_that_broke(local, tmp_path):
    sharing(local, long_text(), as_earlier_releases)
    with (
        listening_on(local.app, "127.0.0.1", 0) as listener,
        closing(Relay(httpx.URL(listener.url).port)) as network,
        Client(network.url, local.token) as client,
    ):
        # Nine tenths of the packed text.
        network.cut_at = 3 * MIB
        assert client.download("trial", "training", tmp_path / "text").read_bytes() == long_text()
    assert 3 * MIB < network.served < 5 * MIB
