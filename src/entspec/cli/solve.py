import logging
from argparse import SUPPRESS, ArgumentParser, Namespace
from pathlib import Path

from entspec import runtime
from entspec.analysis.samples import count_states
from entspec.ensemble.spec import Ensemble, Options
from entspec.errors import InputError
from entspec.inputs.validation import nearest
from entspec.run import ranks
from entspec.run.fan_out import run as run_ensemble
from entspec.solvers.base import Context
from entspec.store.results import read_results

_KEYS = ["length", "disorder", "realizations", "first", "fields", *Options.model_fields]
_log = logging.getLogger("entspec")


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = "Options with one dash, such as -eps_monitor, go to PETSc and SLEPc."
    parser.usage = "entspec solve (--length L --disorder W | --fields FILE) --output FILE [options]"
    parser.set_defaults(others=[])
    for key in _KEYS:
        field, flag = Ensemble.model_fields[key], "--" + key.replace("_", "-")
        if field.annotation is bool:
            parser.add_argument(flag, action="store_true", default=SUPPRESS, help=field.description)
        elif key == "observables":
            parser.add_argument(
                flag, nargs="+", action="extend", default=SUPPRESS, help=field.description
            )
        else:
            silent = field.is_required() or field.default in (None, ())
            text = f"{field.description}" + ("" if silent else f" (default {field.default})")
            parser.add_argument(flag, default=SUPPRESS, help=text)
    parser.add_argument("--output", type=Path, required=True, metavar="FILE", help="an HDF5 file")
    parser.add_argument("--overwrite", action="store_true", help="replace a different result")
    parser.add_argument(
        "--ranks-per-realization", type=int, default=1, metavar="N", help="ranks that share a solve"
    )
    parser.add_argument(
        "--checkpoint-seconds",
        type=float,
        default=Context.checkpoint_seconds,
        metavar="T",
        help="how often an MPS solve saves its state (default %(default)s)",
    )
    parser.add_argument("--verbose", action="store_true", help="report each MPS sweep")


def _pass_to_petsc(options: Namespace) -> None:
    """A misspelled option of ours must not vanish among PETSc's, which have an underscore."""
    ours = [key.replace("_", "-") for key in dict.fromkeys([*_KEYS, *vars(options)])]
    for previous, word in zip(["", *options.others], options.others, strict=False):
        name = word.split("=")[0].lstrip("-")
        if word.startswith("-") and name[:1].isalpha():
            if word.startswith("--") or "_" not in name:
                raise InputError(
                    f"unknown option {word!r}: the nearest is '--{nearest(name, ours)}'"
                )
        elif not previous.startswith("-"):
            raise InputError(f"{word!r} belongs to no option")
    if options.others:
        from entspec.solvers.shift_invert import petsc

        petsc.pass_options(options.others)
        petsc.modules()


def run(options: Namespace) -> None:
    comm = ranks.world()
    _pass_to_petsc(options)
    values = {key: value for key, value in vars(options).items() if key in _KEYS}
    if "observables" in values:
        values["observables"] = " ".join(values["observables"]).replace(",", " ").split()
    ensemble = Ensemble.of(**values)
    speaks = comm is None or comm.rank == 0
    if options.verbose and speaks:
        _log.setLevel(logging.DEBUG)
    if speaks and (advice := runtime.slow_kernel_advice()):
        _log.warning(advice)
    run_ensemble(
        ensemble,
        options.output,
        comm,
        options.ranks_per_realization,
        options.overwrite,
        options.checkpoint_seconds,
    )
    if speaks:
        counts = count_states(read_results(options.output)[0])
        flaws = "".join(f", {n} {flaw} (kept and flagged)" for flaw, n in counts.items() if n)
        states = ensemble.realizations * ensemble.request.states
        _log.info("%s: %d states by %s%s", options.output, states, ensemble.solver, flaws)
