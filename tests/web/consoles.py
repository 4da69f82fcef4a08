"""The console in a real Chromium. Set CONSOLE_SCREENSHOTS to a folder to see what was checked."""

import os
import re
from pathlib import Path

import pytest

AXE = Path(__file__).parent / "node/node_modules/axe-core/axe.min.js"
WAIT_MS = 60_000
DESK, TABLET = {"width": 1360, "height": 900}, {"width": 768, "height": 1024}


class Console:
    """A person's browser. The test fails on a script error, a breach of the policy, or a request
    to any other address."""

    def __init__(self, chromium, url, **options):
        if not AXE.exists():
            pytest.skip("needs axe-core, which `make test-all` installs with npm")
        self.url, self.faults = url, []
        self.context = chromium.new_context(**{"viewport": DESK, "locale": "en-GB"} | options)
        self.context.set_default_timeout(WAIT_MS)
        self.context.on("weberror", lambda it: self.faults.append(it.error))
        self.context.on("console", self._logged)
        self.context.on("request", self._requested)
        self.tab = self.context.new_page()
        self.tab.on("dialog", lambda it: (self.faults.append(it.message), it.dismiss()))

    def _logged(self, line):
        # A refusal's status, and a connection that a test has cut, are logged as errors too.
        if line.type == "error" and not line.text.startswith("Failed to load resource"):
            self.faults.append(line.text)

    def _requested(self, request):
        if not request.url.startswith((f"{self.url}/", "data:", "blob:")):
            self.faults.append(request.url)

    def close(self):
        self.context.close()
        assert not self.faults

    def open(self, path):
        self.tab.goto(self.url + path)
        return self.tab

    def press(self, name, within=None):
        (within or self.tab).get_by_role("button", name=name, exact=True).click()

    def follow(self, name):
        self.tab.get_by_role("link", name=name, exact=True).first.click()

    def answer(self, question, button):
        dialog = self.tab.get_by_role("dialog", name=question)
        self.press(button, dialog)

    def upload(self, label, name, content):
        """Returns the upload's part of the page."""
        box = self.tab.get_by_role("group", name=label, exact=True)
        content = content.encode() if isinstance(content, str) else content
        file = {"name": name, "mimeType": "text/plain", "buffer": content}
        box.locator("[type=file]").set_input_files(file)
        return box

    def check(self, name):
        """The page passes axe-core, and fits a tablet."""
        tab = self.tab
        tab.evaluate(AXE.read_text())
        for size, width in (TABLET, "tablet"), (DESK, "desk"):
            tab.set_viewport_size(size)
            # The reports have tests of their own.
            found = tab.evaluate("axe.run({ iframes: false }).then(it => it.violations)")
            assert not [(it["id"], it["nodes"][0]["html"]) for it in found]
            assert tab.evaluate("document.documentElement.scrollWidth") <= size["width"]
            if folder := os.environ.get("CONSOLE_SCREENSHOTS"):
                file = re.sub(r"\W+", "-", f"{name} {width}")
                tab.screenshot(path=f"{folder}/{file}.png", full_page=True)
