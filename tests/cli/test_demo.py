import json
import os
import pty
import re
import signal
import subprocess

import httpx
import pytest

from tests.support.server import TERCET, clean_environment, free_port


def test_without_a_terminal_the_demo_prints_and_ends(run, monkeypatch, tmp_path):
    monkeypatch.setenv("TERCET_DATABASE_URL", f"sqlite:///{tmp_path}/real.db")
    monkeypatch.setenv("TERCET_RATE_LIMIT", "x")
    _, output, messages = run("demo --participants 10000 --seed 1 --format json")
    document = json.loads(output)
    assert ("Synthetic" in messages, document["reports"], len(document["rounds"])) == (
        True,
        10_000,
        8,
    )
    # At 95% each, 5 or more of 25 intervals miss 7 times in 1,000.
    assert document["coverage"]["covered"] >= 21
    assert not list(tmp_path.iterdir())


def test_the_demo_fills_a_collection_and_finds_what_it_planted(tercet, server):
    settings = {"period": "week", "grace_hours": 336, "segments": {"os": ["mac", "linux"]}}
    spec = server.create(keys=[*"abcd"], epsilon=4, max_pairs="auto", **settings)
    line = f"demo --url {server.url} --id {spec['id']} --participants 18000 --seed 1"
    words = " ".join(tercet(line)[1].split())
    assert [row["reports"] for row in server.get(spec, "rounds")["rounds"]] == [6000] * 3
    latest = server.get(spec, "rounds")["current"]
    assert re.findall(r"\* (\w): up by .*? since about (\S+),", words) == [("d", latest)]
    assert re.findall(r"\* (\w) is more common in (\w+)", words) == [("c", "os")]
    assert "has reports already" in tercet(line)[2]


def test_the_printout_fits_one_screen(run):
    lines = run("demo --participants 8000 --seed 1")[1].splitlines()
    assert (len(lines) <= 40, max(map(len, lines)) <= 84) == (True, True)
    assert re.fullmatch(r"Check-ins: 1,060 were active in \S+, 60 of them new.", lines[-1])


@pytest.mark.slow
def test_in_a_terminal_the_demo_leaves_the_dashboard_running(tmp_path):
    (ours, theirs), port = pty.openpty(), free_port()
    command = [*TERCET, "demo", "--participants", "800", "--port", str(port)]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    demo = subprocess.Popen(command, env=clean_environment(TMPDIR=tmp_path), **streams)
    os.close(theirs)
    try:
        screen = b""
        while b"Ctrl-C" not in screen:
            screen += os.read(ours, 4096)
        url, token = re.search(rf"(http://\S+:{port})/#token=(\S+)", screen.decode()).groups()
        headers = {"Authorization": f"Bearer {token}"}
        with httpx.Client(base_url=url, headers=headers, trust_env=False) as http:
            assert "<html" in http.get("/").text
            assert [c["reports"] for c in http.get("/v1/collections").json()["collections"]] == [
                800
            ]
    finally:
        demo.send_signal(signal.SIGTERM)
    assert demo.wait(30) == 0
    os.close(ours)
    assert not list(tmp_path.iterdir())
