"""A series of two rounds in real Chromium, from the call to the exports, with axe-core on every page."""

import csv
import os
import re
import zipfile
from pathlib import Path

import pytest

from tests.server.factories import CORPUS, TRAINING, VOCABULARY, json_lines, records_of
from tests.server.pages.browsing import (
    axe_source,
    download,
    expect,
    fits_the_screen,
    press,
    serious_faults,
    tab,
    text_file,
)
from tests.server.pages.templates import TEMPLATES
from tests.server.services import eventually
from tests.support import invented_text

PHONE = {"width": 390, "height": 800}
DESK = {"width": 1280, "height": 800}
PASSWORD = "a long password"


class Inspector:
    """It holds each page to axe-core at its user's width, and to the screen at 390 px."""

    def __init__(self):
        self.axe = axe_source()
        self.faults = {}

    def __call__(self, page, template):
        own_size = page.viewport_size
        page.wait_for_load_state()
        faults = serious_faults(page, self.axe)
        folder = os.environ.get("WORDBET_TEST_SCREENSHOTS")
        for size in (DESK, PHONE) if folder else (PHONE,):
            page.set_viewport_size(size)
            if folder:
                page.screenshot(path=Path(folder) / f"{template}-{size['width']}.png", full_page=True)
        faults += [] if fits_the_screen(page) else ["wider than a phone"]
        page.set_viewport_size(own_size)
        self.faults[template] = self.faults.get(template, []) + faults


def fill(scope, **values):
    for name, value in values.items():
        scope.locator(f"[name='{name}']").first.fill(value)


def form_with(page, button):
    return page.locator("form").filter(has=page.get_by_role("button", name=button, exact=True)).first


def shown_token(page, button):
    page.get_by_role("button", name=button, exact=True).click()
    expect(page.locator("#token")).to_contain_text("wb_")
    token = page.locator("#token").inner_text()
    press(page, "Done")
    return token


