PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: demo test lint pins

demo: $(INSTALLED)  ## Run the portal on a sample community.
	$(BIN)/steward demo

test: $(INSTALLED)  ## Run the tests; on PostgreSQL if STEWARD_TEST_POSTGRES names a server.
	$(BIN)/pytest -n auto

lint: $(INSTALLED)  ## Check style, types and the direction of imports.
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

pins:  ## Rewrite requirements.txt; needs uv.
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet > requirements.txt

$(INSTALLED): pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
