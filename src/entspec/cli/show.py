"""`entspec show`: a few lines about each ensemble of a file."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from entspec.analysis import coefficient_decay
from entspec.analysis.columns import columns
from entspec.analysis.keys import column
from entspec.analysis.resampling import estimate, extent, mean
from entspec.analysis.samples import count_states, premises, warnings_of
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import TypicalSpectrum, power_law, typical_spectrum, why_no_limit
from entspec.analysis.statistics import mean_gap_ratio
from entspec.arrays import Array
from entspec.ensemble.notices import has_gap_ratio
from entspec.ensemble.text import set_keys, shown
from entspec.store.results import Result
from entspec.store.unfinished import read_whatever_is_there, rows_being_measured
from entspec.tasks.eigenstates import off_target_notice
from entspec.wording import counted, readable_seconds, with_error

_POINTS_SHOWN = 6  # of an axis, such as time
_K_SHOWN = 2, 8, 16, 32, 64  # at which the error from finite χ is printed
Lines = Iterable[tuple[str, str]]  # each is a heading and a text


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, help="a result file or a study's folder, finished or not"
    )


def _text(replicas: Array) -> str:
    """A number and its error in words, from its replicas."""
    return with_error(*map(float, estimate(replicas)))


def _samples(result: Result) -> str:
    """How many realizations and states there are, in words."""
    e, last = result.ensemble, result["realization"][-1]
    each = f"{counted(e.request.states, e.task.axis or 'state')} each"
    if result.expected:
        return f"{e.realizations} of {counted(result.expected, 'realization')} so far, {each}"
    gaps = f" to {last}, with gaps" if last != e.indices[-1] else ""
    return f"{counted(e.realizations, 'realization')} from index {e.first}{gaps}, {each}"


def _systematic(result: Result, spectrum: TypicalSpectrum) -> str:
    """The error of some MPS from finite χ, in words."""
    if "half_chi_spectrum" not in result:
        return "unknown: these MPS have no pairs at χ/2"
    known = [k for k in _K_SHOWN if k in spectrum.k[np.isfinite(spectrum.systematic)]]
    errors = ", ".join(f"{spectrum.systematic[k - 1]:.2g} at k = {k}" for k in known)
    solid = f"{spectrum.trusted.sum()} points are solid"
    return f"error of ⟨ln λ_k⟩ from finite χ: {errors or 'unknown'}; {solid}"


def _flags(result: Result) -> Lines:
    counts = count_states(result)
    yield "flagged", ", ".join(f"{count} {flag}" for flag, count in counts.items())
    if counts.get("off target"):
        yield "off target", off_target_notice(result.ensemble.method.exact)
    if "variance" in result:
        largest = extent(result, ["variance"], np.asarray)[1]
        yield "variance", "no state was found" if np.isnan(largest) else f"at most {largest:.1e}"


def _gap_ratio(result: Result) -> Lines:
    if has_gap_ratio(result.ensemble):
        yield "gap ratio", _text(mean_gap_ratio(result))


def _gamma(result: Result) -> Lines:
    e, window = result.ensemble, Analysis().fit_window
    spectrum = typical_spectrum(result)
    law = power_law(spectrum, window)
    yield "resolved", f"{mean(result, ['resolved'])[0]:.1f} of {e.spectrum_width} values on average"
    if not e.method.exact:
        yield "systematic", _systematic(result, spectrum)
    if np.isfinite(law.gamma):
        value = with_error(law.gamma, law.error, law.systematic)
        shift = f"other windows shift it by up to {law.window_shift:.2f}"
        yield "gamma", f"{value} over k = {law.window[0]}–{law.window[1]}; {shift}"
    else:
        yield "gamma", "no fit: fewer than three k before the bend are accurate enough"
    if e.method.exact:
        return
    if np.isfinite(law.extrapolated):
        limit = with_error(law.extrapolated, law.extrapolated_error)
        yield "at χ → ∞", f"gamma = {limit}, errors combined"
    else:
        yield "at χ → ∞", f"no limit to be had: {why_no_limit(result, spectrum, window)}"


def _kappa(result: Result) -> Lines:
    if coefficient_decay.DATASET in result:
        yield "kappa", _text(coefficient_decay.kappa_of(result))


# The lines of each statistic that a task may list, in the order in which they are printed.
_STATISTICS: dict[str, Callable[[Result], Lines]] = {
    "flags": _flags,
    "entropy": lambda result: [("entropy", _text(mean(result, ["entropy"])))],
    "gap_ratio": _gap_ratio,
    "gamma": _gamma,
    "kappa": _kappa,
}


def _means(result: Result, names: list[str]) -> Lines:
    """The means of these datasets, at a few points of the task's axis if it has one."""
    axis, means = result.ensemble.task.axis, columns([result])
    names = [name for name in names if name in means and np.isfinite(means[name]).any()]
    points = means.get(str(axis), [0])
    for i in np.unique(np.linspace(0, len(points) - 1, _POINTS_SHOWN).round().astype(int)):
        values = (f"{n} {with_error(means[n][i], means[f'{n}_error'][i])}" for n in names)
        yield f"{axis} {points[i]:.4g} " if axis else "means", ", ".join(values)


def _summary(result: Result) -> Lines:
    """All lines of one ensemble."""
    e = result.ensemble
    keys = [key for key in set_keys(e) if key != "states"]
    yield "parameters", ", ".join(f"{column(key)} = {shown(e, key)}" for key in keys)
    yield "space", e.space.description
    yield "samples", _samples(result)
    yield from (("outdated", fault) for fault in result.outdated)
    yield from (("warning", text) for text in premises(result).warnings)
    if "flags" not in e.task.statistics:
        yield from (("warning", text) for text in warnings_of(result))
        if "error" in result:
            yield "error", f"of a state, at most {extent(result, ['error'], np.asarray)[1]:.1e}"
    for name, lines in _STATISTICS.items():
        if name in e.task.statistics:
            yield from lines(result)
    if averaged := [name for name in e.task.averaged if name not in e.task.statistics]:
        yield from _means(result, averaged)
    seconds = mean(result, ["seconds"], lambda s: s[:, None])[0] * e.realizations
    yield "solve time", readable_seconds(seconds)
    names = (name if result.has_current(name) else f"{name} (old definition)" for name in result)
    yield "datasets", ", ".join(names)


def run(options: Namespace) -> None:
    for result in read_whatever_is_there(options.file):
        print(result.ensemble.name)
        for name, text in _summary(result):
            print(f"  {name:<12}{text}")
    if count := rows_being_measured(options.file):
        print(
            f"`entspec measure` is unfinished, with {counted(count, 'realization')} done. "
            "Unless it still runs, give its command again"
        )
