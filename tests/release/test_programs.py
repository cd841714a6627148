"""The first promise: a program written against a release keeps working."""

import json
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from tercet_client import Analyst
from tercet_core import SeededRandom
from tests.support.release import TODAY
from tests.support.reports import perturbed
from tests.support.server import clean_environment, run_tercet

PAIRS = {"a": 1, "c": -0.5}
RELEASED_KINDS = [
    {},
    {"period": "week", "max_pairs": 1},
    *({"mechanism": name, "max_pairs": 2} for name in ("pckv_ue", "pckv_grr", "exsub")),
    *({"mechanism": name} for name in ("lpp", "lpp_optimal", "rr3", "three_answer")),
]


def assert_reports_once(device, version, server, specs, **options):
    calls = [("submit", spec["id"], PAIRS) for spec in specs]
    results = device(version, server.url, *calls, *calls, allow_revealed_key=True, **options)
    assert [r["status"] for r in results] == ["sent"] * len(specs) + ["already_sent"] * len(specs)
    for spec, result in zip(specs, results, strict=False):
        [line] = server.http.get(f"/v1/collections/{spec['id']}/export").text.splitlines()
        assert json.loads(line).items() >= result["report"].items()
        assert server.count(spec) == 1


def test_a_released_sdk_reports_to_todays_server(device, each_release, server):
    kinds = [*RELEASED_KINDS, {"max_pairs": "auto", "segments": {"platform": ["ios"]}}, {}]
    specs = [server.create(**kind) for kind in kinds]
    change = {"add_keys": ["d"], "max_pairs": 1}
    server.http.patch(f"/v1/collections/{specs[-1]['id']}", json=change).raise_for_status()
    assert_reports_once(device, each_release, server, specs)


def test_todays_sdk_reports_to_a_released_server(device, old_server):
    options = {"app": "music", "fit": True, "segment": {"os": "ios"}}
    specs = [old_server.create(**kind) for kind in RELEASED_KINDS]
    assert_reports_once(device, TODAY, old_server, specs, **options)


def test_todays_analyst_reads_a_released_server(old_server):
    id = old_server.create(period="day")["id"]
    with Analyst(old_server.url, token=old_server.admin_token) as analyst:
        assert analyst.estimates(id).reports == analyst.graph(id).reports == 0


def test_the_released_commands_work_on_a_revised_collection(each_release, server):
    id = server.create(max_pairs="auto", keys=[f"k{n}" for n in range(200)])["id"]
    variables = {"TERCET_URL": server.url, "TERCET_ADMIN_TOKEN": server.admin_token}
    for command in (["estimates", id], ["collections", "list"], ["audit", id, "--samples", 100]):
        done = run_tercet(*command, **variables, **each_release.variables)
        assert done.returncode == 0, done.stdout + done.stderr


@cache
def surface(version, folder):
    script = Path(__file__).with_name("surface.py")
    environment = clean_environment(**version.variables)
    listed = subprocess.check_output([sys.executable, script], env=environment, cwd=folder)
    lines = set(listed.decode().splitlines())
    needed = {line for line in lines if line.startswith("needs ")}
    return lines - needed, needed


def test_every_released_name_argument_flag_and_route_is_still_there(each_release, tmp_path):
    before, needed_before = surface(each_release, tmp_path.parent)
    now, needed_now = surface(TODAY, tmp_path.parent)
    assert "tercet replay --max-pairs" in before
    assert sorted(before - now) == []
    # Only what is new may ask for something that a released program does not give.
    for line in needed_now - needed_before:
        owner = line.removeprefix("needs ").partition("(")[0].partition(" -")[0].partition(" ?")[0]
        assert owner not in before, line


@pytest.mark.slow
def test_the_released_way_to_run_the_module_works():
    printed = subprocess.check_output([sys.executable, "-m", "tercet_server", "--version"])
    assert printed.decode() == run_tercet("--version").stdout


@pytest.mark.parametrize("each_release", ["0.3.0"], indirect=True)
def test_the_released_analyst_reads_collections_with_questions_and_check_ins(each_release, launch):
    server, questions = launch(stopped=True), {"used": {"keys": ["a", "b"]}}
    random = SeededRandom(1)
    options = {"period": "week", "grace_hours": 336, "questions": questions, "epsilon": 6}
    for kind in ({"id": "banded", "bands": "linear"}, {"id": "keys", "weights": False}):
        spec = server.get(server.create(max_pairs="auto", **options, **kind), "current")
        for week, pairs in (("2030-W04", {"a": 1}), ("2030-W05", {"c": 1})):
            reports = perturbed(spec, [pairs] * 600, random)
            server.post(spec, reports, round=week).raise_for_status()
            server.check_in(spec, week).raise_for_status()
    command = [
        sys.executable,
        Path(__file__).with_name("analyst.py"),
        server.url,
        server.admin_token,
    ]
    printed = subprocess.check_output(command, env=clean_environment(**each_release.variables))
    assert json.loads(printed) == {"banded": [1200, ["a", "c"]], "keys": [1200, ["a", "c"]]}
