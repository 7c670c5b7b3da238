PYTHON ?= python3
VENV ?= .venv
INNER ?= auto
BIN := $(VENV)/bin
# Once, so that the first solve need not.
COMPILE := $(BIN)/python -c 'from rfbench.solver.inner.engines import kernels; kernels.load_all()'

.PHONY: reproduce test test-tensors check watch lint bench studies install clean

reproduce: $(VENV)/.base  ## every table and figure of the paper, into results/
	$(BIN)/rfbench reproduce --out results --no-timings --inner $(INNER)

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto --maxprocesses 4

test-tensors: $(VENV)/.tensors  ## with PyTorch and JAX, which are too heavy for every run
	$(BIN)/pytest -q tests/solver/test_tensors.py

check: $(VENV)/.base  ## iteration counts against results/baseline.csv
	$(BIN)/rfbench check

watch: $(VENV)/.dev  ## the solver's status, norm and work on every kind of problem, against results/watch.csv
	$(BIN)/rfbench check --config configs/watch.toml --baseline results/watch.csv

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.peers  ## speed beside the peers, into docs/benchmark/
	$(BIN)/rfbench compare --full --out runs/compare
	cp runs/compare/compare.* runs/compare/accuracy.png docs/benchmark

# Exit status 1 only says that some solves did not converge, which is what these studies count.
studies: $(VENV)/.base  ## the four studies, into runs/, with their page and figures in results/
	for study in sparco finders robustness phase; do \
		$(BIN)/rfbench run --config configs/$$study.toml --out runs/$$study >/dev/null || [ $$? = 1 ] || exit; \
	done
	$(BIN)/python -m rfbench.paper.studies runs results

install: $(VENV)/.base

clean:
	rm -rf $(VENV) build dist .mypy_cache .pytest_cache .ruff_cache

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(COMPILE)
	touch $@

$(VENV)/.dev $(VENV)/.peers $(VENV)/.tensors: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	$(COMPILE)
	touch $@ $(VENV)/.base
