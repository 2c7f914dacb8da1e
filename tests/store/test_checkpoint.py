"""Finished work is never thrown away, and can be read while the run goes on."""

import os
import signal
from collections import Counter
from pathlib import Path

import pytest
from commands import assert_same_data, in_process, kill_tree, start, wait_until

from entspec import EntspecError, load, solve_ensemble
from entspec.run import fan_out
from entspec.solvers.shift_invert.layers import LayerFactor
from entspec.store import journal

pytestmark = pytest.mark.mpi
SMALL = {"length": 6, "disorder": 5, "states": 3}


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
