"""Each claim of the paper, judged on the data of one run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from entspec.analysis.claims import CLAIMS
from entspec.analysis.claims.base import FEWEST_REALIZATIONS, Claim, Number
from entspec.analysis.keys import KEYS, METHOD, model_keys, model_name, strength, values_of, varying
from entspec.analysis.pooling import pooled
from entspec.analysis.resampling import resampled_by_phase, spread
from entspec.analysis.selection import pages
from entspec.analysis.settings import Analysis
from entspec.analysis.table import Table
from entspec.store.results import Result

SIGMAS = 3
# Of several numbers, the one whose verdict comes first here decides.
FAILS, TOO_FEW, TOO_CLOSE, HOLDS = ORDER = "fails", "too few samples", "too close to call", "holds"
NO_DATA = "no data"


def _has_enough_samples(number: Number) -> bool:
    fewest = min(result.ensemble.realizations for result in number.results)
    return fewest >= FEWEST_REALIZATIONS and bool(np.isfinite(spread(number.test.margin)))


def _weigh(number: Number, looks: int) -> tuple[str, float]:
    """The verdict, and by how many errors the number lies on the claim's side.

    Any one of several numbers can make a claim fail, so each needs more errors for that: chance
    is then no likelier than for a single number (Bonferroni).
    """
    if not _has_enough_samples(number):
        return TOO_FEW, 0.0
    margin, error = float(number.test.margin[0]), float(spread(number.test.margin))
    sigmas = SIGMAS if margin > 0 else -ndtri(ndtr(-SIGMAS) / looks)
    clear = abs(margin) > sigmas * error + number.test.systematic  # never, if that is unknown
    return (HOLDS if margin > 0 else FAILS) if clear else TOO_CLOSE, margin / max(error, 1e-150)


def _data(number: Number) -> list[str]:
    ensembles = [result.ensemble for result in number.results]
    lengths = ", ".join(map(str, sorted({e.length for e in ensembles})))
    strengths = (f"{w:g}" if w >= 0 else "own" for w in sorted(set(map(strength, ensembles))))
    counts = {e.realizations for e in ensembles}
    fewest = f"{'≥ ' if len(counts) > 1 else ''}{min(counts)} realizations"
    unfinished = "unfinished" if any(result.expected for result in number.results) else ""
    return [f"L = {lengths}", f"W = {', '.join(strengths)}", number.note, fewest, unfinished]


def judge(claim: Claim, results: Sequence[Result], settings: Analysis) -> dict[str, Any]:
    """The row of a claim. Of several numbers, it shows the one that decides."""
    row = {
        "claim": claim.text, "verdict": NO_DATA, "value": np.nan, "error": np.nan,
        "systematic": np.nan, "needed": "", "quantity": claim.quantity,
        "data": f"needs {claim.needs}",
    }  # fmt: skip
    numbers = [n for n in claim.numbers(results, settings) if np.isfinite(n.test.margin[0])]
    numbers = list(filter(_has_enough_samples, numbers)) or numbers
    if not numbers:
        return row
    weights = [_weigh(number, len(numbers)) for number in numbers]
    weakest = min(range(len(numbers)), key=lambda i: (ORDER.index(weights[i][0]), weights[i][1]))
    test, data = numbers[weakest].test, _data(numbers[weakest])
    if len(numbers) > 1:
        verdicts = [verdict for verdict, _ in weights]
        tally = f"{verdicts.count(HOLDS)} hold, {verdicts.count(FAILS)} fail"
        data.append(f"the weakest of {len(numbers)} ({tally})")
    return row | {
        "verdict": weights[weakest][0], "value": float(test.replicas[0]),
        "error": float(spread(test.replicas)), "systematic": float(test.systematic),
        "needed": test.needed, "data": "; ".join(filter(None, data)),
    }  # fmt: skip


def verdict_table(results: Sequence[Result], settings: Analysis) -> Table:
    """Every claim for the main model, then those that each other model has data for."""
    results = [result for result in results if result.ensemble.has_eigenstates]
    results, ranked = list(map(resampled_by_phase, pooled(results))), []
    within = (*METHOD, "length", "disorder", "hot_length", "hot_disorder")
    keys = varying([result.ensemble for result in results], [k for k in KEYS if k not in within])
    chosen = model_keys([result.ensemble for result in results])
    for claim in CLAIMS:
        for rank, (shown, _) in enumerate(pages(claim.figure, results, settings)):
            row = judge(claim, shown, settings)
            if shown:
                e = shown[0].ensemble
                row |= {"model": model_name(e, chosen)} | values_of(e, keys)
            if rank == 0 or row["verdict"] != NO_DATA:
                ranked.append((rank, row))
    return Table(row for _, row in sorted(ranked, key=lambda pair: pair[0]))
