"""Tables in, pictures out. Figures are numbered as in the paper; X and Q go beyond it."""

from collections.abc import Callable, Sequence
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.image import imsave

from entspec.analysis import (
    crossings,
    distributions,
    exponents,
    hot_regions,
    in_time,
    local_slopes,
    marchenko_pastur,
    mechanism,
    spectrum,
    tails,
)
from entspec.analysis.keys import (
    KEYS,
    METHOD,
    as_text,
    model_keys,
    model_name,
    model_of,
    strength,
    values_of,
    varying,
)
from entspec.analysis.pooling import pooled
from entspec.analysis.samples import describe_samples
from entspec.analysis.selection import Page
from entspec.analysis.settings import Analysis
from entspec.analysis.table import Table
from entspec.drafts import replacing_all
from entspec.figures import captions, densities, quenches, scans, spectra, style
from entspec.store.results import Result

_MOST_PIXELS = 100e6  # of a PNG that holds many pages


class Recipe(NamedTuple):
    tabulate: Callable[[Sequence[Result], Analysis], Table]
    draw: Callable[[Table], Figure]
    caption: str
    notes: captions.Notes = lambda *_: ()  # what the caption says of these very data
    has_data: Callable[[Result, Analysis], bool] = lambda *_: True  # the others are left out


_BANDS = "Bands are statistical errors."
_HOLLOW = "Hollow points are not accurate enough for a fit."


def _of_quenches(quantity: str, caption: str) -> Recipe:
    caption += f" Times are half those of the literature, whose H is half of ours. {_BANDS}"
    return Recipe(
        partial(in_time.time_table, quantity), partial(quenches.in_time, quantity), caption
    )


FIGURES = {
    "1": Recipe(
        spectrum.spectra_table, spectra.typical,
        "The typical entanglement spectrum. A straight line is a power law. A state has D values, "
        f"2^(L/2) for a cut in the middle. {_BANDS} {_HOLLOW}",
        captions.spectra,
    ),
    "2": Recipe(
        exponents.exponent_table, scans.exponents,
        "The exponent γ of the power law, beside its prediction from the Thouless parameter. The "
        "band shows how γ of one L changes with the window of the fit.",
        captions.exponents,
    ),
    "3": Recipe(
        distributions.largest_value_table, densities.largest_value,
        "The largest Schmidt value across the transition. Solid lines are over all states, and "
        f"dashed ones over the means of realizations, exp⟨ln λ₁⟩. {_BANDS}",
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
        marchenko_pastur.ergodic_table, densities.ergodic,
        "Weak disorder: all Schmidt values beside the Marchenko–Pastur law, and their distance "
        "from it. Figure 3 has the P(λ₁) that the paper shows here.",
    ),
    "S3": Recipe(
        tails.tail_table, spectra.tails,
        "The last block of the spectrum, and Gaussian order statistics through its two ends. "
        "Only resolved values are drawn.",
        has_data=tails.has_a_tail,
    ),
    "S4": Recipe(
        tails.gap_table, spectra.gap_variance, f"The variance of the entanglement gap. {_BANDS}"
    ),
    "S5": Recipe(
        hot_regions.hot_region_table, spectra.hot_regions,
        "A hot region of ℓ sites in a localized chain, beside the region alone and a uniform "
        f"chain. In the log–log slope, on the right, a kink is a peak. {_BANDS}",
    ),
    "S7": Recipe(
        distributions.mps_quality_table, densities.mps_quality,
        "Energies and variances of the MPS states. None is filtered out. Both depend on how the "
        "sweeps are done, and our default schedule is not the paper's.",
    ),
    "S8": Recipe(
        distributions.entropy_table, densities.entropies,
        f"The entropy on the three central bonds, for MPS and for exact states. {_BANDS}",
    ),
    "S9": Recipe(
        spectrum.spectra_table, spectra.typical,
        f"The typical spectrum near the transition. {_BANDS} {_HOLLOW}",
        captions.spectra,
    ),
    "X1": Recipe(
        spectrum.spectra_table, spectra.precisions,
        "The spectrum in double and in extended precision.",
    ),
    "X2": Recipe(
        crossings.crossing_table, scans.crossings,
        "The gap ratio and the entropy density, with the crossings of neighbouring sizes.",
        captions.crossings,
    ),
    "X3": Recipe(
        mechanism.decay_table, scans.coefficients,
        "The paper's mechanism. Left: the coefficients C of an eigenstate in the eigenbases of its "
        "halves, against the radius r of the disturbance, with the fits for κ. Right: γ of the "
        "same states over its prediction. Without the paper's orthogonalization it would be half.",
        captions.decay,
    ),
    "X4": Recipe(
        local_slopes.slope_table, spectra.local_slopes,
        "The slope of ⟨ln λ_k⟩ against ln k, over each doubling of k. A power law has a constant "
        f"slope, γ. Hollow points reach beyond k = D/16, of D values in all. {_BANDS}",
        captions.slopes,
    ),
    "Q1": _of_quenches("imbalance", "The imbalance: what is left of the initial spins."),
    "Q2": _of_quenches("entropy", "The growth of the entanglement entropy."),
    "Q3": _of_quenches("number_entropy", "The entropy of the number of up spins left of the cut."),
}  # fmt: skip


