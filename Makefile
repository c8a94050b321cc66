PYTHON ?= python3
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := .venv/$(SCRIPTS)
INSTALL := -m pip install --quiet --disable-pip-version-check
PYTEST := -m pytest --numprocesses 2 --dist worksteal

.PHONY: report test test-slow test-all test-oldest lint

report: .venv/for-report
	$(BIN)/gbdlib render --to html,pdf,docx

# The workers fill the cores, and BLAS's threads would only spin beside them.
test test-slow test-oldest: export OPENBLAS_NUM_THREADS = 1

test: .venv/for-test
	$(BIN)/python $(PYTEST) -m "not slow"

test-slow: .venv/for-test
	$(BIN)/python $(PYTEST) -m slow

test-all: test test-slow

# The quick suite, with each dependency at the lowest version that pyproject.toml allows.
test-oldest: .venv-oldest/for-test
	.venv-oldest/$(SCRIPTS)/python $(PYTEST) -m "not slow"

.venv-oldest/for-test: pyproject.toml .ci/lower_bounds.py
	$(PYTHON) -m venv .venv-oldest
	$(PYTHON) .ci/lower_bounds.py > .venv-oldest/constraints.txt
	.venv-oldest/$(SCRIPTS)/python $(INSTALL) -c .venv-oldest/constraints.txt -e ".[test,dask]"
	touch $@

lint: .venv/for-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

.venv/for-report: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python $(INSTALL) -c constraints.txt -e .
	touch $@

.venv/for-test .venv/for-lint: .venv/for-%: .venv/for-report
	$(BIN)/python $(INSTALL) -c constraints.txt -e ".[$*]"
	touch $@
