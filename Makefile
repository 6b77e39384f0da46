# `make report` and `make test` set up all that they need, in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
READY := $(VENV)/.installed
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

.PHONY: report test test-end-to-end lint baseline

report: $(READY)
	$(BIN)/sleepbench report $(ARGS)

test: $(READY)
	$(PYTEST) -m "not end_to_end" $(ARGS)

# The tests that start kernels, a browser or a cluster.
test-end-to-end: $(READY)
	$(PYTEST) -m end_to_end $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs all the real data, and Chromium for the pictures.
baseline: $(READY)
	$(BIN)/sleepbench report --update-baseline
	$(BIN)/python reports/take_pictures.py

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("sleepbench needs Python 3.11 or later" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[test,lint]"
	touch $@
