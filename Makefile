# PRESET is quick, workstation, paper or a config file. PROFILE is local or slurm.
PRESET ?= quick
PROFILE ?= local
export PRESET PROFILE
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/ready
RECIPE := envs/setup.sh envs/requirements.txt envs/tools.txt envs/environment.yaml pyproject.toml

.PHONY: figures plan report setup test test-long test-quick test-debian test-slurm test-recipes lint docs bench bench-full

figures: $(READY)
	$(BIN)/entspec run "$$PRESET" --profile "$$PROFILE"

plan: $(READY)
	$(BIN)/entspec plan "$$PRESET"

report: figures
	$(BIN)/entspec run "$$PRESET" --report

setup: $(READY)

$(READY): $(RECIPE)
	envs/setup.sh $(VENV)
	touch $@

# The newest libraries and the oldest, beside whichever `make setup` has found.
.venv-conda/ready .venv-debian/ready: .venv-%/ready: $(RECIPE)
	ENTSPEC_ROUTES=$* envs/setup.sh .venv-$*
	touch $@

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not (long or slurm or recipes)"

test-long: $(READY)
	$(BIN)/pytest -q -n 2 --dist worksteal -m long

test-quick: $(READY)
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not (slow or long or mpi or slurm or recipes)"

test-debian: .venv-debian/ready
	.venv-debian/bin/pytest -q -n 2 --dist worksteal -m "(mpi or each_stack) and not slurm"

test-slurm: $(READY) .venv-debian/ready
	cluster/two-nodes/with-slurm.sh sh -c \
		'$(BIN)/pytest -q -m slurm && .venv-debian/bin/pytest -q -m "slurm and each_stack"'

test-recipes: .venv-peers/ready
	.venv-peers/bin/python -m pip install --quiet --editable . pytest
	.venv-peers/bin/pytest -q -m recipes tests/test_recipes.py

# Any warning, as of a broken link, is an error.
docs: $(VENV)/docs-ready
	rm -rf site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . site
	@echo "The manual is site/index.html"

$(VENV)/docs-ready: envs/docs.txt $(READY)
	$(BIN)/python -m pip install --quiet -r $<
	touch $@

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakemake --lint --configfile config/quick.yaml

bench: $(READY) .venv-conda/ready .venv-peers/ready
	$(BIN)/python -m benchmarks

bench-full: $(READY) .venv-conda/ready .venv-peers/ready
	$(BIN)/python -m benchmarks --full

# QuSpin, TeNPy and quimb want a newer NumPy than Debian's PETSc allows.
.venv-peers/ready: benchmarks/peers.txt | $(READY)
	$(BIN)/python -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --upgrade pip
	.venv-peers/bin/python -m pip install --quiet --prefer-binary -r $<
	touch $@
