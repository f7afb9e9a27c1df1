PYTHON ?= python3
VENV ?= .venv
PLANNER_VENV := .venv-commonroad
HIGHWAY_VENV := .venv-highway
BIN := $(VENV)/bin
PIP_INSTALL := -m pip install --quiet --disable-pip-version-check --no-deps
INSTALL := $(BIN)/python $(PIP_INSTALL)
LOCK := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate

.PHONY: serve test test-planner test-highway install lint lock

# Flags go in ARGS: make serve ARGS="--port 9000"
serve: $(VENV)/.serve
	exec $(BIN)/moralvote serve $(ARGS)

# Many tests wait for a server, so three at a time suit even two cores.
test: $(VENV)/.dev
	$(BIN)/python -m pytest -n 3 --dist loadfile $(ARGS)

# The CommonRoad example, on a few scenes. Its planner's pins clash with ours.
test-planner: $(VENV)/.dev $(PLANNER_VENV)/.ready
	COMMONROAD_PYTHON=$(PLANNER_VENV)/bin/python $(BIN)/python -m pytest tests/examples/test_commonroad.py $(ARGS)

# The highway-env agent, on 20 episodes.
test-highway: $(VENV)/.dev $(HIGHWAY_VENV)/.ready
	HIGHWAY_PYTHON=$(HIGHWAY_VENV)/bin/python $(BIN)/python -m pytest tests/examples/test_highway.py $(ARGS)

# The service and the trainer, as .venv/bin/moralvote.
install: $(VENV)/.train

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs uv. The smaller sets follow the largest, so that all fit in one environment.
lock:
	$(LOCK) pyproject.toml --all-extras --group dev --group build -o requirements/dev.txt
	$(LOCK) pyproject.toml --extra train -c requirements/dev.txt -o requirements/train.txt
	$(LOCK) pyproject.toml -c requirements/dev.txt -o requirements/serve.txt
	$(LOCK) --group build -c requirements/dev.txt -o requirements/build.txt
	$(filter-out --universal,$(LOCK)) examples/commonroad/requirements.in -o examples/commonroad/requirements.txt
	$(LOCK) examples/highway/requirements.in -c requirements/dev.txt -o examples/highway/requirements.txt

$(VENV)/.project: pyproject.toml requirements/build.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "moralvote needs Python 3.11 or later: run make with PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) -r requirements/build.txt
	$(INSTALL) --no-build-isolation --editable .
	@touch $@

$(VENV)/.serve $(VENV)/.train $(VENV)/.dev: $(VENV)/.%: requirements/%.txt $(VENV)/.project
	$(INSTALL) -r $<
	@touch $@

$(PLANNER_VENV)/.ready: examples/commonroad/requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info[:2] != (3, 11) and "the planner needs Python 3.11: run make with PYTHON=python3.11")'
	$(PYTHON) -m venv $(PLANNER_VENV)
	$(PLANNER_VENV)/bin/python $(PIP_INSTALL) -r $<
	@touch $@

$(HIGHWAY_VENV)/.ready: examples/highway/requirements.txt
	$(PYTHON) -m venv $(HIGHWAY_VENV)
	$(HIGHWAY_VENV)/bin/python $(PIP_INSTALL) -r $<
	@touch $@
