from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from entspec.analysis.crossings import mean_gap_ratio
from entspec.analysis.resampling import estimate, extent, mean
from entspec.analysis.samples import count_states
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import power_law, typical_spectrum
from entspec.analysis.verdicts import with_error
from entspec.arrays import Array
from entspec.run.progress import readable_seconds
from entspec.store.results import Result, read_results


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a result of `entspec solve`, or an aggregate")


def _text(replicas: Array) -> str:
    return with_error(*map(float, estimate(replicas)))


def _summary(result: Result) -> Iterator[tuple[str, str]]:
    e, counts = result.ensemble, count_states(result)
    shown = {k: v for k, v in e.identity().items() if k not in ("states", "fields_digest")}
    yield "parameters", ", ".join(f"{key} = {value}" for key, value in shown.items())
    yield "samples", f"{e.realizations} realizations from index {e.first}, {e.states} states each"
    yield "flagged", ", ".join(f"{count} {flaw}" for flaw, count in counts.items())
    yield "variance", f"at most {extent(result, ['variance'], np.asarray)[1]:.1e}"
    yield "entropy", _text(mean(result, ["entropy"]))
    if e.solver != "mps" and e.request.states >= 3:
        yield "gap ratio", _text(mean_gap_ratio(result))
    yield "resolved", f"{mean(result, ['resolved'])[0]:.1f} of {e.spectrum_width} values on average"
    law = power_law(typical_spectrum(result), Analysis().fit_window)
    if np.isfinite(law.gamma):
        window = f"over k = {law.window[0]}–{law.window[1]}"
        shift = f"other windows shift it by up to {law.window_shift:.2f}"
        yield "gamma", f"{with_error(law.gamma, law.error)} {window}; {shift}"
    else:
        yield "gamma", "no fit: too many states have unresolved or missing values"
    seconds = mean(result, ["seconds"], lambda s: s[:, None])[0] * e.realizations
    yield "solve time", readable_seconds(seconds)
    yield "datasets", ", ".join(result.layout)


def run(options: Namespace) -> None:
    for result in read_results(options.file):
        print(result.ensemble.name)
        for name, text in _summary(result):
            print(f"  {name:<12}{text}")
