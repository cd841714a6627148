"""Behind a proxy: the Caddyfile under a real Caddy, and connections that a proxy keeps open."""

import http.client
import socket
import ssl
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import pytest

from tests.support.programs import program
from tests.support.reports import tuple_reports
from tests.support.server import ON_SQLITE, Server, clean_environment, free_port, wait_until

CADDYFILE = Path(__file__).parents[2] / "Caddyfile"
PARTICIPANT, NEIGHBOUR = "127.0.0.77", "127.0.0.78"
AGENT = "a-telling-user-agent"


def shakes_hands(port):
    with suppress(httpx.TransportError):
        return httpx.get(f"https://localhost:{port}/healthz", verify=False, trust_env=False)


@contextmanager
def caddy(folder, upstream_port):
    """The project's configuration on free ports of loopback, with a certificate of Caddy's own."""
    port = free_port()
    local = f"admin off\nhttp_port {free_port()}\nhttps_port {port}\ndefault_bind 127.0.0.1"
    text = CADDYFILE.read_text().replace("admin off", local)
    (folder / "Caddyfile").write_text(text.replace("server:8000", f"127.0.0.1:{upstream_port}"))
    variables = {"TERCET_DOMAIN": "localhost", "XDG_DATA_HOME": folder, "XDG_CONFIG_HOME": folder}
    with (folder / "caddy.log").open("w") as log:
        process = subprocess.Popen(
            [program("caddy"), "run"],
            cwd=folder,
            env=clean_environment(**variables),
            stdout=log,
            stderr=log,
        )
    try:
        wait_until(lambda: shakes_hands(port))
        yield port
    finally:
        process.terminate()
        process.wait()


def test_caddy_serves_https_and_no_log_says_who_reported(launch, tmp_path):
    server = launch(TERCET_TRUSTED_PROXIES="*", TERCET_RATE_LIMIT=1)
    spec = server.create()
    with caddy(tmp_path, server.port) as port:
        authority = tmp_path / "caddy/pki/authorities/local/root.crt"

        def post(address, claimed="192.0.2.1"):
            trust = ssl.create_default_context(cafile=authority)
            transport = httpx.HTTPTransport(verify=trust, local_address=address)
            with httpx.Client(transport=transport, trust_env=False) as client:
                return client.post(
                    f"https://localhost:{port}/v1/collections/{spec['id']}/reports",
                    json={"fingerprint": spec["fingerprint"], "reports": tuple_reports(1)},
                    headers={"User-Agent": AGENT, "X-Forwarded-For": claimed},
                ).status_code

        # Each address has its own rate limit, and cannot claim another's.
        assert [post(PARTICIPANT), post(NEIGHBOUR), post(PARTICIPANT, "192.0.2.2")] == [
            200,
            200,
            429,
        ]
        with socket.create_connection(
            ("127.0.0.1", port), source_address=(PARTICIPANT, 0)
        ) as plain:
            plain.sendall(b"not a handshake")
            plain.recv(100)
        server.stop()
        assert post(PARTICIPANT) == 502
    logs = (tmp_path / "caddy.log").read_text() + server.log.read_text()
    assert [word for word in (PARTICIPANT, NEIGHBOUR, AGENT) if word in logs] == []


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_on_every_address_ipv4_is_served_and_its_proxy_known(tmp_path, workers):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6")
    variables = {"TERCET_TRUSTED_PROXIES": "127.0.0.1", "TERCET_RATE_LIMIT": 1}
    server = Server(tmp_path, workers, host="::", **variables).start()
    try:
        spec = server.create()
        # One connection stays with one worker, which has its own rate limit.
        clients = [{"X-Forwarded-For": f"192.0.2.{last}"} for last in (1, 2, 1)]
        answers = [server.post(spec, tuple_reports(1), client) for client in clients]
        assert [answer.status_code for answer in answers] == [200, 200, 429]
    finally:
        assert server.stop() == 0


@ON_SQLITE
@pytest.mark.slow
def test_an_idle_connection_outlasts_a_step_but_a_stalled_one_does_not(
    new_database, serve, monkeypatch
):
    connection = http.client.HTTPConnection(urlsplit(serve(new_database()).url).netloc, timeout=30)

    def ask():
        connection.request("GET", "/healthz")
        return connection.getresponse().read()

    assert ask()
    # Only now, so that a slow machine has time for the first request.
    monkeypatch.setattr("tercet_server.connection.STEP_SECONDS", 0.3)
    # The pause is also longer than uvicorn's own default of five seconds.
    time.sleep(5.5)
    assert ask()
    connection.sock.sendall(b"GET /healthz HTTP/1.1\r\n")
    with pytest.raises(ConnectionResetError):
        connection.sock.recv(1)
