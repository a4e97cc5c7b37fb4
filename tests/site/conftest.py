import pytest
from playwright.sync_api import sync_playwright

from bookbuild import ROOT, SITE
from bookbuild.browser import launch, open_page

PAGES = sorted(path.stem for path in (ROOT / "book").iterdir() if path.suffix in (".md", ".ipynb"))


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="module", params=PAGES)
def page(browser, request):
    """Each built page, offline, with its script errors and stray requests in `page.faults`."""
    page = browser.new_page(offline=True)
    page.faults = []
    page.on("pageerror", lambda error: page.faults.append(str(error)))
    page.on("requestfailed", lambda sent: page.faults.append(sent.url))
    open_page(page, (SITE / "book" / f"{request.param}.html").as_uri())
    page.name = request.param
    yield page
    page.close()
