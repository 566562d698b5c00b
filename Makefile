# Each target sets up .venv for itself. Choose the interpreter with `make PYTHON=python3.12`.
PYTHON ?= python3
VENV ?= .venv
PYTEST_ARGS ?= --numprocesses 2 --dist loadfile
BIN := $(VENV)/bin
PACKAGES := twin controllers simulators scenarios

# uv is much faster, but only pip knows a package mirror that is set in pip's configuration.
wheels = { $(BIN)/uv pip install --quiet --only-binary :all: --compile-bytecode --python $(BIN)/python $(1) \
	|| $(BIN)/python -m pip install --quiet --only-binary :all: $(1); }
install = @echo "Installing into $(VENV)"; $(call wheels,--constraint constraints.txt $(1)) \
	|| { echo "The pinned versions cannot be installed here. Trying the newest that can."; $(call wheels,$(1)); }

.PHONY: demo test lint bench constraints

demo: $(VENV)/.installed
	$(BIN)/twin run small

test: $(VENV)/.installed-dev
	$(BIN)/pytest $(PYTEST_ARGS)

# The packages may import only what users install; tests and benchmarks also the extras.
lint: $(VENV)/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/deptry $(PACKAGES)
	$(BIN)/deptry . --exclude '\..*' --exclude $(VENV) --ignore DEP002,DEP004

bench: $(VENV)/.installed-dev
	$(call install,--editable '.[bench]')
	$(BIN)/python -m benchmarks

constraints: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--all-extras --output-file constraints.txt pyproject.toml

$(BIN)/uv:
	$(PYTHON) -c 'import sys; sys.exit(None if (3, 11) <= sys.version_info[:2] <= (3, 13) else "twin needs Python 3.11 to 3.13: choose one with make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,--editable .)
	$(BIN)/python -m compileall -q $(PACKAGES)
	touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,--editable '.[checks]')
	@$(call wheels,--constraint constraints.txt cyipopt-wheels) \
		|| echo "cyipopt-wheels has no build for this system, so the tests that need IPOPT will skip."
	$(BIN)/python -m compileall -q $(PACKAGES)
	touch $@ $(VENV)/.installed
