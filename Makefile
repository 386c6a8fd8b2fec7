PYTHON ?= python3
BIN := .venv/bin
# One more than two cores, since the tests of servers spend much of their time waiting.
PYTEST := $(BIN)/pytest --numprocesses 3 --dist loadfile

.PHONY: install demo test test-postgres lint messages

install: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt $(wildcard clearing/site/locale/*/LC_MESSAGES/*.po)
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -q netting_engine companies invoices clearing
	touch $@

demo: install
	@exec $(BIN)/clearing demo $(ARGS)

test: install
	$(PYTEST) $(ARGS)

# Again on a throwaway PostgreSQL, without the tests that never touch the configured database.
test-postgres: install
	$(BIN)/python -m tests.services $(PYTEST) -m 'not brings_own_database' \
		--ignore tests/netting_engine --ignore tests/invoices/readers $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

messages: install
	$(BIN)/python -m tests.site.catalogue
