"""PETSc's options reach a run, or are reported as unused."""

import pytest
from commands import attempt, entspec, refusal

from entspec import Chain, draw_fields, load, solve
from entspec.solvers.shift_invert import petsc

pytestmark = [pytest.mark.mpi, pytest.mark.petsc]
SLEPC = "solve --length 12 --disorder 3 --solver shift-invert --output a.h5"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_options_of_a_slepc_code_are_honoured_or_reported():
    usual = "-st_ksp_type preonly -st_pc_type lu -st_pc_factor_mat_solver_type mumps"
    done = entspec(
        SLEPC, usual, "-st_mat_mumps_icntl_4 2 -eps_nev 3 -eps_tolerence 1 -eps_tol 1e-9"
    )
    assert "L U Solver for unsymmetric" in done.stdout  # MUMPS says so at this print level
    (unused,) = (line for line in done.stderr.splitlines() if "unused" in line)
    assert unused.endswith(": -eps_nev (use --states), -eps_tolerence")
    exact = solve(Chain(draw_fields(12, 3)), solver="dense")
    assert load("a.h5")["energy"][0] == pytest.approx(exact["energy"], abs=1e-10)
    dense = attempt(
        "solve --length 6 --disorder 3 --output b.h5", env={"PETSC_OPTIONS": "-eps_tol 1"}
    )
    assert "no effect on this run: -eps_tol" in dense.stderr


def test_python_reports_unused_options_and_leaves_them_in_place(monkeypatch, caplog):
    given = petsc.modules()[0].Options()
    monkeypatch.setenv("PETSC_OPTIONS", "-eps_target 3")
    given.setValue("eps_target", 3)
    try:
        assert abs(solve(Chain(draw_fields(10, 3)))["energy"]).max() < 1
        assert "-eps_target (use --target)" in caplog.text and given.getReal("eps_target") == 3
    finally:
        given.delValue("eps_target")


def test_petscs_options_in_yaml_count_too():
    arguments = "solve --length 12 --disorder 3 --output a.h5"
    assert "--target 2" in refusal(arguments, env={"PETSC_OPTIONS_YAML": "eps_target: 2"})
