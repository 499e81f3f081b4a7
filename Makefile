PYTHON ?= python3
BIN := .venv/bin
CASES ?= 0-4999

.PHONY: run test lint lint-js soak check-bounds check-install

run: .venv/installed
	$(BIN)/fitapp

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
