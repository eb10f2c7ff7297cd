"""A campaign's page: Markdown that stays harmless, announcements, and all that a lab needs to start."""

import io
import re
import subprocess
import sys
import zipfile
from urllib.parse import urljoin

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.server.games.bytes.labs import ByteCampaign
from tests.server.pages.markup import tags_of
from wordbet.server.pages.markdown import first_paragraph, users_markdown

HARMLESS_TAGS = {"p", "br", "a", "em", "strong", "s", "code", "pre", "blockquote", "ul", "ol", "li", "hr"}
HARMLESS_TAGS |= {"table", "thead", "tbody", "tr", "th", "td", "h2", "h3", "h4", "h5", "h6"}
PIECES = [
    *("<script>alert(1)</script>", "<img src=x onerror=alert(1)>", "<!--", "&#106;", "javascript:", "JaVaScRiPt:a"),
    *("data:text/html,", "vbscript:", "https://example.org", '"', "'", " onclick=", "![", "[", "](", ")", "]: "),
    *("<", ">", "`", "```", "\n", "\n\n", "# ", "* ", "1. ", "|a|\n|-:|\n", "\\", "x"),
]


def assert_harmless(html):
    for tag, attributes in tags_of(html):
        assert tag in HARMLESS_TAGS and attributes.keys() <= {"href", "title", "class", "start", "tabindex"}
        assert not re.match(r"\s*(javascript|vbscript|data:text)", attributes.get("href", ""), re.I)


@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
def test_no_markdown_can_act(text):
    assert_harmless(users_markdown(text))


@pytest.mark.parametrize(
    ("text", "html"),
    [
        ("Bet on <unk>.\nIt *counts*.", "<p>Bet on &lt;unk&gt;.<br />\nIt <em>counts</em>.</p>"),
        ("[a](javascript:alert(1))", "<p>[a](javascript:alert(1))</p>"),
        ("<b onclick=x>a</b>", "<p>&lt;b onclick=x&gt;a&lt;/b&gt;</p>"),
        ("![plot](https://example.org/a.png)", '<p><a href="https://example.org/a.png">plot</a></p>'),
        ("[![badge](a.png)](https://example.org)", '<p><a href="https://example.org">badge</a></p>'),
        ("# Task\n## Data", "<h2>Task</h2>\n<h3>Data</h3>"),
    ],
)
def test_markdown_is_rendered_and_html_stays_text(text, html):
    assert users_markdown(text).strip() == html


def test_a_summary_has_no_markup():
    assert (
        first_paragraph("# Task\n\nBet on **`<unk>`**,\n[now](https://example.org).\n\nMore.") == "Bet on <unk>, now."
    )


def test_the_description_the_terms_and_the_announcements_are_markdown(server):
    text = "**bold** <script>"
    campaign = server.campaign(description=text, terms=text, timezone="Europe/Paris")
    path = f"{campaign.path}/announcements"
    first = server.organizer.post(path, 201, json={"title": "<i>First", "text": "A slip."}).json()
    removed = server.organizer.post(path, json={"title": "Removed"}).json()
    server.organizer.post(path, json={"title": "Last"})
    server.organizer.post(path, 422, json={"title": "Null", "text": "\0"})
    edited = server.organizer.put(f"{path}/{first['id']}", json={"title": "<i>First", "text": text}).json()
    server.organizer.delete(f"{server.campaign('other').path}/announcements/{removed['id']}", 404)
    server.organizer.delete(f"{path}/{removed['id']}")
    assert edited["created_at"] == first["created_at"]
    assert [each["title"] for each in server.visitor.get(path).json()] == ["Last", "<i>First"]
    page = server.visitor.page(campaign.path)
    assert page.count("<strong>bold</strong> &lt;script&gt;") == 3
    assert re.search(r"&lt;i&gt;First <small>\d{4}-\d\d-\d\d \d\d:\d\d Europe/Paris", page)
    assert "bold &lt;script&gt;" in server.visitor.page("/")


def test_the_page_leads_to_a_wheel_that_installs(local, tmp_path):
    page = local.visitor.page(local.campaign().path)
    assert "bet on <code>&lt;unk&gt;</code>" in page
    [url] = re.findall(r'pip install "wordbet @ (\S+)"', page)
    wheel = tmp_path / url.rpartition("/")[2]
    wheel.write_bytes(local.visitor.call("GET", url).content)
    site = tmp_path / "site"
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-compile",
        "--target",
        site,
        wheel,
    ]
    subprocess.run(install, check=True, capture_output=True)
    code = "import wordbet.server.operations.wheel as d; print(d.bundled_folder('docs'))"
    said = subprocess.check_output([sys.executable, "-c", code], cwd=site, text=True)
    assert said.strip() == str(site / "wordbet/docs")
    assert (site / "bin/wordbet").is_file() and (site / "wordbet/migrations/env.py").is_file()


def test_a_byte_campaign_offers_the_light_wheel_first(local):
    light, full = re.findall(r'pip install "wordbet @ (\S+)"', local.visitor.page(ByteCampaign(local).path))
    assert "light" in light and "light" not in full
    assert b"numba>=" in metadata_at(local, full) and b"extra == 'full'" not in metadata_at(local, full)
    assert re.search(rb"numba>=\S+; extra == 'full'", metadata_at(local, light))


@pytest.mark.parametrize("game", ["words", "bytes"])
def test_the_team_page_has_the_install_line_and_an_example_that_needs_no_extra(local, game):
    campaign = ByteCampaign(local) if game == "bytes" else local.campaign()
    page = campaign.team().page(f"{campaign.path}/team")
    assert 'pip install "wordbet @ http' in page
    assert re.findall(r"wordbet connect (\w+):", page) == ["python"]


def metadata_at(server, url):
    with zipfile.ZipFile(io.BytesIO(server.visitor.call("GET", url).content)) as wheel:
        [name] = [name for name in wheel.namelist() if name.endswith("/METADATA")]
        return wheel.read(name)


def test_the_docs_are_served_with_every_link_in_them(local):
    pages = {}
    links = ["/docs/labs.md"]
    for link in links:
        path, _, anchor = link.partition("#")
        if path not in pages:
            pages[path] = tags_of(local.visitor.page(path)) if path.endswith(".md") else local.visitor.call("GET", path)
            targets = [each.get("href") or each.get("src") for _, each in pages[path]] if path.endswith(".md") else []
            links += [urljoin(path, each) for each in targets if each and urljoin(path, each).startswith("/docs/")]
        assert not anchor or any(each.get("id") == anchor for _, each in pages[path]), link
    assert len(pages) > 15
    for outside in ("%2E%2E/README.md", "%2E%2E%2Fpyproject.toml", "/etc/passwd"):
        local.visitor.call("GET", f"/docs/{outside}", 404)


def test_the_manual_lists_its_guides_apart_from_the_reference(local):
    _, guides, reference = re.split('<ul aria-label="(?:Guides|Reference)">', local.visitor.page("/docs/scores.md"))
    assert re.findall(r'href="/docs/(\w+)', guides) == ["compare", "labs", "organizers"]
    assert "/docs/scores.md" in reference
    assert "/docs/labs.md" not in reference


def test_pages_call_a_service_a_live_entry_and_never_an_endpoint(server, new_service):
    campaign = server.campaign(private_share=0.5, windows=4)
    team = campaign.team()
    submission = team.live(new_service())
    for path in (f"{campaign.path}/team", f"{campaign.path}/leaderboard", f"/submissions/{submission['id']}"):
        text = re.sub("<[^>]*>", " ", team.page(path)).lower()
        assert "live entry" in text and "endpoint" not in text
