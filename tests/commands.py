"""Running the command as a user does."""

import io
import logging
import os
import signal
import subprocess
import sys
import tarfile
import time
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from pathlib import Path

import h5py
import numpy as np
import psutil

from entspec.cli import main
from entspec.study import launcher
from entspec.study.launch import mpi_environment

ROOT = Path(__file__).parents[1]
ENTSPEC = [sys.executable, "-m", "entspec"]
MPIRUN = launcher.chosen("auto", on_cluster=False)
# This process has started MPI on its own, and must not pass that on.
ENV = {
    name: value
    for name, value in os.environ.items()
    if not name.startswith(("OMPI_", "PMIX_")) or name.endswith("_if_include")
}
ENV["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), ENV["PATH"]])
ENV |= mpi_environment() | {"OMPI_MCA_mpi_yield_when_idle": "1"}  # more ranks than cores


def command(arguments, ranks=1, program=ENTSPEC):
    words = [str(w) for a in arguments for w in (a.split() if isinstance(a, str) else [a])]
    return [*([*MPIRUN, "-n", str(ranks)] if ranks > 1 else []), *program, *words]


def patched(name, value):
    """The program, with one constant of a module replaced."""
    module = name.rpartition(".")[0]
    start = f"import {module}; from entspec.cli import main"
    return [sys.executable, "-c", f"{start}; {name} = {value!r}; raise SystemExit(main())"]


def attempt(*arguments, ranks=1, program=ENTSPEC, env=None, prefix=(), **options):
    """Text arguments are split at spaces; paths are not."""
    return subprocess.run(
        [*prefix, *command(arguments, ranks, program)],
        env=ENV | (env or {}),
        capture_output=True,
        text=True,
        timeout=240,
        **options,
    )


def entspec(*arguments, **options):
    done = attempt(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return done


def refusal(*arguments, **options):
    done = attempt(*arguments, **options)
    assert done.returncode != 0
    assert "Traceback" not in done.stderr, done.stderr
    return done.stderr


def in_process(*arguments, cwd=".", status=0):
    """Quicker, for a command that starts no job. Returns all that it printed."""
    log, printed = logging.getLogger("entspec"), io.StringIO()
    before = log.handlers, log.propagate, log.level, signal.getsignal(signal.SIGINT)
    try:
        with chdir(cwd), redirect_stdout(printed), redirect_stderr(printed):
            assert main(command(arguments, program=[])) == status, printed.getvalue()
    finally:
        log.handlers, log.propagate = before[:2]
        log.setLevel(before[2])
        signal.signal(signal.SIGINT, before[3])
    return printed.getvalue()


def start(*arguments, ranks=1, **options):
    return subprocess.Popen(
        command(arguments, ranks),
        env=ENV,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        **options,
    )


def kill_tree(process):
    """SIGKILL for a process that a test started, and for its descendants."""
    with suppress(psutil.NoSuchProcess):
        root = psutil.Process(process.pid)
        for member in [root, *root.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                member.kill()
    process.wait()


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)


def datasets(path):
    """By plain h5py; all but the timings."""
    found = {}
    with h5py.File(path) as file:
        file.visititems(
            lambda n, d: found.update({n: d[()]} if isinstance(d, h5py.Dataset) else {})
        )
    return {name: data for name, data in found.items() if not name.endswith("seconds")}


def assert_same_data(path, other):
    np.testing.assert_equal(datasets(path), datasets(other))


def unpack(name):
    """Put the files of an archive in tests/reference into the current folder."""
    with tarfile.open(ROOT / f"tests/reference/{name}.tar.xz") as archive:
        archive.extractall(**({"filter": "data"} if hasattr(tarfile, "data_filter") else {}))
