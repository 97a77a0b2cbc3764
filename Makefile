PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test quick lint verify generated

demo: $(VENV)/.installed
	test -f demo/site.toml || $(BIN)/psha init -o demo
	$(BIN)/psha simulate demo/site.toml

test: $(VENV)/.developing
	$(BIN)/pytest -q -n 2

quick: $(VENV)/.developing
	$(BIN)/pytest -q -n 2 -m "not slow"

generated: $(VENV)/.developing
	$(BIN)/python -m tests.translations
	$(BIN)/python -m tests.column_reference

lint: $(VENV)/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

verify: $(VENV)/.developing
	$(BIN)/python -m benchmarks.verify

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.developing: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ $(VENV)/.installed
