PYTHON ?= python3
BIN := .venv/bin
UV := $(BIN)/uv
DENO := DENO_NO_UPDATE_CHECK=1 $(BIN)/deno

.PHONY: install demo test quick pytest browser lint other-libraries versions bench reference

# The checks start hundreds of Pythons, which would each compile the libraries anew if no bytecode were kept.
# They also make and free large arrays all the time, so glibc is to keep that memory, in huge pages.
CHECKS := test quick pytest lint versions
MALLOC := glibc.malloc
$(CHECKS): export PYTHONDONTWRITEBYTECODE :=
$(CHECKS): export GLIBC_TUNABLES := $(MALLOC).hugetlb=1:$(MALLOC).top_pad=67108864:$(MALLOC).mmap_threshold=33554432

install: .venv/installed

demo: .venv/installed
	$(BIN)/graphfx demo --force

test:
	$(MAKE) --jobs=3 lint other-libraries browser versions pytest

# What a change most often breaks: the framework's core, a first run of every node and preset, and what is generated.
QUICK := tests/graphfx/recipes tests/graphfx/engine tests/graphfx/test_arrays.py tests/graphfx/test_wiring.py \
	tests/graphfx/cli/test_run.py tests/graphfx/cli/test_listings.py \
	tests/contract/test_guarantees.py::test_keeps_rate_length_and_channels_and_is_finite_at_8_khz \
	tests/contract/test_guarantees.py::test_a_preset_loads_and_opens_as_it_was_once_saved \
	tests/contract/test_parameters.py::test_a_node_declares_its_meaning_and_ranges \
	tests/promises/test_surface.py tests/test_libraries.py \
	tests/test_docs.py::test_links_lead_somewhere tests/test_docs.py::test_the_reference_is_current

quick: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/pytest -q -n auto --dist worksteal $(QUICK)

pytest: browser .venv/installed-for-tests
	$(BIN)/pytest -q -n auto --dist worksteal

browser:
	tools/install-browser.sh

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(DENO) lint
	$(DENO) fmt --check
	$(DENO) check graphfx/studio/page/main.js
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy graphfx nodes

# These install beside the main environment. graphfx joins them afterwards, since two builds would share its egg-info.
other-libraries: | $(UV)
	$(BIN)/python tools/check_versions.py install

versions: other-libraries .venv/installed-for-tests
	$(BIN)/python tools/check_versions.py lowest
	$(BIN)/python tools/check_versions.py newest

bench: .venv/installed
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/python -m tests.benchmarks.speed $(if $(CORPUS),--corpus '$(CORPUS)')

reference: .venv/installed
	$(BIN)/python tools/write_reference.py
	$(BIN)/python -m tests.promises.surface

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q graphfx nodes
	touch $@

.venv/installed-for-tests: pyproject.toml | $(UV)
	$(UV) pip install --quiet --python $(BIN)/python $(addprefix --find-links=,$(PIP_FIND_LINKS)) --editable '.[test]'
	touch $@

$(UV): | $(BIN)/python
	$(BIN)/pip install --quiet 'uv>=0.5'
