from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from entspec.analysis import coefficient_decay
from entspec.analysis.columns import columns
from entspec.analysis.crossings import mean_gap_ratio
from entspec.analysis.keys import column
from entspec.analysis.premises import premises
from entspec.analysis.resampling import estimate, extent, mean
from entspec.analysis.samples import count_states, warnings_of
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import TypicalSpectrum, power_law, typical_spectrum, why_no_limit
from entspec.arrays import Array
from entspec.ensemble.naming import identity
from entspec.ensemble.notices import has_gap_ratio
from entspec.ensemble.text import shown
from entspec.store.results import Result
from entspec.store.unfinished import read_whatever_is_there
from entspec.tasks.eigenstates import off_target_notice
from entspec.wording import readable_seconds, with_error

_POINTS_SHOWN = 6


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, help="a result file or a study's folder, finished or not"
    )


def _text(replicas: Array) -> str:
    return with_error(*map(float, estimate(replicas)))


def _samples(result: Result) -> str:
    e, last = result.ensemble, result["realization"][-1]
    each = f"{e.request.states} {e.task.axis or 'state'}s each"
    if result.expected:
        return f"{e.realizations} of {result.expected} realizations so far, {each}"
    gaps = f" to {last}, with gaps" if last != e.indices[-1] else ""
    return f"{e.realizations} realizations from index {e.first}{gaps}, {each}"


def _gamma(spectrum: TypicalSpectrum) -> str:
    law = power_law(spectrum, Analysis().fit_window)
    if not np.isfinite(law.gamma):
        return "no fit: fewer than three k before the bend are accurate enough"
    value = with_error(law.gamma, law.error, law.systematic)
    window = f"over k = {law.window[0]}–{law.window[1]}"
    return f"{value} {window}; other windows shift it by up to {law.window_shift:.2f}"


def _limit(result: Result, spectrum: TypicalSpectrum) -> str:
    window = Analysis().fit_window
    law = power_law(spectrum, window)
    if np.isfinite(law.extrapolated):
        return f"gamma = {with_error(law.extrapolated, law.extrapolated_error)}, errors combined"
    return f"no limit to be had: {why_no_limit(result, spectrum, window)}"


def _systematic(result: Result, spectrum: TypicalSpectrum) -> str:
    if "half_chi_spectrum" not in result:
        return "unknown: these MPS have no pairs at χ/2"
    known = [k for k in (2, 8, 16, 32, 64) if k in spectrum.k[np.isfinite(spectrum.systematic)]]
    errors = ", ".join(f"{spectrum.systematic[k - 1]:.2g} at k = {k}" for k in known)
    solid = f"{spectrum.trusted.sum()} points are solid"
    return f"error of ⟨ln λ_k⟩ from finite χ: {errors or 'unknown'}; {solid}"


def _of_other_task(result: Result) -> Iterator[tuple[str, str]]:
    """Its means, at a few points of its axis."""
    task, means = result.ensemble.task, columns([result])
    yield from (("warning", text) for text in warnings_of(result))
    if "error" in result:
        yield "error", f"of a state, at most {extent(result, ['error'], np.asarray)[1]:.1e}"
    points = means.get(str(task.axis), [0])
    for i in np.unique(np.linspace(0, len(points) - 1, _POINTS_SHOWN).round().astype(int)):
        values = (f"{n} {with_error(means[n][i], means[f'{n}_error'][i])}" for n in task.averaged)
        yield f"{task.axis} {points[i]:.4g} " if task.axis else "means", ", ".join(values)


def _of_eigenstates(result: Result) -> Iterator[tuple[str, str]]:
    e, counts, spectrum = result.ensemble, count_states(result), typical_spectrum(result)
    yield "flagged", ", ".join(f"{count} {flaw}" for flaw, count in counts.items())
    if counts.get("off target"):
        yield "off target", off_target_notice(e.method.exact)
    yield "variance", f"at most {extent(result, ['variance'], np.asarray)[1]:.1e}"
    yield "entropy", _text(mean(result, ["entropy"]))
    if has_gap_ratio(e):
        yield "gap ratio", _text(mean_gap_ratio(result))
    yield "resolved", f"{mean(result, ['resolved'])[0]:.1f} of {e.spectrum_width} values on average"
    if not e.method.exact:
        yield "systematic", _systematic(result, spectrum)
    yield "gamma", _gamma(spectrum)
    if not e.method.exact:
        yield "at χ → ∞", _limit(result, spectrum)
    if coefficient_decay.DATASET in result:
        yield "kappa", _text(coefficient_decay.kappa(result))


def _summary(result: Result) -> Iterator[tuple[str, str]]:
    e = result.ensemble
    keys = [key for key in identity(e) if key != "states"]
    yield "parameters", ", ".join(f"{column(key)} = {shown(e, key)}" for key in keys)
    yield "samples", _samples(result)
    yield from (("outdated", fault) for fault in result.outdated)
    yield from (("warning", text) for text in premises(result).warnings)
    yield from _of_eigenstates(result) if e.task.statistics else _of_other_task(result)
    seconds = mean(result, ["seconds"], lambda s: s[:, None])[0] * e.realizations
    yield "solve time", readable_seconds(seconds)
    names = (name if result.has_current(name) else f"{name} (old definition)" for name in result)
    yield "datasets", ", ".join(names)


def run(options: Namespace) -> None:
    for result in read_whatever_is_there(options.file):
        print(result.ensemble.name)
        for name, text in _summary(result):
            print(f"  {name:<12}{text}")
