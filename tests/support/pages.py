"""Drives the viewer's page in a browser."""

import base64
import contextlib
import io
import json
from urllib.parse import unquote, urlsplit

import pytest

from support import HANG_SECONDS, pixels_of


@contextlib.contextmanager
def opened(browser, url, width, height, **context):
    """A page that may raise no error, and ask for nothing from another server."""
    with browser.new_context(viewport={"width": width, "height": height}, **context) as window:
        page, errors, asked = window.new_page(), [], []
        page.set_default_timeout(1000 * HANG_SECONDS)
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: asked.append(request.url))
        page.goto(url)
        yield page
        assert not errors
        assert {urlsplit(each).netloc for each in asked} - {""} == {urlsplit(url).netloc}


def expect(locator):
    from playwright.sync_api import expect

    return expect(locator)


def shown(page):
    """The picture, once it is sharp."""
    page.wait_for_selector("#picture[data-state=sharp]")
    data = page.evaluate("document.getElementById('picture').toDataURL()").partition(",")[2]
    return pixels_of(io.BytesIO(base64.b64decode(data)))[..., :3]


def options(page, until=bool):
    """Those in the address, which follows a gesture with a short delay."""
    for _ in range(20 * HANG_SECONDS):
        if until(found := json.loads(unquote(urlsplit(page.url).fragment))):
            return found
        page.wait_for_timeout(50)
    pytest.fail(f"the view stays at {found}")


def enter(page, name, value):
    page.evaluate("document.querySelectorAll('details').forEach((fold) => fold.open = true)")
    page.fill(f"#option-{name}", value)
    page.press(f"#option-{name}", "Enter")
