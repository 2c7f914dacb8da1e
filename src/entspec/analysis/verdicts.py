"""Each claim of the paper, judged on the data of one run."""

from collections.abc import Sequence
from html import escape

import numpy as np

from entspec.analysis.claims import CLAIMS, FEWEST_REALIZATIONS, Claim, Number
from entspec.analysis.resampling import estimate
from entspec.analysis.selection import select, strength
from entspec.analysis.settings import Analysis
from entspec.analysis.table import Table
from entspec.store.results import Result

SIGMAS = 3


def _safety(number: Number, bounds: tuple[float, float]) -> float:
    """How many errors the number lies inside its bounds; 0 if that cannot be told."""
    value, error = map(float, estimate(number.replicas))
    fewest = min(result.ensemble.realizations for result in number.results)
    if fewest < FEWEST_REALIZATIONS or not np.isfinite(value + error):
        return 0.0
    return min(value - bounds[0], bounds[1] - value) / max(error, 1e-300)


def _data(number: Number) -> str:
    ensembles = [result.ensemble for result in number.results]
    lengths = ", ".join(map(str, sorted({e.length for e in ensembles})))
    strengths = ", ".join(
        f"{w:g}" if w >= 0 else "own" for w in sorted(set(map(strength, ensembles)))
    )
    fewest = (
        f"{'≥ ' if len(ensembles) > 1 else ''}{min(e.realizations for e in ensembles)} realizations"
    )
    return "; ".join(filter(None, [f"L = {lengths}", f"W = {strengths}", number.note, fewest]))


def judge(claim: Claim, results: Sequence[Result], settings: Analysis) -> dict[str, object]:
    """The row of a claim. Of several numbers, it shows the one that decides."""
    low, high = claim.bounds
    needed = (
        f"< {high:g}" if np.isinf(low) else f"> {low:g}" if np.isinf(high) else f"within ±{high:g}"
    )
    verdict, value, error, data = "too few samples", np.nan, np.nan, "no data in this run"
    if numbers := list(claim.numbers(results, settings)):
        weakest = min(numbers, key=lambda number: _safety(number, claim.bounds))
        safety, data = _safety(weakest, claim.bounds), _data(weakest)
        value, error = map(float, estimate(weakest.replicas))
        if abs(safety) > SIGMAS:
            verdict = "holds" if safety > 0 else "fails"
    return {
        "claim": claim.text, "verdict": verdict, "value": value, "error": error,
        "needed": needed, "quantity": claim.quantity, "data": data,
    }  # fmt: skip


def verdict_table(results: Sequence[Result], settings: Analysis) -> Table:
    return Table(
        judge(claim, select(claim.figure, results, settings), settings) for claim in CLAIMS
    )


def with_error(value: float, error: float) -> str:
    """Rounded to two digits of the error."""
    if not np.isfinite(value):
        return "–"
    if not error > 0:
        return f"{value:.3g}"
    digits = max(1 - int(np.floor(np.log10(error))), 0)
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def _cells(table: Table) -> list[list[str]]:
    rows = [["Claim", "Verdict", "Number", "Needed", "Quantity", "Data"]]
    for row in table.rows:
        number = with_error(row["value"], row["error"])
        rows.append(
            [row["claim"], row["verdict"], number, row["needed"], row["quantity"], row["data"]]
        )
    return rows


def as_markdown(table: Table) -> str:
    header, *rows = _cells(table)
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def as_html(table: Table) -> str:
    header, *rows = _cells(table)
    lines = ["".join(f"<th>{cell}</th>" for cell in header)]
    lines += ["".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows]
    return (
        '<!doctype html><meta charset="utf-8"><title>Verdicts</title><style>'
        "td, th { font-family: sans-serif; text-align: left; padding: 0.4em; "
        "border-bottom: 1px solid #ccc }</style>\n<table>\n"
        + "".join(f"<tr>{line}</tr>\n" for line in lines)
        + "</table>\n"
    )
