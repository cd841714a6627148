PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e
# Without Node 20 or later and npm, they come from a Python package: see .venv/.dev.
HAS_NODE := npm --version && node -e 'process.exitCode = +(parseInt(process.versions.node) < 20)'
NODE_PATH_FIRST := PATH="$(CURDIR)/$(BIN):$$PATH"
NPM := $(NODE_PATH_FIRST) npm --prefix client/js
CORES = $(shell getconf _NPROCESSORS_ONLN)
# The tests start hundreds of processes. Each would otherwise start a thread per core and, where
# Python may not write bytecode, compile the source again.
PYTEST := $(NODE_PATH_FIRST) OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= \
	$(BIN)/pytest -q --maxprocesses 4
SWIFT := bash .ci/with-swift swift

.PHONY: install demo serve test quick test-releases test-kotlin test-swift lint bench soak js jar constraints

install: .venv/.runtime

demo: .venv/.runtime
	@$(BIN)/tercet demo

serve: .venv/.runtime
	@$(BIN)/tercet serve

test: client/js/node_modules/.installed
	$(NPM) run check-build
	$(NPM) test
	@# One worker more than cores, to use the time in which a test waits.
	$(PYTEST) -n $$(($(CORES) + 1)) --ignore tests/release
	@echo "Left out: make test-releases, make test-kotlin and make test-swift."

quick: client/js/node_modules/.installed
	$(NPM) test
	$(PYTEST) -n $(CORES) -m quick

test-releases: client/js/node_modules/.installed
	$(PYTEST) -n $(CORES) tests/release

test-kotlin: .venv/.dev
	mvn -B -q -f client/kotlin clean ktlint:check test
	SDKS=kotlin $(BIN)/pytest -q tests/conformance tests/kotlin

test-swift: .venv/.dev
	$(SWIFT) format lint --strict --recursive --configuration client/swift/.swift-format \
		Package.swift client/swift tests/swift
	$(SWIFT) test -Xswiftc -warnings-as-errors
	SDKS=swift $(BIN)/pytest -q tests/conformance tests/swift

lint: client/js/node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(NPM) run lint
	$(NPM) run typecheck

bench: .venv/.bench js
	$(NODE_PATH_FIRST) $(BIN)/python -W ignore -m benchmarks.speed

soak: .venv/.dev
	$(BIN)/python -W ignore -m benchmarks.soak

js: client/js/node_modules/.installed
	$(NPM) run build

jar:
	mvn -B -q -f client/kotlin clean package -Dmaven.test.skip
	cp client/kotlin/target/tercet-client-*[0-9].jar client/kotlin/lib/tercet-client.jar

# Pins the newest versions that pyproject.toml allows.
constraints:
	$(PYTHON) -m venv --clear build/constraints
	build/constraints/bin/pip install --quiet -e '.[dev,bench,node]'
	build/constraints/bin/pip freeze --exclude-editable > constraints.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Tercet needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	@touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) '.[dev]'
	@($(HAS_NODE)) >/dev/null 2>&1 || $(INSTALL) '.[node]'
	@touch $@ .venv/.runtime

.venv/.bench: .venv/.dev
	$(INSTALL) '.[bench]'
	@touch $@

client/js/node_modules/.installed: client/js/package.json client/js/package-lock.json | .venv/.dev
	$(NPM) ci --no-audit --no-fund
	@touch $@
