PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint soak bench clean

demo: .venv/.runtime
	$(BIN)/exactr censored examples/meningitis.csv --exact

test: .venv/.dev
	$(BIN)/pytest -q -n 2

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: .venv/.dev
	$(BIN)/pytest -q -n 2 -m hypothesis --hypothesis-profile=soak

bench: .venv/.dev
	$(BIN)/python benchmarks/run.py $(ONLY)

clean:
	rm -rf .venv dist .*_cache .hypothesis

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[dev]'
	touch $@ .venv/.runtime
