"""A byte campaign in real Chromium, from the form to the exports, with every page held wide and at 390 px."""

import csv

import pytest
from pytest import approx

from tests.server.factories import json_lines, records_of
from tests.server.games.bytes.labs import Bigram, ByteCampaign, Lab, documents
from tests.server.pages.browsing import download, expect, fits_the_screen, press, serious_faults, tab, text_file
from tests.server.pages.test_shared_task import DESK, PASSWORD, PHONE, Inspector, fill
from tests.server.services import eventually


class CreatedInBrowser(ByteCampaign):
    def __init__(self, server, slug):
        self.server, self.organizer, self.slug, self.path = server, server.organizer, slug, f"/campaigns/{slug}"
        self.passages = records_of(self.organizer.get(f"{self.path}/passages"))


class Specialist(Bigram):
    def __init__(self, favoured):
        super().__init__()
        self.table = 0 * self.table
        self.table[:, list(favoured.encode())] = 5


OF_CODE = Specialist("def area(width, height):\nreturn*x1=zq")
OF_PROSE = Specialist("The cat sat on the mat.\nl'été三國door opened is so")


def records_file(name, records):
    return text_file(name, json_lines(records).decode())


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def board_of(page):
    """By system, in order: its bits per byte, with any mark."""
    read = """rows => rows.map(row => [
        row.querySelector("th").firstChild.textContent.trim(), row.querySelector("td.main").innerText.trim()
    ])"""
    return {system: " ".join(cell.split()) for system, cell in page.locator(".board tbody tr").evaluate_all(read)}


