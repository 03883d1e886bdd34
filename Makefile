PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
LOWEST := $(CURDIR)/.venv-lowest/bin
PAGE := backend/hopfscope/web/static/index.html
PAGE_SOURCES := $(shell find frontend -name node_modules -prune -o -type f -print)
export PATH := $(BIN):$(PATH)

.PHONY: run test compile test-page test-lowest lint bench published system-packages

run: $(PAGE)
	$(BIN)/hopfscope serve $(ARGS)

# Compiling keeps one core busy for minutes, so the checks that need no compiled code run beside it.
test: .venv/dev.installed frontend/node_modules/.installed system-packages
	$(MAKE) --jobs=2 compile lint test-page $(PAGE)
	$(BIN)/pytest -n 3 --dist loadgroup $(ARGS)

# An editable installation has no bytecode, and where Python may not write any, each of the tests' servers would make it anew.
compile: .venv/dev.installed
	$(BIN)/python -m compileall -q backend
	$(BIN)/hopfscope compile

test-page: frontend/node_modules/.installed
	cd frontend && npm test

# The Python tests again, with each dependency at the lowest version that pyproject.toml allows.
test-lowest: $(PAGE) system-packages
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) .ci/lowest.py > .venv-lowest/lowest.txt
	$(LOWEST)/python -m pip install --quiet --disable-pip-version-check --requirement .venv-lowest/lowest.txt --editable '.[dev,page]'
	$(LOWEST)/hopfscope compile
	PATH="$(LOWEST):$$PATH" $(LOWEST)/pytest -n 3 --dist loadgroup $(ARGS)

lint: .venv/dev.installed frontend/node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	cd frontend && npm run check

bench: .venv/bench.installed $(PAGE) system-packages
	$(BIN)/python -m benchmarks $(ARGS)

published: .venv/page.installed
	$(BIN)/python -m hopfscope.published

system-packages:
	@sh .ci/system-packages

$(BIN)/python:
	$(PYTHON) -m venv .venv

# One stamp for each of pyproject.toml's extras.
.venv/%.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@

frontend/node_modules/.installed: frontend/package-lock.json .venv/page.installed
	cd frontend && npm ci --include=dev --no-audit --no-fund
	touch $@

$(PAGE): $(PAGE_SOURCES) frontend/node_modules/.installed
	cd frontend && npm run build
