"""A run that fails says why, and leaves no result."""

import os
import resource

import numpy as np
import pytest
from commands import ENTSPEC, refusal

from entspec import draw_fields

pytestmark = pytest.mark.mpi
SLEPC = "solve --length 12 --disorder 3 --solver shift-invert --output a.h5"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_file_that_one_rank_cannot_read_ends_the_job():
    os.makedirs("b")
    np.savetxt("h.txt", [draw_fields(4, 1)])
    solve = [*ENTSPEC, "solve", "--fields", "h.txt", "--output", os.path.abspath("a.h5")]
    message = refusal(program=["mpirun", "-n", "1", *solve, ":", "-n", "1", "-wdir", "b", *solve])
    assert "h.txt" in message and "(rank 1)" in message


def under_ulimit(kilobytes):
    return lambda: resource.setrlimit(resource.RLIMIT_AS, (1024 * kilobytes,) * 2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        pytest.param(
            "--backend mumps -mat_mumps_icntl_14 30000000", "out of memory", marks=pytest.mark.petsc
        ),
        pytest.param(
            "-st_pc_type jacobi", "-st_pc_type jacobi is refused", marks=pytest.mark.petsc
        ),
        pytest.param("-eps_type nonsense", "nonsense", marks=pytest.mark.petsc),
        pytest.param("-eps_target 2", "--target 2", marks=pytest.mark.petsc),
        ("--length 22 --sz 2", "`ulimit -v` leaves"),
    ],
)
def test_a_failure_leaves_no_result(arguments, cause):
    assert cause in refusal(SLEPC, arguments, preexec_fn=under_ulimit(3_000_000))
    assert not os.listdir()
