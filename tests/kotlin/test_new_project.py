"""A user installs the SDK as the manual says, and builds an app of their own on it."""

import os
import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest

from tests.dashboard.visit import Visit
from tests.support.programs import program
from tests.support.stopped import NOW_MS

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/kotlin-sdk.md").read_text()
JAR = ROOT / "client/kotlin/lib/tercet-client.jar"
VERSION = re.search("<version>(.*)<", (ROOT / "client/kotlin/pom.xml").read_text())[1]
# As Android Studio writes it, which forbids `repositories` anywhere else.
GRADLE_SETTINGS = """
dependencyResolutionManagement {
    repositoriesMode.set(RepositoriesMode.FAIL_ON_PROJECT_REPOS)
    repositories { mavenCentral() }
}
include(":app")
"""
WEEKLY = {"period": "week", "grace_hours": 336}
# Kotlin reads $ in a string as the start of a template.
AWKWARD_KEYS = ['"\\ ${x} $y \f\u2028\n😀', "*/"]
CONNECTED = {
    "weekly": {"keys": AWKWARD_KEYS, "segments": {"platform": ["android"]}, **WEEKLY},
    "once": {"weight_range": [1e-7, 1e15], "requires_token": True},
    "keys_only": {"weights": False},
}


def block(language):
    (code,) = re.findall(rf"^```{language}\n(.*?)^```", MANUAL, re.MULTILINE | re.DOTALL)
    return code


