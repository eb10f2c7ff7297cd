import re

import numpy as np
import pytest

from tests.offline.models import Even, Summing, evaluated
from tests.server.pages.browsing import axe_source, fits_the_screen, serious_faults
from wordbet.game.bytes.passages import whole_passages
from wordbet.game.bytes.summary import ScoredText
from wordbet.offline.byte_analysis import curve
from wordbet.offline.byte_trial import ByteTrial
from wordbet.text.documents import documents_of

MARKUP = "<script>alert(1)</script>{{ 7 * 7 }}"


class Fond(Even):
    """It bets 1/2 on `z`, and the rest evenly."""

    def logits(self, tokens):
        logits = super().logits(tokens)
        logits[..., ord("z")] = np.log(255)
        return logits


class Warming(Even):
    """At position n, `a` gets a bet of 1/256 before 16, and of 1/2 from there on."""

    window = 512

    def logits(self, tokens):
        logits = super().logits(tokens)
        logits[:, 16:, ord("a")] = np.log(255)
        return logits


def test_the_curve_is_of_the_longer_half_of_the_passages():
    passages = whole_passages(documents_of(["b" * 20, "a" * 67, "a" * 64 + "b" * 99, "c" * 64, "a" * 70]))
    found = curve(ScoredText(passages), ByteTrial(passages, step=False, seed=None).run("", Warming(), None))
    assert found.positions.tolist() == [4, 12, 24, 48]
    assert found.costs == pytest.approx([8, 8, *[(3 + np.log2(510)) / 4] * 2])


def test_the_report_shows_the_stretch_where_they_differ_most(tmp_path):
    texts = ["some plain words\n" * 40, "三國 " * 90, "other words\n" * 30 + "zzzzzzzzz\n" * 20 + "the end\n" * 30]
    evaluated(texts, [Even(), Fond()], report=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    figure = page.split("Where <bdi>Fond</bdi> gains most")[1].split("</figure>")[0]
    shown = re.sub("<[^>]*>", "", re.search(r'<p class="text"[^>]*>(.*?)</p>', figure, re.S)[1]).replace("↵", "")
    start = int(re.search(r"Document 3, from byte (\d+)", figure)[1])
    assert texts[2][start:].startswith(shown) and shown.count("z") > 100
    saving = 7 * shown.count("z") - np.log2(510 / 256) * (len(shown) - shown.count("z"))
    assert f"saves {saving:,.1f} bits" in figure


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_page_fits_a_phone_asks_for_nothing_and_keeps_text_as_text(new_page, scheme, tmp_path):
    for number in range(7):
        (tmp_path / "texts" / f"{'domain_' * number}{number}").mkdir(parents=True)
        (tmp_path / "texts" / f"{'domain_' * number}{number}" / "a.md").write_text(f"{MARKUP}\x07 été {number}" * 70)
    models = {MARKUP: Summing(1), "long" * 30: Summing(2), "even": Even(), "broken": object()}
    result, _ = evaluated(tmp_path / "texts", models, report=tmp_path / "report.html")
    assert "<script>" not in result._repr_html_() and "&lt;script&gt;" in result._repr_html_()
    page = new_page(viewport={"width": 390, "height": 800}, color_scheme=scheme)
    page.set_content((tmp_path / "report.html").read_text())
    headings = ["Standings", "By domain", "Paired differences", "Bits against position", "Where they differ most"]
    assert page.locator("h2").all_inner_texts() == headings
    assert page.locator("script").count() == 0 and MARKUP in page.locator("table").text_content()
    assert "broken has no result" in page.locator(".failure").inner_text()
    assert fits_the_screen(page)
    assert serious_faults(page, axe_source()) == []


class Shifted(Fond):
    """The same bets, from other logits."""

    def logits(self, tokens):
        return (super().logits(tokens) + 3.3).astype(np.float32)


class Rash(Even):
    def logits(self, tokens):
        logits = super().logits(tokens)
        logits[..., ord("a")] = -np.inf
        return logits


def test_the_report_says_an_infinite_score_first_and_takes_rounding_for_no_difference(tmp_path):
    texts = [f"lazy text number {number}" for number in range(40)]
    result, _ = evaluated(texts, [Rash(), Fond(), Shifted()], report=tmp_path / "report.html")
    first, second, _ = result.systems
    assert first["bits_per_byte"] != second["bits_per_byte"]
    assert [each["indistinct_from"] for each in result.systems] == [[2], [1], []]
    page = (tmp_path / "report.html").read_text()
    assert page.index("Rash has an infinite score") < page.index("<table>")
    assert ">level<" in page and "saves" not in page
