"""Quenches of a chain or an ensemble."""

from collections.abc import Callable
from typing import Any, Literal

from numpy.typing import ArrayLike

from entspec.api import running
from entspec.api.loading import PathLike
from entspec.arrays import Array
from entspec.errors import InputError
from entspec.model.chain import Chain
from entspec.store.results import Result
from entspec.tasks.times import FORMS


def _with_times(keys: dict[str, Any]) -> dict[str, Any]:
    if keys.get("times") is None:
        raise InputError(f"a quench needs times: {FORMS}")
    return keys


def evolve(
    chain: Chain,
    times: "ArrayLike | None" = None,
    initial: "str | ArrayLike | Callable[..., Any]" = "neel",
    *,
    cut: int | None = None,
    solver: Literal["auto", "chebyshev", "dense"] = "auto",
    observables: running.Observables = (),
    threads: int = 1,
    **others: Any,
) -> dict[str, Array]:
    """A quench of one chain: a state evolves as exp(−iHt), and is measured at each time.

    Args:
        chain: The realization.
        times: A list in any order, "log:0.1:1000:41" or "linear:0:100:11" (first, last, count).
        initial: "neel" (site 0 up), "domain-wall" (up on the left), "random", "typical", or 1 (up)
            and 0 (down) for each site, such as "0110". Or a vector in the order of `basis`, which
            is normalized; or a function `f(chain, rng)` that returns any of these. The chain's
            `seed` and `index` fix what is random.
        cut: The sites left of the cut; by default L // 2.
        solver: "chebyshev", "dense", or "auto" for the faster one.
        observables: Further datasets, such as "correlations", or functions of your own.
        threads: The cores for this quench.
        **others: Refused, with the nearest known name.

    Returns:
        The datasets of a result file, with the times along the first axis: "time", "imbalance",
        "magnetization", "entropy", "number_entropy", "spectrum", "resolved" and "error".
        Only a configuration has an imbalance, and only a space of one Sz a number entropy.
    """
    keys = running.keys_given(evolve, locals())
    running.refuse_misplaced(evolve, others)
    return running.one_chain(chain, _with_times(keys | others), threads, None)


def evolve_ensemble(
    output: PathLike,
    *,
    times: "ArrayLike | None" = None,
    initial: "str | ArrayLike | Callable[..., Any]" = "neel",
    length: int | None = None,
    disorder: float | None = None,
    realizations: int | None = None,
    cut: int | None = None,
    solver: Literal["auto", "chebyshev", "dense"] = "auto",
    observables: running.Observables = (),
    comm: Any = None,
    threads: int = 1,
    overwrite: bool = False,
    progress: bool | None = None,
    **others: Any,
) -> Result:
    """Quenches of many realizations into one file, as `entspec evolve` does. It resumes a run.

    Args:
        output: The HDF5 file.
        times: As for `evolve`.
        initial: As for `evolve`. What is random differs from one realization to the next.
        length: L.
        disorder: W.
        realizations: How many; by default 1, or all rows of `fields`.
        cut: The sites left of the cut; by default L // 2.
        solver: "chebyshev", "dense", or "auto" for the faster one.
        observables: Further datasets, such as "correlations", or functions of your own.
        comm: An MPI communicator, such as MPI.COMM_WORLD under mpirun. All its ranks must call.
        threads: The cores of each rank.
        overwrite: Compute afresh, and replace whatever the output holds.
        progress: Show a bar; by default in a terminal and in a notebook.
        **others: The model and the sample, as for `solve_ensemble`: `jz`, `periodic`, `bonds`,
            `hx`, `terms`, `fields`, `seed` and so on.
    """
    keys = _with_times(running.keys_given(evolve_ensemble, locals()) | others)
    group_size, scratch = keys.pop("ranks_per_realization", 1), keys.pop("scratch", None)
    return running.ensemble(output, keys, comm, group_size, threads, scratch, overwrite, progress)
