"""Downloads and uploads over a network that breaks, by a clock that only pauses and slow replies move."""

import gzip
import random
from types import SimpleNamespace

import httpx
import pytest

from wordbet.client import http, uploads
from wordbet.client.api import Client
from wordbet.client.http import ServerError

OURS = {"Wordbet-Version": "9"}
FILE = random.Random(0).randbytes(5000).hex().encode()
OTHER_FILE = FILE[::-1][:8000]


@pytest.fixture
def clock(monkeypatch):
    def sleep(seconds):
        clock.now += seconds

    clock = SimpleNamespace(now=0, sleep=sleep, monotonic=lambda: clock.now)
    monkeypatch.setattr(http, "time", clock)
    monkeypatch.setattr(uploads, "time", clock)
    return clock


@pytest.fixture
def client_of(clock):
    """A client whose requests these functions answer in turn, and then the last one again."""

    def make(*answers):
        def answer(request):
            client.requests.append(request)
            return answers[min(len(client.requests), len(answers)) - 1](request)

        client = Client("http://127.0.0.1:8000", "token", patience=300)
        client.close()
        client.requests = []
        client.connection.http = httpx.Client(base_url="http://127.0.0.1:8000", transport=httpx.MockTransport(answer))
        return client

    return make


@pytest.fixture
def serving(clock):
    """A server's answer for a file. It breaks after `most` bytes, and takes longer than the client's patience."""

    def make(content=FILE, most=None, tag='"one"', *, packs=False, has_ranges=True, minds_if_range=True):
        def body(sent):
            yield sent[:most]
            clock.sleep(1000)
            if most is not None and len(sent) >= most:
                raise httpx.ReadError("broken")

        def answer(request):
            headers = OURS | ({"ETag": tag} if tag else {})
            is_same = request.headers.get("if-range") == tag or not minds_if_range
            if "range" in request.headers and has_ranges and is_same:
                start = int(request.headers["range"].removeprefix("bytes=").rstrip("-"))
                if start >= len(content):
                    return httpx.Response(416, headers=headers)
                headers["Content-Range"] = f"bytes {start}-{len(content) - 1}/{len(content)}"
                return httpx.Response(206, headers=headers, content=body(content[start:]))
            if packs:
                headers |= {"ETag": f"W/{tag}", "Content-Encoding": "gzip"}
            return httpx.Response(200, headers=headers, content=body(gzip.compress(content) if packs else content))

        return answer

    return make


def status(code, headers=None):
    return lambda request: httpx.Response(code, headers=headers, json={"busy": False})


def downloaded(client, folder):
    return client.download("trial", "items", folder / "items").read_bytes()


def ranges_of(client):
    return [request.headers.get("range") for request in client.requests]


def test_a_download_goes_on_for_as_long_as_it_gets_further(client_of, serving, tmp_path):
    client = client_of(serving(most=3000), status(522), serving(most=3000))
    assert downloaded(client, tmp_path) == FILE
    assert ranges_of(client) == [None, "bytes=2999-", "bytes=2999-", "bytes=5998-", "bytes=8997-"]


@pytest.mark.parametrize("most", [3000, len(gzip.compress(FILE)) - 4], ids=["midway", "in its checksum"])
def test_a_gzipped_reply_goes_on_as_plain_text(client_of, serving, tmp_path, most):
    client = client_of(serving(most=most, packs=True), serving(packs=True))
    assert downloaded(client, tmp_path) == FILE
    [_, rest] = ranges_of(client)
    assert int(rest.removeprefix("bytes=").rstrip("-")) > 4000


@pytest.mark.parametrize("most", [3000, 9000])
@pytest.mark.parametrize("minds_if_range", [True, False])
def test_a_file_that_has_changed_is_fetched_whole(client_of, serving, tmp_path, most, minds_if_range):
    client = client_of(serving(most=most), serving(OTHER_FILE, tag='"two"', minds_if_range=minds_if_range))
    assert downloaded(client, tmp_path) == OTHER_FILE


