"""An analysis that takes long holds up no report, and stops when its time is up."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from tercet_server.limits import MAX_ANALYSES
from tercet_server.storage.database import Database
from tests.support.reports import problem, tuple_reports
from tests.support.server import wait_until


class Slowness:
    """While it lasts, an analysis that reads from the database goes on reading."""

    def __init__(self, monkeypatch):
        self.reading, self.over, read = [], threading.Event(), Database.read

        @contextmanager
        def endless(database):
            with read(database) as connection:
                if threading.current_thread().name.startswith("analysis"):
                    self._keep_reading(connection)
                yield connection

        monkeypatch.setattr(Database, "read", endless)

    def _keep_reading(self, connection):
        self.reading.append(connection)
        try:
            while not self.over.wait(0.01):
                connection.exec_driver_sql("SELECT 1")
        finally:
            self.reading.remove(connection)


@pytest.fixture
def slowness(monkeypatch):
    slow = Slowness(monkeypatch)
    yield slow
    slow.over.set()


@pytest.mark.slow
def test_slow_analyses_leave_room_for_intake(api, slowness):
    spec, token = api.create(), {"Authorization": f"Bearer {api.token('ingest')['token']}"}
    paths = [f"/v1/collections/{spec['id']}/{name}" for name in ("estimates", "graph", "export")]
    # More than the server has database connections or general threads.
    with ThreadPoolExecutor(48) as pool:
        queries = [pool.submit(api.http.get, path) for path in paths * 16]
        try:
            wait_until(lambda: len(slowness.reading) >= MAX_ANALYSES)
            time.sleep(0.3)
            assert api.post(spec, tuple_reports(1), token).is_success
            assert api.anonymous.get("/readyz").is_success
            assert len(slowness.reading) == MAX_ANALYSES
        finally:
            slowness.over.set()
    assert all(query.result().is_success for query in queries)


def test_an_analysis_that_times_out_says_so_and_stops(api, slowness, monkeypatch):
    path = f"/v1/collections/{api.create()['id']}/estimates"
    monkeypatch.setattr("tercet_server.api.analyses.ANALYSIS_SECONDS", 0.5)
    # On a busy machine the time can run out before its thread has begun, which is the next test.
    responses = (api.http.get(path) for _ in range(5))
    begun = next(response for response in responses if "overloaded" not in response.text)
    problem(begun, 503, "analysis-timeout")
    wait_until(lambda: not slowness.reading)


def test_an_analysis_that_never_had_a_turn_says_that_the_server_is_busy(api, slowness, monkeypatch):
    path = f"/v1/collections/{api.create()['id']}/export"
    with ThreadPoolExecutor(MAX_ANALYSES) as pool:
        for _ in range(MAX_ANALYSES):
            pool.submit(api.http.get, path)
        try:
            wait_until(lambda: len(slowness.reading) == MAX_ANALYSES)
            monkeypatch.setattr("tercet_server.api.analyses.ANALYSIS_SECONDS", 0.1)
            problem(api.http.get(path), 503, "overloaded")
        finally:
            monkeypatch.setattr("tercet_server.api.analyses.ANALYSIS_SECONDS", 30)
            slowness.over.set()
