"""What the Python functions of every task do, once they have their keys."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from logging import getLogger
from pathlib import Path
from typing import Any

from entspec import runtime
from entspec.analysis.samples import warnings_of
from entspec.api.loading import PathLike, as_path, load
from entspec.ensemble import notices
from entspec.ensemble.checks import require_free_names
from entspec.ensemble.cost import plan_for
from entspec.ensemble.options import with_user_code
from entspec.ensemble.spec import Ensemble
from entspec.errors import InputError
from entspec.model.arguments import flag, instance, whole, wrong_type
from entspec.model.chain import Chain
from entspec.model.symmetry import gap_ratio_notice, symmetries
from entspec.run.fan_out import run
from entspec.run.memory import memory_limit, require_memory, require_threads
from entspec.run.progress import is_watched, reporting
from entspec.run.ranks import Ranks, Resources
from entspec.solvers.base import Context
from entspec.solvers.shift_invert.options import report_unused
from entspec.store.results import Result
from entspec.tasks import TASK_KEYS
from entspec.tasks.base import Row
from entspec.usercode import registry

Observables = str | Callable[..., Any] | Sequence[str | Callable[..., Any]]
A_CHAIN = "a Chain, such as entspec.Chain(fields)"
_BAR_FROM_SECONDS = 30  # that one chain is expected to take
_log = getLogger("entspec")


def keys_given(function: Callable[..., Any], arguments: dict[str, Any]) -> dict[str, Any]:
    """The keys of an ensemble among a function's arguments, where they are not its defaults."""
    given = {}
    for name, parameter in inspect.signature(function).parameters.items():
        value, default = arguments[name], parameter.default
        is_default = type(value) is type(default) and value == default
        if name in Ensemble.model_fields and not is_default:
            given[name] = value
    return given


def refuse_misplaced(function: Callable[..., Any], others: dict[str, Any]) -> None:
    """Refuse keys that belong to the chain or to an ensemble, and say where they go."""
    for key in sorted(set(others) & set(Ensemble.model_fields) - TASK_KEYS):
        home = "the Chain" if key in inspect.signature(Chain).parameters else "an ensemble"
        raise InputError(f"{key} belongs to {home}, not to {function.__name__}")


def _cores_and_folder(threads: int, scratch: PathLike | None) -> tuple[int, Path | None]:
    folder = None if scratch is None else as_path("scratch", scratch)
    return require_threads(whole("threads", threads)), folder


def one_chain(chain: Chain, keys: dict[str, Any], threads: int, scratch: PathLike | None) -> Row:
    """Run any task on one chain, and return its row."""
    with registry.forgetting_values():
        e = as_ensemble(chain, keys)
        row = _row_of(e, chain.in_space(e.space), threads, scratch)
    if "vectors" in row and e.space != chain.space:
        message = (
            "the initial state has put these vectors into %s, and the chain has %s. Give that to "
            "the Chain too, before you use them with `basis`, `matrix` or `propagate`"
        )
        _log.warning(message, e.space, chain.space)
    return row


def as_ensemble(chain: Chain, keys: dict[str, Any]) -> Ensemble:
    """An ensemble of this one chain. Only its price and its checks are of use."""
    instance("chain", chain, Chain, A_CHAIN)
    model = {key: getattr(chain, key) for key in ("length", "bonds", "sz", "parity", "sector")}
    probes = () if chain.has_only_xxz_terms else (chain.beyond_xxz,)
    e = Ensemble.checked(with_user_code(keys | model), table=chain.fields[None], probes=probes)
    require_free_names(e)
    return e


def _row_of(e: Ensemble, chain: Chain, threads: int, scratch: PathLike | None) -> Row:
    cores, folder = _cores_and_folder(threads, scratch)
    notices.report(notices.of_keys(e))
    _log.info("space: %s", chain.space.description)
    if "gap_ratio" in e.observables and (names := symmetries(chain)):
        _log.warning("%s", gap_ratio_notice(names))
    plan, folder = require_memory(e, plan_for(e, 1, cores, runs_now=True), 1, folder)
    notices.report(
        notices.of_solver(e, plan, 1, memory_limit()), notices.of_cost(plan.seconds, cores)
    )
    done: list[Row | None] = []
    is_shown = (expected := plan.seconds / cores) > _BAR_FROM_SECONDS and is_watched()
    progress = reporting(done.__len__, 1, 1, expected, as_bar=True) if is_shown else nullcontext()
    with runtime.limited_threads(cores), registry.running(e.all_labels), progress:
        context = Context(threads=cores, scratch=folder, plan=plan)
        done.append(row := e.row(chain, context))
    assert row is not None
    report_unused()
    for text in e.task.warnings(row, e.method):
        _log.warning("%s", text)
    return row


def resources(
    comm: Any, group_size: int, threads: int, scratch: PathLike | None, progress: bool | None
) -> Resources:
    """The arguments that say how an ensemble is run, checked."""
    if comm is not None and not hasattr(comm, "Ibarrier"):
        raise wrong_type("comm", "an mpi4py communicator", comm)
    bar = is_watched() if progress is None else flag("progress", progress)
    group_size = whole("ranks_per_realization", group_size)
    return Resources(comm, group_size, *_cores_and_folder(threads, scratch), bar)


def ensemble(
    output: PathLike,
    keys: dict[str, Any],
    comm: Any,
    ranks_per_realization: int,
    threads: int,
    scratch: PathLike | None,
    overwrite: bool,
    progress: bool | None,
) -> Result:
    """Run any task on an ensemble, and return its file."""
    path = as_path("output", output)
    _, group_size, cores, folder, bar = resources(
        comm, ranks_per_realization, threads, scratch, progress
    )
    e = Ranks(comm, 1).on_each(lambda: Ensemble.of(**keys))
    speaks = comm is None or comm.rank == 0
    if speaks:
        notices.report_all(e)
    if comm is not None and comm.size > 1:
        e.method.meet(comm)
    anew = flag("overwrite", overwrite)
    try:
        run(e, path, comm, group_size, anew, threads=cores, scratch=folder, bar=bar)
    except KeyboardInterrupt:
        _log.warning("interrupted. What is done is kept: the same call goes on, without overwrite")
        raise
    report_unused(comm)
    result = load(path)
    # A finished file of an earlier release is left as it is, and does not record these.
    result = replace(result, attrs=e.code_records() | dict(result.attrs))
    if speaks:
        for text in warnings_of(result):
            _log.warning("%s", text)
    return result