@pytest.mark.parametrize("lack", [{"tag": None}, {"has_ranges": False}])
def test_a_file_that_cannot_be_resumed_starts_again(client_of, serving, tmp_path, lack):
    assert downloaded(client_of(serving(most=9000, **lack), serving(OTHER_FILE, **lack)), tmp_path) == OTHER_FILE


def test_a_part_that_ends_early_is_not_taken_for_the_rest(client_of, serving, tmp_path):
    headers = OURS | {"ETag": '"one"', "Content-Range": "bytes 2999-3999/10000"}
    short = httpx.Response(206, headers=headers, content=FILE[2999:4000])
    client = client_of(serving(most=3000), lambda request: short, serving())
    assert downloaded(client, tmp_path) == FILE
    assert ranges_of(client)[-1] == "bytes=3999-"


def test_a_gzipped_reply_that_ends_quietly_and_early_is_not_taken_for_whole(client_of, serving, tmp_path):
    headers = OURS | {"ETag": 'W/"one"', "Content-Encoding": "gzip"}
    cut = httpx.Response(200, headers=headers, content=iter([gzip.compress(FILE)[:3000]]))
    client = client_of(lambda request: cut, serving())
    assert downloaded(client, tmp_path) == FILE
    assert ranges_of(client)[-1] is not None


def test_nothing_is_kept_of_a_reply_whose_checksum_is_wrong(client_of, serving, tmp_path):
    headers = OURS | {"ETag": 'W/"one"', "Content-Encoding": "gzip"}
    damaged = httpx.Response(200, headers=headers, content=iter([gzip.compress(OTHER_FILE)[:-8], bytes(8)]))
    assert downloaded(client_of(lambda request: damaged, serving()), tmp_path) == FILE


def test_a_download_that_gets_no_further_ends(client_of, serving, tmp_path):
    client = client_of(serving(most=3000, has_ranges=False))
    with pytest.raises(ServerError, match="broken"):
        downloaded(client, tmp_path)
    assert len(client.requests) == 2 and list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("code", [500, 501, 520, 522, 524, 599])
def test_any_5xx_of_a_proxy_is_waited_out_for_a_while(client_of, clock, code):
    assert client_of(status(code), status(code), status(200, OURS)).submission("id") == {"busy": False}
    clock.now = 0
    with pytest.raises(ServerError, match=str(code)):
        client_of(status(code)).submission("id")
    assert 290 < clock.now <= 300


@pytest.mark.parametrize(("code", "headers"), [(500, OURS), (403, {})])
def test_wordbets_own_500_and_a_proxys_refusal_are_not(client_of, code, headers):
    client = client_of(status(code, headers), status(200, OURS))
    with pytest.raises(ServerError, match=str(code)):
        client.submission("id")
    assert len(client.requests) == 1


@pytest.fixture
def uploading_to(client_of, clock, tmp_path):
    """Upload to a server whose slow PATCH gets these replies in turn. Return how many were sent."""

    def upload(*replies):
        patches = []

        def answer(request):
            if request.method == "PATCH":
                clock.sleep(1000)
                patches.append(request)
                return replies[min(len(patches), len(replies)) - 1](request)
            return httpx.Response(200, headers=OURS | {"Upload-Offset": "0", "Location": "/one"}, json=[])

        (tmp_path / "bets").write_bytes(FILE)
        client_of(answer).submit("trial", tmp_path / "bets", name="system")
        return len(patches)

    return upload


@pytest.mark.parametrize("code", [502, 524])
def test_a_part_that_fails_late_is_sent_again(uploading_to, code):
    assert uploading_to(status(code), status(204, OURS | {"Wordbet-Submission": "id"})) == 2


def test_an_upload_that_gets_no_further_ends(uploading_to):
    with pytest.raises(ServerError, match="524"):
        uploading_to(status(524))
    with pytest.raises(ServerError, match="500"):
        uploading_to(status(500, OURS), status(204, OURS | {"Wordbet-Submission": "id"}))
