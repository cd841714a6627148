import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from urllib.parse import urlsplit

import pytest

from tercet_server.limits import MAX_BATCH_BYTES, MAX_BATCH_REPORTS
from tercet_server.storage.collections import lock_state
from tests.support.reports import perturbed, problem, tuple_reports
from tests.support.server import ON_SQLITE

STEP_SECONDS = "tercet_server.api.middleware.deadline.STEP_SECONDS"


def unfinished_post(api, spec, header, body=b""):
    """The status of a request whose body never ends."""
    head = f"POST /v1/collections/{spec['id']}/reports HTTP/1.1\r\nHost: test\r\n{header}\r\n\r\n"
    with socket.create_connection(("127.0.0.1", urlsplit(api.url).port), timeout=20) as connection:
        connection.sendall(head.encode() + body)
        return int(connection.recv(100).split()[1])


@ON_SQLITE
def test_a_large_body_is_refused_before_it_has_arrived(api):
    spec, size = api.create(), MAX_BATCH_BYTES + 1
    assert unfinished_post(api, spec, f"Content-Length: {size}") == 413
    chunk = b"%x\r\n%s\r\n" % (size, b" " * size)
    assert unfinished_post(api, spec, "Transfer-Encoding: chunked", chunk) == 413


@ON_SQLITE
def test_a_stalled_body_is_given_up(api, monkeypatch):
    spec = api.create()
    monkeypatch.setattr(STEP_SECONDS, 0.05)
    assert unfinished_post(api, spec, "Content-Length: 10", b"{") == 408


def test_the_largest_batch_is_taken_and_one_more_is_not(api):
    spec, reports = api.create(), tuple_reports(MAX_BATCH_REPORTS + 1)
    problem(api.post(spec, reports), 413, "batch-too-large")
    assert api.post(spec, reports[1:]).json()["accepted"] == MAX_BATCH_REPORTS


@ON_SQLITE
@pytest.mark.parametrize("depth", [10, 1000, 100_000])
def test_deep_nesting_is_refused(api, depth):
    spec, nested = api.create(), "[" * depth + "]" * depth
    for path, body in [
        ("", f'{{"id": "deep", "epsilon": 1, "keys": {nested}}}'),
        (
            f"/{spec['id']}/reports",
            f'{{"fingerprint": "{spec["fingerprint"]}", "reports": {nested}}}',
        ),
    ]:
        status = api.http.post(f"/v1/collections{path}", content=body).status_code
        assert status == (400 if depth > 1024 else 422)


def test_100_000_keys_work_from_creation_to_estimates(api):
    spec = api.create(keys=[f"key {index}" for index in range(100_000)], max_pairs=8)
    assert api.post(spec, perturbed(spec, [{"key 7": 1}] * 20)).json()["accepted"] == 20
    document = api.get(spec, "estimates", offset=99_000)
    assert (document["total"], len(document["estimates"])) == (100_000, 1000)


def test_overload_is_shed_and_the_waiting_reports_share_a_commit(new_database, serve):
    api = serve(new_database(), max_requests=12)
    spec = api.create()
    with ThreadPoolExecutor(20) as pool, api.database.write() as connection:
        lock_state(api.database, connection, spec["id"])
        posts = [pool.submit(api.post, spec, tuple_reports(1)) for _ in range(20)]
        finished = as_completed(posts, timeout=30)
        for shed in (next(finished).result() for _ in range(8)):
            problem(shed, 503, "overloaded")
            assert shed.headers["retry-after"] == "1"
        assert api.anonymous.get("/healthz").is_success
    assert [post.result().status_code for post in posts].count(200) == api.count(spec) == 12
    metrics = dict(line.rsplit(" ", 1) for line in api.http.get("/metrics").text.splitlines())
    assert float(metrics["tercet_commit_seconds_count"]) <= 6
    assert float(metrics['tercet_refusals_total{reason="overloaded"}']) == 8


@ON_SQLITE
def test_the_bodies_held_at_once_are_bounded(api, monkeypatch):
    spec = api.create()
    monkeypatch.setattr("tercet_server.api.middleware.load.MAX_BUFFERED_BYTES", 100_000)
    problem(api.post(spec, tuple_reports(2000)), 503, "overloaded")
    assert all(api.post(spec, tuple_reports(1200)).is_success for _ in range(3))


def test_a_stuck_database_gives_503_and_the_retry_counts_once(api, monkeypatch):
    spec, reports = api.create(), tuple_reports(3)
    body = json.dumps({"fingerprint": spec["fingerprint"], "reports": reports}).encode()
    with monkeypatch.context() as patch, api.database.write() as connection:
        patch.setattr(STEP_SECONDS, 0.1)
        lock_state(api.database, connection, spec["id"])
        # In one piece, so that the time cannot run out while the body is on its way.
        assert unfinished_post(api, spec, f"Content-Length: {len(body)}", body) == 503
    assert api.post(spec, reports).is_success
    assert api.count(spec) == 3


def test_any_request_is_answered_when_the_database_hangs(api, monkeypatch):
    spec, token, thaw = api.create(), api.token("ingest")["token"], threading.Event()
    monkeypatch.setattr(type(api.database), "read", lambda _: thaw.wait(30))
    monkeypatch.setattr(STEP_SECONDS, 0.1)
    try:
        post = api.post(spec, tuple_reports(1), {"Authorization": f"Bearer {token}"})
        for response in (post, api.http.get("/v1/collections")):
            problem(response, 503, "database-unavailable")
    finally:
        thaw.set()


@ON_SQLITE
def test_a_spec_is_never_larger_than_the_sdks_read(api, monkeypatch):
    monkeypatch.setattr("tercet_server.storage.collections.keys.MAX_SPEC_BYTES", 1000)
    spec = api.create(keys=["ж" * 230])
    assert len(api.anonymous.get(f"/v1/collections/{spec['id']}").content) <= 1000
    body = {"id": "large", "keys": ["ж" * 250, "ы" * 250], "epsilon": 1}
    problem(api.http.post("/v1/collections", json=body), 413, "body-too-large")
