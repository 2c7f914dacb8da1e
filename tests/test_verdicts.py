"""Every claim, on made-up data where it is true and where it is false."""

from functools import partial
from math import comb

import numpy as np
import pytest
from synthetic import fake, power_laws

from entspec.analysis.claims import CLAIMS
from entspec.analysis.settings import Analysis
from entspec.analysis.verdicts import verdict_table

K = np.arange(1.0, 65)


def noise(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def scan(make, gamma):
    """The prediction is 6 at every W."""
    results = []
    for length in (10, 12):
        for w in (5, 8):
            g = -np.log(2) * length + 0.05 * noise(400)
            spectrum = power_laws(gamma(length, w), seed=length + w)
            results.append(make(spectrum, length, w, {"observables": "thouless"}, thouless=g))
    return results


def power_law_fits_better(make, true):
    return [make(power_laws(6) if true else power_laws(0) * np.exp(-K))]


def gamma_rises_with_disorder(make, true):
    return scan(make, lambda length, w: 9 + (w if true else -w) / 2)


def gamma_falls_with_length(make, true):
    return scan(make, lambda length, w: 12 + (-length if true else length) / 2)


def gamma_approaches_prediction(make, true):
    return scan(make, lambda length, w: (19 if true else 15) - length)


def gamma_meets_prediction(make, true):
    return scan(make, lambda length, w: 6.1 if true else 8)


def ergodic_spectrum_is_random(make, true):
    blocks = [noise(100, 2, comb(6, q), comb(6, q)) for q in range(7)]
    values = np.concatenate([np.linalg.svd(b, compute_uv=False) for b in blocks], axis=2)
    values = -np.sort(-(values ** (2 if true else 4)))
    return [make(values / values.sum(axis=2, keepdims=True), 12, 0.5)]


def width_is_between_samples(make, true):
    spread = (1 if true else 0.1) * noise(400, 1, 1)
    return [make(power_laws(3, noise=0.3) * np.exp(spread), 12, 2)]


def few_values_suffice(make, true):
    values = power_laws(4 if true else 0, width=256)
    return [make(values / values.sum(axis=2, keepdims=True), 16, w) for w in (3, 5)]


def logs_are_gaussian(make, true):
    logs = noise(2000, 4, 64)
    return [make(np.exp(logs if true else -(logs**2)) * K**-5, 12, 6.5)]


def gap_variance_jumps(make, true):
    wide = np.isin(K - 1, [2, 4, 8, 16, 32]) if true else K % 2 == 1
    gaps = np.abs(noise(3000, 4, 64)) * (1 + wide)
    return [make(np.exp(-np.cumsum(gaps, axis=2)), 12, 7)]


def kink_is_at_hot_dimension(make, true):
    step = np.where((4 if true else 6) < K, 1e-3, 1)
    return [make(power_laws(3) * step, 12, 10, {"hot_length": 4})]


def mps_agrees_at_small_k(make, true):
    return [make(power_laws(6)), make(power_laws(6.1 if true else 8, 200, shape=(400, 1)), 30)]


def verdict(claim, results):
    return verdict_table(results, Analysis()).where(claim=claim.text).first("verdict")


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.numbers.__name__)
@pytest.mark.parametrize(("true", "expected"), [(True, "holds"), (False, "fails")])
def test_claim(claim, true, expected, tmp_path):
    results = globals()[claim.numbers.__name__](partial(fake, tmp_path), true)
    assert verdict(claim, results) == expected


def test_too_few_samples(tmp_path):
    few, noisy = power_laws(6, shape=(5, 4)), power_laws(0.01, noise=3)
    for spectrum in (few, noisy):
        assert verdict(CLAIMS[0], [fake(tmp_path, spectrum)]) == "too few samples"
    assert verdict(CLAIMS[1], [fake(tmp_path, few)]) == "too few samples"
