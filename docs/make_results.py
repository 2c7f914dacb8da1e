"""Puts a study's verdicts and figures into results.md: `python docs/make_results.py results/NAME`.

What stands above the heading of the verdicts is left as it is. It also writes reference-values.csv.
"""

import shutil
import sys
from pathlib import Path

from PIL import Image

import entspec
from entspec.figures import FIGURES

DOCS = Path(__file__).parent
HEADING = "## Verdicts\n"
PIXELS_PER_INCH = 120  # on the page


def sections(source):
    yield HEADING
    yield "[verdicts.md](verdicts.md) explains each test ([CSV](figures/verdicts.csv)).\n"
    yield (source / "verdicts.md").read_text(encoding="utf-8")
    yield "## Figures\n"
    for name in (name for name in FIGURES if (source / f"fig{name}.png").exists()):
        caption = (source / f"fig{name}.txt").read_text(encoding="utf-8").strip()
        caption = caption.replace(f"Figure {name}.", f"**Figure {name}.**").replace("|", r"\|")
        with Image.open(source / f"fig{name}.png") as image:
            width = round(PIXELS_PER_INCH * image.width / image.info["dpi"][0])
        yield f'<img src="figures/fig{name}.png" width="{width}" alt="Figure {name}">\n'
        yield f"{caption} ([CSV](figures/fig{name}.csv))\n"


def reference_values(study):
    """Of the paper's model. Where two ensembles give a number, the larger one's is taken."""
    table = entspec.table(study).query("jz == 1 and hot_length == 0 and length >= 10")
    counts = table.get("kappa_realizations", table["realizations"]).fillna(table["realizations"])
    table = table.assign(kappa_realizations=counts.where(table["kappa"].notna()))
    columns = ["states", "realizations"]
    for name in ("entropy", "gap_ratio", "gamma", "gamma_extrapolated", "kappa"):
        columns += [name, f"{name}_error"]
    columns += ["gamma_window", "kappa_window", "kappa_realizations"]
    ranked = table.sort_values("realizations", ascending=False, kind="stable")
    return ranked.groupby(["length", "disorder"])[columns].first()


if __name__ == "__main__":
    source, page = Path(sys.argv[1], "figures"), DOCS / "results.md"
    for file in (*source.glob("*.png"), *source.glob("*.csv")):
        shutil.copy(file, DOCS / "figures")
    reference_values(sys.argv[1]).to_csv(DOCS / "reference-values.csv", float_format="%.5g")
    opening = page.read_text(encoding="utf-8").partition(HEADING)[0]
    page.write_text(opening + "\n".join(sections(source)), encoding="utf-8")
