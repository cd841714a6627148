"""The tutorial's commands and clicks, as a reader would follow them."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.dashboard.visit import numbers
from tests.support.server import clean_environment, free_port

TUTORIAL = (Path(__file__).parents[1] / "docs/tutorial.md").read_text()
_DONE = "-- the block is done --"


def blocks(language, port):
    text = TUTORIAL.replace("127.0.0.1:8000", f"127.0.0.1:{port}")
    text = text.replace("tercet serve", f"tercet serve --port {port}")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def type_in(shell, commands):
    """What the commands print. The shell ends at the first that fails."""
    print(f"{commands}echo '{_DONE}'", file=shell.stdin, flush=True)
    printed = ""
    while _DONE not in printed:
        line = shell.stdout.readline()
        assert line, f"{commands}failed:\n{printed}"
        printed += line
    return printed.partition(_DONE)[0]


def look_at_the_dashboard(browser, url, printed):
    """`printed` has the latest week's estimates, and ends with the token."""
    share = float(re.search(r" Lyrics +([\d.]+)%", printed)[1])
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(url)
        page.get_by_label("Token").fill(printed.split()[-1])
        page.get_by_role("button", name="Sign in").click()
        page.get_by_role("link", name="Feature use").click()
        row = page.get_by_role("region", name="All features").locator("tr", has_text="Lyrics")
        shown = numbers(row.locator("td").first.inner_text())[0]
        assert shown == pytest.approx(share, abs=0.5)

        page.get_by_role("link", name="What changed").click()
        answer = page.get_by_role("region", name="Answer")
        expect(answer).to_contain_text("Lyrics: up by")
        expect(answer).to_contain_text("Playlists: typical minutes down")
        page.get_by_role("link", name="Segments").click()
        expect(answer).to_contain_text("between ios and android")
        expect(answer).to_contain_text("Podcasts: share higher for ios")


def test_the_tutorial_leads_from_a_plan_to_what_changed(browser, tmp_path):
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    install, *steps = blocks("sh", port)
    for name, language in (("app.py", "python"), ("collections.toml", "toml")):
        [text] = blocks(language, port)
        (tmp_path / name).write_text(text)
    # The tests already run in what this makes.
    assert install == "make install\n. .venv/bin/activate\n"
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    home = {"HOME": tmp_path, "XDG_DATA_HOME": tmp_path}
    with subprocess.Popen(
        ["bash", "-e"],
        cwd=tmp_path,
        env=clean_environment(PATH=path, TERCET_URL=url, **home),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as shell:
        try:
            printed = ""
            for commands in steps:
                output = type_in(shell, commands)
                printed += output
                if commands.startswith("tercet changes"):
                    changes = " ".join(output.split())
                    look_at_the_dashboard(browser, url, output)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    said = " ".join(printed.split())
    for promised in (
        "takes about 3 weeks",
        "max_epsilon=4, total_epsilon=28",
        "Left out: Podcats",
        "Not broken",
    ):
        assert promised in said
    for promised in ("features changed", "Lyrics: up", "Playlists: typical minutes down", "spike"):
        assert promised in changes
