"""Runs the compose file's own commands and environment outside a container."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
import yaml

from tercet_server.settings import Settings
from tests.support.programs import program
from tests.support.server import TERCET, Admin, clean_environment, free_port, wait_until

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
PASSWORD = "p@ss/w:rd"
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def resolved(tmp_path, **settings):
    """The services as compose reads them, with these settings in `.env`."""
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)
    lines = [
        f"{name}={value}" for name, value in {"POSTGRES_PASSWORD": PASSWORD, **settings}.items()
    ]
    (tmp_path / ".env").write_text("\n".join(lines))
    command = [program("docker-compose"), "config"]
    shown = subprocess.check_output(command, cwd=tmp_path, env=clean_environment(), text=True)
    return yaml.safe_load(shown.replace("$$", "$"))["services"]


def test_only_caddy_is_published_beyond_loopback_and_only_on_request():
    by_default = [service for service in SERVICES.values() if "profiles" not in service]
    assert [port for s in by_default for port in s.get("ports", [])] == ["127.0.0.1:8000:8000"]
    assert re.search(r"^USER tercet$", (ROOT / "Dockerfile").read_text(), re.MULTILINE)


@pytest.mark.parametrize("existing", [None, "TERCET_RATE_LIMIT=5", "POSTGRES_PASSWORD=\n"])
def test_the_documented_set_up_is_safe_to_repeat(tmp_path, existing):
    manual, file = (ROOT / "docs/deployment.md").read_text(), tmp_path / ".env"
    script = re.search(r"```sh\n([^`]*)docker compose up", manual)[1]
    if existing:
        file.write_text(existing)
    contents = []
    for _ in range(2):
        subprocess.run(["sh", "-ec", script], cwd=tmp_path, check=True)
        contents.append(file.read_text())
    assert contents[0] == contents[1]
    values = dict(line.split("=") for line in contents[0].split())
    assert len(values.pop("POSTGRES_PASSWORD")) == len(values.pop("TERCET_ADMIN_TOKEN")) == 48
    assert values in ({}, {"TERCET_RATE_LIMIT": "5"})
    assert existing or file.stat().st_mode & 0o077 == 0


@pytest.mark.slow
def test_every_setting_in_the_env_file_reaches_the_container(tmp_path):
    settings = {f"TERCET_{name.upper()}": f"my-{name}" for name in Settings.model_fields}
    services = resolved(tmp_path, **settings)
    assert settings.items() <= services["server"]["environment"].items()
    assert services["migrate"]["environment"]["TERCET_DATABASE_URL"] == "my-database_url"


@pytest.mark.parametrize(
    ("domain", "given", "trusted"),
    [("", "", ""), ("tercet.example", "", "*"), ("tercet.example", "10.0.0.1", "10.0.0.1")],
)
def test_caddy_is_trusted_once_there_is_a_domain(domain, given, trusted):
    entrypoint = [part.replace("$$", "$") for part in SERVICES["server"]["entrypoint"]]
    variables = clean_environment(TERCET_DOMAIN=domain, TERCET_TRUSTED_PROXIES=given)
    command = [*entrypoint, "printenv", "TERCET_TRUSTED_PROXIES"]
    assert subprocess.check_output(command, env=variables, text=True).strip() == trusted


def test_the_commands_migrate_serve_and_pass_the_health_check(postgres, tmp_path):
    services = resolved(tmp_path)
    given = services["postgres"]["environment"]
    postgres.add_owner(given["POSTGRES_USER"], PASSWORD, given["POSTGRES_DB"])
    port = str(free_port())

    def local(command):
        return [part.replace("0.0.0.0", "127.0.0.1").replace("8000", port) for part in command]

    def environment(service):
        """With this machine's Postgres in place of the container."""
        filled = services[service]["environment"]
        url = filled["TERCET_DATABASE_URL"].replace("postgres:5432", "")
        return clean_environment(
            **filled | {"TERCET_DATABASE_URL": url}, PGHOST=postgres.socket_folder
        )

    migrate = [*TERCET, *SERVICES["migrate"]["command"][1:]]
    wrong = environment("migrate") | {"PGPASSWORD": "wrong"}
    assert "password" in subprocess.run(migrate, env=wrong, capture_output=True, text=True).stderr
    subprocess.run(migrate, env=environment("migrate"), check=True)

    log = tmp_path / "log"
    serve = [*TERCET, *local(SERVICES["server"]["command"][1:])]
    health = [sys.executable, *local(SERVICES["server"]["healthcheck"]["test"][2:])]
    with log.open("w") as output:
        server = subprocess.Popen(serve, env=environment("server"), stderr=output)
    try:
        wait_until(lambda: "startup complete" in log.read_text())
        wait_until(lambda: subprocess.run(health, env={}, capture_output=True).returncode == 0)
        admin = Admin(f"http://127.0.0.1:{port}", re.search(r"once: (\S+)", log.read_text())[1])
        # What the workflow runs inside the container.
        caller = {"TERCET_URL": admin.url, "TERCET_ADMIN_TOKEN": admin.admin_token, "PATH": PATH}
        script = (ROOT / ".ci/send-one-report").read_bytes()
        subprocess.run(["sh", "-e"], input=script, env=environment("server") | caller, check=True)
        assert admin.count({"id": "smoke"}) == 1
    finally:
        server.terminate()
    assert server.wait(30) == 0
    with pytest.raises(httpx.TransportError):
        admin.count({"id": "smoke"})


@pytest.mark.parametrize(("variables", "port"), [({}, "8000"), ({"PORT": "5123"}, "5123")])
def test_the_image_listens_on_the_hosts_port(variables, port):
    *shell, line = json.loads(re.search("^CMD (.*)", (ROOT / "Dockerfile").read_text(), re.M)[1])
    shown = [*shell, line.replace("exec tercet", "echo")]
    arguments = subprocess.check_output(shown, env=variables | {"PATH": PATH}, text=True).split()
    assert arguments[-2:] == ["--port", port]
