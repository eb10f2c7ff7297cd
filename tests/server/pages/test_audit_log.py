"""The audit log says what was done, to whose system, with which values, and keeps no secret."""

import html
import re

import pytest
from sqlalchemy import select

from tests.server.games.bytes.labs import ByteCampaign, Lab
from tests.server.operations.test_migrations import database_at
from tests.server.pages.browsing import expect, fits_the_screen, tab
from wordbet.server.events.tables import AuditEntry
from wordbet.server.operations.migrating import migrate


def rows_of(campaign):
    """Return each row of the page as its text, without its date or link, and its links' paths."""
    rows = []
    for row in re.findall(
        r'<td class="when">.*?</td>(.*?)</tr>', campaign.organizer.page(f"{campaign.path}/audit"), re.S
    ):
        text = html.unescape(re.sub(r"<a .*?</a>|<.*?>", " ", row))
        rows.append((" ".join(text.split()), re.findall(r'href="(.*?)"', row)))
    return rows


def latest_row(campaign):
    return rows_of(campaign)[0]


def whole_log(server):
    with server.site.engine.connect() as connection:
        return str(connection.execute(select(AuditEntry.__table__)).all())


def new_campaign(server, game, **settings):
    return server.campaign(**settings) if game == "words" else ByteCampaign(server, **settings)


@pytest.mark.parametrize(
    ("game", "size", "label", "old"), [("words", "items", "Items", 40), ("bytes", "passages", "Passages", 8)]
)
def test_a_changed_setting_has_its_label_and_both_values_but_a_seed_has_neither(local, game, size, label, old):
    dates = {"timezone": "Asia/Tokyo", "closes_at": "2099-03-01T10:00Z"}
    campaign = new_campaign(local, game, state="draft", seed=987654321, **dates)
    campaign.change(closes_at="2099-03-02T10:00Z", total_quota=None, paused=True, seed=123456789, **{size: 6})
    text, links = latest_row(campaign)
    assert "Closes: 2099-03-01 19:00 Asia/Tokyo → 2099-03-02 19:00 Asia/Tokyo" in text
    assert "Total quota: 20 → none" in text and "Paused: no → yes" in text and f"{label}: {old} → 6" in text
    assert "Seed: kept out of the log" in text and "closes_at" not in text
    assert links == [f"{campaign.path}/settings"]
    assert "Closes: 2099-03-01 19:00 Asia/Tokyo" in rows_of(campaign)[-1][0]
    assert not re.search("987654321|123456789", whole_log(local))
    entry = campaign.organizer.get(f"{campaign.path}/audit").json()[0]
    assert (entry["action"], entry["subject"]) == (
        "changed",
        ", ".join(sorted(["closes_at", "paused", "seed", "total_quota", size])),
    )
    assert (entry["old_values"]["total_quota"], entry["new_values"]["total_quota"]) == (20, None)


@pytest.mark.parametrize("game", ["words", "bytes"])
def test_every_entry_about_a_submission_names_its_team_and_system_and_links_to_it(server, game):
    campaign = new_campaign(server, game)
    team = campaign.team("Ada's lab")
    entry = team.scored(name="big") if game == "words" else Lab(team, campaign).enter("big").play()
    team.pin(entry)
    campaign.rule("disqualify", entry, reason="<b>Trained</b> on the test")
    campaign.rule("restore", entry)
    campaign.rescore(entry)
    rows = [row for row in rows_of(campaign) if row[1] == [f"/submissions/{entry['id']}"]]
    assert len(rows) == 6
    assert all(text.endswith("Ada's lab / big") for text, _ in rows)
    assert "disqualified submission (reason: <b>Trained</b> on the test)" in rows[2][0]
    assert f"Pinned submission: the latest → {entry['id']}" in rows[3][0]
    server.organizer.patch(f"/submissions/{entry['id']}/system", json={"name": "huge"})
    text, links = latest_row(campaign)
    assert text.endswith("Name: big → huge Ada's lab / huge") and links == [f"/submissions/{entry['id']}"]


def test_what_is_deleted_keeps_its_names_and_loses_its_link(server):
    campaign = server.campaign()
    team = campaign.team("lab", contact="old@example.org")
    campaign.change_team(team, contact="new@example.org")
    text, links = latest_row(campaign)
    assert text.endswith("Contact: old@example.org → new@example.org lab")
    assert links == [f"{campaign.path}/control#teams"]
    server.organizer.delete(f"{campaign.path}/teams/{team.id}")
    baseline = campaign.baseline(name="plain")
    server.organizer.delete(f"/submissions/{baseline['id']}")
    rows = rows_of(campaign)[:6]
    assert [text.endswith("Baselines / plain") for text, _ in rows] == [True] * 3 + [False] * 3
    assert [links for _, links in rows] == [[]] * 6


