"""The paper's claims: each in plain words, with the number that tests it and the data it needs."""

from entspec.analysis.claims import (
    distributions,
    exponent,
    hierarchy,
    hot_regions,
    methods,
    power_law,
)
from entspec.analysis.claims.base import Claim

_BENDING = "how the log–log curve bends, as the α of exp(−k^α)"
_PREDICTION = "exact states at W ≥ 4, and `thouless` of today's definition at two L"
_ERGODIC, _STRONG = "two L at one W ≤ 1", "two L at one W ≥ 6.5"
_TAIL = "exact states at W ≥ 4"
CLAIMS = [
    Claim(
        "The spectrum is a power law", _BENDING,
        "all and controls", power_law.spectrum_is_a_power_law,
        "exact states at W ≥ 4, with six k before the bend",
    ),
    Claim(
        "The MPS spectrum follows the same law", _BENDING,
        "all and controls", power_law.mps_spectrum_is_a_power_law,
        "MPS states at W ≥ 4, with six solid k",
    ),
    Claim(
        "The mechanism: γ = 4κ/ln 2, with κ from the decay of the coefficients", "γ / (4κ/ln 2)",
        "X3", exponent.gamma_follows_from_kappa, "`coefficient_decay` at W ≥ 4",
    ),
    Claim(
        "γ rises with W", "dγ/dW",
        "2", exponent.gamma_rises_with_disorder, "one L at two W ≥ 4",
    ),
    Claim(
        "γ falls with L", "dγ/dL",
        "all", exponent.gamma_falls_with_length, "two L at one W ≥ 4",
    ),
    Claim(
        "γ saturates as L grows", "dγ/dL of the longer chains minus that of the shorter",
        "all", exponent.gamma_saturates, "three L at one W ≥ 4",
    ),
    Claim(
        "γ approaches the prediction",
        "relative miss of 2 + 4κ′/ln 2 at the shortest L minus that at the longest",
        "2", exponent.gamma_approaches_prediction, _PREDICTION,
    ),
    Claim(
        "γ has reached the prediction", "γ / (2 + 4κ′/ln 2) at the longest L",
        "2", exponent.gamma_meets_prediction, _PREDICTION,
    ),
    Claim(
        "The ergodic spectrum tends to Marchenko–Pastur",
        "Kolmogorov distance from that law, extrapolated in 1/L",
        "S2", distributions.ergodic_spectrum_is_random, _ERGODIC,
    ),
    Claim(
        "In the ergodic phase, λ₁ gets smaller and sharper as L grows",
        "d/dL of ⟨ln λ₁⟩, or of the logarithm of its width",
        "S2", distributions.largest_shifts_and_narrows, _ERGODIC,
    ),
    Claim(
        "The width of P(λ₁) near the transition comes from sample to sample",
        "width of ln λ₁ over the means of realizations / over all states",
        "3", distributions.width_is_between_samples, "several states a realization at W = 1.5–3",
    ),
    Claim(
        "At strong disorder, λ₁ hardly depends on L", "d⟨ln λ₁⟩/dL",
        "3", distributions.largest_hardly_moves, _STRONG,
    ),
    Claim(
        "N ≲ 100 for W ≥ 3", "N, the Schmidt values for 99% of the entropy",
        "4", distributions.few_values_suffice, "a scan of W at L ≥ 14",
    ),
    Claim(
        "At weak disorder, N grows exponentially with L", "d ln N / dL",
        "all", distributions.needed_grows_exponentially, _ERGODIC,
    ),
    Claim(
        "At strong disorder, N levels off with L", "d ln N / dL",
        "all", distributions.needed_saturates, _STRONG,
    ),
    Claim(
        "ln λ_k is near Gaussian", "skewness or excess kurtosis, at the k of figure S1",
        "S1", hierarchy.logs_are_gaussian, _TAIL,
    ),
    Claim(
        "The tail follows Gaussian order statistics",
        "largest misfit over the last block, as a share of its fall",
        "S3", hierarchy.tail_is_order_statistics, _TAIL,
    ),
    Claim(
        "The gap variance jumps at each power of 2 (k = 2, 4, 8 and D/2)",
        "ln(variance / its neighbours') there, minus that at other even k",
        "S4", hierarchy.gap_variance_jumps, _TAIL,
    ),
    Claim(
        "Those steps in the variance fade as L grows", "d/dL of their mean height",
        "S4", hierarchy.jumps_fade, "two L at one W ≥ 4",
    ),
    Claim(
        "A hot region's kink is at k = 2^(ℓ/2)",
        "log–log slope there minus that next to it, beyond a uniform chain's",
        "S5", hot_regions.kink_is_at_hot_dimension, "a hot region, and a uniform chain at its W",
    ),
    Claim(
        "A longer hot region's spectrum is nearer that of the region alone",
        "rms distance of ⟨ln λ_k⟩ for the shortest region minus that for the longest",
        "S5", hot_regions.hot_spectrum_nears_the_region_alone,
        "two hot regions, and chains of their lengths",
    ),
    Claim(
        "Beyond a hot region, λ_k again falls as a power of k",
        f"{_BENDING}, beyond a uniform chain's",
        "S5", hot_regions.power_law_beyond_the_region, "a hot region, and a chain without it",
    ),
    Claim(
        "MPS agrees with exact states at small k", "mean ⟨ln λ_k⟩ over k ≤ 8, MPS minus exact",
        "all", methods.mps_agrees_at_small_k, "MPS, and exact states at two L, at one W ≥ 4",
    ),
    Claim(
        "P(S) of MPS states is that of exact states", "weight in the tail, MPS / exact",
        "S8", methods.entropies_agree, "`central_entropies` of MPS and exact states at one W",
    ),
    Claim(
        "Sweeps end farther from the target at stronger disorder", "d ln(width of P(E)) / dW",
        "S7", methods.energies_spread_with_disorder, "MPS at two W",
    ),
    Claim(
        "Sweeps reach a smaller energy variance at stronger disorder", "d⟨log₁₀ variance⟩/dW",
        "S7", methods.variances_fall_with_disorder, "MPS at two W",
    ),
]  # fmt: skip
