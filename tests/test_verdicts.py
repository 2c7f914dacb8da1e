"""Every claim, on made-up data where it is true, and on near misses."""

from functools import partial
from math import comb

import numpy as np
import pytest
from scipy.special import ndtri
from synthetic import fake, power_laws, with_pairs, with_twins

from entspec import solve_ensemble
from entspec.analysis.claims import CLAIMS
from entspec.analysis.claims.base import Claim, Number, above
from entspec.analysis.selection import pages
from entspec.analysis.settings import Analysis
from entspec.analysis.verdicts import judge, verdict_table

K = np.arange(1.0, 65)
BY_NAME = {claim.numbers.__name__: claim for claim in CLAIMS}
ONE = (400, 1)  # the shape of MPS data


def noise(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def scan(make, gamma, sizes=(12, 14)):
    """The prediction is 6 at every W."""
    results = []
    for length in sizes:
        for w in (5, 8):
            g = -np.log(2) * length + 0.05 * noise(400)
            spectrum = power_laws(gamma(length, w), seed=length + w)
            results.append(make(spectrum, length, w, {"observables": "thouless"}, thouless=g))
    return results


def stretched(alpha):
    """A law with this α that falls about as k⁻⁶ does."""
    return np.exp(-6 / alpha * 6**-alpha * (K**alpha - 1))


# Each function makes the data of its claim: where it is true for 0, and near misses for 1, 2, …
LAWS = [stretched(0.2), stretched(0.4), np.exp(-(np.log(K) ** 2)), stretched(-0.4)]


def spectrum_is_a_power_law(make, miss):
    """The last miss would pass beside a gapped state, but lies nearer the control."""
    law, control = (LAWS[0], stretched(0.3)) if miss == 4 else (LAWS[miss], stretched(0.5))
    return [make(power_laws(0) * law), make(power_laws(0, seed=1) * control, options={"jz": 0})]


def mps_spectrum_is_a_power_law(make, miss):
    """At χ, the true law is bent and the bent one is straight."""
    limit, at_chi = (stretched(0.6), K**-6) if miss else (K**-6, K**-6 * np.exp(-0.03 * K))
    rest = np.log(limit / at_chi) * (0.05 if miss else 1)
    spectrum = power_laws(0, shape=ONE) * limit * np.exp(-rest)
    return [make(spectrum, 30, 5, {"chi": 64}, **with_twins(spectrum, rest))]


def gamma_follows_from_kappa(make, miss):
    """4κ/ln 2 is 8, and the rival 4."""
    logs = -2 * np.log(2) * np.arange(13) + 0.1 * noise(400, 4, 13)
    options, gamma = {"observables": "coefficient_decay"}, [6.2, 5.8, 10.2][miss]
    return [make(power_laws(gamma), 12, 5, options, coefficient_decay=logs)]


def gamma_rises_with_disorder(make, miss):
    return scan(make, lambda length, w: 9 + (-0.02 if miss and length == 14 else 0.5) * w)


def gamma_falls_with_length(make, miss):
    return scan(make, lambda length, w: 12 + (0.02 if miss and w == 8 else -0.5) * length)


def gamma_saturates(make, miss):
    gammas = {12: 9, 14: 8.5, 16: 7.95 if miss else 8.05}
    return scan(make, lambda length, w: gammas[length], gammas)


def gamma_approaches_prediction(make, miss):
    return scan(make, lambda length, w: (18.5 if miss else 21) - length)


def gamma_meets_prediction(make, miss):
    return scan(make, lambda length, w: [4.7, 4.3, 7.7][miss])


def ergodic_spectrum_is_random(make, miss):
    """The near miss keeps a fixed distance from the law."""
    results = []
    for half in (5, 6, 7):
        blocks = [noise(400, 2, comb(half, q), comb(half, q)) for q in range(half + 1)]
        values = np.concatenate([np.linalg.svd(b, compute_uv=False) for b in blocks], axis=2)
        values = -np.sort(-(values ** (3 if miss else 2 + 10 / half**2)))
        results.append(make(values / values.sum(axis=2, keepdims=True), 2 * half, 0.5))
    return results


def with_largest(make, length, w, centre, width):
    return make(np.exp(centre + width * noise(4000, 4, 1)) * K**-3, length, w)


def largest_shifts_and_narrows(make, miss):
    centre, width = [(-1.3, 0.1), (-0.97, 0.05), (-1.3, 0.15)][miss]
    return [with_largest(make, 10, 0.5, -1, 0.1), with_largest(make, 12, 0.5, centre, width)]


def largest_hardly_moves(make, miss):
    """At W = 2 it falls by 0.2."""
    centres = {(10, 2): -1, (12, 2): -1.2, (10, 6.5): -0.3, (12, 6.5): -0.42 if miss else -0.38}
    return [with_largest(make, *chain, centre, 0.1) for chain, centre in centres.items()]


def width_is_between_samples(make, miss):
    """The ratio is 0.90, but 0.68 in the first miss. In the second, the control has 0.84."""

    def chain(w, between):
        spectrum = power_laws(3, noise=0.3, shape=(4000, 4), seed=int(w))
        return make(spectrum * np.exp(between * noise(4000, 1, 1)), 12, w)

    return [chain(2, 0.19 if miss == 1 else 0.5), chain(0.5, 0.38 if miss == 2 else 0)]


def needing(make, count, length, w):
    values = power_laws(0, width=256) * (np.arange(256) < count)
    return make(values / values.sum(axis=2, keepdims=True), length, w)


def few_values_suffice(make, miss):
    return [needing(make, 105 if miss else 95, 16, w) for w in (3, 5)]


def needed_grows_exponentially(make, miss):
    """Halfway between N ∝ L and N ∝ D lies 30.5."""
    return [needing(make, 20, 12, 0.5), needing(make, 29 if miss else 32, 14, 0.5)]


def needed_saturates(make, miss):
    return [needing(make, 50, 12, 8), needing(make, 55 if miss else 53, 14, 8)]


def logs_are_gaussian(make, miss):
    """In the second miss, a heavy tail lies among the few unresolved values."""
    logs, resolved = noise(4000, 4, 64), np.full((4000, 4), 64)
    if miss == 1:
        logs -= 0.13 * logs**2
    if miss == 2:
        logs[::30, 0, 2:], resolved[::30, 0] = -8, 2
    return [make(np.exp(logs) * K**-5, 12, 6.5, resolved=resolved)]


def tail_is_order_statistics(make, miss):
    """A share of the way from the claim to the power law. The last value is far off in each."""
    quantiles = -ndtri((K - 0.375) / 64.25)
    power = np.interp(np.log(K), np.log(K[[31, 62]]), quantiles[[31, 62]])
    logs = quantiles + [0.4, 0.6, -0.6][miss] * (power - quantiles) - 2 * (K == 64)
    return [make(power_laws(0) * np.exp(4 * logs - 30), 12, 5)]


def with_jumps(make, length, heights):
    width = 2 ** (length // 2)
    scale = np.array([heights.get(k, 1.2 - 0.2 * (k % 2)) for k in range(width)])
    gaps = 0.2 * np.abs(noise(8000, 4, width)) * scale
    return make(np.exp(-np.cumsum(gaps, axis=2)), length, 7)


def gap_variance_jumps(make, miss):
    """None is needed at k = 16. The misses have less than other even k at k = 8, or at D/2."""
    heights = dict.fromkeys((2, 4, 8, 32), 2) | [{}, {8: 1.1}, {32: 1.1}][miss]
    return [with_jumps(make, 12, heights)]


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
    """The ends bend both chains alike. The line between claim and rival lies at α = 0.158."""

    def law(size, alpha):
        k = np.arange(1.0, size + 1)
        return power_laws(0, size) * np.exp(-3 * (k / 16) ** alpha / alpha)

    return [
        make(law(256, 0.58 if miss else 0.54), 16, 10, {"hot_length": 4}),
        make(law(128, 0.4), 14, 10),
    ]


def mps_agrees_at_small_k(make, miss):
    """γ is 7 at L = 10, and 6 at L = 14. In the first, only the limit is near enough."""
    rest = 0.2 * np.log(K) * (miss == 0)
    spectrum = power_laws([6.55, 6.55, 5.45][miss], shape=ONE)
    mps = make(spectrum, 30, 5, {"chi": 64}, **with_twins(spectrum, rest))
    return [make(power_laws(7), 10), make(power_laws(6), 14), mps]


def entropies_agree(make, miss):
    """The misses differ from the exact states only in the 4% above S = 1."""

    def with_entropies(length, kept):
        random = np.random.default_rng(length)
        values = random.exponential(0.3, (20000, 1, 3))
        values[(values > 1) & (random.uniform(size=values.shape) > kept)] = 0.9
        options, spectrum = {"observables": "central_entropies"}, power_laws(6, 4, shape=(20000, 1))
        return make(spectrum, length, 5, options, central_entropies=values)

    exact, mps = [(1, 0.65), (1, 0.35), (0.35, 1)][miss]
    return [with_entropies(12, exact), with_entropies(30, mps)]


def swept(make, w, width, variance):
    datasets = {"energy": width * noise(4000, 1), "target": np.zeros(4000)}
    datasets["variance"] = variance * np.exp(noise(4000, 1))
    return make(power_laws(6, 4, shape=(4000, 1)), 30, w, **datasets)


def energies_spread_with_disorder(make, miss):
    return [swept(make, 4, 1, 1e-9), swept(make, 6, 0.9 if miss else 1.1, 1e-9)]


def variances_fall_with_disorder(make, miss):
    return [swept(make, 4, 1, 1e-9), swept(make, 6, 1, 1.2e-9 if miss else 0.8e-9)]


MISSES = {
    "spectrum_is_a_power_law": 4,
    "gamma_follows_from_kappa": 2,
    "gamma_meets_prediction": 2,
    "largest_shifts_and_narrows": 2,
    "width_is_between_samples": 2,
    "logs_are_gaussian": 2,
    "tail_is_order_statistics": 2,
    "gap_variance_jumps": 2,
    "kink_is_at_hot_dimension": 2,
    "mps_agrees_at_small_k": 2,
    "entropies_agree": 2,
}


def row_of(name, results):
    claim = BY_NAME[name]
    return judge(claim, pages(claim.figure, results, Analysis())[0].shown, Analysis())


def verdict(name, results):
    return row_of(name, results)["verdict"]


@pytest.mark.parametrize(
    ("name", "miss"), [(name, miss) for name in BY_NAME for miss in range(1 + MISSES.get(name, 1))]
)
def test_claim(name, miss, tmp_path):
    row = row_of(name, globals()[name](partial(fake, tmp_path), miss))
    assert row["verdict"] == ("fails" if miss else "holds"), row


def test_no_data_too_few_samples_and_too_close_to_call(tmp_path):
    make, name = partial(fake, tmp_path), "spectrum_is_a_power_law"
    assert verdict(name, [make(power_laws(6, shape=(5, 4)))]) == "too few samples"
    assert verdict(name, [make(power_laws(0.3, noise=3))]) == "too close to call"
    assert verdict("gamma_rises_with_disorder", [make(power_laws(6))]) == "no data"
    without_control = kink_is_at_hot_dimension(make, 0)[:1]
    assert verdict("kink_is_at_hot_dimension", without_control) == "no data"
    one_exact_size = mps_agrees_at_small_k(make, 0)[1:]
    assert verdict("mps_agrees_at_small_k", one_exact_size) == "no data"


def test_without_a_limit_the_systematic_error_can_leave_a_claim_open(tmp_path):
    spectrum = power_laws(0, shape=ONE) * stretched(0.2)
    for rise, expected in ((0, "holds"), (0.05 * K, "too close to call")):
        result = fake(tmp_path, spectrum, 30, 5, {"chi": 64}, **with_pairs(spectrum, rise))
        row = row_of("mps_spectrum_is_a_power_law", [result])
        assert row["verdict"] == expected and "no limit" in row["data"]


def test_the_window_of_the_fit_counts_as_an_error_beside_the_prediction(tmp_path):
    def bent(spectrum, *arguments, **datasets):
        return fake(tmp_path, spectrum * np.exp(-0.2 * np.log(K) ** 2), *arguments, **datasets)

    row = row_of("gamma_meets_prediction", scan(bent, lambda length, w: 3.85))
    assert row["value"] > 0.75 + 3 * row["error"] and row["verdict"] == "too close to call"


@pytest.mark.parametrize(("looks", "expected"), [(1, "fails"), (20, "too close to call")])
def test_one_of_many_numbers_needs_more_errors_to_fail(looks, expected, tmp_path):
    result, scatter = fake(tmp_path, power_laws(6)), np.append(0, ndtri(np.arange(1, 400) / 400))
    numbers = [Number(above(scatter + mean, 0, ""), [result]) for mean in [-3.4, *[9] * 19]]
    claim = Claim("", "", "1", lambda *_: iter(numbers[:looks]), "")
    assert judge(claim, [result], Analysis())["verdict"] == expected


def test_an_empty_tail_is_an_upper_limit_and_not_a_failure(tmp_path):
    def with_entropies(length, count, share):
        values = np.where(np.arange(count) < share * count, 1.5, 0.1)[:, None, None].repeat(3, 2)
        options, spectrum = {"observables": "central_entropies"}, power_laws(6, shape=(count, 1))
        return fake(tmp_path, spectrum, length, 5, options, central_entropies=values)

    exact = with_entropies(12, 4000, 0.02)
    few, many = (row_of("entropies_agree", [exact, with_entropies(30, n, 0)]) for n in (30, 3000))
    assert (few["verdict"], many["verdict"]) == ("too close to call", "fails")
    assert "< 0.1 and 0.02" in few["data"]


def test_each_model_is_judged_unless_it_is_only_the_control(tmp_path):
    laws = {1: K**-6, 0: LAWS[2]}
    results = [fake(tmp_path, power_laws(0) * laws[jz], options={"jz": jz}) for jz in laws]
    for settings, expected in (({}, [(1, "holds"), (0, "fails")]), ({"free_control": True}, [])):
        rows = verdict_table(results, Analysis(**settings)).where(claim=CLAIMS[0].text).rows
        assert [(row["jz"], row["verdict"]) for row in rows] == (expected or [(1, "holds")])
        assert "the weakest of 2" in rows[0]["data"]


def test_no_verdict_depends_on_the_precision_or_the_unit_of_energy(tmp_path):
    def judged(name, unit, precision):
        chains = [(length, w) for length in (8, 10) for w in (0.5, 2, 5, 7)]
        options = {"jx": unit, "jz": unit, "precision": precision, "realizations": 60}
        options["observables"] = "coefficient_decay"
        results = [
            solve_ensemble(tmp_path / f"{name}{length}-{w}.h5", fields=fields(length, w, unit),
                           disorder=w * unit, **options)
            for length, w in chains
        ]  # fmt: skip
        return verdict_table(results, Analysis())

    def fields(length, w, unit):
        path = tmp_path / f"{length}-{w}-{unit}.npy"
        np.save(path, unit * w * np.random.default_rng(length).uniform(-1, 1, (60, length)))
        return path

    plain = judged("plain", 1, "double")
    assert (plain["verdict"] == "holds").sum() >= 5
    assert (
        plain.where(claim="The tail follows Gaussian order statistics").first("verdict") == "holds"
    )
    for other in (judged("deep", 1, "extended"), judged("small", 0.1, "double")):
        assert other["verdict"].tolist() == plain["verdict"].tolist()
        assert other["value"] == pytest.approx(plain["value"], rel=1e-3, nan_ok=True)