def test_a_fact_sheet_an_announcement_and_a_series_show_what_changed(local):
    series = local.series()
    campaign = series.round("trial", questions=[{"name": "Track", "choices": ["small", "open"]}])
    team = campaign.team()
    entry = team.submit(name="big")
    team.describe("big", size="1B", answers={"Track": "small"})
    team.describe("big", size="1B", answers={"Track": "open"})
    text, links = latest_row(campaign)
    assert text.endswith("Track: small → open lab / big") and "Size" not in text
    assert links == [f"/submissions/{entry['id']}"]
    posted = local.organizer.post(f"{campaign.path}/announcements", json={"title": "News", "text": "Soon"}).json()
    path = f"{campaign.path}/announcements/{posted['id']}"
    local.organizer.put(path, json={"title": "News", "text": "Now"})
    text, links = latest_row(campaign)
    assert text.endswith("Text: Soon → Now") and links == [campaign.path]
    local.organizer.delete(path)
    assert [links for _, links in rows_of(campaign)[:3]] == [[]] * 3
    local.organizer.patch(series.path, json={"title": "Old news"})
    assert latest_row(campaign)[0].endswith("Title: The news → Old news")


def test_no_token_or_secret_of_a_service_is_kept(local, new_service):
    campaign = local.campaign()
    team = campaign.team()
    service = new_service()
    entry = team.register(service.url, secret="first-hush")
    team.mend(entry, url=f"{service.url}/new", secret="second-hush")
    assert f"→ {service.url}/new Secret: replaced" in latest_row(campaign)[0]
    rotated = team.post(f"{campaign.path}/team/token").json()["token"]
    assert not re.search(f"hush|{team.token}|{rotated}", whole_log(local))


def test_the_upgrade_finds_the_team_and_system_of_earlier_entries(tmp_path):
    subjects = {
        "added team": "lab",
        "removed team": "gone",
        "set fact sheet": "big",
        "pinned": "big: amynmkpvvsiw",
        "disqualified submission": "amynmkpvvsiw: a reason",
        "changed": "closes_at",
    }
    rows = [("teams", {"id": "T", "campaign_id": "C", "name": "lab"})]
    rows += [("systems", {"id": "S", "team_id": "T", "name": "big"})]
    rows += [("submissions", {"id": "amynmkpvvsiw", "team_id": "T", "system_id": "S"})]
    for action, subject in subjects.items():
        rows.append(
            ("events", {"id": action, "campaign_id": "C", "actor": "team lab", "action": action, "subject": subject})
        )
    engine = database_at("0006", tmp_path / "old.sqlite", rows)
    migrate(engine)
    with engine.connect() as connection:
        found = connection.exec_driver_sql("SELECT action, subject_id, team, system FROM events").all()
    engine.dispose()
    assert {action: tuple(about) for action, *about in found} == {
        "added team": ("T", "lab", None),
        "removed team": (None, "gone", None),
        "set fact sheet": ("S", "lab", "big"),
        "pinned": ("amynmkpvvsiw", "lab", "big"),
        "disqualified submission": ("amynmkpvvsiw", "lab", "big"),
        "changed": (None, None, None),
    }


def test_an_earlier_change_without_values_shows_its_labels(local):
    campaign = local.campaign()
    campaign.change(closes_at="2099-03-01", top=20, daily_quota=3)
    with local.site.engine.begin() as connection:
        connection.exec_driver_sql("UPDATE events SET old_values = '{}', new_values = '{}'")
    assert "changed settings Closes, Daily quota" in latest_row(campaign)[0]


def test_the_log_in_a_browser(new_live_server, new_page):
    live = new_live_server("one-machine")
    campaign = live.campaign(timezone="Europe/Paris", closes_at="2099-03-01T12:00")
    entry = campaign.team("Ada's lab").scored(name="big")
    campaign.change(closes_at="2099-03-08T12:00", description="A long story. " * 30)
    campaign.rule("disqualify", entry, reason="Trained on the test")
    page = new_page()
    page.set_viewport_size({"width": 390, "height": 800})
    page.set_extra_http_headers({"Authorization": f"Bearer {live.token}"})
    page.goto(live.url + campaign.path)
    tab(page, "Audit log")
    rows = page.get_by_role("region", name="Audit log").locator("tr")
    change = rows.filter(has_text="changed settings")
    expect(change).to_contain_text("Closes: 2099-03-01 12:00 Europe/Paris → 2099-03-08 12:00 Europe/Paris")
    expect(change.get_by_text("A long story.")).to_be_hidden()
    change.get_by_text("Description").click()
    expect(change.get_by_text("A long story.")).to_be_visible()
    assert fits_the_screen(page)
    ruling = rows.filter(has_text="disqualified")
    expect(ruling).to_contain_text("Ada's lab / big")
    ruling.get_by_role("link").click()
    expect(page).to_have_url(f"{live.url}/submissions/{entry['id']}")
