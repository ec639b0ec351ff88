PYTHON ?= $(shell command -v python3.11 || command -v python3 || echo python)
BIN := .venv/bin

.PHONY: demo test lint lowest windows site reference docs benchmarks

demo: .venv/.product
	@$(BIN)/sweepgraph demo --out results/demo --overwrite

test: .venv/.tests
	$(BIN)/pytest -q -n auto --dist loadfile

lint: .venv/.tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Runs the tests on the lowest version of each dependency that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear build/lowest
	grep -oE '[A-Za-z][A-Za-z0-9._-]*>=[0-9.]+' pyproject.toml | sed 's/>=/==/' >build/lowest.txt
	build/lowest/bin/pip install --quiet --constraint build/lowest.txt \
		--editable '.[test,lsl,brainflow,sound,serial,dask]'
	build/lowest/bin/pytest -q -n auto --dist loadfile

# Runs the demo and the tests on Windows' own Python, under Wine.
windows: | $(BIN)/pip
	bash tests/windows/run

site: .venv/.tests
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

reference: .venv/.product
	$(BIN)/python docs/scripts/reference.py

docs: .venv/.tests
	for script in docs/scripts/*.py; do $(BIN)/python $$script || exit; done

benchmarks: .venv/.benchmarks
	$(BIN)/python benchmarks/compute.py

.venv/.product: EXTRAS :=
.venv/.tests: EXTRAS := [test,lint,docs,lsl,brainflow,sound,serial,dask]
.venv/.benchmarks: EXTRAS := [bench]
.venv/.product .venv/.tests .venv/.benchmarks: pyproject.toml | $(BIN)/pip
	@echo "Installing sweepgraph into .venv ..."
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable '.$(EXTRAS)'
	@touch $@

$(BIN)/pip:
	$(PYTHON) -m venv .venv
