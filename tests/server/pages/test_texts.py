"""A draft's texts are replaced in real Chromium, and on the command line."""

from tests.server.factories import CORPUS, TRAINING
from tests.server.pages.browsing import expect, fits_the_screen, press, tab, text_file
from tests.support import run_wordbet, wordbet_json


def test_replacing_a_drafts_texts(new_live_server, new_page, tmp_path):
    live = new_live_server("one-machine")
    campaign = live.campaign(state="draft")
    live.appointed(campaign.path, "chair")
    page = new_page(viewport={"width": 390, "height": 740})
    page.request.post(f"{live.url}/api/v1/session", data={"name": "chair", "password": "a long password"})
    page.goto(f"{live.url}{campaign.path}/preview")
    tab(page, "Settings")
    page.locator("[name=corpus]").set_input_files(text_file("short.txt", "w1 w2\n"))
    page.get_by_role("button", name="Replace the texts").click()
    expect(page.get_by_role("alert")).to_contain_text("40 items were asked for")
    assert fits_the_screen(page)
    page.locator("[name=corpus]").set_input_files(text_file("test.txt", "".join(f"w1 new{n}\n" for n in range(77))))
    press(page, "Replace the texts")
    expect(page.locator(".facts")).to_contain_text("Sentences77")

    (tmp_path / "test.txt").write_text(CORPUS)
    (tmp_path / "train.txt").write_text(TRAINING)
    command = ["campaign", "replace-texts", campaign.slug, "--server", live.url, "--token", live.token]
    assert "at least one" in run_wordbet(*command, check=False).stderr
    given = [tmp_path / "test.txt", "--training", tmp_path / "train.txt", "--set", "items=100"]
    assert wordbet_json(*command, *given)["settings"]["items"] == 100
    assert ("replaced texts", "corpus, training") in campaign.audit()
