# Every target sets up what it needs in .venv, and rebuilds the extension if the C++ has changed.

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)

CPP := $(sort $(shell find cpp -name '*.cpp' -o -name '*.hpp'))
BUILD_REQUIRES := $(shell sed -n 's/^requires = \[\(.*\)\]/\1/p' pyproject.toml | sed 's/", /" /g')

# Named after the list of sources, so that removing or renaming one also reinstalls.
BUILT := $(VENV)/.built-$(firstword $(shell (echo $(CPP); find python -name '*.py' | sort) | cksum))

PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
# Without isolation the include paths stay put, so rebuilds are incremental and clang-tidy works.
INSTALL := PATH="$(CURDIR)/$(BIN):$$PATH" $(PIP) install --no-build-isolation \
	--config-settings=build-dir=build/dev \
	--config-settings=cmake.define.CMAKE_EXPORT_COMPILE_COMMANDS=ON --editable

.PHONY: demo build test lint lint-python lint-cpp bench clean
.NOTPARALLEL:

demo: build
	$(BIN)/burstkit demo --plot demo.png

build: $(BUILT)

test: build $(VENV)/.extra-test
	$(BIN)/python -m pytest --numprocesses $(JOBS) --maxprocesses 4 --dist loadfile $(ARGS)

lint: lint-python lint-cpp

lint-python: $(VENV)/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lint-cpp: build $(VENV)/.extra-lint
	@echo clang-format
	@$(BIN)/clang-format --dry-run --Werror $(CPP) $(wildcard tests/native/*.cpp)
	@echo clang-tidy
	@$(BIN)/python .ci/one_command_per_file.py build/dev build/tidy >build/tidy-files
	@xargs <build/tidy-files -n 1 -P $(JOBS) $(BIN)/clang-tidy --quiet --config-file=.clang-tidy -p build/tidy

bench: build $(VENV)/.extra-bench
	$(BIN)/python -m bench $(BENCHMARKS)

clean:
	rm -rf build demo.png $(VENV)/.built-*

$(VENV)/.tools: pyproject.toml
	$(BIN)/python -m pip --version >/dev/null 2>&1 || $(PYTHON) -m venv $(VENV)
	$(PIP) install $(BUILD_REQUIRES) cmake ninja
	@touch $@

$(BUILT): $(VENV)/.tools CMakeLists.txt $(CPP)
	@echo "Building burstkit. The first build takes a few minutes."
	@rm -f $(VENV)/.built-*
	@$(INSTALL) '.[plot]'
	@touch $@

$(VENV)/.extra-%: $(VENV)/.tools | $(BUILT)
	@echo "Installing the $* tools."
	@$(INSTALL) '.[$*]'
	@touch $@
