"""These tests need Swift, so they run only when the variable SDKS names swift."""

import os

from tests.support import stopped

server = stopped.server

if "swift" not in os.environ.get("SDKS", "").split(","):
    collect_ignore_glob = ["test_*.py"]
