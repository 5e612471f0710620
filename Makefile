# Needs only Python 3.11 or later. The README gives the same commands without make.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: figures test audit lab site bench

figures: $(VENV)/has-base
	$(BIN)/immunelib reproduce --recompute --prune --out .
	$(BIN)/python docs/generate.py

test: $(VENV)/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2 --dist worksteal

audit: $(VENV)/has-audit
	$(BIN)/immunelib audit --prune --out .
	$(BIN)/immunelib reproduce overview --out .
	$(BIN)/python docs/generate.py

lab: $(VENV)/has-base
	$(BIN)/jupyter lab notebooks

site: $(VENV)/has-base
	$(BIN)/immunelib site

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks

EXTRAS_test := [test,audit,cluster]
EXTRAS_audit := [audit]
EXTRAS_bench := [bench]

$(VENV)/has-%: pyproject.toml requirements.lock | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements.lock -e '.$(EXTRAS_$*)'
	touch $@

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit("immunelib needs Python 3.11 or later: set PYTHON." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)
