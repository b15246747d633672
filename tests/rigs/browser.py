"""A real Chromium, driven by Playwright."""

import json
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from rigs import needs

PATIENCE_MS = 90_000
PHONE = {"width": 360, "height": 740}


@contextmanager
def chromium_page(**options):
    """A page. An uncaught error in it, or a request to any other host, fails the test."""
    program = needs.program("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as browser:
        page, faults = browser.new_page(locale="en-GB", **options), []
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", faults.append)
        page.on("request", lambda request: "//127.0.0.1:" in request.url or faults.append(request.url))
        yield page
        assert not faults


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def hurry(page, **times):
    """Play blocks shorter than any flag allows. A fast amplifier still fills them with enough signal."""
    reviver = f"(key, value) => ({json.dumps(times)})[key] ?? value"
    page.add_init_script(f"const parse = JSON.parse; JSON.parse = (text) => parse(text, {reviver});")


def start_block(page):
    page.get_by_role("button", name="Start this block").click()


def rate(page, value):
    page.get_by_role("radio", name=str(value)).first.check()
    page.get_by_role("button", name="Continue").click()
