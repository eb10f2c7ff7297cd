"""What stands in a URL's path, and what a downloaded file is called."""

import gzip
import io
import re
import tarfile
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.server.factories import TRAINING, json_lines
from tests.server.games.bytes.labs import ByteCampaign, Lab, documents
from tests.server.web.test_permissions import declared_routes, path_of


def test_a_slash_too_many_or_too_few_leads_to_the_right_path_on_this_server(local):
    local.campaign()
    for path, right in {
        "/docs": "/docs/",
        "/docs/labs.md/": "/docs/labs.md",
        "/campaigns/trial/": "/campaigns/trial",
        "/campaigns/trial/leaderboard//?subset=known": "/campaigns/trial/leaderboard?subset=known",
        "/api/v1/campaigns/": "/api/v1/campaigns",
    }.items():
        assert local.visitor.call("GET", path, 308).headers["Location"] == right
        local.visitor.call("GET", right, 200)
    assert local.visitor.call("GET", "http://testserver//campaigns/", 308).headers["Location"] == "/campaigns"
    assert local.visitor.call("GET", "/\\campaigns/", 308).headers["Location"] == "/%5Ccampaigns"


@pytest.mark.parametrize("name", [".", ".."])
def test_no_new_system_has_the_name_of_a_folder(local, name):
    campaign = local.campaign(own_vocabularies=True, files={"training": TRAINING})
    team = campaign.team()
    escaped = name.replace(".", "%2E")
    entry = team.submit(name="...")
    bits = ByteCampaign(local)
    for refusal in (
        team.submit(name=name, expect=422),
        team.put(f"{campaign.path}/systems/{escaped}/vocabulary", 422, content="w1\nw2\n").json(),
        local.organizer.patch(f"/submissions/{entry['id']}/system", 422, json={"name": name}).json(),
        Lab(bits.team(), bits).enter(name, 422).submission,
        Lab(local.organizer, bits).enter(name, 422).submission,
        bits.baseline(name=name, expect=422),
    ):
        assert "cannot be part of a web address" in refusal["detail"]


def test_a_stored_system_with_such_a_name_still_works(local):
    campaign = local.campaign()
    team = campaign.team()
    team.submit()
    with local.site.engine.begin() as connection:
        connection.exec_driver_sql("UPDATE systems SET name = '..'")
    entry = team.scored(name="..")
    assert team.describe("%2E%2E", size="small")["name"] == ".."
    assert "/systems/%20../facts" in team.page(f"{campaign.path}/team")
    assert team.describe("%20..", size="large")["name"] == ".."
    team.page(f"/submissions/{entry['id']}")


def packed(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def test_an_upload_comes_back_with_the_extension_of_its_content(server):
    def as_zip(file):
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("bets", "")

    def as_tar(file):
        with tarfile.open(fileobj=file, mode="w") as archive:
            archive.addfile(tarfile.TarInfo("bets"))

    team = server.campaign().team()
    for extension, content in {
        "jsonl": b'\xef\xbb\xbf{"id": 1}\n',
        "json": b'[\n {"id": 1}]',
        "csv": b"id,word,bet\r\n1,a,0.5\r\n",
        "tsv": b"id\tword\tbet\n",
        "txt": b",:0.5 the:0.1\n",
        "gz": gzip.compress(b"{}"),
        "zip": packed(as_zip),
        "tar": packed(as_tar),
        "parquet": packed(lambda file: pq.write_table(pa.table({"id": [1]}), file)),
    }.items():
        entry = team.submit(content)
        reply = team.get(f"/submissions/{entry['id']}/file")
        assert reply.headers["Content-Disposition"] == f'attachment; filename="submission-{entry["id"]}.{extension}"'
        assert reply.content == content


def test_an_upload_that_an_earlier_release_stored_has_its_extension_too(server):
    team = server.campaign().team()
    entry = team.submit()
    server.site.files.write("earlier-submission", gzip.compress(b"{}"))
    with server.site.engine.begin() as connection:
        connection.exec_driver_sql("UPDATE submissions SET file_key = 'earlier-submission'")
    assert team.get(f"/submissions/{entry['id']}/file").headers["Content-Disposition"].endswith('.gz"')


@pytest.mark.parametrize("game", ["words", "bytes"])
def test_every_download_has_an_extension(local, game):
    if game == "words":
        campaign = local.campaign(files={"training": TRAINING}, share_training=True, practice=5)
    else:
        campaign = ByteCampaign(
            local, "trial", files={"training": json_lines(documents(seed=99))}, share_training=True, practice=2
        )
    baseline = campaign.baseline()
    names = []
    for method, template in declared_routes(local.app):
        # A chart's format is in its path, and drawing one takes long.
        if method == "GET" and template.startswith("/api/") and "chart" not in template:
            reply = local.http.get(
                path_of(template, baseline["id"]), headers={"Authorization": f"Bearer {local.token}"}
            )
            names += re.findall(r'filename="(.*)"', reply.headers.get("Content-Disposition", ""))
    assert len(names) > 8 and f"submission-{baseline['id']}.model" in names
    assert [name for name in names if not re.search(r"\.[a-z]+$", name)] == []
