PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo setup test lint

demo: setup
	$(BIN)/curbstop demo $(if $(PORT),--port $(PORT))

setup: .venv/installed
	@scripts/system-packages statements

test: setup
	@scripts/system-packages tests
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal --postgresql -m database

# mypy's Django plugin reads the settings, which would otherwise create the real data folder.
lint: .venv/installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	CURBSTOP_HOME=.mypy_cache/home $(BIN)/mypy
	$(BIN)/lint-imports --no-logo

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Curbstop needs Python 3.11 or later. Name one with: make PYTHON=python3.11")'
	@PYTHON=$(PYTHON) scripts/system-packages python
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --requirement requirements.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --editable .
	@touch $@
