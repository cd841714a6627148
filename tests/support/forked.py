"""A `tercet` command in a real process of its own, which skips the two seconds of imports.

It is forked from a process that has made those imports and has done nothing else.
"""

import multiprocessing
import os
import subprocess
import sys

from tests.support.stopped_tercet import stop_clock

_CONTEXT = multiprocessing.get_context("forkserver")
# Each child imports the main module again, which is pytest's.
_CONTEXT.set_forkserver_preload(["pytest", "psycopg", "tercet_cli", "tercet_server.serving"])


class ForkedCommand:
    """As much of `subprocess.Popen` as the tests use. It leads a session, and writes to `log`."""

    def __init__(self, arguments, environment, log, stopped=False):
        self._process = _CONTEXT.Process(target=_run, args=(arguments, environment, log, stopped))
        self._process.start()
        self.pid = self._process.pid
        self.terminate, self.kill = self._process.terminate, self._process.kill

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def send_signal(self, number):
        os.kill(self.pid, number)

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired("tercet", timeout)
        return self.returncode


def _run(arguments, environment, log, stopped):
    from tercet_cli import main

    if stopped:
        stop_clock()
    os.setsid()
    with log.open("a") as file:
        os.dup2(file.fileno(), sys.stdout.fileno())
        os.dup2(file.fileno(), sys.stderr.fileno())
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["tercet", *arguments]
    main()
