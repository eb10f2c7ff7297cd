"""Backups and exports carry series, organizers, terms, announcements, rulings, fact sheets and letters."""

import sqlite3
import zipfile

import pytest

from tests.server.factories import TRAINING, Caller
from wordbet.base.errors import WordbetError
from wordbet.server.operations.archives import read_archive, write_archive
from wordbet.server.operations.tables import metadata

SIGN_IN = {"name": "chair", "password": "a long password"}
LAB = "lab@example.org"


def task_on(server):
    """Two rounds that use all that a shared task has. Return the first, its team and its own organizer."""
    series = server.series(description="Fresh text.")
    settings = {"terms": "Terms.", "share_training": True, "late_entries": True, "questions": [{"name": "Data"}]}
    first = series.round("first", files={"training": TRAINING}, **settings)
    second = series.round("second")
    chair = server.appointed(first.path, "chair", email="chair@example.org")
    server.appointed(series.path, "editor")
    server.appointed(second.path, "stranger")
    team = first.join("lab", accept_terms=True, contact=LAB)
    first.change_team(team, approved=True)
    first.change_team(first.team("suspended"), approved=False)
    team.scored()
    first.rule("disqualify", team.scored(name="cheat"))
    team.describe("system", size="7B", answers={"Data": "news"})
    first.move("close")
    team.scored(name="late")
    server.organizer.post(f"{first.path}/announcements", json={"title": "News", "text": "Text."})
    return first, team, chair


def moved(origin, target, folder, slug=None):
    write_archive(origin.site, folder / "archive.zip", slug=slug)
    return read_archive(target.site, folder / "archive.zip", kind="campaign" if slug else "backup")


@pytest.mark.parametrize(("origin", "target"), [("one-machine", "cluster"), ("cluster", "one-machine")])
@pytest.mark.parametrize("kind", ["campaign", "backup"])
def test_all_that_is_new_is_carried(new_server, mailbox, tmp_path, origin, target, kind):
    mailbox.stop()
    old, new = new_server(origin, smtp_url=mailbox.url), new_server(target, smtp_url=mailbox.url)
    first, team, chair = task_on(old)
    moved(old, new, tmp_path, "first" if kind == "campaign" else None)

    for route in ("", "/leaderboard.csv", "/training", "/team", "/submissions", "/announcements"):
        assert Caller(new.http, team.token).get(first.path + route).content == team.get(first.path + route).content
    for route in ("teams", "acceptances", "audit", "organizers"):
        for path in {f"{first.path}/{route}", f"/series/news/{route.replace('acceptances', 'audit')}"}:
            assert new.organizer.get(path).content == old.organizer.get(path).content
    assert new.visitor.get("/series/news").json()["description"] == "Fresh text."
    assert {each["name"] for each in new.organizer.get("/organizers").json()} - {"stranger"} == {"chair", "editor"}

    is_backup = kind == "backup"
    Caller(new.http, chair.token).get(f"{first.path}/answers", 200 if is_backup else 401)
    Caller(new.browser()).post("/session", 204 if is_backup else 401, json=SIGN_IN)
    mailbox.start()
    new.organizer.post("/outbox/retry")
    new.work()
    assert (
        (LAB, "[first] News") in (letters := mailbox.take_subjects()) if is_backup else not (letters := mailbox.take())
    )
    assert len(set(letters)) == len(letters)


def test_an_export_holds_nothing_of_another_round_and_no_password(local, tmp_path):
    first, _, chair = task_on(local)
    (tmp_path / "archive.zip").write_bytes(chair.get(f"{first.path}/archive").content)
    with zipfile.ZipFile(tmp_path / "archive.zip") as archive:
        rows = sqlite3.connect(archive.extract("rows.sqlite", tmp_path))
    dump = "\n".join(rows.iterdump())
    assert not any(secret in dump for secret in ("second", "stranger", "argon2"))
    empty = {name for name in metadata.tables if not rows.execute(f"SELECT 1 FROM {name}").fetchone()}
    assert not empty & {"series", "registrations", "appointments", "acceptances", "announcements"}
    rows.close()


def test_rounds_that_are_imported_one_by_one_join_up_and_bring_back_no_old_token(new_server, setup, tmp_path):
    old, new = new_server("one-machine"), new_server(setup)
    first, team, _ = task_on(old)
    new.organizer.post("/organizers", json=SIGN_IN | {"name": "stranger", "administrator": False})
    moved(old, new, tmp_path, "first")
    token = Caller(new.http, team.token).post(f"{first.path}/team/token").json()["token"]
    newcomer = new.organizer.post("/series/news/teams", json={"name": "newcomer"}).json()["token"]
    moved(old, new, tmp_path, "second")
    for each, status in ((token, 200), (newcomer, 200), (team.token, 401)):
        Caller(new.http, each).get("/campaigns/second/team", status)
    assert [each["slug"] for each in new.visitor.get("/series/news").json()["rounds"]] == ["first", "second"]
    assert new.organizer.get("/campaigns/second/organizers").json() == []


def test_an_old_round_brings_back_no_removed_team(local, tmp_path):
    series = local.series()
    old, live = series.round("old"), series.round("live")
    team = live.team()
    write_archive(local.site, tmp_path / "old.zip", slug="old")
    local.organizer.delete(old.path)
    local.organizer.delete(f"{live.path}/teams/{team.id}")
    read_archive(local.site, tmp_path / "old.zip", kind="campaign")
    assert "suspended" in team.get(f"{live.path}/items", 403).json()["detail"]


def test_a_round_is_not_imported_into_another_series_of_the_same_slug(new_server, tmp_path):
    old, new = new_server("one-machine"), new_server("one-machine")
    old.series().round("first")
    new.series()
    with pytest.raises(WordbetError, match="another of that name"):
        moved(old, new, tmp_path, "first")


def test_a_campaigns_archive_cannot_bring_an_administrator(new_server, tmp_path):
    old, new = new_server("one-machine"), new_server("one-machine")
    old.organizer.post("/organizers", json=SIGN_IN)
    old.organizer.post(f"{old.campaign().path}/organizers", json={"name": "chair"})
    write_archive(old.site, tmp_path / "backup.zip")
    with zipfile.ZipFile(tmp_path / "backup.zip") as backup, zipfile.ZipFile(tmp_path / "forged.zip", "w") as forged:
        for name in backup.namelist():
            forged.writestr(name, backup.read(name).replace(b'"kind": "backup"', b'"kind": "campaign"'))
    read_archive(new.site, tmp_path / "forged.zip", kind="campaign")
    Caller(new.http, old.token).get("/organizers", 401)
    assert [each["administrator"] for each in new.organizer.get("/organizers").json()] == [False]
