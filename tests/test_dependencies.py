"""Whatever the source imports is declared, and does not merely come along with something else."""

import ast
import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_every_imported_package_is_declared():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    project = settings["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["parquet"]
    declared = {re.match(r"[\w-]+", line)[0].replace("-", "_") for line in requirements}
    packages = settings["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    files = [path for package in packages for path in (ROOT / package).rglob("*.py")]
    imported = {name.partition(".")[0] for path in files for name in imports(path)}
    own = {Path(package).name for package in packages}
    assert imported - own - sys.stdlib_module_names - declared == set()
