"""The limit of large χ, the systematic error and `resolved`, beside the truth."""

from functools import partial

import numpy as np

from benchmarks.harness import computed, in_lanes, isolated
from entspec import Chain, fit_exponent, solve, typical_spectrum
from entspec.analysis.limit import STEP_ERROR
from entspec.analysis.resampling import spread
from entspec.analysis.spectrum import step_to_limit
from entspec.wording import with_error
from tests.truth import free_fermions

UNSEEN = 5000  # the estimates and the rules were set on realizations below this index


def _truth(fields, energy, spins, jz, count):
    if jz == 0:
        return free_fermions(fields, spins, count, tolerance=1)[1]  # the nearest, to a mixture too
    near = solve(Chain(fields), target=energy + 1e-4, states=6, observables="magnetization")
    return near["spectrum"][np.abs(near["magnetization"] - spins).max(axis=1).argmin(), :count]


def case(length, disorder, jz, chi, count):
    """No state is left out. The error of the step lacks the noise that the truth shares with it."""
    keys = {"length": length, "disorder": disorder, "jz": jz, "chi": chi, "realizations": count}
    result = computed(solver="mps", first=UNSEEN, observables="magnetization", **keys)
    states = zip(
        result["fields"], result["energy"][:, 0], result["magnetization"][:, 0], strict=True
    )
    errors = np.log([_truth(*state, jz, chi) for state in states] / result["spectrum"][:, 0])
    window = 2, min(chi // 4, 16)
    law, spectrum = fit_exponent(result, window), typical_spectrum(result)
    k, claimed = np.arange(law.window[0], law.window[1] + 1), np.arange(chi) < result["resolved"]

    def fall_of_gamma(rises):
        return np.polyfit(np.log(k), rises[:, k - 1].T, 1)[0]

    true, step = fall_of_gamma(errors), law.gamma - law.extrapolated
    scatter = spread(fall_of_gamma(np.nan_to_num(step_to_limit(spectrum, window))))
    return {
        "L": length, "W": disorder, "jz": jz, "χ": chi, "states": count, "k up to": k[-1],
        "true γ": law.gamma - true.mean(),
        "limit": with_error(law.extrapolated, law.extrapolated_error),
        "true step": with_error(true.mean(), true.std(ddof=1) / count**0.5),
        "step": with_error(step, scatter + STEP_ERROR * abs(step)), "systematic": law.systematic,
        "resolved": claimed.sum(), "wrong": (np.abs(errors[claimed]) > 0.01).sum(),
    }  # fmt: skip


def run(full):
    cases = [(16, 4.5, 1, 48, 200), (16, 5, 1, 64, 200), (18, 4.5, 1, 64, 100)]
    cases += [(30, 2, 0, 64, 100), (30, 3, 0, 32, 100)]
    tasks = [partial(isolated, case, *keys, count if full else 6) for *keys, count in cases]
    for row in in_lanes(tasks):
        yield {key: value for key, value in row.items() if key != "gigabytes"}
