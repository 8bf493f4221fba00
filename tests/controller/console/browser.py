"""Chromium, and what an operator does in it."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

SCREEN, TABLET, UPRIGHT = (1920, 1080), (1024, 768), (768, 1024)
PHONE, PHONE_ON_ITS_SIDE = (360, 640), (640, 360)
VIEWS = ("Overview", "Plan", "Trends", "Alarms", "Actions")
PATIENCE_MS = 60_000
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def chromium():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


class ConsolePage:
    """One browser's page. Its zone and language are not the plant's, and must not show."""

    def __init__(self, browser, url, size=SCREEN):
        self.url, self.errors = url, []
        self.page = browser.new_page(
            viewport={"width": size[0], "height": size[1]},
            timezone_id="Asia/Kathmandu",
            locale="de-DE",
            has_touch=True,
            reduced_motion="reduce",
        )
        self.page.set_default_timeout(PATIENCE_MS)
        self.page.on("pageerror", lambda error: self.errors.append(error.stack))
        self.page.on("console", self._note)
        self.strip = self.page.locator("#strip")
        self.dialog = self.page.get_by_role("dialog")

    def _note(self, message):
        """Chromium also reports each refusal by the API, which the page expects and shows."""
        refused = "Failed to load resource" in message.text and "/api/" in message.location["url"]
        if message.type == "error" and not refused:
            self.errors.append(f"{message.text} {message.location['url']}")

    def open(self):
        self.page.goto(self.url)
        self.expect_live()
        return self

    def expect_live(self):
        expect(self.page.locator(".verdict")).to_be_visible()

    def expect_lost(self, why):
        expect(self.strip).to_contain_text(f"Not live{why}")
        expect(self.page.locator(".verdict, .live:not([inert])")).to_have_count(0)
        expect(self.page.locator("#clock b")).to_have_css("text-decoration-line", "line-through")

    def resize(self, size):
        self.page.set_viewport_size({"width": size[0], "height": size[1]})

    def show(self, view):
        link = self.page.get_by_role("navigation").get_by_role("link", name=view)
        link.click()
        expect(link).to_have_attribute("aria-current", "page")

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def panel(self, name):
        return self.page.get_by_role("region", name=name, exact=True)

    def tile(self, name):
        return self.page.locator("button.boiler", has=self.page.get_by_text(name, exact=True))

    def log_in(self, name, password):
        self.button("Log in").click()
        self.answer_login(name, password)
        expect(self.page.locator("#user")).to_contain_text(name)

    def answer_login(self, name, password):
        login = self.page.locator("#login")
        login.get_by_label("Name").fill(name)
        login.get_by_label("Password").fill(password)
        login.get_by_role("button", name="Log in").click()

    def fill_order(self, action, boiler=None, lasts="1 h", note=""):
        self.show("Actions")
        self.page.get_by_role("radio", name=action).check()
        if boiler:
            self.page.get_by_role("combobox", name="Boiler").select_option(boiler)
        self.page.get_by_role("radio", name=lasts, exact=True).check()
        self.page.get_by_label("Note").fill(note)

    def preview(self):
        self.button("Show the effect…").click()
        expect(self.dialog).to_contain_text("Least reserve")

    def confirm(self):
        self.button("Confirm").click()
        expect(self.dialog).to_be_hidden()
