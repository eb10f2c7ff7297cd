import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from prometheus_client.parser import text_string_to_metric_families

from tests.support import run_wordbet
from wordbet.base.errors import WordbetError
from wordbet.server.operations.migrating import migrate
from wordbet.server.operations.tables import metadata


def test_the_migrations_match_the_tables(server):
    with server.site.engine.connect() as connection:
        differences = compare_metadata(MigrationContext.configure(connection), metadata)
        if connection.dialect.name == "sqlite":
            # SQLAlchemy misses the ON DELETE of a column that was added later, so SQLite itself is asked.
            differences = [each for each in differences if each[0] not in ("add_fk", "remove_fk")]
            for table in metadata.sorted_tables:
                stored = connection.exec_driver_sql(f"PRAGMA foreign_key_list({table.name})").mappings()
                assert {(key["from"], key["table"], key["on_delete"]) for key in stored} == {
                    (key.parent.name, key.column.table.name, key.ondelete or "NO ACTION") for key in table.foreign_keys
                }
    assert differences == []


def test_a_newer_database_is_refused(server):
    with server.site.engine.begin() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(WordbetError, match="newer Wordbet"):
        migrate(server.site.engine)


def test_processes_may_start_together_on_an_empty_database(new_settings, setup):
    empty = new_settings(setup, with_tables=False)
    settings = {f"WORDBET_{name.upper()}": str(value) for name, value in empty.items() if name != "storage_url"}
    with ThreadPoolExecutor(3) as pool:
        tokens = set(pool.map(lambda _: run_wordbet("admin", "token", env=settings).stdout, range(3)))
    assert len(tokens) == 3


def test_metrics_count_jobs_and_requests(server):
    server.campaign().team().submit()
    families = text_string_to_metric_families(server.organizer.call("GET", "/metrics").text)
    values = {(sample.name, *sample.labels.values()): sample.value for family in families for sample in family.samples}
    assert values["wordbet_jobs", "scoring", "queued"] == 2 and values["wordbet_submissions", "queued"] == 1
    assert values["wordbet_request_seconds_count", "submit_file", "202"] == 1


def test_links_and_cookies_are_right_behind_a_tls_proxy(new_live_server):
    live = new_live_server("one-machine")
    campaign = live.campaign()
    team, proxied = campaign.team(), {"Host": "wordbet.example.org", "X-Forwarded-Proto": "https"}
    tus = {"Tus-Resumable": "1.0.0", "Upload-Length": "5", "Upload-Metadata": "name YQ=="}
    assert (
        team.post(f"{campaign.path}/uploads", headers=proxied | tus)
        .headers["location"]
        .startswith("https://wordbet.example.org/api/")
    )
    assert (
        "WORDBET_SERVER=https://wordbet.example.org " in live.visitor.call("GET", campaign.path, headers=proxied).text
    )
    assert (
        "Secure"
        in live.visitor.post("/team-session", json={"token": team.token}, headers=proxied).headers["set-cookie"]
    )
    entries = [json.loads(line) for line in live.log.read_text().splitlines() if line.startswith("{")]
    assert any(entry.get("actor") == "team lab" and entry["status"] == 201 for entry in entries)
    assert team.token not in live.log.read_text()


def test_a_public_url_overrides_the_request(new_server):
    server = new_server("one-machine", public_url="https://public.example.org/")
    assert "WORDBET_SERVER=https://public.example.org " in server.visitor.page(server.campaign().path)


def test_an_unflushed_transaction_leaves_every_later_one_flushed(server):
    is_sqlite = server.site.engine.dialect.name == "sqlite"
    question, flushed, unflushed = (
        ("PRAGMA synchronous", 2, 1) if is_sqlite else ("SHOW synchronous_commit", "on", "off")
    )

    def setting():
        with server.site.engine.connect() as connection:
            return connection.exec_driver_sql(question).scalar()

    server.site.engine.dispose()
    with server.site.unflushed_transaction() as connection:
        assert connection.exec_driver_sql(question).scalar() == unflushed
    assert setting() == flushed
    with pytest.raises(KeyError), server.site.unflushed_transaction():
        raise KeyError
    assert setting() == flushed
