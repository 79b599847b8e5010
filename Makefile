# Needs only Python 3.11 or newer. uv is installed into .tools, and the project into .venv.
PYTHON ?= python3
UV := .tools/bin/uv
BIN := .venv/bin
LOWEST := .tools/lowest
# The extra `transcribe` is left out, because PyTorch is several gigabytes.
EXTRAS ?= --extra brainflow --extra lsl --extra postgres --extra s3

# Node only checks and tests the JavaScript. Without it, those steps say that they were skipped.
HAS_NODE := $(shell command -v node >/dev/null && command -v npm)
JS_TOOLS := $(if $(HAS_NODE),node_modules/.package-lock.json)

# The tests start dozens of processes, and each would compile the project again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo docs quick lowest test lint lint-js setup

demo: setup
	@$(BIN)/cbci demo $(ARGS)

quick lowest test: export OPENBLAS_NUM_THREADS := 1
quick lowest test: export OMP_NUM_THREADS := 1

# The tests that need no server, browser or install.
quick: setup
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal -m quick $(ARGS)

# The quick tests again, on the oldest version of each library that pyproject.toml allows.
lowest: $(UV)
	$(UV) venv --clear --python $(PYTHON) $(LOWEST)
	$(UV) pip install --quiet --python $(LOWEST) --resolution lowest-direct --only-binary :all: \
		$(EXTRAS) --requirements pyproject.toml
	$(UV) pip install --quiet --python $(LOWEST) --group dev --editable .
	$(LOWEST)/bin/pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal -m quick $(ARGS)

# Most of the time goes on waiting for tones and sockets, so tests run side by side.
test: setup $(JS_TOOLS)
	$(BIN)/pytest --numprocesses=3 --dist=loadgroup $(ARGS)

# The manual as a site with a search, in site/. A broken link between its pages fails the build.
docs: setup
	$(BIN)/mkdocs build

lint: export CBCI_DATA_DIR := .mypy_cache/data
lint: setup lint-js
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python manage.py makemigrations --check --dry-run

lint-js: $(JS_TOOLS)
ifdef HAS_NODE
	node tools/check-javascript.js
else
	@echo "Skipped Biome and TypeScript, because Node and npm are not installed."
	@test -z "$$CBCI_TEST_NO_SKIPS"
endif

node_modules/.package-lock.json: package.json package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund

setup: $(UV)
	$(UV) sync --locked $(EXTRAS) --compile-bytecode --python $(PYTHON)

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet uv
