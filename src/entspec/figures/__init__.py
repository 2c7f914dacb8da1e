"""Tables in, pictures out. Figures are numbered as in the paper; X1 and X2 go beyond it."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from entspec.analysis import crossings, distributions, exponents, spectrum, tails
from entspec.analysis.samples import describe_samples
from entspec.analysis.settings import Analysis
from entspec.analysis.table import Table
from entspec.figures import densities, scans, spectra, style
from entspec.store.results import Result


class Recipe(NamedTuple):
    tabulate: Callable[[Sequence[Result], Analysis], Table]
    draw: Callable[[Table], Figure]
    caption: str


FIGURES = {
    "1": Recipe(
        spectrum.spectra_table, spectra.typical,
        "The typical entanglement spectrum. A straight line is a power law.",
    ),
    "2": Recipe(
        exponents.exponent_table, scans.exponents,
        "The exponent of the power law, and its prediction from the Thouless parameter.",
    ),
    "3": Recipe(
        distributions.largest_value_table, densities.largest_value,
        "The largest Schmidt value across the transition, over states and over realizations.",
    ),
    "4": Recipe(
        distributions.needed_table, scans.values_needed,
        "How many Schmidt values give 99% of the entropy.",
    ),
    "S1": Recipe(
        tails.distribution_table, densities.log_values,
        "Distributions of single Schmidt values, beside Gaussians of the same mean and variance.",
    ),
    "S2": Recipe(
        distributions.largest_value_table, densities.largest_value,
        "The largest Schmidt value in the ergodic phase.",
    ),
    "S3": Recipe(
        tails.tail_table, spectra.tails,
        "The last block of the spectrum, and Gaussian order statistics through its two ends.",
    ),
    "S4": Recipe(
        tails.gap_table, spectra.gap_variance, "The variance of the entanglement gap."
    ),
    "S5": Recipe(
        spectrum.hot_region_table, spectra.hot_regions,
        "A hot region in the middle of a localized chain, beside a chain of the region's length.",
    ),
    "S7": Recipe(
        distributions.mps_quality_table, densities.mps_quality,
        "Energies and variances of the MPS states. None is filtered out.",
    ),
    "S8": Recipe(
        distributions.entropy_table, densities.entropies,
        "The entropy on the three central bonds, for MPS and for exact states.",
    ),
    "S9": Recipe(
        spectrum.spectra_table, spectra.typical, "The typical spectrum near the transition."
    ),
    "X1": Recipe(
        spectrum.spectra_table, spectra.precisions,
        "The spectrum in double and in extended precision.",
    ),
    "X2": Recipe(
        crossings.crossing_table, scans.crossings,
        "The gap ratio and the entropy density, with the crossings of neighbouring sizes.",
    ),
}  # fmt: skip


def make(name: str, results: Sequence[Result], settings: Analysis) -> tuple[Table, Figure]:
    table = FIGURES[name].tabulate(results, settings)
    with rc_context(style.RC):
        figure = FIGURES[name].draw(table) if len(table) else style.panels()[0]
        for ax in figure.axes:
            if not np.isfinite(ax.dataLim.minposy):  # nothing that a log axis could show
                ax.set_yscale("linear")
        style.footnote(figure, describe_samples(results))
        figure.draw_without_rendering()  # ticks take their style when they are first drawn
    return table, figure


def save(table: Table, figure: Figure, stem: Path) -> None:
    table.write_csv(stem.with_suffix(".csv"))
    with rc_context(style.RC):
        figure.savefig(stem.with_suffix(".png"))
        figure.savefig(stem.with_suffix(".pdf"), metadata={"CreationDate": None})
