# PRESET is quick, workstation, paper or a config file. PROFILE is local or slurm.
PRESET ?= quick
PROFILE ?= local
export PRESET PROFILE
BIN := .venv/bin
READY := .venv/ready

.PHONY: figures plan report setup test test-slurm lint bench bench-full

figures: $(READY)
	$(BIN)/entspec run "$$PRESET" --profile "$$PROFILE"

plan: $(READY)
	$(BIN)/entspec plan "$$PRESET"

report: figures
	$(BIN)/entspec run "$$PRESET" --report

setup: $(READY)

$(READY): envs/setup.sh envs/requirements.txt pyproject.toml
	envs/setup.sh
	touch $@

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist worksteal

test-slurm: $(READY)
	cluster/two-nodes/with-slurm.sh $(BIN)/pytest -q -m slurm

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakemake --lint --configfile config/quick.yaml

bench: $(READY) .venv-peers/ready
	$(BIN)/python -m benchmarks

bench-full: $(READY) .venv-peers/ready
	$(BIN)/python -m benchmarks --full

# QuSpin and quimb want a newer NumPy than Debian's PETSc allows.
.venv-peers/ready: benchmarks/peers.txt | $(READY)
	$(BIN)/python -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --upgrade pip
	.venv-peers/bin/python -m pip install --quiet --prefer-binary -r $<
	touch $@
