from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from tercet_client import Client, _flow, _time
from tests.client.wire import KEYS, MOCK_URL, Awaited, Liar, Wire
from tests.support import stopped

server = stopped.server


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Keeps every test, and each process that it starts, out of the real user data folder."""
    folder = tmp_path / "home"
    for name in ("HOME", "XDG_DATA_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
        monkeypatch.setenv(name, str(folder))
    return folder


class Clock:
    """The SDK's time. A pause moves it on at once."""

    def __init__(self):
        self.now = stopped.NOW.timestamp()
        self.pauses = []

    def set(self, moment):
        self.now = datetime.fromisoformat(moment).replace(tzinfo=UTC).timestamp()

    def sleep(self, seconds):
        self.pauses.append(seconds)
        self.now += seconds

    async def sleep_async(self, seconds):
        self.sleep(seconds)


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(_time, "time", SimpleNamespace(time=lambda: clock.now))
    monkeypatch.setattr(_flow, "sleep", clock.sleep)
    monkeypatch.setattr(_flow, "sleep_async", clock.sleep_async)
    return clock


@pytest.fixture
def state_dir(tmp_path):
    return tmp_path / "state"


@pytest.fixture(params=[Client, Awaited], ids=["sync", "async"])
def kind(request):
    return request.param


@pytest.fixture
def wire():
    """Leads to the real server."""
    return Wire()


@pytest.fixture
def connect(kind, server, wire, state_dir, clock):
    """Each call is a restart: a new client of the real server, on the same state."""

    def connect(url=server.url, **options):
        defaults = {"max_epsilon": 2, "state_dir": state_dir, "transport": wire}
        return kind(url, **{**defaults, **options})

    return connect


@pytest.fixture
def create(server):
    def create(**body):
        return server.create(**{"keys": KEYS, "weight_range": [0, 10], "epsilon": 2, **body})["id"]

    return create


@pytest.fixture
def films(create):
    return create(mechanism="lpp_optimal")


@pytest.fixture
def stored(server):
    """How many reports the real server holds for a collection."""
    return lambda id: server.http.get(f"/v1/collections/{id}/estimates").json()["reports"]


@pytest.fixture
def liar():
    return Liar()


@pytest.fixture
def mock(liar):
    """Leads to the liar."""
    return Wire(liar)


@pytest.fixture
def mocked(mock, state_dir, clock):
    """As `connect`, but to the liar."""

    def mocked(url=MOCK_URL, kind=Client, **options):
        return kind(url, **{"max_epsilon": 2, "state_dir": state_dir, "transport": mock, **options})

    return mocked
