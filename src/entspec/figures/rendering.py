"""From a recipe and its results to a picture, a table and a caption, and those to files."""

from collections.abc import Callable, Iterable, Sequence
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.image import imsave

from entspec.analysis.keys import model_keys, model_name, titled, values_of
from entspec.analysis.settings import Analysis
from entspec.analysis.table import Table
from entspec.drafts import replacing_all
from entspec.figures import catalogue, style
from entspec.figures.captions import describe_samples
from entspec.figures.catalogue import Page
from entspec.store.results import Result

_TITLE_SCALE = 1.2  # the type of a legend's title over the smallest type, with a margin
_MOST_PIXELS = 100e6  # of a PNG that holds many pages
Notes = Callable[[Table, Sequence[Result], Analysis], Iterable[str]]


class Recipe(NamedTuple):
    """How a figure is made: `tabulate` turns results into its numbers, and `draw` shows those."""

    tabulate: Callable[[Sequence[Result], Analysis], Table]
    draw: Callable[[Table], Figure]
    needs: str  # the ensembles without which it cannot be drawn
    caption: str
    notes: Notes = lambda *_: ()  # what the caption says of these very data
    has_data: Callable[[Result, Analysis], bool] = lambda *_: True  # the others are left out


BANDS = "Bands are statistical errors."


def draw_page(
    draw: Callable[[Table], Figure], table: Table, title: str = "", footnote: str | None = None
) -> Figure:
    """Draw a table in the common style. The title stands over the legend."""
    with rc_context(style.RC):
        figure = draw(table) if len(table) else style.panels()[0]
        for ax in figure.axes:
            if not np.isfinite(ax.dataLim.minposy):  # nothing that a log axis could show
                ax.set_yscale("linear")
            if not np.isfinite(ax.dataLim.minposx):
                ax.set_xscale("linear")
        if title:
            for legend in figure.legends:
                legend.set_title(style.wrapped(title, figure.get_figwidth() / _TITLE_SCALE))
        return style.finished(figure, footnote)


def make(
    name: str, pages: Sequence[Page], settings: Analysis, keys: Sequence[str] = ()
) -> tuple[Table, list[Figure]]:
    """A picture for each page, and one table for all, with a column for each of `keys`.

    A picture's label is its caption.
    """
    whole, figures, recipe = Table(), [], catalogue.recipes()[name]
    chosen = model_keys([page.shown[0].ensemble for page in pages])
    for chosen_results, rivals in pages:
        shown = [r for r in chosen_results if recipe.has_data(r, settings)] or chosen_results
        table = recipe.tabulate(shown, settings)
        model = model_name(shown[0].ensemble, chosen) or "the paper's model"
        figures.append(draw_page(recipe.draw, table, model if len(pages) > 1 else ""))
        notes = [*recipe.notes(table, shown, settings), describe_samples(shown, rivals)]
        if lacking := sorted({r.ensemble.length for r in chosen_results if r not in shown}):
            notes.append(f"Too few values are resolved at L = {', '.join(map(str, lacking))}.")
        figures[-1].set_label(" ".join([f"Figure {name}.", recipe.caption, *notes]))
        keys_of = {result.ensemble.name: values_of(result.ensemble, keys) for result in shown}
        first, *others = keys_of.values()  # a row of no one ensemble gets the keys that all share
        shared = {k: v for k, v in first.items() if all(other[k] == v for other in others)}
        whole.rows += [
            titled(keys_of.get(row.get("ensemble", ""), shared), row) | row for row in table.rows
        ]
    return whole, figures


def _tiled(figures: Sequence[Figure]) -> np.ndarray:
    """One image [row, column, RGBA] of the pages side by side, three or more in a row."""
    inches = sum(figure.get_figwidth() * figure.get_figheight() for figure in figures)
    images = []
    for figure in figures:
        figure.set_dpi(min(style.RC["savefig.dpi"], (_MOST_PIXELS / inches) ** 0.5))
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        images.append(np.asarray(canvas.buffer_rgba()))
    height, width, _ = np.max([image.shape for image in images], axis=0)
    columns = max(min(len(images), style.MOST_COLUMNS), int(len(images) ** 0.5))
    sheet = np.full((height * -(-len(images) // columns), width * columns, 4), 255, np.uint8)
    for n, image in enumerate(images):
        top, left = n // columns * height, n % columns * width
        sheet[top : top + image.shape[0], left : left + image.shape[1]] = image
    return sheet


def save(table: Table, figures: Sequence[Figure], stem: Path) -> None:
    """Write a figure's PNG, PDF, CSV and caption, all or none, under the name `stem`."""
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
