import os

import pytest

from entspec import runtime

# Every MPI stays on loopback.
os.environ |= dict.fromkeys(("OMPI_MCA_btl_tcp_if_include", "OMPI_MCA_oob_tcp_if_include"), "lo")
os.environ |= dict.fromkeys(
    ("UCX_NET_DEVICES", "FI_TCP_IFACE", "FI_SOCKETS_IFACE", "HYDRA_IFACE"), "lo"
)
runtime.prepare()  # before NumPy loads, as in the command

from entspec.solvers.shift_invert import petsc  # noqa: E402

petsc.claim_process()  # so that tests can reach into a solve, unlike test_callers_process.py


def pytest_runtest_setup(item):
    """Only a PETSc that is absent skips its tests. One that is broken fails them."""
    if item.get_closest_marker("petsc") and not petsc.is_installed():
        pytest.skip("PETSc and SLEPc are not installed")


def pytest_collection_modifyitems(items):
    """The longest tests go first, or one core would idle while the other ends with them."""
    items.sort(key=lambda item: item.path.name not in ("test_workflow.py", "test_verdicts.py"))
