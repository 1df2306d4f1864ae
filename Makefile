# Every target does its own set-up. `make PYTHON=python3.12 ...` picks the interpreter of a new .venv.
PYTHON ?= python3
BIN := .venv/bin
# What an editable install does not pick up by itself.
BUILD_INPUTS := pyproject.toml setup.py $(wildcard src/stefanfast/_kernels/*.pyx src/stefanfast/_kernels/*.pxd)

.PHONY: run install test test-full test-lowest lint docs bench verify

run: .venv/installed
	$(BIN)/stefanfast run experiment1 -o results/experiment1

install: .venv/installed

test: .venv/installed-test
	$(BIN)/python -m pytest --numprocesses 2

test-full: .venv/installed-test
	$(BIN)/python -m pytest --numprocesses 2 -m full

test-lowest: build/lowest/installed
	build/lowest/bin/python -m pytest --numprocesses 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env docs build/docs/html

bench: .venv/installed-dev build/pyoomph/installed
	$(BIN)/asv machine --yes
	$(BIN)/asv run --python=same --launch-method spawn
	$(BIN)/python -m bench.compare
	$(BIN)/python -m bench.riccati_accuracy

verify: .venv/installed-test
	$(BIN)/python -m bench.verification

# An environment of its own, with every dependency at the lowest version that is declared.
build/lowest/installed: $(BUILD_INPUTS) .ci/lowest
	$(PYTHON) -m venv --clear build/lowest
	build/lowest/bin/python .ci/lowest >build/lowest/constraints.txt
	build/lowest/bin/python -m pip install --constraint build/lowest/constraints.txt --editable '.[test]'
	touch $@

# The peer brings its own MKL and Gmsh, so it gets an environment of its own.
build/pyoomph/installed:
	$(PYTHON) -m venv --clear build/pyoomph
	build/pyoomph/bin/python -m pip install pyoomph
	touch $@

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# Each set of extras holds the one before, so its install also stands for those.
.venv/installed: $(BUILD_INPUTS) | $(BIN)/pip
	$(BIN)/python -m pip install --editable .
	touch $@

.venv/installed-test: $(BUILD_INPUTS) | $(BIN)/pip
	$(BIN)/python -m pip install --editable '.[test]'
	touch .venv/installed $@

.venv/installed-dev: $(BUILD_INPUTS) | $(BIN)/pip
	$(BIN)/python -m pip install --editable '.[dev]'
	touch .venv/installed .venv/installed-test $@
