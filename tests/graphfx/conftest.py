import os

import pytest

from tests.browsing import CHROMIUM, chromium, firefox


@pytest.fixture(scope="module")
def launched_browser():
    """Chromium, or with BROWSER_FOR_TESTS=firefox, Debian's Firefox."""
    if os.environ.get("BROWSER_FOR_TESTS") == "firefox":
        with firefox() as launched:
            yield launched
        return
    if CHROMIUM is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    with chromium() as launched:
        yield launched


@pytest.fixture
def browser(launched_browser):
    """Its pages are closed after the test, or they would go on playing."""
    yield launched_browser
    for context in launched_browser.contexts:
        context.close()
