PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint benchmarks

demo: .venv/ready
	mkdir -p demo
	cd demo && ../$(BIN)/fractura example graded_plate && ../$(BIN)/fractura run graded_plate.toml

test: .venv/ready-test
	$(BIN)/python -m pytest -n 2 --dist loadgroup

# mypy cannot follow the packages' mapping into one namespace, so a link gives it the same view.
lint: .venv/ready-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p .venv/typing && ln -sfn ../.. .venv/typing/fractura
	cd .venv/typing && MYPYPATH=. ../bin/mypy --config-file ../../pyproject.toml --cache-dir ../mypy \
		$(foreach package,common formulas meshes fem stochastic integrity study benchmarks,-p fractura.$(package))

benchmarks: .venv/ready-benchmarks

.venv/ready: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/ready-%: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@ .venv/ready
