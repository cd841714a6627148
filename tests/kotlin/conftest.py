"""These tests need Java and Maven, so they run only when the variable SDKS names kotlin."""

import os

from tests.support import stopped

server = stopped.server

if "kotlin" not in os.environ.get("SDKS", "").split(","):
    collect_ignore_glob = ["test_*.py"]
