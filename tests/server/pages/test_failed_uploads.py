"""A submission that fails gives back its quota and its system's name, and the team's page says so."""

import re

import pytest

from tests.server.games.bytes.labs import ByteCampaign, Lab
from tests.server.pages.browsing import expect, text_file
from tests.support import invented_text
from wordbet.server.pages import campaign_pages

NO_BETS = b"These are no bets.\n"


class WordTeam:
    def __init__(self, server):
        self.campaign = server.campaign()
        self.team = self.campaign.team()

    def enter(self, name, expect=202):
        return self.team.submit(name=name, expect=expect)

    def fail(self, name):
        failed = self.team.finished(self.team.submit(NO_BETS, name))
        assert failed["status"] == "failed"
        return failed


class ByteTeam:
    def __init__(self, server):
        self.campaign = ByteCampaign(server)
        self.team = self.campaign.team()

    def enter(self, name, expect=202):
        return Lab(self.team, self.campaign).enter(name, expect).submission

    def fail(self, name):
        entry = self.enter(name)
        return self.team.post(f"/submissions/{entry['id']}/cancel").json()


@pytest.fixture(params=[WordTeam, ByteTeam])
def lab(request, server):
    return request.param(server)


def names_of(lab):
    return [system["name"] for system in lab.team.get(f"{lab.campaign.path}/systems").json()]


def test_a_page_that_shows_the_end_of_a_run_shows_the_quota_after_it(lab, monkeypatch):
    entry = lab.enter("system")
    read_statuses = campaign_pages.submission_replies

    def end_the_run_first(*arguments):
        lab.team.post(f"/submissions/{entry['id']}/cancel")
        return read_statuses(*arguments)

    monkeypatch.setattr(campaign_pages, "submission_replies", end_the_run_first)
    page = lab.team.page(f"{lab.campaign.path}/team")
    assert "cancelled" in page
    assert re.findall(r"Quota used: (\d+)", page) == ["0"]


def test_an_empty_system_takes_a_new_spelling_and_one_in_use_does_not(lab):
    failed = lab.fail("my model")
    assert "/systems/my%20model/facts" not in lab.team.page(f"{lab.campaign.path}/team")
    assert lab.enter("MyModel")["system"] == "MyModel"
    assert lab.team.show(failed)["system"] == "MyModel"
    assert "/systems/MyModel/facts" in lab.team.page(f"{lab.campaign.path}/team")
    assert 'a system "MyModel"' in lab.enter("my model", expect=409)["detail"]
    assert names_of(lab) == ["MyModel"]


@pytest.mark.parametrize("name", ["final", "Final"])
def test_an_organizer_gives_the_name_of_an_empty_system_to_another(local, name):
    lab = WordTeam(local)
    failed = lab.fail("final")
    scored = lab.team.scored(name="draft")
    local.organizer.patch(f"/submissions/{scored['id']}/system", json={"name": name})
    assert names_of(lab) == [name]
    assert lab.team.show(failed)["system"] == name
    assert [row["submission_id"] for row in lab.campaign.board()] == [scored["id"]]


def test_an_empty_system_of_one_round_blocks_no_name_in_the_next(local):
    series = local.series()
    in_round = series.team()
    first = in_round(series.round("first"))
    first.finished(first.submit(NO_BETS, "my model"))
    second = in_round(series.round("second", corpus=invented_text(400, seed=3)))
    assert second.submit(name="MyModel")["system"] == "MyModel"
    assert 'a system "MyModel"' in first.submit(name="my model", expect=409)["detail"]


def test_a_system_with_a_fact_sheet_is_not_empty(local):
    lab = WordTeam(local)
    lab.fail("final")
    lab.team.describe("final", description="Long in the writing")
    scored = lab.team.scored(name="draft")
    local.organizer.patch(f"/submissions/{scored['id']}/system", 409, json={"name": "final"})
    assert "Long in the writing" in lab.team.page(f"{lab.campaign.path}/team")


def test_a_failed_upload_in_a_browser(new_live_server, new_page):
    live = new_live_server("one-machine")
    campaign = live.campaign()
    page = new_page()
    page.set_extra_http_headers({"Authorization": f"Bearer {campaign.team().token}"})
    page.goto(f"{live.url}{campaign.path}/team")
    form = page.locator("form").filter(has=page.get_by_role("button", name="Upload", exact=True))
    table = page.get_by_role("region", name="Submissions")

    def upload(name, text):
        form.get_by_label("System").fill(name)
        form.locator("input[type=file]").set_input_files(text_file("bets.jsonl", text))
        form.get_by_role("button", name="Upload", exact=True).click()

    upload("my model", NO_BETS.decode())
    expect(table).to_contain_text("failed")
    assert "Quota used: 0 of 20" in page.get_by_role("main").inner_text()
    upload("MyModel", campaign.bets().decode())
    expect(table).to_contain_text("scored")
    assert "Quota used: 1 of 20" in page.get_by_role("main").inner_text()
    assert "my model" not in table.inner_text()
