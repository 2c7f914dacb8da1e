"""L = 30, W = 5, where no truth is known: the limits from χ and from 2χ, on the same states."""

from functools import partial

from benchmarks.finite_chi import UNSEEN
from benchmarks.harness import computed, in_lanes, isolated
from entspec import fit_exponent, load
from entspec.analysis.pooling import pooled
from entspec.analysis.resampling import paired, spread
from entspec.analysis.settings import Analysis
from entspec.paper.log_spectrum import log_spectrum
from entspec.wording import with_error

_AT_ONCE = 4  # states


def part(chi, first):
    result = computed(length=30, disorder=5, chi=chi, first=first, realizations=_AT_ONCE)
    return {"path": str(result.path)}


def run(full):
    sizes, count = ((200, 400), 64) if full else ((64, 128), 8)
    firsts = range(UNSEEN, UNSEEN + count, _AT_ONCE)
    parts = in_lanes(partial(isolated, part, chi, first) for chi in sizes for first in firsts)
    results = sorted(pooled([load(one["path"]) for one in parts]), key=lambda r: r.ensemble.chi)
    small, large = (log_spectrum(result, Analysis()).slope(2, 16)[0] for result in paired(*results))
    for result in results:
        law = fit_exponent(result)
        row = {"χ": result.ensemble.chi, "states": count}
        row |= {"γ at χ": with_error(law.gamma, law.error, law.systematic)}
        row |= {"limit": with_error(law.extrapolated, law.extrapolated_error)}
        if result is results[-1]:
            difference = with_error(large[0] - small[0], float(spread(large - small)))
            row["difference, state by state"] = difference
        yield row
