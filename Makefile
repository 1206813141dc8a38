# Each job sets up its own environment first. Written for GNU make 3.81 and later.
PYTHON ?= python3
VENV ?= .venv
CASES ?= cruise-mars rendezvous-leo1-ro1 cislunar-follower swarm-leo-short pose-envisat

# Other tools export HOST and TARGET, so only values on make's command line count.
from_command_line = $(if $(filter command line,$(origin $(1))),$(value $(1)))
# One word for the shell, whatever the text holds.
quoted = '$(subst ','\'',$(1))'
option = $(if $(call from_command_line,$(2)),$(1) $(call quoted,$(call from_command_line,$(2))))

BIN = $(VENV)/bin
C_FOLDERS = benchmarks c_core examples ground/flightground/review pil/export pil/runner toolchain tools
C_FILES = $(shell find $(C_FOLDERS) -name '*.[ch]' -o -name '*.cpp')

.PHONY: pil generate review bench costs fuzz mutation test test-all lint format figures train clean

pil: $(VENV)/installed
	$(BIN)/flightsw pil $(CASES) $(call option,--target,TARGET) $(call option,--host,HOST) --out build/pil $(ARGS)

# The C of the models and the built-in navigators, from their Python.
generate: $(VENV)/installed
	$(BIN)/python tools/generate_core.py

review: $(VENV)/installed-dev
	$(BIN)/flightsw review --out build/review $(ARGS)

bench: $(VENV)/installed-dev
	$(BIN)/python benchmarks/bench.py --out build/bench $(ARGS)

costs: $(VENV)/installed-dev
	$(BIN)/python benchmarks/costs.py $(ARGS)

fuzz: $(VENV)/installed-dev
	$(BIN)/python tools/fuzz/run.py $(ARGS)

mutation: $(VENV)/installed-dev
	PYTHONPATH=tools $(BIN)/python -m mutation.run $(ARGS)

test: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 -m "not thorough" $(ARGS)

test-all: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 $(ARGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python tools/generate_core.py --check
	@$(BIN)/clang-format --dry-run --Werror $(C_FILES)

format: $(VENV)/installed-dev
	$(BIN)/ruff format .
	@$(BIN)/clang-format -i $(C_FILES)
	$(BIN)/ruff check --fix .

# The full campaigns behind the tables in docs/. Too long for CI.
figures: $(VENV)/installed-dev
	for script in benchmarks/*_figures.py benchmarks/scaling.py; do $(BIN)/python $$script || exit 1; done

# The pose navigator's corner network. PyTorch is large, so no other job installs it.
train: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.[train]'
	$(BIN)/python -m flightground.missions.pose.train $(ARGS)

clean:
	rm -rf build dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "flightsw needs Python 3.11 or later. Name one with PYTHON=python3.12."; exit 3; }
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 3; }

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.[dev]'
	touch $(VENV)/installed $@
