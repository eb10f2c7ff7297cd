"""A data folder that 0.1.0 left, with a campaign in each state, opens and goes on."""

import hashlib
import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path
from statistics import geometric_mean

import pytest
import sqlalchemy as sa
from alembic import command

from tests.released.comparing import assert_still_holds
from tests.server.bet_services import queries_of
from tests.server.factories import CORPUS, VOCABULARY, Caller, records_of
from tests.server.servers import InlineServer
from wordbet.server.app.job_kinds import JOB_KINDS
from wordbet.server.foundation.settings import Settings
from wordbet.server.foundation.site import Site
from wordbet.server.jobs.dispatching import recover_silent_jobs
from wordbet.server.operations.migrating import alembic_config

KEPT_TABLES = ("campaigns", "teams", "tokens", "systems", "submissions", "jobs", "events")
MOVES_LEFT = {
    "draft": ["open", "close", "release"],
    "open": ["close", "release"],
    "closed": ["release"],
    "released": [],
}


def install(folder, settings, url, old_url):
    """Fill an installation of either set-up at revision 0001, with the services at this test's own address."""
    site = Site(Settings(**settings))
    stored = sa.create_engine(f"sqlite:///{folder}/wordbet.sqlite")
    with stored.begin() as source, site.engine.begin() as target:
        source.exec_driver_sql("UPDATE submissions SET source = replace(source, ?, ?)", (old_url, url))
        config = alembic_config()
        config.attributes["connection"] = target
        command.upgrade(config, "0001")
        tables = sa.MetaData()
        tables.reflect(source, only=lambda name, _: name != "alembic_version", resolve_fks=False)
        for table in tables.sorted_tables:
            for row in source.execute(table.select()).mappings():
                target.execute(table.insert().values(**row))
    for path in (folder / "files").rglob("*"):
        if path.is_file():
            site.files.write(path.relative_to(folder / "files").as_posix(), path.read_bytes())
    stored.dispose()
    site.engine.dispose()


@pytest.fixture
def service(new_service):
    return new_service()


@pytest.fixture
def expected(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("0.1.0.zip")) as release:
        release.extractall(tmp_path)
    return json.loads((tmp_path / "expected.json").read_text())


@pytest.fixture
def upgraded(expected, setup, new_settings, service, tmp_path):
    settings = new_settings(setup, with_tables=False)
    install(tmp_path, settings, service.url, expected["url"])
    server = InlineServer(settings)
    server.token = expected["token"]
    yield server
    server.close()


def rows_of(server, slug, **query):
    return server.organizer.get(f"/campaigns/{slug}/leaderboard", params=query).json()["rows"]


def endpoint_of(server, slug):
    [row] = [row for row in rows_of(server, slug) if row["system"] == "service"]
    return f"/submissions/{row['submission_id']}"


def assert_same_boards(server, boards):
    for slug, rows in boards.items():
        if slug != "own-vocabularies":
            share = rows[0]["scores"]["share"] if rows else "public"
            for now, then in zip(rows_of(server, slug, share=share), rows, strict=True):
                assert_still_holds(now, then)


def test_every_campaign_goes_on_to_the_scores_that_its_release_gave(upgraded, expected, service, clock):
    organizer = upgraded.organizer
    assert_same_boards(upgraded, expected["stored"])
    campaigns = organizer.get("/campaigns").json()
    assert {each["slug"] for each in campaigns if not each["final"]} == {"draft", "open", "past-its-deadline"}

    clock.advance(minutes=5)
    recover_silent_jobs(upgraded.site, JOB_KINDS)
    upgraded.work()
    assert organizer.get("/campaigns/final-run-failed/finals").json()["paused"] == ["lab"]
    organizer.post(f"{endpoint_of(upgraded, 'final-run-failed')}/rescore")
    [baseline] = [row for row in rows_of(upgraded, "released") if row["kind"] == "baseline"]
    organizer.post(f"/submissions/{baseline['submission_id']}/rescore")
    upgraded.work()
    assert_same_boards(upgraded, expected["finished"])

    # Four campaigns lacked two windows each. Of the failed run's 22, the release had kept none.
    assert sum(begins_a_search(body) for body in service.expands()) == 4 * 2 + 22

    for campaign in campaigns:
        path = f"/campaigns/{campaign['slug']}"
        for move in MOVES_LEFT[campaign["state"]]:
            organizer.post(f"{path}/{move}")
            upgraded.work()
        assert organizer.get(path).json()["state"] == "released"
        assert not any(each["busy"] or each["error"] for each in organizer.get(f"{path}/submissions").json())


