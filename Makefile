PYTHON ?= python3
PORT ?= 8000
VENV := .venv
PIP := $(VENV)/bin/pip install --quiet --constraint constraints.txt
PYTEST := $(VENV)/bin/pytest --numprocesses 3 --dist worksteal

.PHONY: demo test test-cluster test-install lint cluster

demo: $(VENV)/.demo
	$(VENV)/bin/wordbet demo --port $(PORT)

test: $(VENV)/.dev
	$(PYTEST) -m "not cluster"

test-cluster: $(VENV)/.dev
	$(PYTEST) -m cluster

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