class Task:
    """Each method is one act, in order."""

    def __init__(self, live, mailbox, new_page):
        self.live, self.mailbox, self.inspect = live, mailbox, Inspector()
        self.administrator = new_page(viewport=DESK)
        self.chair = new_page(viewport=DESK)
        self.lab = new_page(viewport=PHONE)

    def letter(self, subject):
        return eventually(lambda: [each for each in self.mailbox.messages if subject in each["Subject"]])[0]

    def set_up_a_series(self):
        page = self.administrator
        page.goto(eventually(lambda: re.search(r"http\S+/setup\S+", self.live.log.read_text()))[0])
        self.inspect(page, "setup")
        fill(page, name="root", password=PASSWORD)
        press(page, "Create and sign in")
        page.get_by_role("link", name="New series").click()
        fill(page, slug="news", title="Next word in the news", description="Rounds on **fresh** text.")
        self.inspect(page, "new_series")
        press(page, "Create the series")
        fill(form_with(page, "Appoint"), name="chair", password=PASSWORD, email="chair@example.org")
        press(page, "Appoint")
        self.live.campaign("elsewhere", "draft")
        page.get_by_role("link", name="Organizers", exact=True).click()
        self.inspect(page, "organizers")

    def make_the_call(self):
        page = self.chair
        page.goto(f"{self.live.url}/sign-in")
        fill(page, name="chair", password=PASSWORD)
        press(page, "Sign in as an organizer")
        expect(page.locator("main")).not_to_contain_text("elsewhere")
        page.goto(f"{self.live.url}/campaigns/elsewhere/preview")
        expect(page.locator("h1")).to_have_text("Not Found")
        self.inspect(page, "error")
        page.get_by_role("link", name="chair").click()
        self.inspect(page, "account")

        settings = {
            "title": "Winter",
            "items": "40",
            "top": "20",
            "vocabulary_size": "50",
            "windows": "0",
            "practice": "0",
        }
        settings |= {
            "description": "# The task\nBet on `<unk>`.\n\n| a | b |\n|---|--:|\n| c | 1 |",
            "terms": "Do not *share* it.",
        }
        settings |= {"questions": "Data | constrained | open\nGPU hours, approx."}
        self.begin_a_round("winter", CORPUS)
        page.locator("[name=training]").set_input_files(text_file("train.txt", TRAINING))
        fill(page, **{f"settings.{name}": value for name, value in settings.items()})
        for name in ("share_training", "late_entries"):
            page.locator(f"[name='settings.{name}']").check()
        self.inspect(page, "new_campaign")
        press(page, "Create a draft")
        expect(page.get_by_alt_text("Zipf curves")).to_be_visible()
        self.inspect(page, "preview")
        press(page, "Announce it")
        press(page, "Add a baseline")

    def begin_a_round(self, slug, text):
        self.chair.goto(f"{self.live.url}/series/news/control")
        self.chair.get_by_role("link", name="New round").click()
        fill(self.chair, slug=slug)
        self.chair.locator("[name=corpus]").set_input_files(text_file("test.txt", text))

    def join_and_lose_the_token(self):
        page = self.lab
        page.goto(self.live.url)
        self.inspect(page, "home")
        page.get_by_role("link", name="Next word in the news").click()
        fill(page, name="北京 lab", contact="lab@example.org")
        page.get_by_role("checkbox", name="We accept").check()
        self.inspect(page, "series")
        shown_token(page, "Ask to join")

        self.chair.goto(self.letter("asks to join").get_content().split()[-1])
        self.inspect(self.chair, "series_control")
        press(self.chair, "Approve")
        page.goto(self.letter("is approved").get_content().split()[-1])
        fill(page, email="lab@example.org")
        self.inspect(page, "sign_in")
        press(page, "Send a link")
        page.goto(self.letter("A new token").get_content().split()[-1])
        self.inspect(page, "new_token")
        fill(page, token=shown_token(page, "Replace the token"))
        press(page, "Sign in as a team")
        page.get_by_role("link", name="Winter").click()
        assert download(page, "Training text").read_text().split() == TRAINING.split()
        page.get_by_role("link", name="guide for labs").click()
        self.inspect(page, "manual")

    def upload(self, slug, name, bet):
        """Lists whose PP_Sh is 1 / bet; with None, a file with several faults."""
        answers = records_of(self.live.organizer.get(f"/campaigns/{slug}/answers"))
        words = [each["answer"] if each["answer"] in VOCABULARY.ids else "<unk>" for each in answers]
        lists = [
            {"id": item, "words": [word if bet else "no such"], "bets": [bet or 0.5]}
            for item, word in enumerate(words, 1)
        ]
        self.lab.goto(f"{self.live.url}/campaigns/{slug}/team")
        fill(form_with(self.lab, "Upload"), name=name)
        self.lab.locator("[name=file]").set_input_files(text_file("bets.jsonl", json_lines(lists).decode()))
        press(self.lab, "Upload")
        row = self.lab.locator("#results tbody tr").first
        expect(row.locator(".badge").first).to_have_text("scored" if bet else "failed")
        return row

    def play_the_first_round(self):
        chair, lab = self.chair, self.lab
        chair.goto(f"{self.live.url}/campaigns/winter/control")
        press(chair, "Open the campaign")
        fill(form_with(chair, "Post"), title="It is open", text="Good *luck*.")
        press(chair, "Post")
        self.letter("It is open")

        self.upload("winter", "net", 1 / 2)
        self.upload("winter", "net", 1 / 1000)
        press(lab, "Withdraw")
        self.upload("winter", "cheat", 0.99)
        failed = self.upload("winter", "net", None)
        expect(failed.locator(".reason").nth(2)).to_have_text(re.compile("^line 2"))
        for cell in lab.locator("#results .badge, #results td.n").all():
            box = cell.bounding_box()
            assert box["x"] >= 0 and box["x"] + box["width"] <= PHONE["width"]
        sheet = lab.locator("details").filter(has=lab.locator("summary", has_text="net"))
        sheet.locator("summary").click()
        fill(sheet, description="A small <net>.", size="124M", link="https://example.org/net")
        sheet.get_by_label("Data", exact=False).last.select_option("constrained")
        sheet.get_by_label("GPU hours").fill("3")
        with lab.expect_navigation():
            sheet.get_by_role("button").click()
        self.inspect(lab, "team")
        tab(lab, "Overview")
        self.inspect(lab, "campaign")

        tab(chair, "Leaderboard")
        chair.get_by_role("link", name="cheat").click()
        chair.get_by_text("Disqualify, restore").click()
        fill(chair, reason="Trained on the test text.")
        press(chair, "Disqualify")
        self.inspect(chair, "submission")
        for name in ("Review", "Analysis", "Settings", "Audit log", "Control room"):
            tab(chair, name)
            self.inspect(chair, name.split()[0].lower())
        for button in ("Close the campaign", "Finalize the results", "Release the answers"):
            press(chair, button)
        self.upload("winter", "afterthought", 1 / 3)
        lab.get_by_role("link", name="net", exact=True).last.click()
        self.inspect(lab, "submission")
        press(lab, "Compare")
        expect(lab.locator("h2").first).to_contain_text("Baselines /")
        self.inspect(lab, "comparison")
        self.live.organizer.put("/campaigns/winter/exclusions/1", json={"reason": "A misprint."})
        lab.goto(f"{self.live.url}/campaigns/winter/team")
        lab.get_by_role("link", name="See the exclusions").click()
        expect(lab.locator("main")).to_contain_text("A misprint.")
        self.inspect(lab, "exclusions")

    def play_the_second_round(self):
        self.chair.set_viewport_size(PHONE)
        self.begin_a_round("spring", invented_text(400, seed=3))
        expect(self.chair.locator("[name='settings.top']")).to_have_value("20")
        fill(self.chair, **{"settings.title": "Spring"})
        press(self.chair, "Create a draft")
        press(self.chair, "Open the campaign")
        self.upload("spring", "net", 1 / 8)

    def export(self):
        chair, lab = self.chair, self.lab
        lab.get_by_role("link", name="Next word in the news").click()
        tab(lab, "Leaderboard", of="Series")
        assert lab.get_by_alt_text("round by round").evaluate("image => image.decode().then(() => image.naturalWidth)")
        self.inspect(lab, "series_leaderboard")
        best, baseline = csv.DictReader(download(lab, "CSV").read_text().splitlines())
        assert (best["team"], float(best["pp_sh"]), best["size"]) == ("北京 lab", pytest.approx(4), "124M")
        assert (baseline["team"], baseline["missed_rounds"], baseline["awaited_rounds"]) == ("Baselines", "0", "1")

        chair.goto(f"{self.live.url}/campaigns/winter/leaderboard")
        self.inspect(chair, "leaderboard")
        assert download(chair, "The 1998 paper's tables").read_text().count(r"\caption") == 2
        with zipfile.ZipFile(download(chair, "All submissions")) as archive:
            assert sum(name.endswith("upload.jsonl") for name in archive.namelist()) == 2
        chair.get_by_role("link", name="constrained").click()
        rows = csv.DictReader(download(chair, "CSV").read_text().splitlines())
        assert [(row["system"], row["question_GPU hours, approx."]) for row in rows] == [("net", "3")]
        tab(chair, "Control room")
        press(chair, "Archive the campaign")
        self.administrator.goto(self.live.url)
        expect(self.administrator.get_by_role("heading", name="Archive")).to_be_visible()
        self.inspect(self.administrator, "home")


@pytest.mark.long
def test_a_series_from_the_call_to_the_exports(new_live_server, mailbox, new_page):
    task = Task(new_live_server("one-machine", smtp_url=mailbox.url), mailbox, new_page)
    task.set_up_a_series()
    task.make_the_call()
    task.join_and_lose_the_token()
    task.play_the_first_round()
    task.play_the_second_round()
    task.export()

    pages = {path.stem for path in TEMPLATES if "{% extends" in path.read_text()}
    assert task.inspect.faults == {name: [] for name in pages}
    task.lab.set_content("<main><button></button></main>")
    assert any(fault.startswith("button-name") for fault in serious_faults(task.lab, task.inspect.axe))
