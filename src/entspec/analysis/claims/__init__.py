"""The paper's claims, each as numbers that must lie within bounds. The bounds are ours."""

from math import inf

from entspec.analysis.claims import distributions, methods, power_law
from entspec.analysis.claims.base import Claim

_POSITIVE, _NEGATIVE = (0, inf), (-inf, 0)
_STRETCHING = "curvature in log–log, as the α of exp(−k^α)"
_PREDICTION = "exact states at W ≥ 4, and `thouless` of today's definition at two L"
CLAIMS = [
    Claim(
        "The spectrum is a power law", _STRETCHING, (-0.15, 0.15),
        "1", power_law.spectrum_is_a_power_law, "exact states with six resolved k before the bend",
    ),
    Claim(
        "The MPS spectrum follows the same law", _STRETCHING, (-0.15, 0.15),
        "1", power_law.mps_spectrum_is_a_power_law, "MPS states with six solid k",
    ),
    Claim(
        "γ rises with W", "dγ/dW at each L", _POSITIVE,
        "2", power_law.gamma_rises_with_disorder, "exact states at two W ≥ 4",
    ),
    Claim(
        "γ falls with L", "dγ/dL, mean over W", _NEGATIVE,
        "2", power_law.gamma_falls_with_length, "a scan of W, with two L at some W ≥ 4",
    ),
    Claim(
        "γ approaches the prediction",
        "relative distance from it at the shortest L minus the longest, mean over W", _POSITIVE,
        "2", power_law.gamma_approaches_prediction, _PREDICTION,
    ),
    Claim(
        "γ has reached the prediction",
        "γ / prediction − 1 at the longest L, mean over W", (-0.1, 0.1),
        "2", power_law.gamma_meets_prediction, _PREDICTION,
    ),
    Claim(
        "The ergodic spectrum tends to Marchenko–Pastur",
        "d ln(Kolmogorov distance from that law) / d ln L, over the three longest L", (-inf, -0.5),
        "S2", distributions.ergodic_spectrum_is_random, "two L at one W ≤ 1",
    ),
    Claim(
        "The width of P(λ₁) near the transition comes from sample to sample",
        "share of the variance of ln λ₁ that lies between realizations", (0.5, inf),
        "3", distributions.width_is_between_samples, "several states a realization at W = 1.5–3",
    ),
    Claim(
        "N ≲ 100 for W ≥ 3", "mean N at each L and W", (-inf, 100),
        "4", distributions.few_values_suffice, "a scan of W at L ≥ 14",
    ),
    Claim(
        "ln λ_k is near Gaussian",
        "skewness, and half the excess kurtosis, at each solid k of figure S1", (-0.5, 0.5),
        "S1", distributions.logs_are_gaussian, "resolved values at W ≥ 4",
    ),
    Claim(
        "The tail follows Gaussian order statistics",
        "largest misfit over the last block, as a share of its fall, at each L", (-inf, 0.05),
        "S3", distributions.tail_is_order_statistics, "a resolved tail at W ≥ 4",
    ),
    Claim(
        "The gap variance jumps at each power of 2",
        "ln(variance / its neighbours') there minus at the nearest other even k, at each L",
        (0.05, inf),
        "S4", distributions.gap_variance_jumps, "resolved values at W ≥ 4",
    ),
    Claim(
        "A hot region's kink is at k = 2^(ℓ/2)",
        "log–log slope there minus the steeper neighbour's, beyond that of a uniform chain",
        (0.5, inf),
        "S5", distributions.kink_is_at_hot_dimension, "a hot region, and a uniform chain at its W",
    ),
    Claim(
        "MPS agrees with exact states at small k",
        "Σ⟨ln λ_k⟩ over k ≤ 8, MPS / exact − 1, at the same L", (-0.1, 0.1),
        "methods", methods.mps_agrees_at_small_k, "MPS and exact states at one L and W",
    ),
    Claim(
        "P(S) of MPS states is that of exact states",
        "Kolmogorov distance on the three central bonds, at each W", (-inf, 0.1),
        "S8", methods.entropies_agree, "`central_entropies` of MPS and exact states at one W",
    ),
]  # fmt: skip
