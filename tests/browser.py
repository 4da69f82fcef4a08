"""Reports in a real browser."""

import shutil
from pathlib import Path

import pytest

from palletwise.cli.files import write_page

DESKTOP, PHONE = 1280, 375
# As a name in a report's input, this must come out as these very characters.
MARKUP = "<script>alert(1)</script><b>&amp;"


@pytest.fixture(scope="module")
def chromium():
    """For a module only: while it lives, Playwright holds this thread's event loop."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("needs Chromium on the PATH, as from `apt-get install chromium`")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--no-sandbox"])
        yield browser
        browser.close()


@pytest.fixture
def browse(chromium, tmp_path):
    """Opens a report, a file or a `Page`, and gives Playwright's page once all is drawn.

    The test fails on any script error, dialog or request, and if the page is wider than a phone.
    `inner_text("body")` is all that a reader sees, the labels of charts and drawings included.
    """
    context = chromium.new_context(offline=True, viewport={"width": DESKTOP, "height": 900})
    context.set_default_timeout(120_000)
    faults = []

    def open_report(report):
        path = report
        if hasattr(report, "html"):
            write_page(path := tmp_path / f"report-{len(context.pages)}.html", report, quiet=True)
        address = Path(path).resolve().as_uri()
        tab = context.new_page()
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("console", lambda line: line.type == "error" and faults.append(line.text))
        tab.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        tab.on("request", lambda request: request.url == address or faults.append(request.url))
        tab.goto(address)
        assert not faults
        tab.wait_for_selector("body[data-ready]")
        return tab

    yield open_report
    with context:
        for tab in context.pages:
            tab.set_viewport_size({"width": PHONE, "height": 800})
            assert tab.evaluate("document.documentElement.scrollWidth") <= PHONE
    assert not faults
