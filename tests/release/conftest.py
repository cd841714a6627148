import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.release import RELEASES
from tests.support.server import Server, clean_environment

HERE = Path(__file__).parent


@pytest.fixture(scope="session", params=RELEASES)
def each_release(request, releases):
    return releases(request.param)


@pytest.fixture(scope="session")
def old_server(each_release, tmp_path_factory):
    running = Server(tmp_path_factory.mktemp("released"), **each_release.variables)
    running.start()
    assert "/v1/collections/{id}/activity" not in running.http.get("/openapi.json").json()["paths"]
    yield running
    running.close()
    running.stop()


@pytest.fixture(params=["python", "typescript"])
def device(request, tmp_path):
    """Runs calls on one participant's state, with the SDK of a given version."""
    command = [sys.executable, HERE / "participant.py"]
    if request.param == "typescript":
        command = ["node", HERE / "participant.mjs"]

    def run(version, url, *calls, **options):
        job = {
            "url": url,
            "state": str(tmp_path / "state"),
            "script": str(version.script),
            "options": {"max_epsilon": 2, "total_epsilon": 100, **options},
            "calls": calls,
        }
        environment = clean_environment(**version.variables)
        done = subprocess.run(
            command, input=json.dumps(job), env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run
