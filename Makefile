PYTHON ?= python3
PORT ?= 8000
VENV := .venv
PIP := $(VENV)/bin/pip install --quiet --no-compile --constraint constraints.txt
PYTEST := $(VENV)/bin/pytest --dist worksteal
# Python compiles only the modules that are used, but each of them once: the tests start hundreds of processes.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test test-long test-cluster test-install lint cluster

demo: $(VENV)/.demo
	$(VENV)/bin/wordbet demo --port $(PORT)

quick: $(VENV)/.dev
	$(PYTEST) --numprocesses auto --maxprocesses 4 -m "not cluster" --quick

# A third process, since servers wait for each other.
test: $(VENV)/.dev
	$(PYTEST) --numprocesses 3 -m "not cluster and not long"

test-long: $(VENV)/.dev
	$(PYTEST) --numprocesses 3 -m "long and not cluster"

test-cluster: $(VENV)/.dev
	$(PYTEST) --numprocesses 3 -m cluster

test-install:
	$(PYTHON) .ci/fresh_install.py

lint: $(VENV)/.dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

cluster:
	$(PYTHON) deploy/write_env.py
	docker compose up --build --detach --wait
	docker compose logs --no-log-prefix web | grep -v '^{'

$(VENV)/bin/pip:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'Wordbet needs Python 3.11 or later: set PYTHON.')"
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo $(VENV)/.dev: $(VENV)/.%: pyproject.toml constraints.txt | $(VENV)/bin/pip
	$(PIP) --editable '.[$*]'
	touch $@
