# PRESET is quick, workstation, paper or a config file. PROFILE is local or slurm.
PRESET ?= quick
PROFILE ?= local
export PRESET PROFILE
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/ready
RECIPE := envs/setup.sh envs/requirements.txt envs/tools.txt envs/environment.yaml pyproject.toml

.PHONY: figures plan report setup test test-long test-quick test-debian test-slurm lint bench bench-full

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
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not (long or slurm)"

test-long: $(READY)
	$(BIN)/pytest -q -n 2 --dist worksteal -m long

test-quick: $(READY)
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not (slow or long or mpi or slurm)"

test-debian: .venv-debian/ready
	.venv-debian/bin/pytest -q -n 2 --dist worksteal -m "(mpi or each_stack) and not slurm"

test-slurm: $(READY) .venv-debian/ready
	cluster/two-nodes/with-slurm.sh sh -c \
		'$(BIN)/pytest -q -m slurm && .venv-debian/bin/pytest -q -m "slurm and each_stack"'

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakemake --lint --configfile config/quick.yaml

bench: $(READY) .venv-conda/ready .venv-peers/ready
	$(BIN)/python -m benchmarks

bench-full: $(READY) .venv-conda/ready .venv-peers/ready
	$(BIN)/python -m benchmarks --full

# QuSpin and quimb want a newer NumPy than Debian's PETSc allows.
.venv-peers/ready: benchmarks/peers.txt | $(READY)
	$(BIN)/python -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --upgrade pip
	.venv-peers/bin/python -m pip install --quiet --prefer-binary -r $<
	touch $@
