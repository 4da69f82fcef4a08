PYTHON ?= python3
BIN := .venv/bin
PROTOS := $(shell find protos -name '*.proto')
RELEASED := protos/released.binpb
# Independent vehicles, the accessibility checker, and the example client.
NODE_MODULES := $(addsuffix /node_modules, tests/vda5050/node tests/web/node examples/node)

.PHONY: demo test test-all image-test bench lint format lock release-schemas install

demo: install
	@$(BIN)/palletwise demo

test: install
	$(BIN)/pytest -q -n 2 -m "not slow"

test-all: test $(NODE_MODULES)
	$(BIN)/pytest -q -n 2 -m slow

# Without npm, the tests that need these packages are skipped.
%/node_modules: %/package.json
	-cd $* && npm install --silent --no-audit --no-fund --no-package-lock --ignore-scripts \
		&& touch node_modules

# Needs root and buildah. Without BASE=IMAGE, debootstrap makes a base.
image-test:
	$(PYTHON) tests/deploy/image.py $(BASE)

bench: install
	$(BIN)/python -m benchmarks

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint
	$(BIN)/buf breaking protos --against $(RELEASED) --exclude-imports
	$(BIN)/python protos/reference.py --check

format: install
	$(BIN)/ruff format
	$(BIN)/ruff check --fix
	$(BIN)/buf format --write protos
	$(BIN)/python protos/reference.py

# At a release. From then on, `make lint` refuses a change that would break its clients.
release-schemas: install
	$(BIN)/buf build protos --exclude-source-info --output $(RELEASED)

# Needs uv. Its own lock format would record the index that it was made with.
lock:
	uv pip compile --quiet --universal --generate-hashes --no-header --python-version 3.11 \
		--all-extras --group dev pyproject.toml --output-file requirements.lock

install: .venv/.project

.venv/.dependencies: requirements.lock
	@$(PYTHON) check_platform.py
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps --no-compile --require-hashes -r requirements.lock
	@# pip would do this on one core, and for all the libraries' own tests too.
	-@$(BIN)/python -m compileall -qq -j 0 -x '/(tests|pip|mypyc?|playwright)/' .venv/lib
	@touch $@

# Installing the project also generates the gRPC stubs.
.venv/.project: .venv/.dependencies pyproject.toml protos/generate.py $(PROTOS)
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	@touch $@
