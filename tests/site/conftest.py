import pytest
from playwright.sync_api import sync_playwright

from bookbuild import ROOT, SITE
from bookbuild.browser import launch, open_page

PAGES = sorted(path.stem for path in (ROOT / "book").iterdir() if path.suffix in (".md", ".ipynb"))


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="session")
def tab(browser):
    """One for all pages, since opening a tab costs as much as loading a chapter."""
    tab = browser.new_page(offline=True)
    tab.on("pageerror", lambda error: tab.faults.append(str(error)))
    tab.on("requestfailed", lambda sent: tab.faults.append(sent.url))
    return tab


@pytest.fixture(scope="module", params=PAGES)
def page(tab, request):
    """Each built page, offline, with its script errors and stray requests in `page.faults`."""
    tab.name, tab.faults = request.param, []
    tab.set_viewport_size({"width": 1280, "height": 720})
    open_page(tab, (SITE / "book" / f"{request.param}.html").as_uri())
    return tab
