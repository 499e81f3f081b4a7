PYTHON ?= python3
BIN := .venv/bin
CASES ?= 0-4999

.PHONY: run quick test lint lint-js soak check-bounds check-install

run: .venv/installed
	$(BIN)/fitapp

# The worked examples, each kind of model and error, the reader, the saved formats and the app's state.
QUICK := tests/engine/test_worked_examples.py tests/engine/test_options.py tests/engine/test_verdicts.py \
	tests/engine/test_error_models.py tests/engine/test_systems.py tests/engine/test_reference.py \
	tests/inference/test_intervals.py tests/formula/test_evaluation.py tests/formula/test_mistakes.py \
	tests/reading/test_layouts.py tests/reading/test_cells.py tests/files/test_version_1.py \
	tests/cli/test_fit.py tests/app/test_state.py tests/app/test_one_report.py

quick: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist loadfile $(QUICK)

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

lint-js: node_modules/installed
	node_modules/.bin/eslint --max-warnings 0 .

soak: .venv/installed-dev
	FITAPP_CASES=$(CASES) $(BIN)/pytest -q tests/soak

check-bounds: .venv/installed-dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q tests/engine --ignore tests/engine/test_compiling.py

check-install: .venv/installed-dev
	$(BIN)/pytest tests/check_install.py

node_modules/installed: package.json
	npm install --silent --no-package-lock --no-audit --no-fund
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@ .venv/installed
