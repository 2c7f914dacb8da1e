"""The words under a figure that say what data it really shows."""

from collections.abc import Sequence
from itertools import groupby

from entspec.analysis.selection import model_of, strength
from entspec.store.results import Result


def count_states(result: Result) -> dict[str, int]:
    counts = dict.fromkeys(("unconverged", "degenerate"), 0)
    for converged, degenerate in result.batches("converged", "degenerate"):
        counts["unconverged"] += int((~converged).sum())
        counts["degenerate"] += int(degenerate.sum())
    return counts


def _span(values: Sequence[int]) -> str:
    return str(values[0]) if min(values) == max(values) else f"{min(values)}–{max(values)}"


def _kind(result: Result) -> tuple[int, str]:
    e = result.ensemble
    if e.solver == "mps":
        return e.length, f" (MPS, χ ≤ {e.chi}, W = {strength(e):g})".replace(", W = -1", "")
    return e.length, f" (ℓ = {e.hot_length})" if e.hot_length else ""


def describe_samples(results: Sequence[Result]) -> str:
    parts = []
    for (length, note), members in groupby(sorted(results, key=_kind), _kind):
        group = list(members)
        realizations = _span([r.ensemble.realizations for r in group])
        states = _span([r.ensemble.request.states for r in group])
        parts.append(f"L = {length}{note}: {realizations} × {states}")
        counts = [count_states(result) for result in group]
        for flaw in counts[0]:
            if total := sum(count[flaw] for count in counts):
                parts[-1] += f", {total} {flaw} (kept)"
    models = dict.fromkeys(
        ", ".join(f"{key} = {value}" for key, value in model_of(result.ensemble).items())
        for result in results
    )
    model = " and ".join(name or "the paper's" for name in models) if any(models) else ""
    # No-break spaces keep each entry on one line.
    entries = "; ".join(
        part.replace(" = ", "\xa0=\xa0").replace(" × ", "\xa0×\xa0") for part in parts
    )
    return f"Realizations × states: {entries}." + (f" Model: {model}." if model else "")
