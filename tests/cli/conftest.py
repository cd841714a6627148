import shlex
import sys

import pytest

from tercet_cli import main
from tests.support.server import ForkedServer
from tests.support.stopped_tercet import Stopped


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """As the shared one, but its clock stands still, like that of the commands."""
    stopped = ForkedServer(tmp_path_factory.mktemp("server"), stopped=True).start()
    yield stopped
    stopped.close()
    stopped.stop()


@pytest.fixture
def run(monkeypatch, capfd, tmp_path):
    """Runs a command line in this process, in an empty folder: (status, output, messages)."""
    monkeypatch.chdir(tmp_path)
    for module in ("stage", "story", "target"):
        monkeypatch.setattr(f"tercet_cli.simulation.{module}.datetime", Stopped)
    for name in ("TERCET_URL", "TERCET_TOKEN", "TERCET_ADMIN_TOKEN", "TERCET_DATABASE_URL"):
        monkeypatch.delenv(name, raising=False)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["tercet", *shlex.split(line)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code or 0, *capfd.readouterr()

    return run


@pytest.fixture
def tercet(run, server, monkeypatch):
    """The same, as the shared server's admin."""
    monkeypatch.setenv("TERCET_URL", server.url)
    monkeypatch.setenv("TERCET_TOKEN", server.admin_token)
    return run
