"""`entspec solve` under a real mpirun, and the file that it writes."""

import sys

import h5py
import numpy as np
import pytest
from commands import assert_same_data, attempt, datasets, entspec, in_process, patched

from entspec import Chain, draw_fields, load, runtime, solve, solve_ensemble
from entspec.solvers.shift_invert import petsc
from entspec.store.gather import gather

pytestmark = pytest.mark.mpi
SMALL = "solve --length 10 --disorder 5 --realizations 25 --states 3 --seed 7"


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    path = tmp_path_factory.mktemp("alone") / "a file; $(touch x) 'quoted'.h5"
    entspec(SMALL, "--output", path)
    return path


def test_layout(alone):
    with h5py.File(alone) as file:
        assert file["realization"][()].tolist() == list(range(25))
        assert (file["fields"][4] == draw_fields(10, 5, index=4, seed=7)).all()
        for name in ("energy", "entropy", "variance", "converged", "resolved"):
            assert file[name].shape == (25, 3)
        assert file["spectrum"].shape == (25, 3, 32)
        assert (np.diff(file["spectrum"]) <= 0).all() and (np.diff(file["energy"]) > 0).all()
        assert file["spectrum"][()].sum(axis=2) == pytest.approx(1)
        assert file["energy"][4] == pytest.approx(
            solve(Chain(file["fields"][4]), states=3)["energy"]
        )
        expected = {"format_version": 1, "length": 10, "disorder": 5, "seed": 7, "states": 3}
        assert {key: file.attrs[key] for key in expected} == expected
        assert {"entspec_version", "numpy_version"} <= set(file.attrs)
        assert ("slepc4py_version" in file.attrs) == petsc.is_installed()
    assert [path.name for path in alone.parent.iterdir()] == [alone.name]


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_do_not_matter(alone, ranks, tmp_path):
    entspec(SMALL, "--disorder 5.0 --output", tmp_path / "out.h5", ranks=ranks)
    assert_same_data(alone, tmp_path / "out.h5")


def test_more_ranks_than_realizations(tmp_path):
    entspec("solve --length 12 --disorder 5 --output", tmp_path / "out.h5", ranks=3)
    assert load(tmp_path / "out.h5")["converged"].all()


def test_sharding_does_not_matter(alone, tmp_path):
    options = {"length": 10, "disorder": 5, "states": 3, "seed": 7}
    parts = [
        solve_ensemble(tmp_path / f"{first}.h5", first=first, realizations=count, **options).path
        for first, count in ((9, 16), (0, 9))
    ]
    gather(parts, tmp_path / "all.h5")
    gathered = {name.split("/")[1]: data for name, data in datasets(tmp_path / "all.h5").items()}
    np.testing.assert_equal(gathered, datasets(alone))


SLOW_START = """
import sys, time
from mpi4py import MPI
from entspec.cli import main
from entspec.store import journal
from entspec.run import fan_out
real = fan_out.solve_realization
def spy(ensemble, index, context):
    print(MPI.COMM_WORLD.rank, flush=True)
    while index == 0 and journal.count_rows(next(folder.glob("L*"))) < 7:
        time.sleep(0.01)
    return real(ensemble, index, context)
from pathlib import Path
folder = Path(sys.argv[-1] + ".partial")
fan_out.solve_realization = spy
main(sys.argv[1:])
"""


def test_a_straggler_holds_nobody_up(tmp_path):
    """Realization 0 waits for all the others, so the other rank must take every one."""
    arguments = "solve --length 6 --disorder 5 --realizations 8 --output"
    done = entspec(
        arguments, tmp_path / "a.h5", ranks=2, program=[sys.executable, "-c", SLOW_START]
    )
    assert sorted(done.stdout.count(rank) for rank in "01") == [1, 7]


@pytest.mark.parametrize(("ranks", "group"), [(2, 2), (3, 3), (4, 2)])
def test_mps_shared_among_ranks_gives_the_same_bits(ranks, group, tmp_path, monkeypatch):
    monkeypatch.setattr("entspec.solvers.mps.layout._WORTH_SHARING", 0)
    solve_ensemble(tmp_path / "one.h5", length=10, disorder=4, realizations=2, solver="mps", chi=24)
    arguments = "solve --length 10 --disorder 4 --realizations 2 --solver mps --chi 24 --output"
    shared = f"--ranks-per-realization {group}"
    program = patched("entspec.solvers.mps.layout._WORTH_SHARING", 0)
    entspec(arguments, tmp_path / "many.h5", shared, ranks=ranks, program=program)
    assert_same_data(tmp_path / "one.h5", tmp_path / "many.h5")