def _drawn(draw: Callable[[Table], Figure], table: Table, title: str, footnote: str) -> Figure:
    with rc_context(style.RC):
        figure = draw(table) if len(table) else style.panels()[0]
        for ax in figure.axes:
            if not np.isfinite(ax.dataLim.minposy):  # nothing that a log axis could show
                ax.set_yscale("linear")
            if not np.isfinite(ax.dataLim.minposx):
                ax.set_xscale("linear")
        for legend in figure.legends if title else ():
            legend.set_title(style.wrapped(title, figure.get_figwidth() / 1.2))
        if footnote:
            style.footnote(figure, footnote)
        figure.draw_without_rendering()  # ticks take their style when they are first drawn
    return figure


def make(
    name: str, pages: Sequence[Page], settings: Analysis, keys: Sequence[str] = ()
) -> tuple[Table, list[Figure]]:
    """A picture for each page, and one table for all, with a column for each of `keys`.

    A picture's label is its caption.
    """
    whole, figures, recipe = Table(), [], FIGURES[name]
    chosen = model_keys([page.shown[0].ensemble for page in pages])
    for chosen_results, rivals in pages:
        shown = [r for r in chosen_results if recipe.has_data(r, settings)] or chosen_results
        table = recipe.tabulate(shown, settings)
        model = model_name(shown[0].ensemble, chosen) or "the paper's model"
        figures.append(_drawn(recipe.draw, table, model if len(pages) > 1 else "", ""))
        notes = [*recipe.notes(table, shown, settings), describe_samples(shown, rivals)]
        if lacking := sorted({r.ensemble.length for r in chosen_results if r not in shown}):
            notes.append(f"Too few values are resolved at L = {', '.join(map(str, lacking))}.")
        figures[-1].set_label(" ".join([f"Figure {name}.", recipe.caption, *notes]))
        own = {result.ensemble.name: values_of(result.ensemble, keys) for result in shown}
        first, *others = own.values()
        shared = {
            key: value for key, value in first.items() if all(o[key] == value for o in others)
        }
        whole.rows += [own.get(row.get("ensemble", ""), shared) | row for row in table.rows]
    return whole, figures


def spectra_of(results: Sequence[Result], settings: Analysis) -> Figure:
    """As figure 1, with a curve for each result that is named by the keys in which they differ."""
    for result in results:
        spectrum.require_eigenstates(result)
    results, table = pooled(results), Table()
    results.sort(key=lambda r: (r.ensemble.length, strength(r.ensemble), str(model_of(r.ensemble))))
    ensembles = [result.ensemble for result in results]
    keys = varying(ensembles, [key for key in KEYS if key not in ("length", *METHOD)])
    one_of_each_length = len({e.length for e in ensembles}) == len(ensembles)
    for rank, result in enumerate(results):
        e = result.ensemble
        twins = [
            o
            for o in ensembles
            if values_of(o, ["length", *keys]) == values_of(e, ["length", *keys])
        ]
        values = values_of(e, [*keys, *varying(twins, METHOD)])
        words = {key: value for key, value in values.items() if value is not None}
        curve = {
            "rank": rank,
            "look": None if one_of_each_length else rank,
            "curve": as_text(words) + ", outdated" * bool(result.outdated),
        }
        table.rows += [row | curve for row in spectrum.spectra_table([result], settings).rows]
    notes = [*captions.spectra(table, results, settings), describe_samples(results)]
    return _drawn(spectra.typical, table, "", " ".join(notes))


def _tiled(figures: Sequence[Figure]) -> np.ndarray:
    """The pages side by side, in rows of up to three."""
    inches = sum(figure.get_figwidth() * figure.get_figheight() for figure in figures)
    images = []
    for figure in figures:
        figure.set_dpi(min(style.RC["savefig.dpi"], (_MOST_PIXELS / inches) ** 0.5))
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        images.append(np.asarray(canvas.buffer_rgba()))
    height, width, _ = np.max([image.shape for image in images], axis=0)
    columns = max(min(len(images), 3), int(len(images) ** 0.5))
    sheet = np.full((height * -(-len(images) // columns), width * columns, 4), 255, np.uint8)
    for n, image in enumerate(images):
        top, left = n // columns * height, n % columns * width
        sheet[top : top + image.shape[0], left : left + image.shape[1]] = image
    return sheet


def save(table: Table, figures: Sequence[Figure], stem: Path) -> None:
    caption = "\n\n".join(str(figure.get_label()) for figure in figures).replace("\xa0", " ")
    paths = (stem.with_suffix(suffix) for suffix in (".png", ".pdf", ".csv", ".txt"))
    with replacing_all(*paths) as (png, pdf, csv, txt), rc_context(style.RC):
        table.write_csv(csv)
        txt.write_text(caption + "\n", encoding="utf-8")
        document = BytesIO()  # matplotlib's PDF writer does not survive a full disk
        with PdfPages(document, metadata={"CreationDate": None, "Subject": caption}) as pages:
            for figure in figures:
                pages.savefig(figure)
        pdf.write_bytes(document.getvalue())
        sheet, described = _tiled(figures), {"Description": caption}
        imsave(png, sheet, format="png", dpi=figures[0].dpi, metadata=described)
