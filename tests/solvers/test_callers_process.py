"""A solve leaves the caller's process as it found it. Each test is a program of its own."""

import sys

import pytest
from commands import MPIRUN, attempt

pytestmark = pytest.mark.mpi
START = """
import os, subprocess, sys
import entspec, numpy as np

def check(index=0, **model):
    chain = entspec.Chain(entspec.draw_fields(10, 3, index=index), **model)
    found, exact = (entspec.solve(chain, solver=name) for name in ("shift-invert", "dense"))
    assert np.abs(found["energy"] - exact["energy"]).max() < 1e-10
"""


def program(folder, text, **options):
    (script := folder / "program.py").write_text(START + text)
    done = attempt(script, program=[sys.executable], cwd=folder, **options)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.petsc
def test_the_environment_and_mpi_stay_untouched(tmp_path):
    text = f"""
def state():
    return subprocess.check_output("env"), dict(os.environ), list(sys.path)
before = state()
check(), check(j2=0.3)
result = entspec.solve_ensemble("a.h5", length=12, disorder=3)
assert state() == before and not {{"mpi4py.MPI", "petsc4py.PETSc"}} & set(sys.modules)
assert "slepc4py_version" in result.attrs
subprocess.run([*{MPIRUN}, "-n", "2", "true"], check=True)
"""
    program(tmp_path, text)


@pytest.mark.petsc
def test_petscs_options_are_honoured_and_reported_and_may_change(tmp_path):
    text = """
check()
os.environ["PETSC_OPTIONS"] = "-eps_view -eps_tolerence 1"
check()
os.environ["PETSC_OPTIONS"] = "-eps_type nonsense"
try:
    check()
except entspec.EntspecError as error:
    print(error)
"""
    done = program(tmp_path, text)
    assert "krylovschur" in done.stdout and "nonsense" in done.stdout
    assert "no effect on this run: -eps_tolerence" in done.stderr


@pytest.mark.parametrize(
    "solves",
    [
        "check(j2=0.3)",
        "from mpi4py import MPI\nMPI.COMM_WORLD.rank or check()",
        "from petsc4py import PETSc\nPETSc.COMM_WORLD.rank or check(j2=0.3)",
        "from mpi4py import MPI\n"
        "entspec.solve_ensemble('a.h5', length=12, disorder=3, comm=MPI.COMM_WORLD)",
    ],
    ids=["before MPI", "on one rank", "after PETSc", "together"],
)
@pytest.mark.petsc
def test_petscs_world_is_whole_afterwards(solves, tmp_path):
    text = f"{solves}\nfrom petsc4py import PETSc\nassert PETSc.COMM_WORLD.size == 2"
    program(tmp_path, text, ranks=2)


@pytest.mark.petsc
def test_the_callers_own_petsc_keeps_its_options(tmp_path):
    text = """
import petsc4py
petsc4py.init(["program", "-st_mat_mumps_icntl_7", "2", "-eps_view"])
from petsc4py import PETSc
from slepc4py import SLEPc
before = PETSc.Options().getAll()
check(j2=0.3)
assert PETSc.Options().getAll() == before
sys.stdout.flush()
if not (child := os.fork()):
    check()
    os._exit(0)
assert os.wait()[1] == 0
"""
    assert program(tmp_path, text).stdout.count("type: krylovschur") == 2


@pytest.mark.parametrize("first", ["", "from mpi4py import MPI; check()"])
def test_a_pool_under_a_launcher(first, tmp_path):
    text = f"""
import multiprocessing
{first}
with multiprocessing.get_context("fork").Pool(2) as pool:
    pool.map(check, range(4))
"""
    program(tmp_path, text, prefix=[*MPIRUN, "-n", "1"])


@pytest.mark.parametrize(
    "first", ["", pytest.param("from slepc4py import SLEPc", marks=pytest.mark.petsc)]
)
def test_first_solves_in_several_threads(first, tmp_path):
    text = f"""
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import threadpool_info, threadpool_limits
{first}
for name in ("OPENBLAS", "OMP", "MKL"):
    os.environ.pop(name + "_NUM_THREADS", None)
threadpool_limits(2)
before = threadpool_info()
with ThreadPoolExecutor(3) as pool:
    list(pool.map(check, range(6)))
assert all(library in threadpool_info() for library in before)
"""
    program(tmp_path, text)


@pytest.mark.petsc
def test_a_killed_or_interrupted_helper_is_an_error_and_the_next_solve_works(tmp_path):
    text = """
import psutil, signal, threading
def after_a_moment(action, expected):
    check()
    threading.Timer(0.2, action).start()
    try:
        entspec.solve(entspec.Chain(entspec.draw_fields(18, 5)))
    except expected as error:
        print(type(error).__name__, error)
    assert not psutil.Process().children()
after_a_moment(lambda: psutil.Process().children()[0].kill(), entspec.EntspecError)
after_a_moment(lambda: os.kill(os.getpid(), signal.SIGINT), KeyboardInterrupt)
check()
"""
    said = program(tmp_path, "import signal\nsignal.signal(2, signal.default_int_handler)" + text)
    assert "lack of memory" in said.stdout and "KeyboardInterrupt" in said.stdout
