import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a report, alone in a folder. Whatever a test does with the page, it must fetch nothing
    and log no error."""
    pages, requests, errors = [], [], []
    sent = tmp_path / "sent.html"

    def page_of(folder, **options):
        shutil.copy(folder / "report.html", sent)
        pages.append(page := browser.new_context(offline=True, **options).new_page())
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", errors.append)
        page.goto(sent.as_uri())
        return page

    yield page_of
    for page in pages:
        page.context.close()
    assert {url for url in requests if not url.startswith("data:")} == {sent.as_uri()}
    assert errors == []


@pytest.fixture
def page(opened, example):
    return opened(example)
