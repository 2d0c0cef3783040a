PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
SITE_PACKAGES := 'import sysconfig; print(sysconfig.get_path("purelib"))'
OLDEST_TESTS := tests/networks/encoders/test_transformer.py tests/cli/test_treebank_commands.py \
	tests/cli/test_check.py tests/formats/test_conllu.py tests/render/test_pictures.py \
	tests/annotations/test_constituents.py tests/bulk/test_cluster_in_process.py

.PHONY: demo install test test-lite test-oldest test-arm spacy-model lint smoke

demo: .venv/installed
	@printf '%s\n' "Sabine has a blue bike. She rides it to work." "Book me the morning flight!" \
		> .venv/demo.txt
	$(BIN)/parsekit parse .venv/demo.txt --to table
	$(BIN)/parsekit parse .venv/demo.txt --to ptb

install: .venv/installed

# The tests are single-threaded, and run side by side.
test: .venv/installed-for-tests
	OMP_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist loadfile

# The install without torch, in an environment of its own.
test-lite: .venv/installed
	test -x .venv/lite/bin/python || $(PYTHON) -m venv .venv/lite
	.venv/lite/bin/python -m pip install --quiet ./lite pytest
	OMP_NUM_THREADS=1 .venv/lite/bin/pytest --quiet --override-ini pythonpath= lite

# A few tests of each pure-Python dependency, at the oldest version that pyproject.toml allows.
# pytest's plugins stay off, since those of the newer versions would be looked for in the older.
test-oldest: .venv/installed-for-tests
	$(BIN)/python .ci/oldest.py .venv/oldest
	OMP_NUM_THREADS=1 PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 \
		.venv/oldest/bin/python -m pytest --quiet $(OLDEST_TESTS)

# The kernels against NumPy on an emulated ARM processor. It is no part of CI.
test-arm: .venv/installed
	bash tests/kernels/on_arm.sh

# en_core_web_sm, for the tests inside spaCy's own pipeline. They are skipped without it.
spacy-model: .venv/installed
	@if $(BIN)/python -m pip show --quiet en_core_web_sm 2> /dev/null; then :; \
	elif command -v micromamba > /dev/null && micromamba create --quiet --yes --no-deps \
		--prefix "$(CURDIR)/.venv/models" --override-channels --channel conda-forge \
		"spacy-model-en_core_web_sm=3.8"; then \
		echo "$(CURDIR)/.venv/models" > "$$($(BIN)/python -c $(SITE_PACKAGES))/models.pth"; \
	else \
		echo "micromamba could not install en_core_web_sm, so its tests will be skipped."; \
		echo "To run them: $(BIN)/spacy download en_core_web_sm"; \
	fi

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
