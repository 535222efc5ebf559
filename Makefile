PYTHON ?= python3
BIN := .venv/bin
TYPES := .venv/types/ordertrail

.PHONY: install demo test lint format types constraints

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@

demo: install
	$(BIN)/ordertrail demo

test: install
	$(BIN)/pytest $(ARGS)

lint: install types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports

format: install
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

# mypy cannot follow the editable install's mapping, so it gets the namespace as links.
types: install
	mkdir -p $(TYPES)
	for folder in events recovery service; do ln -sfn ../../../$$folder $(TYPES)/$$folder; done
	MYPYPATH=.venv/types $(BIN)/mypy

constraints: install
	$(BIN)/pip freeze --exclude-editable > constraints.txt
