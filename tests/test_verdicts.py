"""Every claim, on made-up data where it is true, and on near misses."""

from functools import partial
from math import comb

import numpy as np
import pytest
from synthetic import fake, power_laws, with_pairs

from entspec.analysis.claims import CLAIMS
from entspec.analysis.selection import pages
from entspec.analysis.settings import Analysis
from entspec.analysis.verdicts import judge, verdict_table

K = np.arange(1.0, 65)
BY_NAME = {claim.numbers.__name__: claim for claim in CLAIMS}


def noise(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def scan(make, gamma):
    """The prediction is 6 at every W."""
    results = []
    for length in (12, 14):
        for w in (5, 8):
            g = -np.log(2) * length + 0.05 * noise(400)
            spectrum = power_laws(gamma(length, w), seed=length + w)
            results.append(make(spectrum, length, w, {"observables": "thouless"}, thouless=g))
    return results


# Each function makes the data of its claim: where it is true for 0, and near misses for 1, 2, …
LAWS = [K**-6, np.exp(-(np.log(K) ** 2)), np.exp(-8 * K ** (1 / 3)), np.exp(-K)]


def spectrum_is_a_power_law(make, miss):
    return [make(power_laws(0) * LAWS[miss])]


def mps_spectrum_is_a_power_law(make, miss):
    spectrum = power_laws(0, shape=(400, 1)) * LAWS[miss]
    return [make(spectrum, 30, 5, {"chi": 64}, **with_pairs(spectrum, 1e-3 * K))]


def gamma_rises_with_disorder(make, miss):
    return scan(make, lambda length, w: 9 + (-0.02 if miss and length == 14 else 0.5) * w)


def gamma_falls_with_length(make, miss):
    return scan(make, lambda length, w: 12 + (0.02 if miss else -0.5) * length)


def gamma_approaches_prediction(make, miss):
    return scan(make, lambda length, w: (18.5 if miss else 21) - length)


def gamma_meets_prediction(make, miss):
    return scan(make, lambda length, w: [6.3, 6.9, 5.1][miss])


def ergodic_spectrum_is_random(make, miss):
    """The near miss keeps a fixed distance from the law."""
    results = []
    for half in (5, 6, 7):
        blocks = [noise(400, 2, comb(half, q), comb(half, q)) for q in range(half + 1)]
        values = np.concatenate([np.linalg.svd(b, compute_uv=False) for b in blocks], axis=2)
        values = -np.sort(-(values ** (3 if miss else 2 + 10 / half**2)))
        results.append(make(values / values.sum(axis=2, keepdims=True), 2 * half, 0.5))
    return results


def width_is_between_samples(make, miss):
    spread = (0.2 if miss else 0.5) * noise(400, 1, 1)
    return [make(power_laws(3, noise=0.3) * np.exp(spread), 12, 2)]


def few_values_suffice(make, miss):
    values = power_laws(0, width=256) * (np.arange(256) < (105 if miss else 95))
    return [make(values / values.sum(axis=2, keepdims=True), 16, w) for w in (3, 5)]


def logs_are_gaussian(make, miss):
    """In the second miss, a heavy tail lies among the few unresolved values."""
    logs, resolved = noise(4000, 4, 64), np.full((4000, 4), 64)
    if miss == 1:
        logs -= 0.15 * logs**2
    if miss == 2:
        logs[::30, 0, 2:], resolved[::30, 0] = -8, 2
    return [make(np.exp(logs) * K**-5, 12, 6.5, resolved=resolved)]


def tail_is_order_statistics(make, miss):
    random = np.random.default_rng(0)
    logs = random.logistic(size=(400, 4, 64)) if miss == 1 else random.normal(size=(400, 4, 64))
    logs = random.uniform(size=logs.shape) if miss == 2 else logs
    return [make(np.exp(-30 - 4 * np.sort(logs)), 12, 5)]


def gap_variance_jumps(make, miss):
    """At all but one power of 2, or at every even k."""
    wide = np.isin(K - 1, [[2, 4, 8, 16, 32], [2, 4, 16, 32], K[1::2]][miss])
    gaps = np.abs(noise(8000, 4, 64)) * (1 + wide)
    return [make(np.exp(-np.cumsum(gaps, axis=2)), 12, 7)]


def kink_is_at_hot_dimension(make, miss):
    """The uniform chain has a step there too. The misses have that alone, or one at k = 5."""
    uniform = np.where(K > 4, 0.3, 1)
    step = np.where([4, 99, 5][miss] < K, 0.1, 1)
    hot = make(power_laws(3) * uniform * step, 12, 10, {"hot_length": 4})
    return [hot, make(power_laws(9, seed=1) * uniform, 12, 10)]


def mps_agrees_at_small_k(make, miss):
    mps = make(power_laws(6.8 if miss else 6.3, shape=(400, 1)), 12, 5, {"solver": "mps"})
    return [make(power_laws(6)), make(power_laws(9), 14), mps]


def entropies_agree(make, miss):
    def with_entropies(length, scale):
        values = np.random.default_rng(length).exponential(scale, (2000, 1, 3))
        options = {"observables": "central_entropies"}
        return make(power_laws(6, shape=(2000, 1)), length, 5, options, central_entropies=values)

    return [with_entropies(12, 0.3), with_entropies(30, 0.2 if miss else 0.29)]


MISSES = {
    "spectrum_is_a_power_law": 3,
    "mps_spectrum_is_a_power_law": 3,
    "gamma_meets_prediction": 2,
    "logs_are_gaussian": 2,
    "tail_is_order_statistics": 2,
    "gap_variance_jumps": 2,
    "kink_is_at_hot_dimension": 2,
}


def verdict(name, results):
    claim = BY_NAME[name]
    return judge(claim, pages(claim.figure, results, Analysis())[0].shown, Analysis())["verdict"]


@pytest.mark.parametrize(
    ("name", "miss"), [(name, miss) for name in BY_NAME for miss in range(1 + MISSES.get(name, 1))]
)
def test_claim(name, miss, tmp_path):
    results = globals()[name](partial(fake, tmp_path), miss)
    assert verdict(name, results) == ("fails" if miss else "holds")


def test_no_data_too_few_samples_and_too_close_to_call(tmp_path):
    make, name = partial(fake, tmp_path), "spectrum_is_a_power_law"
    assert verdict(name, [make(power_laws(6, shape=(5, 4)))]) == "too few samples"
    assert verdict(name, [make(power_laws(0.3, noise=3))]) == "too close to call"
    assert verdict("gamma_rises_with_disorder", [make(power_laws(6))]) == "no data"
    without_control = kink_is_at_hot_dimension(make, 0)[:1]
    assert verdict("kink_is_at_hot_dimension", without_control) == "no data"
    other_sizes = mps_agrees_at_small_k(make, 0)[1:]
    assert verdict("mps_agrees_at_small_k", other_sizes) == "no data"


def test_a_systematic_error_can_leave_a_claim_open(tmp_path):
    spectrum = power_laws(0, shape=(400, 1)) * np.exp(-20 * K**0.14)
    for rise, expected in ((0, "holds"), (0.02 * K, "too close to call")):
        result = fake(tmp_path, spectrum, 30, 5, {"chi": 64}, **with_pairs(spectrum, rise))
        assert verdict("mps_spectrum_is_a_power_law", [result]) == expected


def test_each_model_is_judged(tmp_path):
    results = [fake(tmp_path, power_laws(0) * LAWS[n], options={"jz": 1 + n}) for n in (0, 1)]
    rows = verdict_table(results, Analysis()).where(claim=CLAIMS[0].text).rows
    assert [(row["jz"], row["verdict"]) for row in rows] == [(1, "holds"), (2, "fails")]
