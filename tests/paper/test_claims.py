"""Every claim, on made-up data just inside its line and just outside."""

from functools import partial
from math import comb

import numpy as np
import pytest
from scipy.special import ndtri
from synthetic import bent, fake, power_laws, row_of, with_twins

from entspec.paper.claims import CLAIMS

K = np.arange(1.0, 65)
ONE = (400, 1)  # the shape of MPS data
RATIOS = [1.08, 1.12, 0.88]  # of an equality: inside the tolerance, and just outside on each side
SHARES = [0.92, 0.88]  # for a ratio that could miss only by being too small


def noise(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def scan(make, gamma, sizes=(12, 14)):
    """The prediction is 6 at every W."""
    results = []
    for length in sizes:
        for w in (5, 8):
            g = -np.log(2) * length + 0.05 * noise(400)
            spectrum = power_laws(gamma(length, w), 2 ** (length // 2), seed=length + w)
            results.append(make(spectrum, length, w, {"observables": "thouless"}, thouless=g))
    return results


# Each function makes the data of its claim: where it is true for 0, and near misses for 1, 2, …
def spectrum_is_a_power_law(make, miss):
    """The chain's ends bend it beyond k = D/16, and λ₂ lies off the line: neither may count."""
    k = np.arange(1, 257)
    law = bent(RATIOS[miss], 7, 256) * np.where(k > 16, np.exp(16 - k) ** 0.1, 1) * (1 + (k == 2))
    return [make(power_laws(0, 256) * law, 16)]


def mps_spectrum_is_a_power_law(make, miss):
    """At χ, the true law lies outside the line and the bent one inside."""
    limit, at_chi = (bent(ratio, 10, 128) for ratio in [(1.07, 1.11), (1.13, 1.09)][miss])
    spectrum = power_laws(0, 128, shape=ONE) * at_chi
    return [make(spectrum, 30, 5, {"chi": 128}, **with_twins(spectrum, np.log(limit / at_chi)))]


def with_kappa(make, kappa, gamma, length=12):
    logs = -kappa * np.arange(13) + 0.1 * noise(400, 4, 13)
    spectrum = power_laws(gamma, 2 ** (length // 2))
    return make(spectrum, length, 8, {"observables": "coefficient_decay"}, coefficient_decay=logs)


def gamma_follows_from_kappa(make, miss):
    return [with_kappa(make, 2 * np.log(2), 8 * RATIOS[miss], length) for length in (12, 14)]


def kappa_follows_from_thouless(make, miss):
    """κ′ is ln 2."""
    kappa = 1.5 * np.log(2) / RATIOS[miss]
    measured = [with_kappa(make, kappa, 6, length) for length in (12, 14)]
    return [*measured, *scan(make, lambda length, w: 6, (8, 10))]


def gamma_rises_with_disorder(make, miss):
    return scan(make, lambda length, w: 9 + (-0.01 if miss else 0.01) * w)


def gamma_falls_with_length(make, miss):
    return scan(make, lambda length, w: 9 + (0.01 if miss else -0.01) * length)


def gamma_saturates(make, miss):
    """From L = 16 it hardly changes, but that chain is too near the longest to tell."""
    gammas = {12: 12, 14: 8, 16: 8 * SHARES[miss], 18: 8 * SHARES[miss]}
    return scan(make, lambda length, w: gammas[length], gammas)


def gamma_meets_prediction(make, miss):
    return scan(make, lambda length, w: 6 / RATIOS[miss] + (14 - length))


def ergodic_spectrum_is_random(make, miss):
    """Random states, with their values raised to a power: 1 is the law itself."""
    results = []
    for half, power in zip((5, 6), (1.5, 1.6 if miss else 1.3), strict=True):
        blocks = [noise(400, 2, comb(half, q), comb(half, q)) for q in range(half + 1)]
        values = np.concatenate([np.linalg.svd(b, compute_uv=False) for b in blocks], axis=2)
        values = -np.sort(-(values ** (2 * power)))
        results.append(make(values / values.sum(axis=2, keepdims=True), 2 * half, 0.5))
    return results


def with_largest(make, length, w, centre, width):
    return make(np.exp(centre + width * noise(4000, 4, 1)) * K**-3, length, w)


def largest_shifts(make, miss):
    centre = -0.99 if miss else -1.01
    return [with_largest(make, 10, 0.5, -1, 0.1), with_largest(make, 12, 0.5, centre, 0.1)]


def largest_narrows(make, miss):
    """In the miss P(λ₁) gets narrower too, but only as its centre falls."""
    width = 0.105 if miss else 0.095
    return [with_largest(make, 10, 0.5, -1, 0.1), with_largest(make, 12, 0.5, -2, width)]


def largest_hardly_moves(make, miss):
    centres = {10: -0.3, 14: -0.3 + np.log(RATIOS[miss])}
    return [with_largest(make, length, 6.5, centre, 0.1) for length, centre in centres.items()]


def width_is_between_samples(make, miss):
    """With four states of variance 1 about means of variance b, the ratio² is (b + ¼)/(b + 1)."""
    between = (SHARES[miss] ** 2 - 0.25) / (1 - SHARES[miss] ** 2)
    logs = 0.1 * (noise(4000, 4, 1) + between**0.5 * noise(4000, 1, 1))
    return [make(np.exp(logs) * K**-3, 12, 2)]


def needing(make, count, length, w):
    values = power_laws(0, width=256) * (np.arange(256) < count)
    return make(values / values.sum(axis=2, keepdims=True), length, w)


def few_values_suffice(make, miss):
    """Neither stronger disorder nor a short chain may hide a miss."""
    easy = [needing(make, 5, 16, 4), make(power_laws(6), 12, 3)]
    return [needing(make, 105 if miss else 95, 16, 3), *easy]


def needed_grows_exponentially(make, miss):
    return [needing(make, 50, 12, 0.5), needing(make, round(50 * 2 ** RATIOS[miss]), 14, 0.5)]


def needed_saturates(make, miss):
    return [needing(make, 50, 10, 8), needing(make, round(50 * RATIOS[miss]), 14, 8)]


def logs_are_gaussian(make, miss):
    """Exactly: 0.92 for a gamma law of shape 8, 0.83 for an exponential λ, 0.87 for Laplace's."""
    random, shape = np.random.default_rng(0), (4000, 4, 64)
    laws = random.gamma(8, 0.3, shape), -random.gumbel(size=shape), random.laplace(size=shape)
    logs = np.where(K == 1, -random.exponential(size=shape), laws[miss])  # λ₁ is the control
    return [make(np.exp(logs) * K**-5, 12, 6.5)]


def tail_is_order_statistics(make, miss):
    """The slope changes in the middle of the block. In the last miss only λ_D is off."""
    x = ndtri((K - 0.375) / 64.25)
    middle = x[np.abs(x - (x[31] + x[63]) / 2).argmin()]
    logs = -x - ([*RATIOS, 1][miss] - 1) * np.maximum(x - middle, 0) - 0.3 * (K == 64) * (miss == 3)
    return [make(power_laws(0) * np.exp(4 * logs - 30), 12, 5)]


def with_jumps(make, length, heights):
    width = 2 ** (length // 2)
    scale = np.array([heights.get(k, 1.2 - 0.2 * (k % 2)) for k in range(width)])
    gaps = 0.2 * np.abs(noise(8000, 4, width)) * scale
    return make(np.exp(-np.cumsum(gaps, axis=2)), length, 7)


def gap_variance_jumps(make, miss):
    """The miss has more than odd k, but less than other even k."""
    return [with_jumps(make, 12, dict.fromkeys((2, 4, 8, 16, 32), 1.15 if miss else 1.25))]


def jumps_fade(make, miss):
    heights = {10: 2, 12: 2.1 if miss else 1.9}
    return [with_jumps(make, size, dict.fromkeys((2, 4, 8), heights[size])) for size in heights]


def kink_is_at_hot_dimension(make, miss):
    """The uniform chain has a step there too. The misses have their own at k = 3 or 5."""
    uniform = np.where(K > 4, 0.3, 1)
    step = np.where([4, 3, 5][miss] < K, 0.1, 1)
    hot = make(power_laws(3) * uniform * step, 12, 10, {"hot_length": 4})
    return [hot, make(power_laws(9, seed=1) * uniform, 12, 10)]


def hot_spectrum_nears_the_region_alone(make, miss):
    results = []
    for size, distance in ((4, 0.5), (8, 0.55 if miss else 0.45)):
        hot = power_laws(2, seed=size) * np.exp(-distance)
        results.append(make(hot, 12, 10, {"hot_length": size}))
        results.append(make(power_laws(2, 2 ** (size // 2)), size, 1))
    return results


def power_law_beyond_the_region(make, miss):
    """Up to k = 8 the spectrum is flat."""
    law = np.minimum(bent(RATIOS[miss], 17, 512), 8.0**-6)
    return [make(power_laws(0, 512) * law, 18, 10, {"hot_length": 4})]


def mps_agrees_at_small_k(make, miss):
    """In the first, only the limit is near enough."""
    rest = 0.2 * np.log(K) * (miss == 0)
    spectrum = power_laws(6 * [1.11, 1.12, 0.88][miss], shape=ONE)
    mps = make(spectrum, 30, 5, {"chi": 64}, **with_twins(spectrum, rest))
    return [make(power_laws(7), 10), make(power_laws(6), 14), mps]


def entropies_agree(make, miss):
    def with_entropies(length, share):
        ranks = np.random.default_rng(length).permutation(90000).reshape(30000, 1, 3)
        values = np.where(ranks < share * 90000, 1, 0.1)
        options, spectrum = {"observables": "central_entropies"}, power_laws(6, 4, shape=(30000, 1))
        return make(spectrum, length, 5, options, central_entropies=values)

    return [with_entropies(12, 0.4), with_entropies(30, 0.4 * RATIOS[miss])]


TWO_MISSES = (
    spectrum_is_a_power_law, gamma_follows_from_kappa, kappa_follows_from_thouless,
    gamma_meets_prediction, largest_hardly_moves, needed_grows_exponentially, needed_saturates,
    logs_are_gaussian, kink_is_at_hot_dimension, power_law_beyond_the_region,
    mps_agrees_at_small_k, entropies_agree,
)  # fmt: skip
MISSES = {data.__name__: 2 for data in TWO_MISSES} | {"tail_is_order_statistics": 3}
JUDGED = [claim.parts.__name__ for claim in CLAIMS if claim.rule]


@pytest.mark.parametrize(
    ("name", "miss"), [(name, miss) for name in JUDGED for miss in range(1 + MISSES.get(name, 1))]
)
@pytest.mark.slow
def test_claim(name, miss, tmp_path):
    row = row_of(name, globals()[name](partial(fake, tmp_path), miss))
    assert row["verdict"] == ("fails" if miss else "holds"), row


def test_the_drift_of_kappa_counts_as_an_error(tmp_path):
    """At the two sizes the ratio is 0.9 and 0.8."""
    kappas = {12: 2 * np.log(2) / 0.9, 14: 2 * np.log(2) / 0.8}
    results = [with_kappa(partial(fake, tmp_path), k, 8, length) for length, k in kappas.items()]
    row = row_of("gamma_follows_from_kappa", results, tolerance=0.15)
    assert row["systematic"] == pytest.approx(0.05, abs=0.01) and row["error"] < 0.002
    assert row["verdict"] == "too close to call" and "no longer drifts" in row["remark"]
    alone = row_of("gamma_follows_from_kappa", results[:1], tolerance=0.15)
    assert alone["verdict"] == "too close to call" and np.isnan(alone["systematic"])


def test_the_trends_of_the_sweeps_are_measured_and_get_no_verdict(tmp_path):
    def swept(w, width, variance):
        datasets = {"energy": width * noise(4000, 1), "target": np.zeros(4000)}
        datasets["variance"] = variance * np.exp(noise(4000, 1))
        return fake(tmp_path, power_laws(6, 4, shape=(4000, 1)), 30, w, **datasets)

    results = [swept(4, 1, 1e-9), swept(6, np.e, 1e-13)]
    for name, slope in (
        ("energies_spread_with_disorder", 0.5),
        ("variances_fall_with_disorder", -2),
    ):
        row = row_of(name, results)
        assert (row["verdict"], row["value"]) == ("no verdict", pytest.approx(slope))


def test_a_claim_without_its_ensembles_has_no_data(tmp_path):
    make = partial(fake, tmp_path)
    for name, results in (
        ("spectrum_is_a_power_law", [make(power_laws(6, 128), 14)]),
        ("gamma_rises_with_disorder", [make(power_laws(6))]),
        ("kink_is_at_hot_dimension", kink_is_at_hot_dimension(make, 0)[:1]),
        ("few_values_suffice", [make(power_laws(0, 128), 14, 3)]),
        ("tail_is_order_statistics", [make(power_laws(18))]),  # its end lies below rounding
    ):
        row = row_of(name, results)
        assert row["verdict"] == "no data" and row["data"].startswith("needs")
