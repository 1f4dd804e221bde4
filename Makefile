PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
DATA ?= data
export PATH := $(BIN):$(PATH)

.PHONY: bench test lint race papers

bench: $(VENV)/.base
	$(BIN)/benchopt run . --config configs/quick.yml --no-display
	$(BIN)/tightgap report outputs --output outputs/report.html

# One BLAS thread each, since the workers fill the cores.
test: $(VENV)/.all
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist loadgroup

lint: $(VENV)/.all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy src objective.py datasets solvers plots

race: $(VENV)/.all .venv-adelie/.done
	$(BIN)/python -m experiments.speed.race --data $(DATA) --adelie .venv-adelie/bin/python

papers: $(VENV)/.all
	$(BIN)/python -m experiments.papers

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.all: $(VENV)/.base
	$(BIN)/pip install --quiet --editable ".[test,lint]"
	touch $@

# adelie needs numpy < 2.
.venv-adelie/.done:
	$(PYTHON) -m venv .venv-adelie
	.venv-adelie/bin/pip install --quiet adelie
	touch $@