def begins_a_search(body):
    queries = queries_of(body)
    return queries.paths.shape[1] == 0 and queries.low[0] == 0


@pytest.mark.parametrize("setup", ["one-machine"])
def test_only_an_own_vocabulary_changes_pp_adjusted_and_the_signature(upgraded, expected):
    then = {row["system"]: row["scores"] for row in expected["stored"]["own-vocabularies"]}
    now = {row["system"]: row["scores"] for row in rows_of(upgraded, "own-vocabularies")}
    assert_still_holds(now["upload"], then["upload"])
    answers = [record["answer"] for record in records_of(upgraded.organizer.get("/campaigns/own-vocabularies/answers"))]
    lacking = {*VOCABULARY.words, *CORPUS.split()} - {"<unk>", "w0"}
    bets = [0.25 if answer == "w0" else 0.75 / len(lacking) for answer in answers]
    assert now["small"]["all"]["pp_adjusted"] == pytest.approx(1 / geometric_mean(bets))
    assert now["small"]["all"]["pp_sh"] == then["small"]["all"]["pp_sh"]
    assert now["small"]["signature"] != then["small"]["signature"]


@pytest.mark.parametrize("setup", ["one-machine"])
def test_a_bare_date_follows_a_new_time_zone(upgraded):
    changed = upgraded.organizer.patch("/campaigns/open", json={"timezone": "AoE"}).json()
    assert changed["settings"]["closes_at"] == "2099-06-30T23:59:59.999999-12:00"


def test_its_organizers_become_administrators_and_its_teams_keep_their_tokens_and_standing(
    expected, setup, new_settings, service, tmp_path
):
    with closing(sqlite3.connect(tmp_path / "wordbet.sqlite")) as stored, stored:

        def insert(table, year=2026, **row):
            row["created_at"] = f"{year}-01-01 00:00:00.000000"
            stored.execute(f"INSERT INTO {table} ({', '.join(row)}) VALUES (:{', :'.join(row)})", row)

        # As 0.1.0 wrote them: an organizer with a token, a suspended team, and a request under a name that once was.
        [(campaign,)] = stored.execute("SELECT id FROM campaigns WHERE slug = 'open'")
        insert("organizers", id="chair", name="chair", password_hash="unused")
        for name, year in (("cheat", 2027), ("new", 2025)):
            insert("teams", id=name, campaign_id=campaign, name=name, contact="", approved=False, is_baselines=False)
            insert("events", year, id=name, campaign_id=campaign, actor="", action="suspended team", subject=name)
        for owner, name in (("organizer_id", "chair"), ("team_id", "cheat")):
            insert("tokens", id=name, kind="api", digest=hashlib.sha256(name.encode()).hexdigest(), **{owner: name})
        counts = {table: stored.execute(f"SELECT count(*) FROM {table}").fetchone()[0] for table in KEPT_TABLES}
    settings = new_settings(setup, with_tables=False)
    install(tmp_path, settings, service.url, expected["url"])

    with closing(InlineServer(settings)) as server:
        with server.site.engine.connect() as connection:
            now = {table: connection.exec_driver_sql(f"SELECT count(*) FROM {table}").scalar() for table in KEPT_TABLES}
        assert now == counts | {"tokens": counts["tokens"] + 1}  # The test's own.
        chair = Caller(server.http, "chair")
        assert [each["administrator"] for each in chair.get("/organizers").json()] == [True]
        teams = {each["name"]: each["suspended"] for each in chair.get("/campaigns/open/teams").json()}
        assert teams == {"cheat": True, "new": False, "lab": False}
        chair.patch("/campaigns/open/teams/cheat", json={"approved": True})
        Caller(server.http, "cheat").get("/campaigns/open/items")