class Contest:
    """Each public method is one act, in order."""

    def __init__(self, live, new_page):
        self.live, self.inspector, self.console_errors = live, Inspector(), []
        self.chair, self.lab = new_page(viewport=DESK), new_page(viewport=PHONE)
        for page in (self.chair, self.lab):
            page.on("console", lambda message: message.type == "error" and self.console_errors.append(message.text))

    def _inspect(self, page, name):
        """The inspector runs axe-core at the user's own width. This adds the other."""
        name = f"bytes-{name}"
        own_size = page.viewport_size
        self.inspector(page, name)
        page.set_viewport_size(DESK)
        self.inspector.faults[name] += [] if fits_the_screen(page) else ["wider than a desk's screen"]
        page.set_viewport_size(PHONE if own_size == DESK else DESK)
        self.inspector.faults[name] += serious_faults(page, self.inspector.axe)
        page.set_viewport_size(own_size)

    def _rate(self, model, share, domain=None):
        return model.bits_per_byte(self.campaign.texts(share, domain))

    def _played(self, lab):
        eventually(lambda: not lab.play()["busy"])
        return lab

    def fill_in_the_form(self):
        page = self.chair
        self.live.organizer.post("/organizers", json={"name": "chair", "password": PASSWORD})
        page.goto(f"{self.live.url}/sign-in")
        fill(page, name="chair", password=PASSWORD)
        press(page, "Sign in as an organizer")
        page.get_by_role("link", name="New campaign").first.click()

        games = page.get_by_role("navigation", name="Game")
        of_words = page.locator("[name='settings.items'], [name='settings.top'], [name=vocabulary]")
        of_bytes = page.locator("[name='settings.passages'], [name='settings.passage_bytes']")
        expect(games.get_by_role("link")).to_have_count(2)
        assert games.bounding_box()["y"] < page.locator("main form").bounding_box()["y"]
        page.wait_for_load_state()
        assert (of_words.count(), of_bytes.count()) == (3, 0)
        games.get_by_role("link", name="Bits per byte on untouched text").click()
        expect(of_bytes).to_have_count(2)
        page.wait_for_load_state()
        assert of_words.count() == 0
        assert [each.input_value() for each in of_bytes.all()] == ["400", "2048"]

        settings = {"title": "Bits", "passages": "12", "passage_bytes": "40", "practice": "2", "seed": "7"}
        fill(page, slug="bits", **{f"settings.{name}": value for name, value in settings.items()})
        page.locator("[name=corpus]").set_input_files(records_file("test.jsonl", documents()))
        page.locator("[name=training]").set_input_files(records_file("train.jsonl", documents(seed=99)))
        self._inspect(page, "new_campaign")
        press(page, "Create a draft")
        self.campaign = CreatedInBrowser(self.live, "bits")

    def preview_and_open(self):
        page = self.chair
        expect(page.locator("main")).to_contain_text("teams that collude")
        assert page.locator(".passage pre").first.text_content() == self.campaign.passages[0]["text"]
        self._inspect(page, "preview")
        tab(page, "Control room")
        expect(page.locator("[name=kind] option")).to_have_text(["byte-ngram"])
        press(page, "Add a baseline")
        press(page, "Open the campaign")

    def enter_twice(self):
        team = self.campaign.team("北京 lab")
        self.coder = self._played(Lab(team, self.campaign, OF_CODE, lanes=6).enter("coder"))
        self._played(Lab(team, self.campaign, OF_PROSE, lanes=6).enter("writer"))
        page = self.lab
        page.goto(f"{self.live.url}/sign-in")
        fill(page, token=team.token)
        press(page, "Sign in as a team")
        page.goto(f"{self.live.url}/campaigns/bits")
        expect(page.locator("main")).to_contain_text("wordbet connect")
        assert page.get_by_role("link", name="Passages", exact=True).count() == 0
        assert len(download(page, "Practice passages").read_text().splitlines()) == 2
        self._inspect(page, "campaign")
        tab(page, "Your team")
        expect(page.locator("#results .badge.scored")).to_have_count(2)
        assert page.locator("[type=file], [name=url]").count() == 0
        self._inspect(page, "team")

    def look_at_the_provisional_board(self):
        page = self.lab
        self.live.work()
        tab(page, "Leaderboard")
        self._inspect(page, "leaderboard")
        board = board_of(page)
        assert board["coder"] == f"{self._rate(OF_CODE, 'public'):.4f}"
        assert board["writer"] == f"{self._rate(OF_PROSE, 'public'):.4f} Seen before"
        for domain, best, worst in (("code", "coder", "writer"), ("prose", "writer", "coder")):
            with page.expect_navigation():
                page.get_by_role("navigation", name="Domain").get_by_role("link", name=domain).click()
            assert list(board_of(page)) == ["byte-ngram", best, worst]
        assert board_of(page)["coder"] == f"{self._rate(OF_CODE, 'public', 'prose'):.4f}"
        self._inspect(page, "leaderboard-domain")

    def exclude_a_passage(self):
        page = self.chair
        tab(page, "Review")
        excluded = self.campaign.passages.pop()
        assert excluded["share"] == "private"
        reason = page.get_by_label(f"Reason to exclude passage {excluded['id']}", exact=True)
        reason.fill("garbled")
        with page.expect_navigation():
            reason.press("Enter")
        expect(page.get_by_role("heading", name="Excluded (1)")).to_be_visible()
        self._inspect(page, "review")
        for name in ("Analysis", "Settings", "Audit log"):
            tab(page, name)
            self._inspect(page, name.split()[0].lower())

    def run_the_final_and_release(self):
        self.coder.final(turns=0)
        assert self._played(self.coder).show()["final_run"] == "ended"
        tab(self.chair, "Control room")
        self._inspect(self.chair, "control")
        for button in ("Close the campaign", "Finalize the results", "Release the answers"):
            press(self.chair, button)

    def read_the_results(self):
        page = self.lab
        page.goto(f"{self.live.url}/campaigns/bits/leaderboard")
        final = self._rate(OF_CODE, "private")
        board = board_of(page)
        assert (list(board), board["coder"]) == (["byte-ngram", "coder"], f"{final:.4f}")
        self._inspect(page, "leaderboard-final")
        baseline, coder = rows_of(download(page, "CSV"))
        assert (baseline["team"], coder["team"], coder["seen_before"]) == ("Baselines", "北京 lab", "false")
        assert float(coder["bits_per_byte_low"]) < float(coder["bits_per_byte"]) == approx(final)
        assert float(coder["domain_code_bits_per_byte"]) == approx(self._rate(OF_CODE, "private", "code"))
        [line] = (line for line in download(page, "LaTeX").read_text().splitlines() if "coder" in line)
        assert f"{final:.4f}" in line

        page.get_by_role("link", name="coder", exact=True).click()
        self._inspect(page, "submission")
        assert page.locator(".passage pre").all_text_contents() == self.campaign.texts("private")
        private = [row for row in rows_of(download(page, "Passages as CSV")) if row["share"] == "private"]
        bits = [OF_CODE.bits_of_each(text).sum() for text in self.campaign.texts("private")]
        assert [float(row["bits"]) for row in private] == approx(bits)
        press(page, "Compare")
        expect(page.locator("h2").first).to_contain_text("Baselines / byte-ngram")
        expect(page.locator("main")).to_contain_text(f"{final:.4f}")
        self._inspect(page, "comparison")


@pytest.mark.long
def test_a_byte_campaign_from_the_form_to_the_exports(new_live_server, new_page):
    contest = Contest(new_live_server("one-machine"), new_page)
    contest.fill_in_the_form()
    contest.preview_and_open()
    contest.enter_twice()
    contest.look_at_the_provisional_board()
    contest.exclude_a_passage()
    contest.run_the_final_and_release()
    contest.read_the_results()
    assert {name: faults for name, faults in contest.inspector.faults.items() if faults} == {}
    assert contest.console_errors == []
