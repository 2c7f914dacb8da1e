"""Puts a study's figures and tables into the manual: `python docs/make_results.py results/NAME`.

In results.md and verdicts.md it rewrites what stands between `<!-- NAME -->` and `<!-- end -->`.
It also writes reference-values.csv. The findings in words are left as they are: check them.
"""

import json
import re
import shutil
import sys
from collections import Counter
from pathlib import Path

import pandas as pd
from PIL import Image

import entspec
from entspec.analysis.settings import Analysis
from entspec.figures import FIGURES
from entspec.paper.reports import markdown
from entspec.paper.selection import LOCALIZED
from entspec.paper.verdicts import FAILS, HOLDS, NO_VERDICT, OPEN, verdict_tables

DOCS = Path(__file__).parent
PIXELS_PER_INCH = 120  # on the page
TOLERANCES = 0.05, 0.1, 0.2


def figures(source):
    for name in (name for name in FIGURES if (source / f"fig{name}.png").exists()):
        caption = (source / f"fig{name}.txt").read_text(encoding="utf-8").strip()
        caption = caption.removeprefix(f"Figure {name}. ").replace("|", r"\|")
        with Image.open(source / f"fig{name}.png") as image:
            width = round(PIXELS_PER_INCH * image.width / image.info["dpi"][0])
        yield f"### Figure {name}\n"
        yield f'<img src="figures/fig{name}.png" width="{width}" alt="Figure {name}">\n'
        yield f"{caption} ([CSV](figures/fig{name}.csv))\n"


def gammas(source):
    """The numbers of figure 2, in the localized phase."""
    table, cells = pd.read_csv(source / "fig2.csv"), {}
    for row in table[table["W"] >= LOCALIZED].itertuples():
        if row.kind == "fit":
            text = f"{row.extrapolated:.2f} ± {row.extrapolated_error:.2f} ({row.window_shift:.1f})"
            cells.setdefault(f"L = {row.L}", {})[row.W] = text
        else:
            cells.setdefault("Prediction", {})[row.W] = f"{row.gamma:.2f} ± {row.error:.2f}"
    frame = pd.DataFrame(cells).sort_index().fillna("")
    return markdown(["W", *frame], ([f"{w:g}", *row] for w, row in frame.iterrows()))


def tolerances(study):
    """The claims whose verdict depends on the tolerance, and the counts of all."""
    results, chosen = entspec.load_all(study), json.loads((study / "config.json").read_text())
    tables = [
        verdict_tables(results, Analysis.checked(chosen["analysis"] | {"tolerance": tolerance}))[0]
        for tolerance in TOLERANCES
    ]
    columns = [table["verdict"].tolist() for table in tables]
    rows = [row for row in zip(tables[0]["claim"], *columns, strict=True) if len(set(row[1:])) > 1]
    for word in (HOLDS, FAILS, OPEN, NO_VERDICT):
        rows.append([f"**All claims: {word}**", *(str(Counter(one)[word]) for one in columns)])
    return markdown(["Tolerance", *map(str, TOLERANCES)], rows)


def reference_values(study):
    """The reference values of the paper's model, each from the largest ensemble that gives it."""
    table = entspec.table(study).query("jz == 1 and hot_length == 0 and length >= 10")
    counts = table.get("kappa_realizations", table["realizations"]).fillna(table["realizations"])
    table = table.assign(kappa_realizations=counts.where(table["kappa"].notna()))
    columns = ["states", "realizations"]
    for name in ("entropy", "gap_ratio", "gamma", "gamma_extrapolated", "kappa"):
        columns += [name, f"{name}_error"]
    columns += ["gamma_window", "kappa_window", "kappa_realizations"]
    ranked = table.sort_values("realizations", ascending=False, kind="stable")
    return ranked.groupby(["length", "disorder"])[columns].first()


def fill(page, **sections):
    text = page.read_text(encoding="utf-8")
    for name, section in sections.items():
        before, _, after = re.split(rf"(?s)<!-- {name} -->\n(.*?)<!-- end -->\n", text)
        text = f"{before}<!-- {name} -->\n\n{section}\n<!-- end -->\n{after}"
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    study = Path(sys.argv[1])
    source = study / "figures"
    for file in (*source.glob("*.png"), *source.glob("*.csv")):
        shutil.copy(file, DOCS / "figures")
    reference_values(study).to_csv(DOCS / "reference-values.csv", float_format="%.5g")
    fill(DOCS / "results.md", gammas=gammas(source), figures="\n".join(figures(source)))
    verdicts = (source / "verdicts.md").read_text(encoding="utf-8")
    fill(DOCS / "verdicts.md", verdicts=verdicts, tolerances=tolerances(study))
