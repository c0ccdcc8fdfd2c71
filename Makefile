PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed
OLDEST ?= build/lower-bounds

.PHONY: run test lint lower-bounds bench reproduce check-tables clean

run: $(READY)
	mkdir -p out
	$(BIN)/xva run configs/config.yaml -o out/result.h5

test: $(READY)
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=kernels $(BIN)/lint-imports

# The oldest versions that pyproject.toml allows, with a kernel cache of their own.
lower-bounds: export PYTHONPATH :=
lower-bounds: export XVA_CACHE_DIR := $(abspath $(OLDEST))/kernels
lower-bounds:
	$(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/python .ci/lower_bounds.py > $(OLDEST)/constraints.txt
	$(OLDEST)/bin/pip install --quiet --constraint $(OLDEST)/constraints.txt --editable '.[dev]'
	$(OLDEST)/bin/xva run configs/config.yaml -o $(OLDEST)/result.h5
	$(OLDEST)/bin/pytest -q $(TESTS)

# ORE has no wheel for some platforms; the benchmarks then say so and run without it.
bench: $(READY)
	-$(BIN)/pip install --quiet --constraint constraints.txt open-source-risk-engine
	$(BIN)/python -m benchmarks.peer
	$(BIN)/python -m benchmarks.stages
	$(BIN)/python -m benchmarks.floors
	$(BIN)/python -m benchmarks.calibration
	$(BIN)/python -m benchmarks.kva
	$(BIN)/python -m benchmarks.scale

reproduce: $(READY)
	$(BIN)/python -m benchmarks.reproduce

# `make test` checks every table of docs/validation.md but the slowest, `ava`. This checks them all.
check-tables: $(READY)
	$(BIN)/python -m benchmarks.reproduce --check

clean:
	rm -rf $(VENV) out build dist *.egg-info

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -q xva_cli kernels
	touch $@
