PYTHON ?= python3
BIN := .venv/bin
TYPES := .venv/types/ordertrail

.PHONY: install demo test lint format types constraints kafka simulate bench fuzz

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@

demo: install
	$(BIN)/ordertrail demo

# One process takes all the Kafka tests, as they share a broker. It mostly waits, so two more fit on two cores.
test: install
	$(BIN)/pytest -n 3 --dist loadgroup $(ARGS)

kafka: install
	$(BIN)/python -m tests.kafka.launcher $(ARGS)

simulate: install
	$(BIN)/python -m tests.simulation $(or $(ARGS),--seeds 10000)

fuzz: install
	$(BIN)/pip install --quiet --disable-pip-version-check atheris
	$(BIN)/python -m tests.fuzz $(ARGS)

bench: install .venv-peers/installed
	$(BIN)/python -m tests.benchmarks $(ARGS)

.venv-peers/installed: tests/benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet --disable-pip-version-check -r $<
	touch $@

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
	$(BIN)/pip freeze --exclude-editable --exclude atheris > constraints.txt
