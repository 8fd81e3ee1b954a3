"""Headless Chromium, for reports that the test wrote itself."""

import shutil
from contextlib import contextmanager

import pytest

_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@contextmanager
def chromium():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs the `test` extra")
    path = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if path is None:
        pytest.skip("needs chromium on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=_OFFLINE)
        yield browser
        browser.close()


class Report:
    """An open page. `problems` collects its errors, dialogs, and requests for anything else."""

    def __init__(self, browser, file):
        self.page = page = browser.new_page(viewport={"width": 1000, "height": 800}, offline=True)
        self.problems = []
        page.on("pageerror", lambda error: self.problems.append(str(error)))
        page.on("console", lambda message: self.problems.append(message.text))
        page.on("dialog", lambda dialog: (self.problems.append(dialog.message), dialog.dismiss()))
        page.on("request", self._note)
        self._address = file.as_uri()
        page.goto(self._address)

    def text(self, selector="main"):
        return self.page.locator(selector).first.inner_text()

    def count(self, selector):
        return self.page.locator(selector).count()

    def slide_to(self, time):
        self.page.get_by_label("Time", exact=True).first.fill(f"{time:g}")

    def position(self, body):
        """Where a body is drawn, in metres from the ego's start, with y to the left."""
        shape = self.page.locator(f'[data-body="{body}"]').first
        return shape.evaluate("g => {const m = g.transform.baseVal[0].matrix; return [m.e, -m.f]}")

    def _note(self, request):
        if request.url != self._address and not request.url.startswith("data:"):
            self.problems.append(request.url)
