PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Between them, these use every dependency.
MINIMUM_TESTS ?= tests/test_interface.py tests/test_promises.py tests/config \
	tests/data/test_reading.py tests/data/test_sizes.py tests/data/test_plus_groups.py \
	tests/data/test_admb.py::test_the_example_is_downloaded_checked_and_imported \
	tests/sampling/test_sample.py::test_a_run_in_memory_keeps_its_posterior_through_saves \
	tests/selftest/test_executor.py \
	tests/selftest/test_cluster.py::test_jobs_spread_over_workers_that_each_prepare_once_and_may_join_late

.PHONY: demo test test-all test-minimums lint

demo: $(VENV)/.has-package
	test -f demo/config.yaml || $(BIN)/mscaa init demo
	$(BIN)/mscaa fit demo/config.yaml --out demo/run --force
	$(BIN)/mscaa report demo/run

test: $(VENV)/.has-dev
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow"

test-all: $(VENV)/.has-dev
	$(BIN)/pytest -n 2 --dist loadfile

test-minimums: $(VENV)-minimums/.has-minimums
	$(VENV)-minimums/bin/pytest $(MINIMUM_TESTS)

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.has-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

$(VENV)-minimums/.has-minimums: pyproject.toml scripts/minimums.py
	$(PYTHON) -m venv --clear $(@D)
	$(PYTHON) scripts/minimums.py > $(@D)/minimums.txt
	$(@D)/bin/python -m pip install --quiet --no-compile -r $(@D)/minimums.txt --editable . hypothesis openpyxl pytest
	touch $@
