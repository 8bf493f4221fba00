import shutil
from contextlib import closing

import pytest

from tests.controller.console import served
from tests.controller.console.browser import ConsolePage, chromium


@pytest.fixture
async def bench(tmp_path):
    async with served.bench(tmp_path) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    """Playwright holds the thread's event loop while it is open, so it must end with its module."""
    if not shutil.which("chromium"):
        pytest.skip("needs Chromium, from Debian's chromium")
    with chromium() as launched:
        yield launched


@pytest.fixture
def console(browser, url):
    """The live page at the module's `url`. An error of its scripts or policy fails the test."""
    opened = ConsolePage(browser, url)
    with closing(opened.page):
        yield opened.open()
        opened.page.unroute_all(behavior="ignoreErrors")
    assert opened.errors == []
