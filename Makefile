PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo install test lint smoke

demo: .venv/installed
	@printf '%s\n' "Sabine has a blue bike. She rides it to work." "Book me the morning flight!" \
		> .venv/demo.txt
	$(BIN)/parsekit parse .venv/demo.txt --to table
	$(BIN)/parsekit parse .venv/demo.txt --to ptb

install: .venv/installed

# The tests are single-threaded, and run side by side.
test: .venv/installed-for-tests
	OMP_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

smoke: .venv/installed
	PATH="$(CURDIR)/$(BIN):$$PATH" spacy project run smoke . --force

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(PIP) --editable .
	touch $@

.venv/installed-for-tests: .venv/installed
	$(PIP) --editable ".[test]"
	touch $@
