PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint

demo: .venv/.host
	@$(BIN)/stresswave demo $(if $(RECORDING),"$(RECORDING)")

# Most tests wait on real processes, so more workers than cores pays.
test: .venv/.dev
	$(BIN)/pytest -n 4 $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "Stresswave needs Python 3.11 or newer: run make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.host .venv/.dev: .venv/.%: pyproject.toml | $(BIN)/python
	@echo "Installing Stresswave and its '$*' packages into .venv (a minute or two the first time)"
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
