PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
# Without the cache, so that a second run is a second measurement.
RUN := $(BIN)/benchopt run . --no-cache --no-display --config
# One BLAS thread each, since the workers fill the cores.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist loadgroup

.PHONY: bench docs test test-slow test-all lint race papers peers

bench: $(VENV)/.base
	$(RUN) configs/tour.yml
	$(BIN)/tightgap report outputs --output outputs/report.html --json outputs/verdicts.json

RACES := race race-losses race-operators race-genotypes race-structures
race: peers
	for name in $(RACES); do \
		$(RUN) configs/$$name.yml && \
		$(BIN)/tightgap report outputs --output outputs/$$name.html --markdown outputs/$$name.md || exit 1; \
	done
	@cat $(RACES:%=outputs/%.md)

test: $(VENV)/.all
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/.all
	$(PYTEST) -m slow

test-all: $(VENV)/.all
	$(PYTEST)

lint: $(VENV)/.all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy src objective.py datasets solvers plots

# Warnings are errors. The gallery runs each example that has changed.
docs: $(VENV)/.all
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet docs build/site
	@echo "The site is at build/site/index.html"

papers: $(VENV)/.all
	$(BIN)/python -m experiments.papers

# The peers that an extra cannot install. One that fails to build is tried again next time, and the
# run skips it with its install line. So it does glmnet, which only the system can install.
peers: $(VENV)/.all
	-$(MAKE) --keep-going .venv-adelie/.done $(VENV)/.cut-pursuit $(VENV)/.prox-tv

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.all: $(VENV)/.base
	$(BIN)/pip install --quiet --editable ".[test,lint,docs]"
	touch $@

# adelie needs numpy < 2.
.venv-adelie/.done:
	$(PYTHON) -m venv .venv-adelie
	.venv-adelie/bin/pip install --quiet adelie
	touch $@

# Its wheels, and an isolated build, are for numpy 1.
$(VENV)/.cut-pursuit:
	$(BIN)/pip install --quiet setuptools wheel
	$(BIN)/pip install --quiet --force-reinstall --no-deps --no-build-isolation \
		--no-binary pycut-pursuit pycut-pursuit
	touch $@

# It needs LAPACKE's headers: Debian's liblapacke-dev.
$(VENV)/.prox-tv:
	$(BIN)/pip install --quiet prox_tv
	touch $@
