"""Every acknowledged report counts once, whatever dies under load while revisions change."""

import json
import random
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import count, repeat

import httpx

from tercet_core.specs.rounds import round_at
from tercet_server.storage.collections import Catalog
from tercet_server.storage.database import Database
from tests.server.stored import look, outcomes
from tests.support.reports import perturbed, problem, tuple_reports
from tests.support.server import wait_until
from tests.support.stopped_tercet import NOW

CLIENTS, MOST_BATCHES, PATIENCE = 6, 3000, 90


class Load:
    """Clients that give each batch to every replica at once, and retry until acknowledged."""

    def __init__(self, spec, replicas):
        self.spec, self.replicas = spec, replicas
        self.revisions, self.added_keys = [spec], []
        self.acknowledged, self.accepted, self.retries = [], [], []
        self.round = round_at("week", NOW)
        self.stopping = threading.Event()

    def deliver(self, replica, spec, reports):
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            try:
                response = replica.post(spec, reports, round=self.round)
                if response.status_code != 503:
                    assert response.status_code == 200, response.text
                    assert sum(response.json().values()) == len(reports)
                    self.accepted.append(response.json()["accepted"])
                    return
            except httpx.TransportError:
                pass
            self.retries.append(1)
            time.sleep(0.15)
        raise AssertionError("the batch was never acknowledged")

    def client(self, seed):
        generator = random.Random(seed)
        with ThreadPoolExecutor(len(self.replicas)) as pool:
            for _ in range(MOST_BATCHES):
                if self.stopping.is_set():
                    return
                size = generator.choice([1, 1, 40])
                spec = generator.choice(self.revisions)
                reports = perturbed(spec, [{generator.choice("abc"): 1}] * size)
                orders = [generator.sample(reports, size) for _ in self.replicas]
                list(pool.map(self.deliver, self.replicas, repeat(spec), orders))
                self.acknowledged += reports

    def reviser(self):
        """Adds keys and changes the cap through any replica, whether or not it is up."""
        for step in count():
            changes = {"add_keys": [f"key {step}"], "max_pairs": [1, "auto", 2][step % 3]}
            replica = self.replicas[step % len(self.replicas)]
            with suppress(httpx.TransportError):
                response = replica.http.patch(f"/v1/collections/{self.spec['id']}", json=changes)
                if response.status_code != 503:
                    assert response.status_code == 200, response.text
                    self.revisions.append(response.json())
                    self.added_keys += changes["add_keys"]
            if self.stopping.wait(0.3):
                return

    def wait_for_progress(self):
        goal = len(self.acknowledged) + 400
        wait_until(lambda: len(self.acknowledged) >= goal)


@contextmanager
def under_load(*replicas, **creation):
    """Afterwards, the stored reports and the tally must be exactly the acknowledged ones."""
    first = replicas[0]
    load = Load(first.create(period="week", **creation), replicas)
    with ThreadPoolExecutor(CLIENTS + 1) as pool:
        clients = [pool.submit(load.client, seed) for seed in range(CLIENTS)]
        clients.append(pool.submit(load.reviser))
        try:
            load.wait_for_progress()
            yield load
            load.wait_for_progress()
        finally:
            load.stopping.set()
    for client in clients:
        client.result()
    lines = first.http.get(f"/v1/collections/{load.spec['id']}/export").text.splitlines()
    sent = sorted(load.acknowledged, key=lambda report: report["id"])
    assert len(lines) == len(sent) >= sum(load.accepted)
    assert all(json.loads(a).items() >= b.items() for a, b in zip(lines, sent, strict=True))
    wait_until(lambda: first.get(load.spec, "summary")["counting"] is None)
    summary = first.get(load.spec, "summary")
    assert summary["reports"] == len(sent)
    assert sum(revision["reports"] > 0 for revision in summary["revisions"]) > 1
    fingerprints = {revision["fingerprint"] for revision in summary["revisions"]}
    assert fingerprints >= {spec["fingerprint"] for spec in load.revisions}
    assert set(first.get(load.spec, "keys")["keys"]) >= set(load.added_keys)
    assert load.retries, "the failures never reached a client"
    with Database(first.database_url) as database:
        assert set(outcomes(database, load.spec["id"])) == {"ok"}
        # The ages are known only if they add up to all of the round's reports.
        by_age = look(Catalog(database), load.spec["id"], lambda s: s.reports_by_age(load.round))
        assert by_age is not None


def settings(url):
    return {"TERCET_DATABASE_URL": url, "TERCET_RATE_LIMIT": 0, "stopped": True}


def test_sigkill_again_and_again(new_database, launch):
    server = launch(**settings(new_database()))
    with under_load(server, bands="linear") as load:
        for _ in range(2):
            server.kill()
            server.start()
            load.wait_for_progress()


def test_two_replicas_count_the_same_open_batches_and_each_is_killed(new_database, launch):
    variables = settings(new_database())
    replicas = [launch(wait=False, **variables) for _ in range(2)]
    with under_load(*(replica.wait_until_ready() for replica in replicas), open=True) as load:
        for replica in replicas:
            replica.kill()
            replica.start()
            load.wait_for_progress()


def test_postgres_crashes_and_the_servers_recover_by_themselves(postgres, launch):
    variables = settings(postgres.new_database())
    one, other = launch(**variables), launch(**variables)
    with under_load(one, other) as load:
        for _ in range(2):
            postgres.crash()
            try:
                refused = one.anonymous.get("/readyz")
                problem(refused, 503, "database-unavailable")
                assert "retry-after" in refused.headers
                problem(
                    one.post(load.spec, tuple_reports(1), round=load.round),
                    503,
                    "database-unavailable",
                )
                assert one.anonymous.get("/healthz").is_success
            finally:
                postgres.start()
            load.wait_for_progress()


def test_sigterm_finishes_the_requests_under_way(new_database, launch):
    server = launch(**settings(new_database()))
    spec, halfway, resume = server.create(), threading.Event(), threading.Event()
    body = json.dumps({"fingerprint": spec["fingerprint"], "reports": tuple_reports(4)}).encode()

    def slowly():
        yield body[:20]
        halfway.set()
        resume.wait(30)
        yield body[20:]

    with ThreadPoolExecutor(1) as pool:
        path = f"/v1/collections/{spec['id']}/reports"
        post = pool.submit(server.http.post, path, content=slowly())
        halfway.wait(30)
        assert server.anonymous.get("/readyz").is_success
        server.process.send_signal(signal.SIGTERM)
        wait_until(lambda: "Shutting down" in server.log.read_text())
        resume.set()
        assert post.result().json()["accepted"] == 4
    assert server.process.wait(30) == 0
    assert server.start().count(spec) == 4
