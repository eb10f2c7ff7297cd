"""Pages in real Chromium."""

import os
import sys
from pathlib import Path

import pytest

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=120_000)


def sign_in(page, url, team=None, name="chair"):
    """As a team, or as an organizer with the tests' usual password."""
    if "/sign-in" not in page.url:
        page.goto(f"{url}/sign-in")
    if team:
        page.get_by_label("Team token").fill(team.token)
        press(page, "Sign in as a team")
    else:
        page.get_by_label("Name", exact=True).fill(name)
        page.get_by_label("Password").fill("a long password")
        press(page, "Sign in as an organizer")


def press(page, name):
    """Press a button that leads to a new page, or reloads this one."""
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).first.click()


def tab(page, name, of="Campaign"):
    page.get_by_role("navigation", name=of).get_by_role("link", name=name, exact=True).click()


def text_file(name, text):
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode()}


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("link", name=name, exact=True).click()
    return Path(started.value.path())


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def axe_source():
    installed = Path(sys.prefix) / "node_modules/axe-core/axe.min.js"
    path = Path(os.environ.get("WORDBET_TEST_AXE", installed))
    if not path.is_file():
        pytest.skip("needs axe-core, as .ci/run installs it, or WORDBET_TEST_AXE")
    return path.read_text()


def serious_faults(page, axe):
    """What axe-core finds serious or critical, with everything unfolded. It runs outside the page's own policy."""
    page.evaluate(axe)
    return page.evaluate("""async () => {
        const folded = [...document.querySelectorAll("details:not([open])")];
        folded.forEach((each) => (each.open = true));
        const { violations } = await axe.run({ resultTypes: ["violations"], preload: false });
        folded.forEach((each) => (each.open = false));
        return violations
            .filter(({ impact }) => ["serious", "critical"].includes(impact))
            .map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
    }""")
