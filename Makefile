PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
LOWEST ?= .venv-lowest

.PHONY: demo test quick lowest lint verify generated

demo: $(VENV)/.installed
	test -f demo/site.toml || $(BIN)/psha init -o demo
	$(BIN)/psha simulate demo/site.toml

test: $(VENV)/.developing
	$(BIN)/pytest -q -n 2

quick: $(VENV)/.developing
	$(BIN)/pytest -q -n 2 -m "not slow"

lowest: $(LOWEST)/.lowest
	$(LOWEST)/bin/pytest -q -n 2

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

# It starts empty, because uv keeps any installed version that meets the bounds.
$(LOWEST)/.lowest: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install -q uv
	$(LOWEST)/bin/uv pip install -q --python $(LOWEST)/bin/python --resolution lowest-direct -e ".[dev]"
	touch $@
