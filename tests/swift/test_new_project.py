"""A user adds the SDK as the manual says, and builds an app of their own on it."""

import os
import plistlib
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.dashboard.visit import Visit
from tests.support.stopped import NOW

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/swift-sdk.md").read_text()
DEPENDENCY, APP = re.findall(r"^```swift\n(.*?)^```", MANUAL, re.MULTILINE | re.DOTALL)
WEEKLY = {"period": "week", "grace_hours": 336}
# Swift reads \( in a string as the start of an expression, and has no \f.
AWKWARD_KEYS = ['"\\ \\(x) \f\u2028\n\x7f😀', "*/"]
CONNECTED = {
    "weekly": {"keys": AWKWARD_KEYS, "segments": {"platform": ["ios"]}, **WEEKLY},
    "once": {"weight_range": [1e-7, 1e15], "requires_token": True},
    "keys_only": {"weights": False},
}


class Project:
    """A package outside the checkout."""

    def __init__(self, folder):
        self.folder = folder
        shutil.copytree(Path(__file__).parent / "app", folder)
        (folder / "Sources/Snippet").mkdir()

    def run(self, *command, **options):
        done = subprocess.run(
            ["bash", ROOT / ".ci/with-swift", *command],
            cwd=self.folder,
            env=os.environ | {"XDG_DATA_HOME": str(self.folder / "support")},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            **options,
        )
        assert done.returncode == 0, done.stdout
        return done.stdout

    def build(self, snippet):
        (self.folder / "Sources/Snippet/App.swift").write_text(snippet)
        assert "warning:" not in self.run("swift", "build")

    def participate(self, server, spec, weeks):
        command = [".build/debug/Participants", server.url, spec["id"], str(NOW.timestamp())]
        return self.run(*command, input="\n".join(weeks) + "\n").splitlines()


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    # A repository of the sources as they now are, committed or not.
    origin = folder / "tercet"
    shutil.copytree(ROOT / "client/swift", origin / "client/swift")
    shutil.copy(ROOT / "Package.swift", origin)
    git = ["git", "-C", origin, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init", "-b", "main"], ["add", "."], ["commit", "-m", "Sources"]):
        subprocess.run([*git, *command], check=True, capture_output=True)

    project = Project(folder / "app")
    manifest = project.folder / "Package.swift"
    dependency = DEPENDENCY.replace("REPOSITORY_URL", origin.as_uri())
    manifest.write_text(manifest.read_text().replace("DEPENDENCY", dependency))
    project.build(APP)
    return project


def test_an_apps_reports_give_true_estimates(project, server):
    """The SDK cannot be seeded. Each of the six intervals misses once in a million runs."""
    keys = ["Search", "Radio", "Lyrics"]
    spec = server.create(keys=keys, weight_range=[0, 10], epsilon=4, mechanism="kvue", **WEEKLY)
    weeks = ["Search 4 Search 5 Radio 1"] * 200 + ["Search 9"] * 200 + [""] * 100
    assert set(project.participate(server, spec, weeks)) == {"1 sent"}

    answer = server.get(spec, "estimates", confidence=0.999999)
    assert answer["reports"] == len(weeks)
    truth = {"Search": (400, 3600), "Radio": (200, 200), "Lyrics": (0, 0)}
    for found in answer["estimates"]:
        degree, weight = truth[found["key"]]
        assert found["degree"]["low"] <= degree <= found["degree"]["high"]
        assert found["weight"]["low"] <= weight <= found["weight"]["high"]
        # Otherwise one key's figures could pass for another's.
        assert found["degree"]["high"] - found["degree"]["low"] < 200


def test_a_missing_token_is_a_refusal_and_no_crash(project, server):
    """On Linux, URLSession ends the process unless WWW-Authenticate has a parameter."""
    spec = server.create(requires_token=True, **WEEKLY)
    assert project.participate(server, spec, [""]) == ["unauthenticated"]


def test_the_manuals_app_records_and_schedules_what_its_plist_permits(project, server):
    project.build(APP.replace("https://tercet.example.org", server.url))
    scheduled = project.run(".build/debug/Snippet").split()
    (keys,) = re.findall(r"^```xml\n(.*?)^```", MANUAL, re.MULTILINE | re.DOTALL)
    info = plistlib.loads(f"<plist><dict>{keys}</dict></plist>".encode())
    assert scheduled == info["BGTaskSchedulerPermittedIdentifiers"] * 2

    state = project.folder / "support/Tercet/com.example.music"
    assert state.stat().st_mode & 0o077 == 0
    assert "usage" in (state / "marks.json").read_text()
    assert "Search" in (state / "totals.json").read_text()


def test_the_privacy_manifest_is_shipped_and_true(project):
    (shipped,) = project.folder.glob(".build/debug/Tercet_Tercet.*/PrivacyInfo.xcprivacy")
    manifest = plistlib.loads(shipped.read_bytes())
    assert manifest["NSPrivacyTracking"] is False
    # Apple's TN3181 counts an empty list as invalid.
    assert [] not in manifest.values()
    (accessed,) = manifest["NSPrivacyAccessedAPITypes"]
    assert accessed["NSPrivacyAccessedAPIType"] == "NSPrivacyAccessedAPICategoryUserDefaults"
    assert sources_with("UserDefaults") == ["Backup.swift"]
    # Apple also wants a declared reason for reading a file's times, the uptime or free space.
    needs_reason = (
        r"\b[fl]?stat(at|v?fs)?\(|getattrlist|(creation|[mM]odification)Date|systemUptime"
        r"|mach_absolute_time|volume\w+Capacity|system(Free)?Size"
    )
    assert sources_with(needs_reason) == []


def test_nothing_follows_the_users_calendar_or_locale():
    """Swift on Linux has only one locale, so no test here could see the difference."""
    by_the_user = r"(Calendar|Locale|TimeZone)\.current|autoupdating|\.formatted\(|NumberFormatter"
    assert sources_with(by_the_user) == []


def test_what_linux_cannot_compile_is_in_one_file():
    assert sources_with(r"Darwin|\bos\(|[#@]available") == ["Platform.swift"]


def sources_with(pattern):
    sources = (ROOT / "client/swift/Sources").rglob("*.swift")
    return [source.name for source in sources if re.search(pattern, source.read_text())]


@pytest.mark.parametrize("body", CONNECTED.values(), ids=CONNECTED)
def test_the_connect_tabs_snippet_compiles(project, browser, server, body):
    with browser.new_context() as context:
        visit = Visit(context, server)
        page = visit.open(server.create(**body), "/connect")
        snippet = page.locator("pre", has_text="import SwiftUI").text_content()
        visit.finish()
    project.build(snippet)
