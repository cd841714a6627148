"""A server whose clock stands still, so that no test of an SDK depends on today's date."""

import pytest

from tests.server.conftest import serving
from tests.support.stopped_tercet import NOW

NOW_MS = int(NOW.timestamp() * 1000)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Named in a conftest.py, this takes the place of the shared server."""
    with serving(f"sqlite:///{tmp_path_factory.mktemp('server') / 'tercet.db'}") as admin:
        yield admin
