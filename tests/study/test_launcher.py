"""The launcher suits the MPI, and its trial is readable."""

from pathlib import Path

import pytest
from commands import MPIRUN, entspec

from entspec.study import launch, launcher, slurm
from entspec.study.config import Study


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("family", "offered", "expected"),
    [
        ("Open MPI", ["none", "pmi2", "pmix"], "--mpi=pmix"),
        ("MPICH", ["none", "cray_shasta", "pmi2", "pmix"], "--mpi=pmi2"),
        ("Cray MPICH", ["cray_shasta", "pmi2"], "--mpi=cray_shasta"),
        ("Open MPI", ["none", "pmi2"], "open/mpirun"),
        ("MPICH", [], "hydra/mpirun"),
    ],
)
def test_the_launcher_fits_the_mpi(family, offered, expected, monkeypatch):
    for folder, says in (("hydra", "HYDRA build details"), ("open", "mpirun (Open MPI) 5.0.8")):
        Path(folder).mkdir()
        Path(folder, "mpirun").write_text(f"#!/bin/sh\necho '{says}'")
        Path(folder, "mpirun").chmod(0o755)
    mpi = launcher.Mpi(family, (Path("hydra"), Path("open")))
    monkeypatch.setattr(launcher, "mpi_in_use", lambda: mpi)
    monkeypatch.setattr(slurm, "interfaces", lambda: offered)
    monkeypatch.setattr(launcher, "chosen", launcher.chosen.__wrapped__)
    keys = {"length": 8, "disorder": 3, "on_cluster": True}
    assert expected in launch.launch_command(Study.from_values(keys), 2)
    assert " mine -x -n 2 " in launch.launch_command(Study(**keys, launcher="mine -x"), 2)


@pytest.mark.mpi
def test_the_trial_of_mpi_speaks_with_one_voice():
    unbuffered = {"PYTHONUNBUFFERED": "1"}
    done = entspec(program=[*MPIRUN, "-n", "2", *launcher.HELLO], env=unbuffered)
    assert done.stdout == f"{launcher.CONNECTED}\n"
