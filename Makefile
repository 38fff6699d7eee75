# Every target sets up what it needs in .venv. Choose the interpreter with PYTHON=python3.13.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-browser bench clean

demo: $(VENV)/.installed
	$(BIN)/skyhaul run leo-uplink

test: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -n 2

# Needs Chromium or Chrome: on the PATH, or named by CHROMIUM=/path/to/it.
test-browser: $(VENV)/.installed-dev
	$(BIN)/pytest tests/browser/check_reports.py

bench: $(VENV)/.installed-dev
	$(BIN)/python benchmarks/uplink_policies.py
	$(BIN)/python benchmarks/campaigns.py

clean:
	rm -rf $(VENV)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Skyhaul needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed
