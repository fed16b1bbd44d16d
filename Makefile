PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
PYTEST := $(BIN)/pytest -n auto --dist worksteal

KILLS ?= 20
TESTS ?= not sweep

# Without cached bytecode, each process that a test starts would compile Steward again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test sweep lint bench drill release pins

demo: $(INSTALLED)  ## Run the portal on a sample community.
	$(BIN)/steward demo

test: $(INSTALLED)  ## Run the tests; on PostgreSQL if STEWARD_TEST_POSTGRES names a server.
	$(PYTEST) -m "$(TESTS)" $(OPTIONS)

sweep: $(INSTALLED)  ## Run the slow tests that try every route and page.
	$(PYTEST) -m sweep

lint: $(INSTALLED)  ## Check style, types and the direction of imports.
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(INSTALLED)  ## Time Steward beside Django admin, and at two sizes on both databases.
	$(BIN)/pip install --quiet --requirement benchmarks/requirements.txt
	.ci/with-postgres $(BIN)/python -m benchmarks.speed

drill: $(INSTALLED)  ## Kill servers under load, and see that nothing is lost.
	FSYNC=on .ci/with-postgres $(BIN)/python -m benchmarks.drill --kills $(KILLS)

release: $(INSTALLED)  ## Record what the released COMMIT stores and offers, for the tests.
	.ci/with-postgres $(BIN)/python -m tests.releases.record $(COMMIT)

pins:  ## Rewrite requirements.txt; needs uv.
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.txt

$(INSTALLED): pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
