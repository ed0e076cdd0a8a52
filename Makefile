PYTHON ?= python3
VENV ?= .venv
SCENARIO ?= commute
# Tests of an extra are skipped without it: make test EXTRAS="sumo dask rl viz"
EXTRAS ?=

BIN := $(VENV)/bin
empty :=
comma := ,
listed = $(subst $(empty) $(empty),$(comma),$(strip $(1)))

.PHONY: run test lint docs
.PRECIOUS: $(VENV)/installed-%

run: $(VENV)/installed-core
	$(BIN)/altroute run $(SCENARIO) --out out/$(notdir $(basename $(SCENARIO)))

test: $(VENV)/installed-$(call listed,test $(EXTRAS))
	$(BIN)/python -m compileall -q solver abm experiments altroute
	$(BIN)/pytest -n auto --dist worksteal

lint: $(VENV)/installed-lint,sumo,dask,rl,viz
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/installed-docs
	$(BIN)/mkdocs build --strict --site-dir out/site

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".$(if $(filter core,$*),,[$*])"
	@touch $@
