"""Talking to an SDK through its driver. README.md describes the commands."""

import json
import resource
import subprocess
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta

from tests.support.server import clean_environment

START = "2030-01-09T12:00"  # A Wednesday in 2030-W02.
DEFAULT_OPTIONS = {"app": "com.example.test", "max_epsilon": 2, "fit": True}
_HUNG_SECONDS = 300


class SdkError(Exception):
    def __init__(self, error):
        super().__init__(f"{error['code']}: {error.get('message')}")
        self.code, self.reason = error["code"], error.get("reason")


class KilledError(Exception):
    """The driver ended before it answered."""


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def result_of(answer):
    if answer.get("error"):
        raise SdkError(answer["error"])
    return answer.get("result")


class Driver:
    """One process of an SDK. After a kill, the next command starts another."""

    def __init__(self, command):
        self._command, self._process = command, None

    def ask(self, command):
        process = self._running()
        watchdog = threading.Timer(_HUNG_SECONDS, process.kill)
        watchdog.start()
        try:
            process.stdin.write(json.dumps(command).encode() + b"\n")
            process.stdin.flush()
            line = process.stdout.readline()
        finally:
            watchdog.cancel()
        if not line:
            self.kill()
            raise KilledError(command["do"])
        return json.loads(line)

    def kill(self):
        process, self._process = self._process, None
        if process:
            process.kill()
            process.wait()
            with suppress(BrokenPipeError):
                process.stdin.close()

    @contextmanager
    def full_disk(self):
        """No byte can be written to any file."""
        pid = self._running().pid
        usual = resource.prlimit(pid, resource.RLIMIT_FSIZE)
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, usual[1]))
        try:
            yield
        finally:
            resource.prlimit(pid, resource.RLIMIT_FSIZE, usual)

    def _running(self):
        if self._process is None:
            # A zone far from UTC shows up any use of local time.
            environment = clean_environment(TZ="Pacific/Kiritimati")
            self._process = subprocess.Popen(
                self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment
            )
        return self._process


class Clock:
    def __init__(self):
        self.set(START)

    def set(self, text):
        self.now = utc(text)

    def wait(self, **duration):
        self.now += timedelta(**duration)


class Device:
    """One participant: a folder for the state, and a clock."""

    def __init__(self, driver, folder, url, clock):
        self.driver, self.folder, self.url, self.clock = driver, folder, url, clock
        self._launches = 0

    def launch(self, driver=None, **options):
        """A new client, as when the app starts. An option that is None is left out."""
        self._launches += 1
        app = App(self, driver or self.driver, f"{self.folder.name}-{self._launches % 8}")
        given = {"url": self.url} | DEFAULT_OPTIONS | options
        kept = {name: value for name, value in given.items() if value is not None}
        app.call("open", folder=str(self.folder), options=kept)
        return app

    def call(self, do, driver=None, **fields):
        before = round(self.clock.now.timestamp() * 1000)
        answer = (driver or self.driver).ask({"do": do, "now": before, **fields})
        # The SDK's pauses move the clock.
        self.clock.wait(milliseconds=answer["now"] - before)
        return result_of(answer)

    def files(self):
        return [path for path in self.folder.rglob("*") if path.is_file()]

    def holds(self, text):
        return any(text.encode() in path.read_bytes() for path in self.files())


class App:
    """One client object."""

    def __init__(self, device, driver, name):
        self._device, self._driver, self.name = device, driver, name

    def call(self, do, **fields):
        return self._device.call(do, self._driver, client=self.name, **fields)

    def submit(self, collection, pairs=(("Up", 9),)):
        return self.call("submit", collection=collection, pairs=_listed(pairs))

    def record(self, collection, key=None, weight=1, combine="sum"):
        return self.call("record", collection=collection, key=key, weight=weight, combine=combine)

    def record_many(self, collection, pairs):
        self.call("record_many", collection=collection, pairs=_listed(pairs))

    def flush(self, background=False):
        return self.call("flush", background=background)

    def check(self, collection):
        return self.call("check", collection=collection)

    def spec(self, collection):
        return self.call("spec", collection=collection)

    def ledger(self):
        return self.call("ledger")

    def opt_in(self):
        self.call("opt_in")

    def opt_out(self, discard_pending=False):
        self.call("opt_out", discard_pending=discard_pending)

    def together(self, commands):
        """Each command's answer, with its `result` or its `error`."""
        return self.call("together", commands=[{"client": self.name} | c for c in commands])


def _listed(pairs):
    return list(pairs.items() if isinstance(pairs, dict) else pairs)
