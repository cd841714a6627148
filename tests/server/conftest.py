"""Servers on each database, run in a thread so that tests can set their clock."""

from contextlib import ExitStack, contextmanager

import pytest

from tercet_server.serving import serve_in_thread
from tercet_server.settings import Settings
from tercet_server.storage.collections import Catalog
from tercet_server.storage.database import Database
from tercet_server.storage.migrate import migrate
from tests.support.server import Admin
from tests.support.stopped_tercet import NOW

ADMIN_TOKEN = "admin-token-of-the-tests"


class Clock:
    def __init__(self):
        self.now = NOW

    def __call__(self):
        return self.now


@contextmanager
def serving(database_url, **settings):
    clock = Clock()
    defaults = {name: field.default for name, field in Settings.model_fields.items()}
    given = {"database_url": database_url, "admin_token": ADMIN_TOKEN, **settings}
    with (
        serve_in_thread(Settings(**defaults | given), clock) as url,
        Database(database_url) as database,
    ):
        admin = Admin(url, ADMIN_TOKEN)
        admin.clock, admin.database, admin.database_url = clock, database, database_url
        yield admin
        admin.close()


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def new_database(request, tmp_path_factory):
    """Makes an empty database of each kind, and gives its URL."""
    if request.param == "postgres":
        return request.getfixturevalue("postgres").new_database
    return lambda: f"sqlite:///{tmp_path_factory.mktemp('database') / 'tercet.db'}"


@pytest.fixture(scope="module")
def api(new_database):
    """One server for the whole module."""
    with serving(new_database()) as admin:
        yield admin


@pytest.fixture
def serve():
    """Start a server of the test's own on a database URL, with these settings."""
    with ExitStack() as stack:
        yield lambda url, **settings: stack.enter_context(serving(url, **settings))


@pytest.fixture
def catalog(new_database):
    """Storage without a server, so that nothing happens in the background."""
    with Database(new_database()) as database:
        migrate(database)
        yield Catalog(database)
