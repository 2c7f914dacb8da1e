"""Finished work is never thrown away, and a failure is no result."""

import json
import os
import resource
import signal
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from commands import (
    ENTSPEC,
    assert_same_data,
    attempt,
    entspec,
    in_process,
    kill_tree,
    refusal,
    start,
    wait_until,
)

from entspec import Chain, EntspecError, draw_fields, load, solve, solve_ensemble
from entspec.run import fan_out
from entspec.solvers.shift_invert import petsc
from entspec.solvers.shift_invert.layers import LayerFactor
from entspec.store import claims, journal

pytestmark = pytest.mark.mpi
SMALL = {"length": 6, "disorder": 5, "states": 3}
SLEPC = "solve --length 12 --disorder 3 --solver shift-invert --output a.h5"


@pytest.fixture(autouse=True)
def solved(tmp_path, monkeypatch):
    """The indices computed so far. One in `solved.dies_at` interrupts the run."""

    class Indices(list):
        dies_at = ()

    indices, real = Indices(), fan_out.solve_realization

    def spy(ensemble, index, context):
        if index in indices.dies_at:
            raise KeyboardInterrupt
        indices.append(index)
        return real(ensemble, index, context)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(fan_out, "solve_realization", spy)
    return indices


def interrupted(solved, at, **options):
    solved.dies_at = [at]
    with pytest.raises(KeyboardInterrupt):
        solve_ensemble("a.h5", **SMALL | options)
    solved.dies_at = []


def test_a_smaller_count_discards_nothing_and_a_larger_one_extends(solved):
    interrupted(solved, 12, realizations=20)
    assert len(solve_ensemble("a.h5", realizations=5, **SMALL)["energy"]) == 5
    assert "5 realizations from index 0" in in_process("show a.h5")
    assert len(load("a.h5", partial=True)["energy"]) == 12
    for count in (5, 8, 20, 23):
        solve_ensemble("a.h5", realizations=count, **SMALL)
    assert solved == list(range(23))
    assert os.listdir() == ["a.h5"]
    assert_same_data("a.h5", solve_ensemble("b.h5", realizations=23, **SMALL).path)


def test_overwrite_computes_afresh_and_keeps_the_old_result_until_it_is_done(solved):
    solve_ensemble("a.h5", realizations=3, **SMALL)
    solve_ensemble("a.h5", realizations=3, overwrite=True, **SMALL)
    interrupted(solved, 2, realizations=3, jz=2, overwrite=True)
    assert load("a.h5").attrs["jz"] == 1
    interrupted(solved, 1, realizations=3, jz=2, overwrite=True)
    assert solve_ensemble("a.h5", realizations=3, jz=2, **SMALL).attrs["jz"] == 2
    assert solved == [0, 1, 2, 0, 1, 2, 0, 1, 0, 1, 2]


def test_an_abandoned_run_neither_joins_nor_replaces_the_output(solved):
    interrupted(solved, 2, realizations=3, seed=1)
    solve_ensemble("a.h5", realizations=5, **SMALL)
    assert len(load("a.h5", partial=True)["energy"]) == 5 and "so far" not in in_process(
        "show a.h5"
    )
    interrupted(solved, 1, realizations=2, overwrite=True)
    with pytest.raises(EntspecError, match="holds realizations 0 to 4"):
        solve_ensemble("a.h5", first=30, **SMALL)


def test_a_file_that_one_rank_cannot_read_ends_the_job():
    os.makedirs("b")
    np.savetxt("h.txt", [draw_fields(4, 1)])
    solve = [*ENTSPEC, "solve", "--fields", "h.txt", "--output", os.path.abspath("a.h5")]
    message = refusal(program=["mpirun", "-n", "1", *solve, ":", "-n", "1", "-wdir", "b", *solve])
    assert "h.txt" in message and "(rank 1)" in message


