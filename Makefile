# Needs only Python 3.11 or later. The README gives the same commands without make.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# NumPy's AVX-512 routines round differently, and the stored runs were made without them.
ifneq ($(filter x86_64 amd64,$(shell uname -m)),)
export NPY_DISABLE_CPU_FEATURES ?= X86_V4 AVX512_ICL AVX512_SPR
endif

.PHONY: figures redraw expected test slow-tests lowest earlier-release survey audit lab site handouts bench

figures: $(VENV)/has-base
	$(BIN)/immunelib reproduce --recompute --prune --out .
	$(BIN)/python docs/generate.py

redraw: $(VENV)/has-base
	IMMUNELIB_STORED_ONLY=1 $(BIN)/immunelib reproduce --out .
	$(BIN)/python docs/generate.py

expected: $(VENV)/has-base
	$(BIN)/python docs/generate.py --expected

test: $(VENV)/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

# .ci/run makes these three after `test`. ONLY=pclonalg narrows the last two to one notebook.
slow-tests: $(VENV)/has-test
	$(BIN)/pytest -n 2 --dist worksteal -m slow

lowest: | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check 'uv>=0.8'
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(VENV)/lowest
	$(BIN)/uv pip install --quiet --python $(VENV)/lowest --resolution lowest-direct --only-binary :all: -r pyproject.toml
	$(BIN)/uv pip install --quiet --python $(VENV)/lowest --no-deps -e .
	$(VENV)/lowest/bin/python .ci/lowest.py $(ONLY)

earlier-release: $(VENV)/has-test
	$(BIN)/python .ci/earlier_release.py $(ONLY)

PAPERS ?= $$($(BIN)/python -c 'from immunelib.papers import PAPERS; print(*PAPERS)')

survey: $(VENV)/has-base
	$(BIN)/immunelib survey $(PAPERS) --out .
	set -e; for paper in $(PAPERS); do $(BIN)/immunelib tune $$paper --out .; $(BIN)/immunelib calibrate $$paper --out .; done

audit: $(VENV)/has-audit
	$(BIN)/immunelib audit --prune --out .
	$(BIN)/immunelib reproduce overview --out .
	$(BIN)/python docs/generate.py

lab: $(VENV)/has-base
	$(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks/00_overview.ipynb \
		--ContentsManager.pre_save_hook=immunelib.commands.notebooks.keep_kernel_metadata

site: $(VENV)/has-base
	$(BIN)/immunelib site

handouts: $(VENV)/has-base
	$(BIN)/immunelib handouts

bench: $(VENV)/has-bench
	NPY_DISABLE_CPU_FEATURES= $(BIN)/python -m benchmarks

EXTRAS_test := [test,audit,cluster]
EXTRAS_audit := [audit]
EXTRAS_bench := [bench]

# In a copied or renamed checkout, the programs in .venv still belong to the old folder. It is then made anew.
MOVED := $(shell [ -f $(VENV)/pyvenv.cfg ] && [ -f $(BIN)/pip ] && \
	! [ "$$($(BIN)/pip --version 2>/dev/null | sed 's|^pip [^ ]* from \(.*\)/lib[^/]*/python.*|\1|')" -ef $(VENV) ] && echo $(BIN)/pip)
.PHONY: $(MOVED)

# pip leaves the checkout's full path in a .pth file, which Python reads in the locale's encoding. Under
# LC_ALL=C, a name that is not ASCII would keep Python from starting, so the path is made relative.
$(VENV)/has-%: pyproject.toml requirements.lock $(MOVED) | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements.lock -e '.$(EXTRAS_$*)'
	$(BIN)/python -S -c 'import os, pathlib; [p.write_bytes(os.fsencode(os.path.relpath(".", p.parent))) for p in pathlib.Path("$(VENV)").glob("lib/*/site-packages/*immunelib.pth")]'
	touch $@

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit("immunelib needs Python 3.11 or later: set PYTHON." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(if $(MOVED),--clear) $(VENV)
