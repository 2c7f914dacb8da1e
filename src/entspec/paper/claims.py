"""Our list of the paper's claims. Each has its number, its rule, its states and its control."""

from functools import partial

from entspec.paper.parts import NEGATIVE, ONE, POSITIVE, Claim, Control, Rule
from entspec.paper.selection import CRITICAL, ERGODIC, LOCALIZED, SELECTIONS, STRONG, phase
from entspec.paper.topics import (
    distributions,
    exponent,
    hot_regions,
    marchenko_pastur,
    mps,
    power_law,
    tails,
)

_ERGODIC, _CRITICAL = phase(0, ERGODIC), phase(*CRITICAL)
_LOCALIZED, _STRONG, _HOT = phase(LOCALIZED), phase(STRONG), SELECTIONS["S5"]
_ERGODIC_CHAINS = Control("ergodic chains", _ERGODIC)
_LOCALIZED_CHAINS = Control("localized chains", _STRONG)
_FREE = Control("free fermions", phase(LOCALIZED, free=True), power_law.spectrum_is_a_power_law)
_WEAKER = "exact states at the next weaker W"
_SLOPES = "log–log slope at large k / at small k"
_SETTLED_KAPPA = "two L at each W, between which κ no longer drifts,"

CLAIMS = [
    Claim(
        "The spectrum is a power law", _SLOPES,
        power_law.spectrum_is_a_power_law, ONE, _LOCALIZED, _FREE,
        "exact states at W ≥ 4 and L ≥ 16, with λ₉ above rounding",
    ),
    Claim(
        "The MPS spectrum follows the same law", _SLOPES,
        power_law.mps_spectrum_is_a_power_law, ONE, _LOCALIZED, _FREE,
        "MPS at W ≥ 4 and L ≥ 16 that are solid up to k = 9",
    ),
    Claim(
        "The mechanism: γ = 4κ/ln 2, with κ from the decay of the coefficients", "γ / (4κ/ln 2)",
        exponent.gamma_follows_from_kappa, ONE, _STRONG, _ERGODIC_CHAINS,
        "`coefficient_decay` at W ≥ 6.5", _SETTLED_KAPPA,
    ),
    Claim(
        "2κ ≈ 2κ′ + ln 2, with κ′ from the Thouless parameter", "(2κ′ + ln 2) / 2κ",
        exponent.kappa_follows_from_thouless, ONE, _STRONG, _ERGODIC_CHAINS,
        "`coefficient_decay`, and `thouless` at two L, at one W ≥ 6.5", _SETTLED_KAPPA,
    ),
    Claim(
        "γ rises with W", "dγ/dW",
        exponent.gamma_rises_with_disorder, POSITIVE, _LOCALIZED, None, "one L at two W ≥ 4",
    ),
    Claim(
        "γ falls with L", "dγ/dL",
        exponent.gamma_falls_with_length, NEGATIVE, _LOCALIZED, None, "two L at one W ≥ 4",
    ),
    Claim(
        "γ saturates as L grows", "γ, longest chain / shorter chain",
        exponent.gamma_saturates, ONE, _LOCALIZED, _ERGODIC_CHAINS,
        "two L ≥ 14 a fifth apart, at one W ≥ 4",
    ),
    Claim(
        "γ has reached the prediction 2 + 4κ′/ln 2", "(2 + 4κ′/ln 2) / γ at the longest L",
        exponent.gamma_meets_prediction, ONE, _LOCALIZED, _ERGODIC_CHAINS,
        "`thouless`, not outdated, at two L, at one W ≥ 4",
    ),
    Claim(
        "The ergodic spectrum tends to Marchenko–Pastur", "d(Kolmogorov distance from that law)/dL",
        marchenko_pastur.ergodic_spectrum_is_random, NEGATIVE, _ERGODIC, _LOCALIZED_CHAINS,
        "two L at one W ≤ 1",
    ),
    Claim(
        "In the ergodic phase, λ₁ gets smaller as L grows", "d⟨ln λ₁⟩/dL",
        distributions.largest_shifts, NEGATIVE, _ERGODIC, _LOCALIZED_CHAINS, "two L at one W ≤ 1",
    ),
    Claim(
        "In the ergodic phase, λ₁ gets sharper as L grows", "d ln(width of ln λ₁)/dL",
        distributions.largest_narrows, NEGATIVE, _ERGODIC,
        Control("chains near the transition", _CRITICAL), "two L at one W ≤ 1",
    ),
    Claim(
        "The width of P(λ₁) near the transition comes from sample to sample",
        "width of ln λ₁, over the means of realizations / over all states",
        distributions.width_is_between_samples, ONE, _CRITICAL, _ERGODIC_CHAINS,
        "several states a realization at W = 1.5–3",
    ),
    Claim(
        "At strong disorder, λ₁ hardly depends on L", "exp⟨ln λ₁⟩, longest chain / shorter chain",
        distributions.largest_hardly_moves, ONE, _STRONG, _ERGODIC_CHAINS,
        "two L a fifth apart, at one W ≥ 6.5",
    ),
    Claim(
        "N ≲ 100 for W ≥ 3", "N, the Schmidt values for 99% of the entropy, at its largest",
        distributions.few_values_suffice, Rule(100, -1), phase(3, LOCALIZED), _ERGODIC_CHAINS,
        "exact states at W = 3–4 and L ≥ 16",
    ),
    Claim(
        "At weak disorder, N grows exponentially with L", "(d ln N/dL) / (½ ln 2)",
        distributions.needed_grows_exponentially, ONE, _ERGODIC, _LOCALIZED_CHAINS,
        "two L at one W ≤ 1",
    ),
    Claim(
        "At strong disorder, N levels off with L", "N, longest chain / shorter chain",
        distributions.needed_saturates, ONE, _STRONG, _ERGODIC_CHAINS,
        "two L a fifth apart, at one W ≥ 6.5",
    ),
    Claim(
        "ln λ_k is near Gaussian", "variance of the Gaussian of the same entropy / true variance",
        tails.logs_are_gaussian, ONE, SELECTIONS["S1"],
        Control("λ₁ of the same states", SELECTIONS["S1"], tails.largest_is_gaussian),
        "exact states at W ≥ 4",
    ),
    Claim(
        "The tail follows Gaussian order statistics",
        "slope against the paper's erf⁻¹, at the end of the last block / at its start",
        tails.tail_is_order_statistics, ONE, SELECTIONS["S3"], _ERGODIC_CHAINS,
        "exact states at W ≥ 4 with all values above rounding, as `precision: extended` gives",
    ),
    Claim(
        "The gap variance jumps at each power of 2",
        "ln(variance / its neighbours') there, minus that at other even k",
        tails.gap_variance_jumps, POSITIVE, SELECTIONS["S4"], _ERGODIC_CHAINS,
        "exact states at W ≥ 4",
    ),
    Claim(
        "Those steps in the variance fade as L grows", "d(their mean height)/dL",
        tails.jumps_fade, NEGATIVE, SELECTIONS["S4"], _ERGODIC_CHAINS, "two L at one W ≥ 4",
    ),
    Claim(
        "A hot region's kink is at k = 2^(ℓ/2)",
        "log–log slope there minus that beside it, beyond a uniform chain's",
        hot_regions.kink_is_at_hot_dimension, POSITIVE, _HOT,
        Control("the next k", _HOT, partial(hot_regions.kink_is_at_hot_dimension, late=1)),
        "a hot region, and a uniform chain at its W",
    ),
    Claim(
        "A longer hot region's spectrum is nearer that of the region alone",
        "rms distance of ⟨ln λ_k⟩ for the shortest region minus that for the longest",
        hot_regions.hot_spectrum_nears_the_region_alone, POSITIVE, _HOT,
        Control(
            "uniform chains", _HOT,
            partial(hot_regions.hot_spectrum_nears_the_region_alone, uniform=True),
        ),
        "two hot regions, and chains of their lengths",
    ),
    Claim(
        "Beyond a hot region, λ_k again falls as a power of k", _SLOPES,
        hot_regions.power_law_beyond_the_region, ONE, _HOT, _FREE._replace(parts=None),
        "a hot region of ℓ ≤ 4 at L ≥ 18",
    ),
    Claim(
        "MPS agrees with exact states at small k", "mean ⟨ln λ_k⟩ over k ≤ 8, MPS / exact",
        mps.mps_agrees_at_small_k, ONE, _LOCALIZED,
        Control(_WEAKER, _LOCALIZED, partial(mps.mps_agrees_at_small_k, weaker=True)),
        "MPS and exact states at one W ≥ 4",
    ),
    Claim(
        "P(S) of MPS states is that of exact states", "share of S > 0.75, MPS / exact",
        mps.entropies_agree, ONE, _LOCALIZED,
        Control(_WEAKER, _LOCALIZED, partial(mps.entropies_agree, weaker=True)),
        "`central_entropies` of MPS and exact states at one W ≥ 4",
    ),
    # These two are about the paper's own sweeps. Ours differ, so they cannot confirm or refute.
    Claim(
        "Sweeps end farther from the target at stronger disorder", "d ln(width of P(E))/dW",
        mps.energies_spread_with_disorder, None, SELECTIONS["S7"], None, "MPS at two W",
    ),
    Claim(
        "Sweeps reach a smaller energy variance at stronger disorder", "d⟨log₁₀ variance⟩/dW",
        mps.variances_fall_with_disorder, None, SELECTIONS["S7"], None, "MPS at two W",
    ),
]  # fmt: skip
