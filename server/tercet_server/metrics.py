"""Prometheus metrics. No label holds anything that a client chose."""

import os

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector

from tercet_server.problems import Reason

SHARED_FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"


class Metrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        self.accepted = Counter("tercet_reports_accepted", "Reports stored", registry=registry)
        self.duplicates = Counter(
            "tercet_reports_duplicate", "Reports that were stored already", registry=registry
        )
        self.check_ins = Counter("tercet_check_ins", "Check-ins counted", registry=registry)
        self.commits = Histogram(
            "tercet_commit_seconds", "Transactions that stored reports", registry=registry
        )
        self.refusals = Counter(
            "tercet_refusals", "Requests refused", ["reason"], registry=registry
        )
        self.requests = Histogram(
            "tercet_request_seconds", "Requests answered", ["route", "status"], registry=registry
        )
        for reason in Reason:
            self.refusals.labels(reason.slug)

    def render(self) -> bytes:
        """This worker's metrics, or every worker's where they share a folder."""
        if SHARED_FOLDER_VARIABLE not in os.environ:
            return generate_latest(self._registry)
        registry = CollectorRegistry()
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
        return generate_latest(registry)
