# Each target installs what it needs into .venv. docs/development.md describes them.

PYTHON ?= $(shell command -v python3.11 || echo python3)
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

# The tests run side by side, and small matrices only lose by more threads.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
JOBS ?= 2

PYTEST := $(ONE_THREAD) $(BIN)/python -m pytest

.PHONY: run install test lint format bench openapi release-spec client-tools compatible clients installs fuzz constraints

run: $(VENV)/.has-service
	$(BIN)/sojourn serve $(ARGS)

install: $(VENV)/.has-tools

# The tests start hundreds of processes. Where Python may not write bytecode, each would compile the source again.
test: $(VENV)/.has-tools
	$(BIN)/python -m compileall -q models service api
	$(PYTEST) --numprocesses $(JOBS) --dist loadfile $(ARGS)

lint: $(VENV)/.has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.has-tools
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

bench: $(VENV)/.has-peers
	$(BIN)/python -m benchmarks $(ARGS)

openapi: $(VENV)/.has-service
	$(BIN)/python -m scripts.openapi

# From here on, `make compatible` and the tests hold every change to today's spec and Python names.
release-spec: openapi
	cp openapi/openapi-3.0.json openapi/released-3.0.json
	$(BIN)/python -m scripts.surface

compatible: $(VENV)/.has-tools clients/node_modules/.installed
	$(PYTEST) clients/test_compatibility.py $(ARGS)

client-tools: .venv-clients/.installed clients/node_modules/.installed

clients: $(VENV)/.has-tools client-tools
	$(PYTEST) clients/test_clients.py $(ARGS)

installs: $(VENV)/.has-tools
	$(PYTEST) -m downloads tests/packaging $(ARGS)

SEED ?= 2
EXAMPLES ?= 200
fuzz: $(VENV)/.has-tools
	FUZZ_SEED=$(SEED) FUZZ_EXAMPLES=$(EXAMPLES) $(PYTEST) tests/contract/test_fuzz.py $(ARGS)

constraints:
	echo '# The versions that are tested. `make constraints` rewrites this file from .venv.' > constraints.txt
	$(BIN)/python -m pip list --format freeze --exclude-editable --exclude pip --exclude setuptools >> constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-service: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.has-tools: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[test,lint]'
	@touch $@ $(VENV)/.has-service

$(VENV)/.has-peers: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[bench]'
	$(INSTALL) --no-deps line-solver
	@touch $@ $(VENV)/.has-service

.venv-clients/.installed: clients/requirements.txt
	$(PYTHON) -m venv .venv-clients
	.venv-clients/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

clients/node_modules/.installed: clients/package.json clients/package-lock.json
	cd clients && npm ci --ignore-scripts --no-audit --no-fund
	@touch $@
