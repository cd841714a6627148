"""A site, and one participant's tabs on it."""

import os

import pytest

from tests.js.pages import serving_site
from tests.support import stopped

server = stopped.server

if os.environ.get("FIREFOX"):

    @pytest.fixture(scope="module")
    def browser(playwright):
        """An ordinary Firefox in place of Chromium, driven through WebDriver BiDi."""
        path = os.environ["FIREFOX"]
        with playwright.firefox.launch(channel="moz-firefox", executable_path=path) as launched:
            yield launched


@pytest.fixture(scope="module")
def site(server):
    with serving_site(server) as served:
        yield served


@pytest.fixture
def context(browser):
    """One participant's browser profile. An uncaught error in any of its tabs fails the test."""
    errors = []
    with browser.new_context() as profile:
        profile.on("weberror", lambda uncaught: errors.append(uncaught.error))
        yield profile
    # Firefox counts its console's note of a failed request to another origin as an error.
    assert [error for error in errors if "Same Origin Policy" not in error.message] == []


@pytest.fixture
def page(context, site):
    tab = context.new_page()
    tab.goto(site.url)
    return tab
