"""Pages in real Chromium, for every test package."""

import os
import shutil

import pytest

from tests import quick

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture
def new_page():
    """Pages that by default accept every question. A script error or a request to another host fails the test."""
    quick.leave_out()
    playwright = pytest.importorskip("playwright.sync_api")
    program = os.environ.get("WORDBET_TEST_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("needs chromium on the PATH, or WORDBET_TEST_CHROMIUM")
    faults = []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=QUIET)

        def make(answer=lambda dialog: dialog.accept(), **options):
            page = browser.new_context(**options).new_page()
            page.set_default_timeout(120_000)
            page.on("dialog", answer)
            page.on("pageerror", faults.append)
            page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
            page.on(
                "request",
                lambda request: request.url.startswith(("http://127.0.0.1:", "data:")) or faults.append(request.url),
            )
            return page

        yield make
        browser.close()
    assert faults == []
