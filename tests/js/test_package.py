"""The package, installed from a git URL into an empty project and run under Node."""

import json
import os
import shutil
from pathlib import Path

import pytest

from tests.js.node import NODES, PACKAGE, run
from tests.js.pages import ROOT
from tests.js.truth import assert_recovers

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def git_url(tmp_path_factory):
    """A repository of the package's files that git tracks, as they are in this checkout."""
    folder = tmp_path_factory.mktemp("repository")
    wanted = ["client/js", "package.json", ".gitignore", "LICENSE"]
    for name in run("git", "ls-files", *wanted, cwd=ROOT).splitlines():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for arguments in (["init"], ["add", "--all"], [*author, "commit", "-m", "Add the package"]):
        run("git", *arguments, cwd=folder)
    return f"git+{folder.as_uri()}"


def install(git_url, folder, **variables):
    """Offline and with an empty cache, so no part of the toolchain can be fetched."""
    (folder / "package.json").write_text('{"private": true, "type": "module"}')
    options = ["--offline", "--no-audit", "--cache", folder / "cache"]
    run("npm", "install", *options, git_url, cwd=folder, npm_config_allow_git="root", **variables)


@pytest.fixture(scope="module")
def project(git_url, tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    install(git_url, folder)
    shutil.copy(Path(__file__).with_name("participants.mjs"), folder)
    return folder


@pytest.mark.parametrize("node", NODES, ids=str)
def test_it_installs_and_loads_under_each_node(git_url, server, tmp_path, node):
    path = os.pathsep.join([str(node.parent), os.environ["PATH"]])
    install(git_url, tmp_path, PATH=path)
    program = f"""
        async function use(sdk, id) {{
          const client = new sdk.Client({{ url: "{server.url}", maxEpsilon: 2 }});
          const {{ status }} = await client.submit(id, {{}});
          console.log(status, ...Object.keys(sdk).sort());
        }}
        use(require("tercet-client"), "{server.create()["id"]}")
          .then(() => import("tercet-client"))
          .then((sdk) => use(sdk, "{server.create()["id"]}"));
    """
    # Like Jest, and like Node before 20.19, this cannot load an ES module with require().
    options = ["--no-experimental-require-module", "--input-type=commonjs"]
    printed = run_at_home(tmp_path, tmp_path, program, options, PATH=path)
    assert printed.split() == ["sent", "Client", "TercetError", "memoryStorage"] * 2


@pytest.mark.parametrize(
    ("mechanism", "encoding", "key_count", "max_pairs"),
    [
        ("kvue", "tuple", 4, None),
        ("three_answer", "tuple", 4, 1),
        ("pckv_ue", "vector", 50, 2),
        ("pckv_grr", "tuple", 50, 2),
        ("exsub", "vector", 10, 2),
        ("exsub", "tuples", 300, 2),
        ("collision", "cell", 300, 2),
    ],
)
def test_the_server_accepts_its_reports(project, server, mechanism, encoding, key_count, max_pairs):
    keys = [f"k{position}" for position in range(key_count)]
    spec = server.create(
        keys=keys, weight_range=[0, 10], mechanism=mechanism, epsilon=4, max_pairs=max_pairs
    )
    assert spec["encoding"] == encoding
    kinds = [{"k0": 9}, {"k0": 10, keys[-1]: 1.5}, {"k0": 6, "k1": 0}, {}]
    if mechanism == "three_answer":
        kinds = [{"k0": 9}, {"k1": 1.5}]
    participants = kinds * 400
    job = json.dumps({"url": server.url, "spec": spec, "participants": participants})
    result = json.loads(run("node", "participants.mjs", cwd=project, stdin=job))
    assert (result["status"], result["epsilon"]) == ("sent", spec["effective_epsilon"])
    assert server.post(spec, result["reports"]).status_code == 200
    assert_recovers(server, spec, participants)


def run_at_home(project, home, program, options=("--input-type=module",), **variables):
    folders = {"HOME": str(home), "XDG_DATA_HOME": str(home)}
    return run("node", *options, cwd=project, stdin=program, **folders, **variables)


def recording(then, entry="tercet-client"):
    return f"""
        import {{ Client }} from "{entry}";
        const client = new Client({{ url: "http://127.0.0.1:9", app: "Music", maxEpsilon: 2 }});
        {then}
    """


def test_a_process_that_ends_while_recording_leaves_no_lock_and_no_totals(project, tmp_path):
    ends_before_renaming = """
        import { promises } from "node:fs";
        import { syncBuiltinESMExports } from "node:module";
        promises.rename = () => process.exit();
        syncBuiltinESMExports();
        await client.record("usage", "Secret");
    """
    run_at_home(project, tmp_path, recording(ends_before_renaming))
    (ticket,) = tmp_path.rglob("ticket-*")
    (draft,) = tmp_path.rglob("draft-*")
    assert "Secret" in draft.read_text()
    # Those of earlier releases do not name their process, and go by their age.
    for name in ("ticket-old", "draft-old"):
        ticket.with_name(name).touch()
        os.utime(ticket.with_name(name), (0, 0))

    # A call that had to wait would end the process with an error.
    never_waits = """
        import timers from "node:timers/promises";
        import { syncBuiltinESMExports } from "node:module";
        timers.setTimeout = () => process.exit(1);
        syncBuiltinESMExports();
        await client.record("usage");
    """
    run_at_home(project, tmp_path, recording(never_waits))
    (totals,) = ticket.parent.iterdir()
    assert totals.name == "tercet-totals.music"
    assert totals.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    ("entry", "variables", "why"),
    [
        ("tercet-client", {"NEXT_RUNTIME": "nodejs"}, "Next.js"),
        ("tercet-client/browser", {}, "localStorage is missing"),
    ],
)
def test_a_page_rendered_on_a_server_keeps_nothing(project, tmp_path, entry, variables, why):
    program = """
        const kept = await client.record("usage", "Secret");
        await client.flush();
        console.log(kept, (await client.check("usage")).problems[0].detail);
    """
    printed = run_at_home(project, tmp_path, recording(program, entry), **variables)
    assert printed.startswith("false")
    assert why in printed
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("is_server", "storage", "warned"),
    [(True, "undefined", True), (False, "undefined", False), (True, '"files"', False)],
)
def test_a_server_that_would_pool_its_visitors_is_warned(
    project, tmp_path, is_server, storage, warned
):
    program = f"""
        import {{ once }} from "node:events";
        import {{ createServer }} from "node:http";
        import {{ Client }} from "tercet-client";
        const options = {{ url: "http://127.0.0.1:9", maxEpsilon: 2, storage: {storage} }};
        const client = new Client({{ ...options, fetch: () => Promise.reject() }});
        const site = createServer();
        if ({json.dumps(is_server)}) await once(site.listen(0, "127.0.0.1"), "listening");
        process.on("warning", ({{ name }}) => console.log(name));
        console.log(await client.record("usage"), await client.record("usage"));
        console.log((await client.check("usage")).problems[0].code);
        site.close();
    """
    printed = run_at_home(project, tmp_path, program).split()
    told = ["TercetWarning", "true", "true", "shared-state"]
    assert printed == (told if warned else ["true", "true", "unreachable"])


