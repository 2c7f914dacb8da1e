"""The paper's figures, numbered as there. Those with an X go beyond it."""

from entspec.analysis.spectrum import spectra_table
from entspec.figures.captions import spectrum_notes
from entspec.figures.rendering import BANDS, Recipe
from entspec.figures.spectra import draw_typical
from entspec.paper.drawing import densities, scans, spectra
from entspec.paper.topics import (
    distributions,
    exponent,
    hot_regions,
    marchenko_pastur,
    power_law,
    tails,
    transition,
)

_HOLLOW = "Hollow points are not accurate enough for a fit."
_LOCALIZED = "exact eigenstates at W ≥ 4 and L ≥ 6"

RECIPES = {
    "1": Recipe(
        spectra_table, draw_typical, "eigenstates",
        "The typical entanglement spectrum. A straight line is a power law. A state has D values, "
        f"2^(L/2) for a cut in the middle. {BANDS} {_HOLLOW}",
        spectrum_notes,
    ),
    "2": Recipe(
        exponent.exponent_table, scans.exponents, "eigenstates at two W ≥ 2",
        "The exponent γ of the power law, beside its prediction from the Thouless parameter. The "
        "band shows how γ of one L changes with the window of the fit.",
        exponent.exponent_notes,
    ),
    "3": Recipe(
        distributions.largest_value_table, densities.largest_value, "exact eigenstates",
        "The largest Schmidt value across the transition. Solid lines are over all states, and "
        f"dashed ones over the means of realizations, exp⟨ln λ₁⟩. {BANDS}",
    ),
    "4": Recipe(
        distributions.needed_table, scans.values_needed, "exact eigenstates of one L at two W",
        "How many Schmidt values give 99% of the entropy.",
    ),
    "S1": Recipe(
        tails.distribution_table, densities.log_values, _LOCALIZED,
        "Distributions of single Schmidt values, beside Gaussians of the same mean and variance.",
    ),
    "S2": Recipe(
        marchenko_pastur.ergodic_table, densities.ergodic, "exact eigenstates at W ≤ 1",
        "Weak disorder: all Schmidt values beside the Marchenko–Pastur law, and their distance "
        "from it. Figure 3 has the P(λ₁) that the paper shows here.",
    ),
    "S3": Recipe(
        tails.tail_table, spectra.tails, _LOCALIZED,
        "The last block of the spectrum, and Gaussian order statistics through its two ends. "
        "Only resolved values are drawn.",
        has_data=tails.has_a_tail,
    ),
    "S4": Recipe(
        tails.gap_table, spectra.gap_variance, _LOCALIZED,
        f"The variance of the entanglement gap. {BANDS}"
    ),
    "S5": Recipe(
        hot_regions.hot_region_table, spectra.hot_regions, "eigenstates with a `hot_length`",
        "A hot region of ℓ sites in a localized chain, beside the region alone and a uniform "
        f"chain. In the log–log slope, on the right, a kink is a peak. {BANDS}",
    ),
    "S7": Recipe(
        distributions.mps_quality_table, densities.mps_quality, "MPS",
        "Energies and variances of the MPS states. None is filtered out. Both depend on how the "
        "sweeps are done, and our default schedule is not the paper's.",
    ),
    "S8": Recipe(
        distributions.entropy_table, densities.entropies, "MPS with `central_entropies`",
        f"The entropy on the three central bonds, for MPS and for exact states. {BANDS}",
    ),
    "S9": Recipe(
        spectra_table, draw_typical, "eigenstates at W = 4",
        f"The typical spectrum near the transition. {BANDS} {_HOLLOW}",
        spectrum_notes,
    ),
    "X1": Recipe(
        spectra_table, spectra.precisions, "one ensemble in both precisions",
        "The spectrum in double and in extended precision.",
    ),
    "X2": Recipe(
        transition.crossing_table, scans.crossings,
        "two L at two W, with three or more exact states",
        "The gap ratio and the entropy density, with the crossings of neighbouring sizes.",
        transition.crossing_notes,
    ),
    "X3": Recipe(
        exponent.decay_table, scans.coefficients, "`coefficient_decay`",
        "The paper's mechanism. Left: the coefficients C of an eigenstate in the eigenbases of its "
        "halves, against the radius r of the disturbance, with the fits for κ. Right: γ of the "
        "same states over its prediction. Without the paper's orthogonalization it would be half.",
        exponent.decay_notes,
    ),
    "X4": Recipe(
        power_law.slope_table, spectra.local_slopes, "eigenstates at W ≥ 4 and L ≥ 8",
        "The slope of ⟨ln λ_k⟩ against ln k, over each doubling of k. A power law has a constant "
        f"slope, γ. Hollow points reach beyond k = D/16, of D values in all. {BANDS}",
        power_law.slope_notes,
    ),
}  # fmt: skip
