# Every target sets up what it needs in .venv, and rebuilds the extension if the C++ has changed.

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)

CPP := $(sort $(shell find cpp -name '*.cpp' -o -name '*.hpp'))
BUILD_REQUIRES := $(shell sed -n 's/^requires = \[\(.*\)\]/\1/p' pyproject.toml | sed 's/", /" /g')

# Named after the list of sources, so that removing or renaming one also reinstalls.
BUILT := $(VENV)/.built-$(firstword $(shell (echo $(CPP); find python -name '*.py' | sort) | cksum))
BUILD_INPUTS := $(VENV)/.tools CMakeLists.txt $(CPP)

# Most of a large package is never imported, so compiling it to bytecode is left until it is.
PIP_INSTALL := $(BIN)/python -m pip --disable-pip-version-check --quiet install --no-compile

# $(call alongside,TARGETS) makes them two at a time: packages download while the C++ compiles.
alongside = @$(MAKE) --no-print-directory --silent --jobs 2 $(1)

# Without isolation the include paths stay put, so rebuilds are incremental and clang-tidy works.
define compile
	@echo "Building burstkit. The first build takes a few minutes."
	@rm -f $(VENV)/.built-*
	@PATH="$(CURDIR)/$(BIN):$$PATH" MAKEFLAGS= $(PIP_INSTALL) --no-deps --no-build-isolation \
		--config-settings=build-dir=build/dev \
		--config-settings=cmake.define.BURSTKIT_TESTING=$(1) \
		--config-settings=cmake.define.CMAKE_EXPORT_COMPILE_COMMANDS=ON --editable .
	@touch $(BUILT) $@
endef

.PHONY: demo build test docs lint lint-python lint-cpp bench clean

demo: build
	$(BIN)/burstkit demo --explain --plot demo.png --html demo.html --save-series demo.csv

build:
	$(call alongside,$(BUILT) $(VENV)/.extra-plot)

test:
	$(call alongside,$(BUILT)-testing $(VENV)/.extra-test)
	$(BIN)/python -m pytest --numprocesses $(JOBS) --maxprocesses 4 --dist loadfile $(ARGS)

docs: $(VENV)/.extra-docs
	$(BIN)/mkdocs build --strict
	@echo "The site starts at site/index.html."

lint: lint-python lint-cpp

lint-python: $(VENV)/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONPATH=python $(BIN)/lint-imports --no-cache
	$(BIN)/mypy

lint-cpp: $(BUILT)-testing $(VENV)/.extra-lint
	@echo clang-format
	@$(BIN)/clang-format --dry-run --Werror $(CPP) $(wildcard tests/native/*.cpp)
	@echo clang-tidy
	@$(BIN)/python .ci/one_command_per_file.py build/dev build/tidy >build/tidy-files
	@xargs <build/tidy-files -n 1 -P $(JOBS) $(BIN)/clang-tidy --quiet --config-file=.clang-tidy -p build/tidy

bench:
	$(call alongside,$(BUILT)-testing $(VENV)/.extra-bench)
	$(BIN)/python -m bench $(BENCHMARKS)

clean:
	rm -rf build site demo.png demo.html demo.csv $(VENV)/.built-*

$(VENV)/.tools: pyproject.toml
	$(BIN)/python -m pip --version >/dev/null 2>&1 || $(PYTHON) -m venv $(VENV)
	$(PIP_INSTALL) $(BUILD_REQUIRES) cmake ninja
	@touch $@

$(BUILT): $(BUILD_INPUTS)
	$(call compile,OFF)

# With the bindings that only tests and benchmarks call.
$(BUILT)-testing: $(BUILD_INPUTS)
	$(call compile,ON)

$(VENV)/.extra-%: $(VENV)/.tools
	@echo "Installing the packages for $*."
	@$(BIN)/python .ci/requirements.py $* >$@.txt
	@$(PIP_INSTALL) --requirement $@.txt
	@touch $@
