"""`entspec solve`: one ensemble into one file, alone or under an MPI launcher."""

import json
import logging
from argparse import SUPPRESS, ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from entspec import runtime
from entspec.analysis.samples import count_states, warnings_of
from entspec.ensemble import notices
from entspec.ensemble.options import LISTS, Options
from entspec.ensemble.spec import Ensemble
from entspec.errors import InputError
from entspec.run import ranks
from entspec.run.fan_out import run as run_ensemble
from entspec.run.memory import require_threads
from entspec.solvers.base import Context
from entspec.solvers.shift_invert import options as petsc_options
from entspec.solvers.shift_invert import petsc
from entspec.store.files import naming
from entspec.store.results import read_results
from entspec.tasks import TASKS, foreign_keys
from entspec.tasks.base import Task
from entspec.tasks.quench import QuenchTask
from entspec.validation import nearest_name

_KEYS = ["length", "disorder", "realizations", "first", "fields", *Options.model_fields]
_HIDDEN = {"keywords"}  # a user gives each as an option of its own
_log = logging.getLogger("entspec")


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = "Options with one dash, such as -eps_monitor, go to PETSc and SLEPc."
    parser.usage = "entspec solve (--length L --disorder W | --fields FILE) --output FILE [options]"
    add_options(parser, *(task for task in TASKS if not isinstance(task, QuenchTask)))


def add_resources(parser: ArgumentParser) -> None:
    """Add the options that say what one solve may use."""
    parser.add_argument(
        "--ranks-per-realization", type=int, default=1, metavar="N", help="ranks that share a solve"
    )
    parser.add_argument("--threads", type=int, default=1, metavar="N", help="cores of each rank")
    parser.add_argument(
        "--scratch", type=Path, metavar="DIR", help="for factors that do not fit in memory"
    )


def add_options(parser: ArgumentParser, *tasks: Task) -> None:
    """Add the options of a solve. Keys of other tasks are accepted, but left out of the help."""
    parser.set_defaults(others=[])
    solvers = dict.fromkeys(name for task in reversed(tasks) for name in task.solvers)
    for key in _KEYS:
        field, flag = Ensemble.model_fields[key], "--" + key.replace("_", "-")
        hides_default = (
            field.is_required() or field.annotation is bool or field.default in (None, ())
        )
        text = ", ".join(["auto", *solvers]) if key == "solver" else f"{field.description}"
        if not hides_default:
            text += f" (default {field.default})"
        form: dict[str, Any] = {"action": "store_true"} if field.annotation is bool else {}
        form |= {"nargs": "+", "action": "extend"} if key in LISTS else {}
        shown = SUPPRESS if key in foreign_keys(*tasks) | _HIDDEN else text
        parser.add_argument(flag, default=SUPPRESS, help=shown, **form)
    parser.add_argument("--output", type=Path, required=True, metavar="FILE", help="an HDF5 file")
    parser.add_argument(
        "--overwrite", action="store_true", help="compute afresh, and replace what the output holds"
    )
    add_resources(parser)
    parser.add_argument(
        "--checkpoint-seconds",
        type=float,
        default=Context.checkpoint_seconds,
        metavar="T",
        help="how often a long realization saves its state (default %(default)s)",
    )
    parser.add_argument("--keys", type=Path, help=SUPPRESS)  # a study's JSON file of long values
    # Of a study's job: those of its observables that `measure` has added to earlier shards.
    parser.add_argument("--added-later", action="append", default=[], help=SUPPRESS)
    parser.add_argument("--verbose", action="store_true", help="report each MPS sweep")


def _take_keywords(options: Namespace) -> dict[str, str]:
    """Take the options with two dashes that we do not know. They may be keywords of `--terms`."""
    taken, left, words = {}, [], list(options.others)
    while words:
        if not (word := words.pop(0)).startswith("--") or "terms" not in options:
            left.append(word)
            continue
        name, equals, value = word[2:].partition("=")
        if not equals:
            value = words.pop(0) if words and not words[0].startswith("-") else "true"
        taken[name.replace("-", "_")] = value
    options.others = left
    return taken


def _pass_to_petsc(options: Namespace) -> None:
    """Give PETSc the options with one dash and an underscore. Any other is a misspelling."""
    known = [key.replace("_", "-") for key in dict.fromkeys([*_KEYS, *vars(options)])]
    for previous, word in zip(["", *options.others], options.others, strict=False):
        name = word.split("=")[0].lstrip("-")
        if word.startswith("-") and name[:1].isalpha():
            if word.startswith("--") or "_" not in name:
                raise InputError(
                    f"unknown option {word!r}: the nearest is '--{nearest_name(name, known)}'"
                )
        elif not previous.startswith("-"):
            hint = "; a list in a config for `entspec run` scans" if word[:1].isdigit() else ""
            raise InputError(f"{word!r} belongs to no option{hint}")
    if options.others:
        petsc.pass_options(options.others)
        petsc.modules()


def _report_states(output: Path) -> None:
    """Say how many states the output holds, and what is wrong with any of them."""
    (result,) = read_results(output)
    e, counts = result.ensemble, count_states(result)
    flaws = "".join(f", {n} {flaw} (kept and flagged)" for flaw, n in counts.items() if n)
    _log.info("%s: %d states by %s%s", output, e.realizations * e.request.states, e.solver, flaws)
    for text in warnings_of(result):
        _log.warning("%s", text)


def _ensemble(options: Namespace) -> Ensemble:
    """The ensemble that the options ask for, once PETSc's options are checked against it."""
    keywords = _take_keywords(options)
    _pass_to_petsc(options)
    values = {key: value for key, value in vars(options).items() if key in _KEYS} | keywords
    if options.keys:
        with naming(options.keys, "read"):
            values |= json.loads(options.keys.read_bytes())
    ensemble = Ensemble.of(**values)
    if petsc_options.may_be_given():
        petsc_options.require_target(ensemble.target)
        petsc_options.require_direct_solver()
    return ensemble.with_added(options.added_later)


def start_ranks(ranks_per_realization: int, level: int = logging.INFO) -> Any:
    """The communicator of all ranks, or None. Only the first logs at this level."""
    petsc.claim_process()
    comm = ranks.world(shares_solves=ranks_per_realization > 1)
    _log.setLevel(level if comm is None or comm.rank == 0 else logging.WARNING)
    if comm is not None:  # a study's job waits for this line
        _log.info("%d ranks have started", comm.size)
    return comm


def run(options: Namespace) -> None:
    level = logging.DEBUG if options.verbose else logging.INFO
    comm = start_ranks(options.ranks_per_realization, level)
    is_root = comm is None or comm.rank == 0
    ensemble = ranks.Ranks(comm, 1).on_each(lambda: _ensemble(options))
    if is_root:
        notices.report_all(ensemble)
        if advice := runtime.slow_kernel_advice():
            _log.warning(advice)
    run_ensemble(
        ensemble,
        options.output,
        comm,
        options.ranks_per_realization,
        options.overwrite,
        options.checkpoint_seconds,
        require_threads(options.threads),
        options.scratch,
    )
    petsc_options.report_unused(comm)
    if is_root:
        _report_states(options.output)