class Project:
    """A folder outside the checkout, with a Maven repository in which Tercet is not installed."""

    def __init__(self, folder):
        self.folder, self.repository = folder / "app", folder / "repository"
        shutil.copytree(Path(__file__).parent / "app", self.folder)
        self.repository.mkdir()
        for group in (Path.home() / ".m2/repository").glob("*"):
            if group.name != "tercet":
                (self.repository / group.name).symlink_to(group)

    def run(self, *command, **options):
        maven = f"-Dmaven.repo.local={self.repository} -XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
        environment = os.environ | {"MAVEN_OPTS": maven, "GIT_ALLOW_PROTOCOL": "file"}
        done = subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True, **options
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def maven(self, *arguments):
        self.run("mvn", "-B", "-q", f"-Dtercet.version={VERSION}", *arguments)

    def add(self, name, code):
        (self.folder / "src/main/java" / name).write_text(code)

    def jars(self):
        return sorted(self.folder.glob("target/dependency/*.jar"))


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    project = Project(folder)
    # A repository of the sources as they now are, committed or not.
    origin = folder / "origin"
    products = shutil.ignore_patterns("target")
    shutil.copytree(ROOT / "client/kotlin", origin / "client/kotlin", ignore=products)
    git = ["git", "-C", origin, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init"], ["add", "."], ["commit", "-m", "Sources"]):
        project.run(*git, *command)
    project.run("git", "init")
    project.run("bash", "-ec", block("sh").replace("REPOSITORY_URL", origin.as_uri()))
    project.run(*re.search("`(mvn .*?)`", MANUAL)[1].split())

    project.add("MusicApp.kt", block("kotlin"))
    project.maven("compile", "dependency:copy-dependencies", "-DincludeScope=runtime")
    return project


@pytest.fixture(scope="module")
def shrunk(project):
    """The app as one jar, shrunk and obfuscated by the rules that its libraries carry."""
    rules = []
    for jar in project.jars():
        with zipfile.ZipFile(jar) as archive:
            names = [name for name in archive.namelist() if re.match("META-INF/proguard/.", name)]
            rules += map(archive.read, names)
    (project.folder / "libraries.pro").write_bytes(b"\n".join(rules))
    android = ["-DincludeScope=provided", "-DoutputDirectory=target/android"]
    project.maven("dependency:copy-dependencies", *android, "exec:java")
    return project.folder / "shrunk.jar"


def test_the_jar_is_small_and_needs_little(project):
    sizes = {jar.stem.rpartition("-")[0]: jar.stat().st_size for jar in project.jars()}
    annotations = {"annotations", "error_prone_annotations"}
    assert sizes.keys() - annotations == {"tercet-client", "kotlin-stdlib", "gson"}
    assert sizes["tercet-client"] < 250_000


def contents(jar):
    """Without the notes on the tools and the version, which differ from build to build."""
    with zipfile.ZipFile(jar) as archive:
        names = [name for name in archive.namelist() if not re.match("(?i)META-INF/ma", name)]
        return {name: archive.read(name) for name in names}


def test_the_committed_jar_is_what_the_source_builds(project):
    (built,) = project.folder.glob("target/dependency/tercet-client-*.jar")
    is_current = contents(JAR) == contents(built)
    assert is_current, "run: make jar"


def test_the_jar_unpacks_where_names_ignore_case():
    names = contents(JAR)
    assert len({name.lower() for name in names}) == len(names)


def test_the_manuals_java_reports_when_built_by_gradle_alone(project, server, tmp_path):
    """The project's folder holds the submodule. No Maven repository of this machine is used."""
    gradle = [program("gradle"), "--no-daemon", "--quiet", "--gradle-user-home", tmp_path]
    sources = project.folder / "app/src/main/java"
    sources.mkdir(parents=True)
    (sources / "Films.java").write_text(block("java").replace("http://127.0.0.1:8000", server.url))
    (project.folder / "settings.gradle.kts").write_text(GRADLE_SETTINGS)
    application = 'plugins { application }\napplication { mainClass = "Films" }\n'
    (project.folder / "app/build.gradle.kts").write_text(application + block("gradle"))
    project.run(*gradle, "installDist")

    films = server.create(id="films", keys=["Up", "Heat"], weight_range=[0, 10])
    statuses = [project.run("app/build/install/app/bin/app").strip() for _ in range(2)]
    assert (statuses, server.count(films)) == (["SENT", "ALREADY_SENT"], 1)


def test_a_shrunk_apps_reports_give_true_estimates(project, shrunk, server):
    """The SDK cannot be seeded. Each of the six intervals misses once in a million runs."""
    keys = ["Search", "Radio", "Lyrics"]
    spec = server.create(keys=keys, weight_range=[0, 10], epsilon=4, mechanism="kvue", **WEEKLY)
    weeks = ["Search 4 Search 5 Radio 1"] * 200 + ["Search 9"] * 200 + [""] * 100
    command = ["java", "-cp", shrunk, "Participants", server.url, spec["id"], str(NOW_MS)]
    project.run(*command, input="\n".join(weeks) + "\n")

    answer = server.get(spec, "estimates", confidence=0.999999)
    assert answer["reports"] == len(weeks)
    truth = {"Search": (400, 3600), "Radio": (200, 200), "Lyrics": (0, 0)}
    for found in answer["estimates"]:
        degree, weight = truth[found["key"]]
        assert found["degree"]["low"] <= degree <= found["degree"]["high"]
        assert found["weight"]["low"] <= weight <= found["weight"]["high"]
        # Otherwise one key's figures could pass for another's.
        assert found["degree"]["high"] - found["degree"]["low"] < 200


def test_shrinking_keeps_what_only_the_system_calls(project, shrunk):
    service = re.search(r'<service android:name="(.*?)"', block("xml"))[1]
    members = project.run("javap", "-cp", shrunk, service)
    assert all(f"{name}(" in members for name in (service, "onStartJob", "onStopJob"))


def test_the_connect_tabs_snippets_compile(project, browser, server):
    with browser.new_context() as context:
        for name, body in CONNECTED.items():
            visit = Visit(context, server)
            page = visit.open(server.create(**body), "/connect")
            snippet = page.locator("pre", has_text="import tercet.android").text_content()
            project.add(f"{name}.kt", f"package {name}\n\n{snippet}")
    project.maven("compile")
    assert all(list(project.folder.glob(f"target/classes/{name}/*.class")) for name in CONNECTED)
