import shutil

import pytest

from support import HANG_SECONDS, cannot_check


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        cannot_check("there is no Chromium")
    expect.set_options(timeout=1000 * HANG_SECONDS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)
