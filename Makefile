# Each target makes its own environment in .venv. Choose the interpreter with PYTHON=python3.13.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo dataset test lint

demo: .venv/installed
	$(BIN)/fe-pipeline run quickstart

# The reference dataset and its models; see docs/dataset.md.
TABLE := results/reference/kumar-2012
dataset: .venv/installed
	$(BIN)/fe-pipeline run kumar-2012 --out results/kumar-2012
	$(BIN)/fe-pipeline export results/kumar-2012 -o $(TABLE).csv --documented
	$(BIN)/fe-pipeline fit $(TABLE).csv -o $(TABLE)-forms.json
	$(BIN)/fe-pipeline fit $(TABLE).csv --models better -o $(TABLE)-models.json

test: .venv/installed-for-tests
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit("fe-pipeline needs Python 3.11 or later; set PYTHON" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e .
	@touch $@

.venv/installed-for-tests: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e '.[test]'
	@touch $@ .venv/installed
