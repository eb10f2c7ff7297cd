"""A page answers what was done: on the screen, in its own words, and truly."""

import os
import re

import pytest

from tests.server.factories import CORPUS, TRAINING, json_lines
from tests.server.games.bytes.labs import ByteCampaign, Lab, documents
from tests.server.pages.browsing import expect, press, sign_in, text_file

PHONE = {"width": 390, "height": 700}
API_NAME = re.compile(r"[a-z]_[a-z]|--[a-z]|`|corpus|API|POST")


def team_page(url, new_page, team):
    lab = new_page(viewport=PHONE)
    sign_in(lab, url, team)
    lab.goto(f"{url}{team.campaign.path}/team")
    return lab


@pytest.fixture
def chair(url, new_page):
    page = new_page(viewport=PHONE)
    sign_in(page, url)
    return page


def test_an_upload_shows_its_error_and_then_its_score_on_the_screen(local, url, new_page):
    campaign = local.campaign()
    lab = team_page(url, new_page, campaign.team())
    in_percent = json_lines({"id": item, "words": ["<unk>"], "bets": ["50%"]} for item in campaign.answers)
    lab.get_by_label("System name").first.fill("mine")
    lab.locator("[name=file]").set_input_files(text_file("bets.jsonl", in_percent.decode()))
    press(lab, "Upload")
    expect(lab.get_by_text("The file has arrived")).to_be_in_viewport()
    local.work()
    reason = lab.locator("#results .reason", has_text="line 1")
    expect(reason).to_contain_text("say so with “Bets are given as” percent")
    expect(reason).to_be_in_viewport()
    assert not API_NAME.search(reason.inner_text())

    expect(lab.get_by_label("System name").first).to_have_value("mine")
    lab.get_by_label("Bets are given as").select_option("percent")
    lab.locator("[name=file]").set_input_files(text_file("bets.jsonl", in_percent.decode()))
    press(lab, "Upload")
    local.work()
    expect(lab.locator("#results .badge.scored")).to_be_in_viewport()


def test_uploaded_figures_show_their_correlations_on_the_screen(local, url, chair):
    campaign = local.campaign()
    team = campaign.team()
    for odds in (2, 3, 4):
        team.scored(campaign.oracle(1 / odds), f"s{odds}")
    chair.goto(f"{url}{campaign.path}/analysis")
    chair.locator("[name=file]").set_input_files(text_file("errors.csv", "system,errors\ns2,1\ns3,2\ns4,4\n"))
    press(chair, "Correlate")
    expect(chair.get_by_role("heading", name="Correlations with errors")).to_be_in_viewport()


def test_an_open_team_page_shows_a_model_that_connects(local, url, new_page):
    campaign = ByteCampaign(local)
    team = campaign.team()
    lab = team_page(url, new_page, team)
    expect(lab.locator("#results")).to_contain_text("Nothing yet")
    Lab(team, campaign).enter("first").play()
    expect(lab.locator("#results .badge.scored")).to_be_visible()
    lab.locator("summary", has_text="first").click()
    lab.get_by_label("Size").fill("half typed")
    Lab(team, campaign).enter("second")
    expect(lab.locator("summary", has_text="second")).to_be_visible()
    expect(lab.get_by_label("Size").first).to_have_value("half typed")
    expect(lab.get_by_label("Size").first).to_be_focused()


def test_a_file_that_changed_on_disk_is_asked_for_again(local, url, new_page, tmp_path):
    campaign = local.campaign()
    lab = team_page(url, new_page, campaign.team())
    bets = tmp_path / "bets.jsonl"
    bets.write_text("not yet\n")
    os.utime(bets, (1e9, 1e9))
    lab.get_by_label("System name").first.fill("mine")
    lab.locator("[name=file]").set_input_files(bets)
    bets.write_bytes(campaign.bets())
    lab.get_by_role("button", name="Upload").click()
    expect(lab.get_by_role("alert")).to_contain_text("bets.jsonl has changed or moved since you chose it")
    lab.locator("[name=file]").set_input_files(bets)
    press(lab, "Upload")
    local.work()
    assert [row["system"] for row in campaign.board()] == ["mine"]