@pytest.mark.parametrize(
    ("ranks", "options"),
    [
        (2, {"disorder": 5, "precision": "extended"}),
        (2, {"disorder": 5, "length": 16, "states": 30, "realizations": 1}),  # block Lanczos
        pytest.param(2, {"disorder": 3, "backend": "mumps"}, marks=pytest.mark.petsc),
        pytest.param(3, {"disorder": 2, "energy_density": 0.2}, marks=pytest.mark.petsc),
        (2, {"disorder": 0, "jz": 0, "length": 9, "states": 2}),  # singular at the first shift
    ],
)
def test_shift_invert_shared_among_ranks(ranks, options, tmp_path):
    options = {"length": 10, "realizations": 2, "solver": "shift-invert"} | options
    one = solve_ensemble(tmp_path / "one.h5", **options)
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
    entspec(
        "solve", *flags, f"--ranks-per-realization {ranks} --output", tmp_path / "n.h5", ranks=ranks
    )
    many = load(tmp_path / "n.h5")
    assert many["energy"] == pytest.approx(one["energy"], abs=1e-10)
    covered = np.arange(one["spectrum"].shape[2]) < one["resolved"][..., None]
    assert many["spectrum"][covered] == pytest.approx(one["spectrum"][covered], rel=0.01, abs=0)


@pytest.mark.petsc
def test_own_fields_petsc_options_and_show(tmp_path):
    fields = np.array([draw_fields(12, 3, index=i) for i in range(2)])
    np.savetxt(tmp_path / "h.csv", fields, delimiter=",")
    arguments = "solve --fields h.csv --periodic --target -1e-1 --output a.h5 -eps_view -eps_ncv 37"
    done = entspec(arguments, cwd=tmp_path)
    view = done.stdout
    assert "2 realizations of 12 sites, from −" in done.stderr and "unused" not in done.stderr
    assert "krylovschur" in view and "sinvert" in view and "(ncv): 37" in view
    exact = solve(Chain(fields[1], periodic=True), target=-0.1, solver="dense")
    assert load(tmp_path / "a.h5")["energy"][1] == pytest.approx(exact["energy"], abs=1e-10)
    assert "2 realizations from index 0, 10 states" in in_process("show a.h5", cwd=tmp_path)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--length 40 --disorder 5 --solver shift-invert", "of memory on this node"),
        ("--length 8 --disorder -1", "disorder: Input should be greater than or equal to 0"),
        ("--length 8 --disorder 1 --realisations 4", "the nearest is '--realizations'"),
        ("--length 8 --disorder 1 -seed 4", "the nearest is '--seed'"),
        ("--length 12 --disorder 1 --ranks-per-realization 2", "must divide"),
        ("--length 8 --disorder 1 --realizations 1000000000000", "less than or equal to 100000000"),
        (
            "--length 18 --disorder 1 --realizations 100000000 --observables wavefunctions",
            "of disk",
        ),
        ("--length 8,10 --disorder 1", "in a config for `entspec run`"),
        ("--length 30 --disorder 5 --j2 0.3 --solver mps", "second neighbours (j2"),
    ],
)
def test_bad_arguments(arguments, cause, tmp_path):
    assert cause in in_process("solve", arguments, "--output", tmp_path / "a.h5", status=2)
    assert not list(tmp_path.iterdir())


def test_doctor_notices_a_slow_kernel_and_many_threads(tmp_path):
    assert "PROBLEM" not in entspec("doctor", cwd=tmp_path).stdout
    wrong = dict.fromkeys(runtime.THREAD_VARIABLES, "2")
    if runtime.best_kernel(runtime.cpu_flags()):
        wrong["OPENBLAS_CORETYPE"] = "Prescott"
    found = attempt("doctor --launcher false", env=wrong, cwd=tmp_path).stdout
    assert "PROBLEM  BLAS threads" in found and "PROBLEM  MPI" in found
    assert ("set OPENBLAS_CORETYPE" in found) == ("OPENBLAS_CORETYPE" in wrong)
