"""The eigenstates of a chain or an ensemble."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from entspec.api import running
from entspec.api.loading import PathLike
from entspec.api.running import A_CHAIN
from entspec.arrays import Array
from entspec.core.operator import Operator
from entspec.model.arguments import instance
from entspec.model.chain import Chain
from entspec.model.hamiltonian import Hamiltonian
from entspec.run.memory import require_sector
from entspec.store.results import Result


def solve(
    chain: Chain,
    *,
    states: int | Literal["all"] | None = None,
    target: float = 0.0,
    energy_density: float | None = None,
    cut: int | None = None,
    solver: str = "auto",
    backend: Literal["auto", "levels", "mumps"] = "auto",
    precision: Literal["double", "extended"] = "double",
    chi: int = 200,
    schedule: Literal["staged", "paper"] = "staged",
    levels_only: bool = False,
    observables: running.Observables = (),
    threads: int = 1,
    scratch: PathLike | None = None,
    **others: Any,
) -> dict[str, Array]:
    """The eigenstates of one chain near a target energy, and their Schmidt spectra.

    Args:
        chain: The realization.
        states: How many states nearest the target, or "all"; by default 10, and 1 for MPS.
        target: The energy.
        energy_density: In place of `target`: (E − E_min)/(E_max − E_min).
        cut: The sites left of the cut; by default L // 2.
        solver: "auto", "dense", "shift-invert", "filter" or "mps".
        backend: The factorization for shift-invert: "auto", "levels" or "mumps".
        precision: "double", or "extended" for the exact solvers.
        chi: The largest bond dimension of an MPS.
        schedule: The MPS sweeps: "staged", or "paper".
        levels_only: Find energies without their states. `states` is then "all" by default.
        observables: Further datasets, such as "magnetization", or functions of your own.
        threads: The cores for this solve.
        scratch: A folder for factors that do not fit in memory; by default the temporary one.
        **others: Refused, with the nearest known name.

    Returns:
        The datasets of a result file, without the axis of realizations: "energy", "entropy",
        "spectrum", "resolved", "converged" and so on. "spectrum" holds the eigenvalues of the
        reduced density matrix, which are the squares of the singular values.
    """
    keys = running.keys_given(solve, locals())
    running.refuse_misplaced(solve, others)
    return running.one_chain(chain, keys | others, threads, scratch)


def solve_ensemble(
    output: PathLike,
    *,
    length: int | None = None,
    disorder: float | None = None,
    realizations: int | None = None,
    first: int = 0,
    seed: int = 0,
    fields: "PathLike | ArrayLike | None" = None,
    distribution: str = "uniform",
    hot_length: int = 0,
    hot_disorder: float = 1.0,
    tilt: float = 0.0,
    jx: "float | ArrayLike" = 1.0,
    jz: "float | ArrayLike" = 1.0,
    jy: float | None = None,
    hx: float = 0.0,
    terms: Operator | Callable[..., Operator] | str | None = None,
    j2: float = 0.0,
    bond_disorder: float = 0.0,
    bonds: PathLike | Sequence[Sequence[float]] | None = None,
    periodic: bool = False,
    sz: float | None = None,
    parity: int | None = None,
    sector: Literal["auto", "full"] = "auto",
    states: int | Literal["all"] | None = None,
    target: float = 0.0,
    energy_density: float | None = None,
    cut: int | None = None,
    solver: str = "auto",
    backend: Literal["auto", "levels", "mumps"] = "auto",
    precision: Literal["double", "extended"] = "double",
    chi: int = 200,
    schedule: Literal["staged", "paper"] = "staged",
    levels_only: bool = False,
    observables: running.Observables = (),
    comm: Any = None,
    ranks_per_realization: int = 1,
    threads: int = 1,
    scratch: PathLike | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
    **others: Any,
) -> Result:
    """Many realizations into one file, as `entspec solve` does. It resumes or extends a run.

    Args:
        output: The HDF5 file.
        length: L; beside `fields`, a check of the file.
        disorder: W; beside `fields`, a label for figures and tables.
        realizations: How many; by default 1, or all rows of `fields`.
        first: The index of the first.
        seed: The base seed of all that is random.
        fields: Your own h_i, with one realization a row: a file, or an array.
        distribution: "uniform" in [−W, W], "gaussian" or "quasiperiodic".
        hot_length: The number of sites in the middle that have another W.
        hot_disorder: The W of those sites.
        tilt: A number g, which adds g·i to h_i.
        jx: The flip coupling: one number, or one for each bond.
        jz: The Ising coupling, in the same way.
        jy: The coupling of σʸσʸ, one number; by default jx.
        hx: The transverse field.
        terms: Added to H: an `Operator`, or a function `f(length, disorder, rng, …)` or
            "file.py:function" that returns one for each realization.
        j2: Adds the bonds (i, i + 2), with j2·jx and j2·jz.
        bond_disorder: δ. Each bond is multiplied by a number that is uniform in [1 − δ, 1 + δ].
        bonds: Rows (i, j, jx, jz), or a file of them, in place of the chain's own bonds.
        periodic: Close the chain.
        sz: The total ½ Σ σᶻ; by default 0, or ½ for odd L.
        parity: Π σᶻ = 1 or −1. If H keeps it but not Sz, it is 1 by default.
        sector: "full" for all 2^L states, whatever H keeps.
        states: How many states nearest the target, or "all"; by default 10, and 1 for MPS.
        target: The energy.
        energy_density: In place of `target`: (E − E_min)/(E_max − E_min) of each realization.
        cut: The sites left of the cut; by default L // 2.
        solver: "auto", "dense", "shift-invert", "filter" or "mps".
        backend: The factorization for shift-invert: "auto", "levels" or "mumps".
        precision: "double", or "extended" for the exact solvers.
        chi: The largest bond dimension of an MPS.
        schedule: The MPS sweeps: "staged", or "paper".
        levels_only: Find energies without their states. `states` is then "all" by default.
        observables: Further datasets, such as "renyi", or functions of your own.
        comm: An MPI communicator, such as MPI.COMM_WORLD under mpirun. All its ranks must call.
        ranks_per_realization: The ranks that share one solve.
        threads: The cores of each rank.
        scratch: A folder for factors that do not fit in memory; by default the temporary one.
        overwrite: Compute afresh, and replace whatever the output holds.
        progress: Show a bar; by default in a terminal and in a notebook.
        **others: The keywords of the function for `terms`.
    """
    keys = running.keys_given(solve_ensemble, locals()) | others
    return running.ensemble(
        output, keys, comm, ranks_per_realization, threads, scratch, overwrite, progress
    )


def hamiltonian(chain: Chain) -> sparse.csr_array:
    """H in the chain's space, as a SciPy sparse array in the order of `basis` and `vectors`.

    Args:
        chain: The realization.
    """
    instance("chain", chain, Chain, A_CHAIN)
    require_sector(chain, 40 * (len(chain.bonds) + 2 * len(chain.beyond_xxz.flips)))
    matrix = sparse.csr_array(Hamiltonian(chain).matrix())
    matrix.sum_duplicates()
    return matrix


def basis(chain: Chain) -> Array:
    """The configurations of the chain's space as rising integers, in the order of `vectors`.

    Site 0 is the highest of L bits, and 1 is up: site i is up in `b` if `b >> (L - 1 - i) & 1`.

    Args:
        chain: The realization.
    """
    require_sector(instance("chain", chain, Chain, A_CHAIN), 0)
    return np.array(chain.space.configurations)
