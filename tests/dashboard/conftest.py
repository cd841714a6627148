import pytest

from tests.dashboard.data import MUSIC, NOW, WEEKLY, crowd, send, weeks_ago
from tests.dashboard.visit import Visit
from tests.server.conftest import serving


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """Its clock stands still, and the dashboard has none of its own."""
    with serving(f"sqlite:///{tmp_path_factory.mktemp('dashboard') / 'tercet.db'}") as shared:
        shared.clock.now = NOW
        yield shared


@pytest.fixture(scope="session")
def context(browser):
    """Shared, because a new one is slow. The dashboard's only state belongs to a tab."""
    with browser.new_context() as shared:
        # Chromium closes a window with its last tab.
        shared.new_page()
        yield shared


@pytest.fixture(scope="module")
def tab(context, server):
    """A file's tests share it, because loading the dashboard costs as much as most of them."""
    shared = Visit(context, server)
    yield shared
    shared.page.close()


@pytest.fixture
def visit(tab):
    """Fails its test on a console error, a CSP violation, an alert or a request to another host."""
    yield tab
    tab.finish()


@pytest.fixture(scope="session")
def weekly(server):
    """A fixed cap. Enough reports 4, 3 and 1 weeks ago, and few 5 weeks ago and this week."""
    spec = server.create(**MUSIC, **WEEKLY)
    for ago, participants in {5: 3, 4: 3000, 3: 3500, 1: 4000, 0: 7}.items():
        send(server, spec, crowd(participants, ago), seed=ago, round=weeks_ago(ago))
    return spec


@pytest.fixture(scope="session")
def usage(server):
    """Five full weeks with no cap. Podcasts rose last week, and iOS has always used Lyrics more."""
    segments = {"platform": ["ios", "android", "web"], "plan": ["free", "paid"]}
    spec = server.create(**MUSIC | {"max_pairs": None, "epsilon": 8}, **WEEKLY, segments=segments)
    for ago in range(1, 6):
        for platform, favourites in {"ios": ["Lyrics"], "android": []}.items():
            seed = 2 * ago + len(favourites)
            boosted = favourites + ["Podcasts"] * (ago == 1)
            people = crowd(8000 if ago < 3 else 500, seed, boosted=boosted)
            send(server, spec, people, seed, round=weeks_ago(ago), segment={"platform": platform})
    return spec
