"""A real `tercet serve` process."""

import os
import secrets
import signal
import socket
import ssl
import subprocess
import sys
import time

import httpx
import pytest

from tests.support import stopped_tercet
from tests.support.forked import ForkedCommand

TERCET = [sys.executable, "-m", "tercet_cli"]
STOPPED_TERCET = [sys.executable, "-P", stopped_tercet.__file__]
# For tests of the `api` and `new_database` fixtures in which the kind of database plays no part.
ON_SQLITE = pytest.mark.parametrize("new_database", ["sqlite"], indirect=True)
# These servers speak plain HTTP, and loading the usual certificates takes 30 ms for each client.
_NO_CERTIFICATES = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def clean_environment(**variables):
    """This process's environment without the developer's own Tercet settings."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("TERCET_")}
    return inherited | {name: str(value) for name, value in variables.items()}


def run_tercet(*arguments, cwd=None, **variables):
    return subprocess.run(
        [*TERCET, *map(str, arguments)],
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
        cwd=cwd,
        env=clean_environment(**variables),
        timeout=120,
    )


def assert_verifies(database_url, folder):
    """`tercet verify` finds no fault."""
    log = folder / "verify.log"
    command = ForkedCommand(["verify"], clean_environment(TERCET_DATABASE_URL=database_url), log)
    assert command.wait(120) == 0, log.read_text()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


class Admin:
    """An admin's view of a running server."""

    def __init__(self, url, admin_token):
        self.url, self.admin_token = url, admin_token
        headers = {"Authorization": f"Bearer {admin_token}"} if admin_token else {}
        options = {"base_url": url, "timeout": 60, "trust_env": False, "verify": _NO_CERTIFICATES}
        self.http, self.anonymous = (
            httpx.Client(headers=headers, **options),
            httpx.Client(**options),
        )

    def create(self, **body):
        """Create a collection, with a fresh id and small defaults; its spec."""
        defaults = {"id": f"c{secrets.token_hex(6)}", "keys": ["a", "b", "c"]}
        if not body.keys() & {"epsilon_key", "parameters"}:
            defaults["epsilon"] = 2
        response = self.http.post("/v1/collections", json=defaults | body)
        assert response.status_code == 201, response.text
        return response.json()

    def get(self, spec, route, **query):
        response = self.http.get(f"/v1/collections/{spec['id']}/{route}", params=query)
        assert response.status_code == 200, response.text
        return response.json()

    def count(self, spec, **query):
        return self.get(spec, "estimates", limit=0, **query)["reports"]

    def post(self, spec, reports, headers=None, **fields):
        """Send a batch as a participant would, without a token."""
        body = {"fingerprint": spec["fingerprint"], "reports": reports, **fields}
        return self.anonymous.post(
            f"/v1/collections/{spec['id']}/reports", json=body, headers=headers
        )

    def check_in(self, spec, round_name, age=0, away=None, headers=None, **fields):
        body = {"id": secrets.token_hex(16), "round": round_name, "age": age, "away": away}
        path = f"/v1/collections/{spec['id']}/check-ins"
        return self.anonymous.post(path, json=body | fields, headers=headers)

    def token(self, role, collections=None):
        response = self.http.post("/v1/tokens", json={"role": role, "collections": collections})
        assert response.status_code == 201, response.text
        return response.json()

    def close(self):
        self.http.close()
        self.anonymous.close()


class Server(Admin):
    """Keeps its port, database and log across restarts. If `stopped`, its time is always NOW."""

    def __init__(self, folder, workers=1, host="127.0.0.1", stopped=False, **variables):
        self.host, self.stopped = host, stopped
        self.port, self.workers, self.process = free_port(), workers, None
        self.variables = {
            "TERCET_DATABASE_URL": f"sqlite:///{folder / 'tercet.db'}",
            "TERCET_ADMIN_TOKEN": "admin-token-of-the-tests",
            **variables,
        }
        self.database_url = self.variables["TERCET_DATABASE_URL"]
        self.log = folder / f"server-{self.port}.log"
        super().__init__(f"http://127.0.0.1:{self.port}", self.variables["TERCET_ADMIN_TOKEN"])

    def spawn(self):
        arguments = ["serve", "--port", str(self.port), "--workers", str(self.workers)]
        arguments += ["--host", self.host]
        self.log.touch()
        self.process = self._run(arguments, clean_environment(**self.variables))
        return self

    def _run(self, arguments, environment):
        with self.log.open("a") as log:
            command = [*(STOPPED_TERCET if self.stopped else TERCET), *arguments]
            return subprocess.Popen(
                command, env=environment, stdout=log, stderr=log, start_new_session=True
            )

    def wait_until_ready(self):
        def ready():
            assert self.process.poll() is None, self.log.read_text()
            try:
                return self.anonymous.get("/readyz").status_code == 200
            except httpx.TransportError:
                return False

        wait_until(ready)
        return self

    def start(self):
        return self.spawn().wait_until_ready()

    def stop(self):
        """SIGTERM; the exit status."""
        if self.process.poll() is None:
            self.process.terminate()
            try:
                self.process.wait(30)
            except subprocess.TimeoutExpired:
                self.kill()
        return self.process.returncode

    def kill(self):
        os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


class ForkedServer(Server):
    """Today's server with one worker, which starts in a fraction of the time."""

    def _run(self, arguments, environment):
        return ForkedCommand(arguments, environment, self.log, self.stopped)
