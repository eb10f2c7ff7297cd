"""Real Chromium, from the first sign-in to the CSV."""

import csv
import re

import pytest

from tests.server.bet_services import bet_service
from tests.server.factories import CORPUS, TRAINING, VOCABULARY
from tests.server.pages.browsing import download, expect, fits_the_screen, press, tab, text_file
from tests.server.services import eventually
from tests.support import run_wordbet


@pytest.mark.long
def test_a_campaign_from_first_sign_in_to_csv(new_live_server, new_page, tmp_path):
    live = new_live_server("one-machine")
    chair, lab = new_page(timezone_id="Europe/Paris"), new_page(viewport={"width": 380, "height": 740})

    chair.goto(eventually(lambda: re.search(r"http\S+/setup\S+", live.log.read_text()))[0])
    chair.get_by_label("Name").fill("chair")
    chair.keyboard.press("Tab")
    chair.keyboard.type("a long password")
    chair.keyboard.press("Enter")
    chair.get_by_role("link", name="Create a campaign").click()
    for label, value in {"Slug": "novels", "Title": "Novels", "Words in a list": "20", "Vocabulary size": "50"}.items():
        chair.get_by_label(label).first.fill(value)
    chair.get_by_label("Test text").first.set_input_files(text_file("test.txt", CORPUS))
    chair.locator("[name=training]").set_input_files(text_file("train.txt", TRAINING))
    chair.locator("[name='settings.closes_at']").fill("2041-07-01")
    chair.get_by_label("Closes: time").fill("23:59")
    chair.get_by_role("button", name="Create a draft").click()
    expect(chair.get_by_role("alert")).to_contain_text("10,000 items were asked for")
    chair.locator("[name='settings.items']").fill("60")
    press(chair, "Create a draft")
    expect(chair.get_by_alt_text("Zipf curves")).to_be_visible()
    press(chair, "Open the campaign")
    press(chair, "Add a baseline")
    for quota in ("5", "6"):
        tab(chair, "Settings")
        chair.get_by_label("Total quota").fill(quota)
        press(chair, "Save settings")
        expect(chair.locator("main")).to_contain_text("The deadline is 2041-07-01 23:59 Europe/Paris")

    lab.goto(live.url)
    lab.get_by_role("link", name="Novels").click()
    lab.get_by_label("Team name").fill("<b>x</b>")
    lab.get_by_label("Contact").fill("lab@example.org")
    lab.get_by_role("button", name="Ask to join").click()
    expect(lab.locator("#token")).to_contain_text("wb_")
    token = lab.locator("#token").inner_text()
    press(lab, "Done")
    tab(chair, "Control room")
    press(chair, "Approve")
    lab.get_by_role("link", name="Sign in with your token").click()
    lab.get_by_label("Team token").fill(token)
    press(lab, "Sign in as a team")
    assert fits_the_screen(lab)
    words, model, bets = download(lab, "Vocabulary"), tmp_path / "model", tmp_path / "bets.parquet"
    assert words.read_text() == VOCABULARY.to_text()
    (tmp_path / "train.txt").write_text(TRAINING)
    run_wordbet("train", "kneser-ney", tmp_path / "train.txt", "--vocabulary", words, "--order", 1, "--out", model)
    run_wordbet("predict", model, "--items", download(lab, "Items"), "--vocabulary", words, "--top", 20, "--out", bets)

    tab(lab, "Your team")
    for file, outcome in [(text_file("bad.jsonl", '{"id": 1, "words": ["no such"]}'), "line 1"), (bets, "scored")]:
        lab.get_by_label("System name").first.fill("unigram")
        lab.locator("[name=file]").set_input_files(file)
        press(lab, "Upload")
        expect(lab.locator("#results tbody tr").first).to_contain_text(outcome)
    with bet_service() as service:
        lab.get_by_label("System name").last.fill("live bigram")
        lab.get_by_label("URL").fill(service.url)
        press(lab, "Register")
        expect(lab.locator("#results .badge.scored")).to_have_count(2)
    assert fits_the_screen(lab)
    lab.get_by_role("link", name="live bigram").click()
    expect(lab.locator("main")).to_contain_text("would reveal the answers")

    expect(chair.locator("#submissions .badge.scored")).to_have_count(3)
    tab(chair, "Review")
    chair.locator("[name=item]").fill("2")
    chair.get_by_label("Reason", exact=True).fill("misspelled")
    press(chair, "Exclude this item")
    expect(chair.get_by_role("heading", name="Excluded (1)")).to_be_visible()
    tab(chair, "Control room")
    press(chair, "Close the campaign")
    press(chair, "Finalize the results")
    press(chair, "Release the answers")
    tab(chair, "Leaderboard")
    chair.get_by_role("link", name="PP_Sh").click()
    expect(chair.locator("tbody tr").first).to_contain_text("unigram")
    chair.get_by_role("link", name="unigram").click()
    press(chair, "Compare")
    expect(chair.locator("main")).to_contain_text("paired t-test")

    lab.reload()
    assert lab.get_by_alt_text("PP_Sh against list length").evaluate("image => image.naturalWidth") > 0
    assert fits_the_screen(lab)
    tab(lab, "Leaderboard")
    rows = list(csv.DictReader(download(lab, "CSV").read_text().splitlines()))
    assert {(row["team"], row["system"]) for row in rows} == {
        ("Baselines", "kneser-ney"),
        ("<b>x</b>", "live bigram"),
        ("<b>x</b>", "unigram"),
    }
    assert rows[-1]["system"] == "unigram" and rows[0]["share"] == "private" and fits_the_screen(lab)


def test_a_slip_is_asked_about_and_a_paused_run_is_mended(new_live_server, new_page, new_service):
    live = new_live_server("one-machine")
    campaign = live.campaign(state="draft", private_share=0.5, windows=4)
    live.organizer.post("/organizers", json={"name": "chair", "password": "a long password"})
    questions = []
    chair = new_page(answer=lambda dialog: (questions.append(dialog.message), dialog.dismiss()))
    chair.goto(f"{live.url}/sign-in")
    chair.get_by_label("Name", exact=True).fill("chair")
    chair.get_by_label("Password").fill("a long password")
    press(chair, "Sign in as an organizer")
    chair.goto(f"{live.url}{campaign.path}/settings")
    chair.locator("[name=opens_at]").fill("2020-07-01")
    chair.get_by_role("button", name="Save settings").click()
    expect(chair.get_by_role("alert")).to_contain_text("Nothing was saved")
    assert "public at once" in questions[0]
    assert live.organizer.get(campaign.path).json()["state"] == "draft"

    campaign.move("open")
    team = campaign.team()
    service = new_service()
    team.live(service)
    service.break_after(2)
    lab = new_page(viewport={"width": 380, "height": 740})
    lab.goto(f"{live.url}/sign-in")
    lab.get_by_label("Team token").fill(team.token)
    press(lab, "Sign in as a team")
    lab.goto(f"{live.url}{campaign.path}/team")
    press(lab, "Start the final run now")
    lab.get_by_label("Service URL").fill(new_service().url)
    assert fits_the_screen(lab)
    press(lab, "Save and go on")
    expect(lab.locator("#results")).to_contain_text("final run ended")
