"""The Chromium on PATH, driven by Playwright."""

import shutil

from playwright.sync_api import Browser, Page, Playwright

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")


def launch(playwright: Playwright) -> Browser:
    for name in NAMES:
        if path := shutil.which(name):
            return playwright.chromium.launch(executable_path=path)
    raise FileNotFoundError(f"Install Chromium, and put it on PATH as one of: {', '.join(NAMES)}.")


def open_page(page: Page, address: str) -> None:
    """Load a page of the book, and wait for its equations."""
    page.goto(address)
    page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
