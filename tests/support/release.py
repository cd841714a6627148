"""A released Tercet, taken from the repository's history."""

import compileall
import io
import os
import subprocess
import tarfile
from dataclasses import dataclass
from pathlib import Path

from tests.support.programs import missing

ROOT = Path(__file__).parents[2]
RELEASES = {"0.1.0": "208ed81", "0.2.0": "39b68b3", "0.3.0": "772cb2b"}
_FOLDERS = ("shared", "client", "server", "migrations")


@dataclass(frozen=True)
class Version:
    root: Path

    @property
    def variables(self):
        """With these, `launch`, `run_tercet` and any Python process run this version."""
        return {"PYTHONPATH": os.pathsep.join(str(self.root / folder) for folder in _FOLDERS)}

    @property
    def script(self):
        """The TypeScript SDK, as its server serves it."""
        return self.root / "server/tercet_server/static/tercet-client.js"


TODAY = Version(ROOT)


def extract(folder, number):
    commit = RELEASES[number]
    command = ["git", "archive", commit, *_FOLDERS]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        missing(f"the commit {commit}: run git fetch --unshallow")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    if not (folder / "server/tercet_cli").exists():
        # The first release kept its command line inside the server's package.
        (folder / "server/tercet_cli.py").write_text(
            "from tercet_server.cli import app, main\n\nif __name__ == '__main__':\n    main()\n"
        )
    compileall.compile_dir(folder, quiet=1)
    return Version(folder)