def test_an_unfinished_extension_is_read_with_a_warning(solved, caplog):
    solve_ensemble("a.h5", realizations=4, **SMALL)
    interrupted(solved, 7, realizations=9)
    files = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    so_far = load("a.h5", partial=True)
    assert "7 of 9 realizations" in caplog.text and "easy ones" in caplog.text
    assert "7 of 9" in repr(so_far) and len(load("a.h5")["energy"]) == 4
    assert files == {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    assert (
        so_far["spectrum"] == solve_ensemble("a.h5", realizations=9, **SMALL)["spectrum"][:7]
    ).all()


def test_a_run_that_is_going_on_is_read():
    process = start("solve --length 10 --disorder 5 --realizations 100000 --output a.h5")
    try:
        wait_until(lambda: sum(map(journal.count_rows, Path().glob("*/L*"))) > 30)
        process.send_signal(signal.SIGSTOP)
        with pytest.raises(EntspecError, match="partial=True"):
            load("a.h5")
        assert "of 100000 realizations so far" in in_process("show a.h5")
        assert "easy ones" in in_process("figure 1 a.h5")
        process.send_signal(signal.SIGCONT)
        count = len(load("a.h5", partial=True)["energy"])
        wait_until(lambda: len(load("a.h5", partial=True)["energy"]) > count)
        assert process.poll() is None
    finally:
        kill_tree(process)


def test_gather_joins_any_disjoint_ranges():
    for first in (100, 0, 7):
        solve_ensemble(f"{first}.h5", first=first, realizations=2, **SMALL)
    assert "98 between them" in in_process("gather 100.h5 0.h5 --output two.h5")
    in_process("gather two.h5 7.h5 --output all.h5")
    assert load("all.h5")["realization"].tolist() == [0, 1, 7, 8, 100, 101]
    assert (load("all.h5")["fields"][4] == draw_fields(6, 5, index=100)).all()
    assert "with gaps" in in_process("show all.h5")
    assert "doubled" in in_process("gather all.h5 7.h5 --output x.h5", status=1)


@pytest.mark.parametrize(
    ("fault", "seen"), [(MemoryError, EntspecError), (RuntimeError, RuntimeError)]
)
def test_an_exception_inside_slepc_ends_the_job_and_is_tried_again(
    fault, seen, solved, monkeypatch
):
    real, calls = LayerFactor.solve, Counter()

    def failing(self, b):
        calls[len(solved)] += 1
        if calls[3] == 5:
            raise fault("no room")
        return real(self, b)

    monkeypatch.setattr(LayerFactor, "solve", failing)
    options = {"length": 10, "disorder": 3, "realizations": 4}
    with pytest.raises(seen, match="no room"):
        solve_ensemble("a.h5", **options)
    calls[3] += 1
    assert solve_ensemble("a.h5", **options)["converged"].all()
    assert solved == [0, 1, 2, 2, 3]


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


@pytest.mark.petsc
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


@pytest.mark.petsc
def test_python_reports_unused_options_and_leaves_them_in_place(monkeypatch, caplog):
    given = petsc.modules()[0].Options()
    monkeypatch.setenv("PETSC_OPTIONS", "-eps_target 3")
    given.setValue("eps_target", 3)
    try:
        assert abs(solve(Chain(draw_fields(10, 3)))["energy"]).max() < 1
        assert "-eps_target (use --target)" in caplog.text and given.getReal("eps_target") == 3
    finally:
        given.delValue("eps_target")


def test_no_two_of_64_ranks_draw_the_same_ticket_even_if_appends_get_lost(tmp_path):
    def work(_rank):
        return [claims.draw(tmp_path) for _ in range(10)]

    with ThreadPoolExecutor(64) as pool:
        drawn = [ticket for tickets in pool.map(work, range(64)) for ticket in tickets]
    assert sorted(drawn) == list(range(640))
    assert (tmp_path / "tickets").stat().st_size == 640  # one attempt for each
    os.truncate(tmp_path / "tickets", 630)  # as on NFS
    assert claims.draw(tmp_path) == 640


def test_a_journal_counts_records_beyond_two_gigabytes(tmp_path):
    header = json.dumps([["realization", "<i8", []], ["vectors", "<f8", [3, 10**8]]]) + "\n"
    (tmp_path / "a.rows").write_text(header)
    os.truncate(tmp_path / "a.rows", len(header) + 2 * (24 * 10**8 + 12))  # sparse
    assert journal.count_rows(tmp_path) == 2
