"""Observables that are measured afterwards."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from entspec.api import running
from entspec.api.loading import PathLike, as_path, load_all
from entspec.ensemble.options import Options, with_user_code
from entspec.errors import InputError
from entspec.model.arguments import flag
from entspec.run import measuring
from entspec.run.ranks import Ranks
from entspec.store.results import Result, matching
from entspec.tasks.initial import enter_initial


def labels_of(observables: running.Observables, initial: Any) -> tuple[str, ...]:
    """The checked names and labels of some observables. The initial state is entered too."""
    if initial is not None:
        enter_initial(initial, None)
    if not (labels := Options.checked(with_user_code({"observables": observables})).observables):
        raise InputError("observables: name at least one")
    return labels


def measure(
    path: PathLike | Result,
    observables: running.Observables,
    *,
    initial: "Callable[..., Any] | ArrayLike | str | None" = None,
    dry_run: bool = False,
    comm: Any = None,
    ranks_per_realization: int = 1,
    threads: int = 1,
    scratch: PathLike | None = None,
    progress: bool | None = None,
    **parameters: Any,
) -> Result | list[Result]:
    """Add observables to a finished file or study, as `entspec measure` does.

    It takes the stored states if there are any, and else solves again. It refuses if that gives
    other states. No stored number changes. If it is interrupted, the same call goes on.

    Args:
        path: A result file, an aggregate, a study's folder, or a `Result` in one of these.
        observables: Names such as "occupations", or functions of your own.
        initial: For a quench from a function or a vector of yours: that again.
        dry_run: Only say what it would cost.
        comm: An MPI communicator. All its ranks must call.
        ranks_per_realization: The ranks that share one solve.
        threads: The cores of each rank.
        scratch: A folder for factors that do not fit in memory; by default the temporary one.
        progress: Show a bar; by default in a terminal and in a notebook.
        **parameters: Keys such as `length=12`, which choose among the ensembles of an aggregate.

    Returns:
        The result; or a list of them, if several ensembles have these keys.
    """
    only = path.ensemble.name if isinstance(path, Result) else None
    file = as_path("path", path.path if isinstance(path, Result) else path)
    resources = running.resources(comm, ranks_per_realization, threads, scratch, progress)
    labels = Ranks(comm, 1).on_each(lambda: labels_of(observables, initial))

    def choose(results: list[Result]) -> list[Result]:
        return [r for r in matching(results, **parameters) if only in (None, r.ensemble.name)]

    measuring.measure(
        file, labels, choose if only or parameters else None, resources, flag("dry_run", dry_run)
    )
    found = choose(load_all(file))
    return found[0] if len(found) == 1 else found
