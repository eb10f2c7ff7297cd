import json
import threading
import zipfile

import pytest

from tests.server.factories import TRAINING, Caller
from wordbet.base.errors import WordbetError
from wordbet.server.operations.archives import read_archive, write_archive


@pytest.fixture
def busy(new_server):
    """A team of a campaign with a scored upload, a baseline, an exclusion and a waiting upload."""

    def make(setup):
        campaign = new_server(setup).campaign(windows=4, private_share=0.5, own_vocabularies=True)
        team = campaign.team()
        team.put(f"{campaign.path}/systems/unused/vocabulary", content=b"w1\n")
        campaign.organizer.post(
            f"{campaign.path}/baselines", data={"kind": "katz"}, files={"training": TRAINING.encode()}
        )
        team.scored()
        campaign.organizer.put(f"{campaign.path}/exclusions/3", json={"reason": "odd"})
        team.waiting = team.submit(name="waiting")
        return team

    return make


@pytest.mark.parametrize(
    ("origin", "target"), [("one-machine", "cluster"), ("cluster", "one-machine"), ("one-machine",) * 2]
)
@pytest.mark.parametrize("kind", ["campaign", "backup"])
def test_an_archive_moves_everything_between_set_ups(busy, new_server, tmp_path, origin, target, kind):
    team, new = busy(origin), new_server(target)
    campaign = team.campaign
    campaign.server.campaign("another")
    write_archive(campaign.server.site, tmp_path / "a.zip", slug="trial" if kind == "campaign" else None)
    assert sorted(read_archive(new.site, tmp_path / "a.zip", kind=kind)) == ["another", "trial"][kind == "campaign" :]
    moved = Caller(new.http, team.token)
    for route in ("leaderboard.csv", "items", "team", "systems/unused/vocabulary"):
        assert moved.get(f"{campaign.path}/{route}").content == team.get(f"{campaign.path}/{route}").content
    for route in ("audit", "answers", "leaderboard.csv?share=private"):
        assert (
            new.organizer.get(f"{campaign.path}/{route}").content
            == campaign.organizer.get(f"{campaign.path}/{route}").content
        )
    new.work()
    assert moved.get(f"/submissions/{team.waiting['id']}").json()["scores"] == team.finished(team.waiting)["scores"]
    Caller(new.http, campaign.server.token).get("/organizers", 200 if kind == "backup" else 401)
    with pytest.raises(WordbetError, match=r"already a campaign|empty installation"):
        read_archive(new.site, tmp_path / "a.zip", kind=kind)


def test_a_backup_taken_during_uploads_is_whole(server, new_server, tmp_path):
    campaign = server.campaign(total_quota=None)
    team, bets, done = campaign.team(), campaign.bets(), threading.Event()
    team.submit(bets)

    def keep_submitting():
        while not done.wait(0.02):
            team.submit(bets)

    uploads = threading.Thread(target=keep_submitting)
    uploads.start()
    try:
        write_archive(server.site, tmp_path / "backup.zip")
    finally:
        done.set()
        uploads.join()
    restored = new_server("one-machine")
    read_archive(restored.site, tmp_path / "backup.zip", kind="backup")
    restored.work()
    assert {each["status"] for each in restored.organizer.get(f"{campaign.path}/submissions").json()} == {"scored"}


def test_a_damaged_or_newer_archive_changes_nothing(busy, new_server, tmp_path):
    whole, new = tmp_path / "whole.zip", new_server("one-machine")
    write_archive(busy("one-machine").campaign.server.site, whole, slug="trial")

    def altered(name, **changes):
        with zipfile.ZipFile(whole) as source, zipfile.ZipFile(tmp_path / name, "w") as target:
            for member in source.namelist():
                content = next((new for end, new in changes.items() if member.endswith(end)), source.read(member))
                if content is not None:
                    target.writestr(member, content)
        return tmp_path / name

    (tmp_path / "cut.zip").write_bytes(whole.read_bytes()[:-500])
    for path, kind, cause in [
        (tmp_path / "cut.zip", "campaign", "not a whole"),
        (altered("no-rows.zip", npz=None), "campaign", "not a whole"),
        (altered("garbled.zip", sqlite=b"not a database" * 100), "campaign", "not a whole"),
        (altered("newer.zip", **{"archive.json": json.dumps({"format": 2})}), "campaign", "upgrade"),
        (whole, "backup", "admin import"),
    ]:
        with pytest.raises(WordbetError, match=cause):
            read_archive(new.site, path, kind=kind)
    assert new.organizer.get("/campaigns").json() == []