def test_a_time_without_its_date_is_not_dropped(local, url, chair):
    campaign = local.campaign()
    chair.goto(f"{url}{campaign.path}/settings")
    chair.get_by_label("Title").fill("Changed")
    chair.get_by_label("Closes: time").fill("18:00")
    chair.get_by_role("button", name="Save settings").click()
    expect(chair.get_by_role("alert")).to_contain_text("“Closes” has a time but no date")
    assert local.organizer.get(campaign.path).json()["settings"]["title"] == ""
    chair.locator("[name=closes_at]").fill("2051-02-03")
    press(chair, "Save settings")
    chair.get_by_label("Closes: time").fill("19:00")
    press(chair, "Save settings")
    assert local.organizer.get(campaign.path).json()["settings"]["closes_at"] == "2051-02-03T19:00:00Z"


@pytest.mark.parametrize("game", ["words", "bytes"])
def test_an_error_stands_beside_its_field_and_calls_it_by_its_label(local, url, chair, game):
    def field(name):
        return chair.locator(f"[name='{name}']")

    def assert_refused(name, words):
        chair.get_by_role("button", name="Create a draft").click()
        alert = chair.get_by_role("alert")
        expect(alert).to_contain_text(words)
        expect(alert).to_be_in_viewport()
        expect(field(name)).to_be_in_viewport()
        expect(field(name)).to_be_focused()
        assert not API_NAME.search(alert.inner_text())

    chair.goto(f"{url}/new-campaign?game={game}")
    field("slug").fill("new")
    assert_refused("corpus", "needs the file “Test text”")
    two_columns = json_lines({"a": each["text"], "b": each["text"]} for each in documents(200)).decode()
    field("corpus").set_input_files(text_file("test.jsonl", two_columns))
    field("training").set_input_files(text_file("train.txt", TRAINING))
    field("settings.text_column").fill("closes_at")
    chair.get_by_role("button", name="Create a draft").click()
    expect(chair.get_by_role("alert")).to_contain_text('"closes_at"')
    expect(chair.get_by_role("alert")).to_contain_text("“Text column”")
    field("corpus").set_input_files(text_file("test.txt", CORPUS))
    field("settings.text_column").fill("")
    field("settings.closes_at").fill("2001-01-01")
    assert_refused("settings.closes_at", "“Closes” is 2001-01-01")
    field("settings.closes_at").fill("2051-01-01")
    field("settings.opens_at").fill("2052-01-01")
    assert_refused("settings.opens_at", "“Opens”, “Closes” and “Released” must come in that order")
    field("settings.opens_at").fill("")
    field("settings.private_share").fill("3")
    assert_refused("settings.private_share", "“Private share”: ")


def test_a_long_text_is_refused_and_not_cut(local, url, new_page):
    campaign = local.campaign()
    team = campaign.team()
    team.scored()
    lab = team_page(url, new_page, team)
    lab.locator("summary", has_text="system").click()
    lab.get_by_label("Description").focus()
    lab.keyboard.insert_text("x" * 2001)
    lab.get_by_role("button", name="Save the fact sheet").click()
    expect(lab.get_by_role("alert")).to_have_text("“Description” may have at most 2,000 characters")
    expect(lab.get_by_label("Description")).to_have_value("x" * 2001)


def test_a_date_that_a_page_shows_is_one_that_holds(local, url, chair):
    campaign = local.campaign(opens_at="2050-01-01", closes_at="2051-01-01", releases_at="2053-01-01", state="draft")
    team = campaign.team()

    def save(name, date):
        chair.goto(f"{url}{campaign.path}/settings")
        chair.locator(f"[name={name}]").fill(date)
        chair.get_by_role("button", name="Save settings").click()

    def years_shown():
        pages = local.visitor.page("/") + local.visitor.page(campaign.path)
        return set(re.findall(r"(205\d)-01-01", pages))

    campaign.move("open")
    assert years_shown() == {"2051", "2053"}
    save("opens_at", "2050-02-02")
    expect(chair.get_by_role("alert")).to_contain_text("has already opened")
    chair.reload()
    press(chair, "Discard it")

    campaign.move("close")
    assert years_shown() == {"2053"}
    save("closes_at", "2052-01-01")
    expect(chair.locator("main")).to_contain_text("Settings saved")
    assert years_shown() == {"2052", "2053"}
    team.scored()

    campaign.move("close")
    campaign.move("release")
    assert years_shown() == set()
    save("closes_at", "2052-06-06")
    expect(chair.get_by_role("alert")).to_contain_text("the answers have been released")
