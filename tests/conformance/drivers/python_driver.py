"""Carries out the runner's commands on the Python SDK. ../README.md describes them."""

import dataclasses
import json
import math
import signal
import sys
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import numpy as np

import tercet_client as sdk
from tercet_client import _flow
from tercet_client._address import normalise_url
from tercet_client._pairs import fit
from tercet_client._policy import read_spec
from tercet_core.sampling.population import Population

# A subclass stands before its base.
ERROR_CODES = {
    sdk.CollectionChangedError: "changed",
    sdk.SpecError: "spec",
    sdk.PairError: "pairs",
    sdk.ParameterError: "option",
    sdk.BudgetError: "budget",
    sdk.StateError: "state",
    sdk.OptedOutError: "opted_out",
    sdk.RefusedError: "refused",
    sdk.UnavailableError: "unavailable",
}


class Driver:
    """Each command is the method of its name."""

    def __init__(self):
        self.seconds = 0.0
        self.clients = {}

    def pause(self, seconds):
        self.seconds += seconds

    def answer(self, command):
        arguments = dict(command)
        method = getattr(self, arguments.pop("do"))
        if "now" in arguments:
            self.seconds = arguments.pop("now") / 1000
        if method != self.open and "client" in arguments:
            arguments["client"] = self.clients[arguments["client"]]
        try:
            outcome = {"result": method(**arguments)}
        except Exception as error:
            outcome = {"error": describe(error)}
        return {"now": round(self.seconds * 1000), **outcome}

    def open(self, client, folder, options):
        options = {name: value for name, value in options.items() if value is not None}
        if options.get("total_epsilon") == "Infinity":
            options["total_epsilon"] = math.inf
        self.clients[client] = sdk.Client(**options, state_dir=folder, clock=lambda: self.seconds)

    def submit(self, client, collection, pairs):
        result = plain(client.submit(collection, read_pairs(pairs)))
        del result["report"]
        return result

    def record(self, client, collection, key=None, weight=1, combine="sum"):
        return client.record(collection, key, float(weight), combine=combine)

    def record_many(self, client, collection, pairs):
        for key, weight in pairs:
            self.record(client, collection, key, weight)

    def flush(self, client, background=False):
        result = client.flush(background=background)
        return plain(result) | {"all_refused": plain(result.all_refused)}

    def check(self, client, collection):
        result = client.check(collection)
        return plain(result) | {"ok": result.ok}

    def ledger(self, client):
        return plain(client.ledger())

    def opt_in(self, client):
        client.opt_in()

    def opt_out(self, client, discard_pending=False):
        client.opt_out(discard_pending=discard_pending)

    def spec(self, client, collection):
        return {"fingerprint": client.spec(collection).fingerprint}

    def together(self, commands, client=None):
        with ThreadPoolExecutor(len(commands)) as pool:
            return list(pool.map(self.answer, commands))

    def sample(self, spec, pairs, count):
        spec = read_spec(spec, None)
        one = fit(spec, read_pairs(pairs)).population
        offsets = np.arange(count + 1) * one.positions.size
        many = Population(offsets, np.tile(one.positions, count), np.tile(one.weights, count))
        payloads = Counter()
        for report in spec.perturb(many):
            del report["id"]
            payloads[tuple(report.items())] += 1
        return [[dict(payload), times] for payload, times in payloads.items()]

    def url(self, url):
        return normalise_url(url)


def read_pairs(pairs):
    if pairs and isinstance(pairs[0], str):
        return pairs
    return {key: float(weight) for key, weight in pairs}


def describe(error):
    codes = (code for kind, code in ERROR_CODES.items() if isinstance(error, kind))
    reason = error.reason if isinstance(error, sdk.RequestError) else None
    return {"code": next(codes, "crash"), "message": str(error), "reason": plain(reason)}


def plain(value):
    if dataclasses.is_dataclass(value):
        return plain(vars(value))
    if isinstance(value, Mapping):
        return {name: plain(part) for name, part in value.items()}
    if isinstance(value, tuple):
        return list(map(plain, value))
    if isinstance(value, datetime):
        return round(value.timestamp() * 1000)
    return None if value == math.inf else value


def main():
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    driver = Driver()
    _flow.sleep = driver.pause
    for line in sys.stdin.buffer:
        print(json.dumps(driver.answer(json.loads(line))), flush=True)


if __name__ == "__main__":
    main()
