PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal
SPANISH := config/locale/es/LC_MESSAGES/django

.PHONY: demo setup test test-all test-install bench lint messages

demo: setup
	$(BIN)/curbstop demo $(if $(PORT),--port $(PORT))

setup: .venv/installed
	@scripts/system-packages statements

test: setup
	@scripts/system-packages tests || echo "The tests that need these will be skipped."
	$(PYTEST) $(ARGS)
	$(PYTEST) --postgresql $(ARGS)

test-all:
	$(MAKE) test ARGS=--all
	$(MAKE) test-install

test-install: setup
	$(BIN)/pytest -m install tests/operations/test_install.py $(ARGS)

bench: setup
	@scripts/system-packages tests
	env -u PYTHONDONTWRITEBYTECODE $(BIN)/python -m benchmarks $(ARGS)

# mypy's Django plugin reads the settings, which would otherwise create the real data folder.
lint: .venv/installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	CURBSTOP_HOME=.mypy_cache/home $(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# After changing words that customers read: collects them for translation, and compiles them.
messages: setup
	@scripts/system-packages tests
	CURBSTOP_HOME=.mypy_cache/home $(BIN)/curbstop makemessages --locale es --no-location --no-obsolete --no-wrap --ignore tests
	msgfmt --check --output-file $(SPANISH).mo $(SPANISH).po

# requirements.txt pins every package, so pip has nothing to resolve.
.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Curbstop needs Python 3.11 or later. Name one with: make PYTHON=python3.11")'
	@PYTHON=$(PYTHON) scripts/system-packages python
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --requirement requirements.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --editable .
	@touch $@
