import base64
import hashlib
import io
from datetime import timedelta

import pytest
from sqlalchemy import update

from wordbet.server.app.sweeper import clean_up
from wordbet.server.foundation.database import now
from wordbet.server.subjects.uploads.tables import Upload

TUS = {"Tus-Resumable": "1.0.0"}


def create(team, length, expect=201, headers=None, **options):
    metadata = ",".join(
        f"{name} {base64.b64encode(value.encode()).decode()}" for name, value in ({"name": "été"} | options).items()
    )
    headers = TUS | {"Upload-Length": str(length), "Upload-Metadata": metadata} | (headers or {})
    return team.post(f"{team.campaign.path}/uploads", expect, headers=headers).headers.get("location")


def send(team, url, offset, content, expect=204, **headers):
    headers = TUS | {"Upload-Offset": str(offset), "Content-Type": "application/offset+octet-stream"} | headers
    return team.call("PATCH", url, expect, headers, content=content)


def offset_of(team, url):
    return int(team.call("HEAD", url, 200, TUS).headers["upload-offset"])


def test_an_independent_client_resumes_through_another_web_process(new_live_server, setup):
    tus = pytest.importorskip("tusclient.client")
    live = new_live_server(setup, web_processes=2)
    campaign = live.campaign()
    team, content = campaign.team(), campaign.bets()
    client = tus.TusClient(f"{live.url}/api/v1{campaign.path}/uploads", {"Authorization": f"Bearer {team.token}"})
    options = {"chunk_size": 4000, "upload_checksum": True}
    first = client.uploader(file_stream=io.BytesIO(content), metadata={"name": "été", "filename": "bets"}, **options)
    first.upload(stop_at=8000)
    second = client.uploader(file_stream=io.BytesIO(content), url=first.url.replace(*live.urls), **options)
    assert second.offset == 8000
    second.upload()
    live.work()
    [submission] = team.get(f"{campaign.path}/submissions").json()
    assert (submission["system"], submission["scores"]) == ("été", team.scored(content)["scores"])
    assert live.site.files.keys("uploads") == []


def test_the_protocols_refusals_leave_the_upload_as_it_was(server):
    team = server.campaign().team()
    url = create(team, 10)
    send(team, url, 0, b"1234")
    wrong_sum = {"Upload-Checksum": f"sha1 {base64.b64encode(hashlib.sha1(b'other').digest()).decode()}"}
    for reply in [
        send(team, url, 0, b"1234", 409),
        send(team, url, 4, b"1234567", 413),
        send(team, url, 4, b"56", 460, **wrong_sum),
        send(team, url, 4, b"56", 400, **{"Upload-Checksum": "crc 00"}),
        send(team, url, 4, b"56", 415, **{"Content-Type": "text/plain"}),
        send(team, url, 4, b"56", 412, **{"Tus-Resumable": "0.2.2"}),
        send(team.campaign.team("other"), url, 4, b"56", 404),
    ]:
        assert reply.headers["tus-resumable"] == "1.0.0"
    assert offset_of(team, url) == 4
    assert "creation" in server.visitor.options(f"{team.campaign.path}/uploads").headers["tus-extension"]


def test_the_last_part_counts_only_with_its_submission(server):
    campaign = server.campaign()
    team, content = campaign.team(), campaign.bets()
    url = create(team, len(content), headers={"Idempotency-Key": "k"})
    send(team, url, 0, content[:100])
    campaign.change(paused=True)
    send(team, url, 100, content[100:], 409)
    assert offset_of(team, url) == 100
    campaign.change(paused=False)
    submission = send(team, url, 100, content[100:]).headers["wordbet-submission"]
    assert team.call("HEAD", url, 200, TUS).headers["wordbet-submission"] == submission
    assert create(team, len(content), headers={"Idempotency-Key": "k"}) == url
    assert team.get(f"/submissions/{submission}/file").content == content and team.usage()["total"] == 1


def test_a_wrong_whole_file_checksum_ends_the_upload(server):
    team = server.campaign().team()
    url = create(team, 4, sha256="0" * 64)
    assert "damaged" in send(team, url, 0, b"1234", 422).json()["detail"]
    team.call("HEAD", url, 404, TUS)


def test_abandoned_uploads_are_limited_and_cleaned_up(server):
    team = server.campaign().team()
    create(team, 2**50, 413)
    urls = [create(team, 10) for _ in range(10)]
    create(team, 10, 429)
    for url in urls[:3]:
        send(team, url, 0, b"1234")
    team.call("DELETE", urls[0], 204, TUS)
    with server.site.transaction() as db:
        db.execute(
            update(Upload)
            .where(Upload.id != urls[1].rpartition("/")[2])
            .values(expires_at=now() - timedelta(seconds=1))
        )
    clean_up(server.site)
    assert len(server.site.files.keys("uploads")) == len(team.get(f"{team.campaign.path}/uploads").json()) == 1
