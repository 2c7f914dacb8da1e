"""A task takes the two places that docs/extending.md names, shown on a copy of the source."""

import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import truth
from commands import attempt, entspec
from scipy.linalg import expm

import entspec as api
from entspec import kernel_cache

ANGLES = [0.3, 1.1, 0.3]


@pytest.fixture
def with_kicks(tmp_path):
    """Options that run a command on the copy."""
    source, ignored = tmp_path / "entspec", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(api.__file__).parent, source, ignore=ignored)
    shutil.copy(Path(__file__).with_name("kicked.py"), source / "tasks")
    tasks, entry = source / "tasks/__init__.py", "TASKS: list[Task] = ["
    added = f"from entspec.tasks.kicked import KickedTask\n{entry}KickedTask(), "
    tasks.write_text(tasks.read_text().replace(entry, added))
    env = {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(kernel_cache.folder().parent)}
    return {"cwd": tmp_path, "env": env}


def true_states(fields):
    period = expm(-1j * truth.full_hamiltonian(fields).toarray())
    x, psi = truth.pauli_sum(4, [(0.5, "X", [site]) for site in range(4)]), np.eye(16)[0b1010]
    return np.array([psi := expm(-1j * angle * x) @ period @ psi for angle in ANGLES])


@pytest.mark.slow
def test_a_kicked_chain_is_solved_measured_and_tabulated(with_kicks, tmp_path):
    (tmp_path / "mine.py").write_text("def phase(s):\n    return s.kick * s.vectors[:, 0]\n")
    model = "solve --length 4 --disorder 2 --realizations 3 --angles 0.3 1.1,0.3 --observables"
    entspec(model, "mutual_information wavefunctions mine.py:phase --output a.h5", **with_kicks)
    states = np.array([true_states(api.draw_fields(4, 2, index=index)) for index in range(3)])
    with h5py.File(tmp_path / "a.h5") as file:
        assert file["vectors"][()] == pytest.approx(states, abs=1e-12)
        first, last, both = (truth.entropy(states[2, 2], sites) for sites in ([0], [3], [0, 3]))
        assert file["mutual_information"][2, 2, 0, 3] == pytest.approx(first + last - both)

    assert "kick 2      entropy" in entspec("show a.h5", **with_kicks).stdout
    entspec("table a.h5 --output a.csv", **with_kicks)
    table = pd.read_csv(tmp_path / "a.csv")
    entropies = [[truth.entropy(psi, [0, 1]) for psi in row] for row in states]
    assert table["entropy"].tolist() == pytest.approx(np.mean(entropies, axis=0))
    assert table["phase_imag"].tolist() == pytest.approx([1, 2, 3] * states[..., 0].imag.mean(0))
    assert set(table["angles"]) == {"0.3,1.1,0.3"}
    assert "--angles" in entspec("solve --help", **with_kicks).stdout
    refused = attempt(model, "number_entropy --output b.h5", **with_kicks)
    assert refused.returncode and "need states of one Sz" in refused.stderr


STUDY = """
import entspec, numpy
from entspec.cli import main
from entspec.study.config import Study
from entspec.study.shards import shards
study = Study.from_values({"length": 4, "disorder": [1, 2], "angles": [0.3, 1.1, 0.3]})
first, second = shards(study)
assert main(["solve", *second.arguments()]) in (0, None)
result = entspec.load(second.path, angles=numpy.array([0.3, 1.1, 0.3]))
print(result.ensemble.name == second.ensemble.name, *result["entropy"][0])
"""


def test_its_list_is_no_scan_in_a_study_and_reaches_the_jobs(with_kicks):
    same, *found = entspec(program=[sys.executable, "-c", STUDY], **with_kicks).stdout.split()
    expected = [truth.entropy(psi, [0, 1]) for psi in true_states(api.draw_fields(4, 2))]
    assert same == "True" and list(map(float, found)) == pytest.approx(expected)