def test_the_browser_entry_is_found_by_tools_that_know_no_exports(project):
    (project / "old.ts").write_text(
        'import { Client } from "tercet-client/browser"; new Client({ url: "", maxEpsilon: 2 });'
    )
    options = ["--strict", "--noEmit", "--moduleResolution", "node10", "--target", "es2020"]
    assert (
        run("node", PACKAGE / "node_modules/typescript/bin/tsc", *options, "old.ts", cwd=project)
        == ""
    )
    # webpack 4 looks here.
    installed = project / "node_modules/tercet-client"
    manifest = json.loads((installed / "package.json").read_text())
    assert manifest["browser"]["./browser"] == manifest["exports"]["./browser"]["default"]


def test_its_types_serve_both_kinds_of_module_without_dom_or_node(project):
    program = """
        import { Client, type Pairs, type SubmitResult } from "tercet-client";
        declare const storage: {
          getItem(key: string): Promise<string | null>;
          setItem(key: string, value: string): Promise<void>;
        };
        interface Ratings { Up: number; Heat?: number }
        declare const ratings: Ratings, pairs: Pairs;
        const client = new Client({ url: "", maxEpsilon: 2, storage });
        export const results: Promise<SubmitResult>[] = [
          client.submit("films", new Map([["Up", 9]])),
          client.submit("films", ratings),
          client.submit("films", pairs),
          client.submit("films", {}),
          client.submit("theme", ["dark"]),
          // @ts-expect-error a weight is a number
          client.submit("films", { Up: "9" }),
          // @ts-expect-error pairs are an object
          client.submit("films", 9),
        ];
        // @ts-expect-error maxEpsilon is required
        new Client({ url: "" });
    """
    files = ["app.mts", "app.cts"]
    for name in files:
        (project / name).write_text(program)
    options = ["--strict", "--noEmit", "--module", "node16", "--lib", "es2020", *files]
    assert run("node", PACKAGE / "node_modules/typescript/bin/tsc", *options, cwd=project) == ""


def test_the_benchmark_times_each_spec(server, tmp_path):
    path = tmp_path / "spec.json"
    path.write_text(json.dumps(server.create(mechanism="exsub", max_pairs=2)))
    ((name, median),) = json.loads(run("node", "bench/exsub.mjs", path)).items()
    assert (name, median > 0) == (str(path), True)


def test_the_benchmark_times_record():
    times = json.loads(run("node", "bench/record.mjs", 3))
    assert times.keys() == {"new", "old", "naming", "named", "few", "many", "singly"}
    assert min(times.values()) > 0
