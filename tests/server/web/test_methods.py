"""HEAD, Range and X-HTTP-Method-Override."""

import base64

import httpx
import pytest

from tests.server.factories import TRAINING, Caller
from wordbet.server.app.web_server import listening_on


def test_head_has_the_headers_of_get_and_no_body(local):
    campaign = local.campaign()
    submission = campaign.team().scored()
    paths = ["/", "/healthz", "/readyz", "/static/wordbet.css", f"{campaign.path}/leaderboard", "/campaigns/none"]
    paths += [f"/api/v1{campaign.path}/items", f"/api/v1/submissions/{submission['id']}/file"]
    headers = {"Authorization": f"Bearer {local.token}", "Accept-Encoding": "identity"}
    # Over one real connection, which a stray body would put out of step.
    with (
        listening_on(local.app, "127.0.0.1", 0) as listener,
        httpx.Client(base_url=listener.url, trust_env=False) as http,
    ):
        for path in paths:
            head, get = (http.request(method, path, headers=headers) for method in ("HEAD", "GET"))
            assert (head.status_code, head.content) == (get.status_code, b"") and get.content, path
            assert dict(head.headers, date="") == dict(get.headers, date=""), path
        for export in ("archive", "submissions.zip"):
            assert http.head(f"/api/v1{campaign.path}/{export}", headers=headers).status_code == 200
        assert http.head(f"/api/v1{campaign.path}/answers").status_code == 401
        assert http.head("/api/v1/session").status_code == 405
    assert not [action for action, _ in campaign.audit() if "exported" in action]


@pytest.mark.parametrize("route", ["file", "items", "training"])
def test_a_broken_download_goes_on_with_range(server, route):
    campaign = server.campaign(files={"training": TRAINING}, share_training=True)
    team = campaign.team()
    path = f"/submissions/{team.submit()['id']}/file" if route == "file" else f"{campaign.path}/{route}"
    whole = team.get(path, headers={"Accept-Encoding": "identity"})
    rest = team.get(path, 206, headers={"Range": "bytes=100-", "If-Range": whole.headers["etag"]})
    assert rest.content == whole.content[100:]
    assert rest.headers["content-range"] == f"bytes 100-{len(whole.content) - 1}/{len(whole.content)}"
    assert team.get(path, 200, headers={"Range": "bytes=100-", "If-Range": '"other"'}).content == whole.content
    team.get(path, 416, headers={"Range": "bytes=99999999-"})
    assert list(server.site.files.scratch_root.iterdir()) == []


def test_an_archive_that_is_made_anew_is_never_sent_in_part(local):
    reply = local.organizer.get(f"{local.campaign().path}/archive", 200, headers={"Range": "bytes=100-"})
    assert reply.content.startswith(b"PK") and reply.headers["accept-ranges"] == "none"


def test_a_tus_client_may_send_every_method_as_post(local):
    campaign = local.campaign()
    team = campaign.team()
    bets = campaign.bets()
    tus = {"Tus-Resumable": "1.0.0"}
    created = {"Upload-Length": str(len(bets)), "Upload-Metadata": f"name {base64.b64encode(b'a').decode()}"}
    url = team.post(f"{campaign.path}/uploads", headers=tus | created).headers["location"]

    def send(method, expect, caller=team, content=b"", **headers):
        return caller.call("POST", url, expect, tus | {"X-HTTP-Method-Override": method} | headers, content=content)

    part = {"Upload-Offset": "0", "Content-Type": "application/offset+octet-stream"}
    send("PATCH", 401, Caller(local.http), bets, **part)
    assert "wordbet-submission" in send("PATCH", 204, content=bets, **part).headers
    assert send("HEAD", 200).headers["upload-offset"] == str(len(bets))
    local.organizer.get(campaign.path, 200, headers={"X-HTTP-Method-Override": "DELETE"})
