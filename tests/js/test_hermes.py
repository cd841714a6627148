"""The SDK on Hermes, React Native's engine, against a real server."""

import json
import platform
import sys
from pathlib import Path

import pytest

from tests.js.node import PACKAGE, run
from tests.js.truth import assert_recovers
from tests.support.stopped import NOW_MS

FOLDER = {"linux": "linux64-bin", "darwin": "osx-bin", "win32": "win64-bin"}[sys.platform]
HERMES = PACKAGE / "node_modules" / "hermes-engine-cli" / FOLDER / "hermes"
KEYS = ["Amélie", "検索", "🎬"]

_NEEDS_ITS_BUILD = pytest.mark.skipif(
    sys.platform == "linux" and platform.machine() != "x86_64",
    reason="Hermes's Linux build is for x86-64",
)
pytestmark = [pytest.mark.slow, _NEEDS_ITS_BUILD]


@pytest.fixture(scope="module")
def hermes(server, tmp_path_factory):
    """Runs an expression that gives a promise, passing its requests on to the server."""
    runtime = Path(__file__).with_name("react_native.js").read_text("utf-8")
    runtime += run("node", "scripts/react-native.js")
    script = tmp_path_factory.mktemp("hermes") / "app.js"

    def evaluate(function, *arguments):
        answers = []
        for _ in range(10):
            script.write_text(
                f"""{runtime}
                startReactNative({json.dumps(answers)});
                ({function})(...{json.dumps(arguments)}).then(
                    (result) => print(JSON.stringify({{ result }})),
                    (error) => print(JSON.stringify({{ error: error.stack }})),
                );""",
                "utf-8",
            )
            printed = json.loads(run(str(HERMES), "-w", script))
            if "request" not in printed:
                assert "error" not in printed, printed["error"]
                return printed["result"]
            answer = server.anonymous.request(**printed["request"])
            answers.append(
                {"status": answer.status_code, "headers": dict(answer.headers), "text": answer.text}
            )
        pytest.fail("the program does not stop making requests")

    return evaluate


@pytest.mark.parametrize(
    "fields",
    [
        {"mechanism": "kvue", "max_pairs": "auto"},
        {"mechanism": "exsub", "max_pairs": 2},
        {"open": True, "max_pairs": 2},
    ],
    ids=str,
)
def test_the_server_accepts_its_reports(hermes, server, fields):
    created = server.create(keys=KEYS, weight_range=[0, 10], epsilon=4, **fields)
    participants = [{KEYS[0]: 9}, {KEYS[0]: 10, KEYS[1]: 1.5}, {KEYS[0]: 6, KEYS[2]: 0}, {}] * 150
    status, spec, batches = hermes(
        """(url, id, [first, ...others]) => {
            const storage = Tercet.memoryStorage;
            const open = () => new Tercet.Client({ url, maxEpsilon: 4, storage: storage() });
            return open().spec(id).then((spec) => Promise.all([
                open().submit(spec, first).then(({ status }) => status),
                spec,
                Promise.all(others.map((pairs) => open().prepare(spec, pairs))),
            ]));
        }""",
        server.url,
        created["id"],
        participants,
    )
    assert status == "sent"
    assert server.post(spec, [batch["reports"][0] for batch in batches]).status_code == 200
    assert_recovers(server, spec, participants)


def test_recorded_usage_is_reported_from_an_asynchronous_storage(hermes, server):
    spec = server.create(keys=KEYS, open=True, period="day", grace_hours=168)
    (entry,) = hermes(
        """(url, id, key, now) => {
            const items = Tercet.memoryStorage();
            const later = (task) => new Promise(setImmediate).then(task);
            const storage = {
                getItem: (name) => later(() => items.getItem(name)),
                setItem: (name, text) => later(() => items.setItem(name, text)),
            };
            const open = (clock) =>
                new Tercet.Client({ url, app: "music", maxEpsilon: 2, storage, clock });
            return open(() => now - 864e5).record(id, key, 1)
                .then(() => open(() => now).flush())
                .then(({ sent }) => sent);
        }""",
        server.url,
        spec["id"],
        KEYS[0],
        NOW_MS,
    )
    assert server.count(spec, round=entry["round"]) == 1
