"""The words under a figure that say what data it really shows."""

from collections.abc import Sequence
from itertools import groupby

from entspec.analysis.keys import as_text, model_of, strength
from entspec.analysis.premises import premises
from entspec.store.results import Result


def _has_target(result: Result) -> bool:
    """All states have none, though files of release 0.3.0 may flag them as off target."""
    return bool(result.ensemble.request.states < result.ensemble.dimension)


def count_states(result: Result) -> dict[str, int]:
    """Those with a flag, by its name."""
    if "converged" not in result:
        return {}
    counts = dict.fromkeys(("unconverged", "degenerate"), 0)
    for converged, degenerate in result.batches("converged", "degenerate"):
        counts["unconverged"] += int((~converged).sum())
        counts["degenerate"] += int(degenerate.sum())
    if "off_target" in result and _has_target(result):
        counts["off target"] = int(result["off_target"].sum()) * result.ensemble.request.states
    return counts


def warnings_of(result: Result) -> list[str]:
    e = result.ensemble
    if "off_target" in result and not _has_target(result):
        return []
    return list(e.task.warnings(result, e.method))


def _span(values: Sequence[int]) -> str:
    return str(values[0]) if min(values) == max(values) else f"{min(values)}–{max(values)}"


def _kind(result: Result) -> tuple[int, str]:
    e = result.ensemble
    if not e.method.exact:
        return e.length, f" (MPS, χ ≤ {e.chi}, W = {strength(e):g})".replace(", W = -1", "")
    return e.length, f" (ℓ = {e.hot_length})" if e.hot_length else ""


def _entry(length: int, note: str, group: list[Result]) -> str:
    realizations = _span([r.ensemble.realizations for r in group])
    states = _span([r.ensemble.request.states for r in group])
    text = f"L = {length}{note}: {realizations} × {states}"
    counts = [count_states(result) for result in group]
    for flaw in dict.fromkeys(flaw for count in counts for flaw in count):
        if total := sum(count.get(flaw, 0) for count in counts):
            text += f", {total} {flaw} (kept)"
    return text.replace(" = ", "\xa0=\xa0").replace(" × ", "\xa0×\xa0")  # each stays on one line


def describe_samples(results: Sequence[Result], rivals: Sequence[Result] = ()) -> str:
    groups = groupby(sorted(results, key=_kind), _kind)
    entries = "; ".join(_entry(*kind, list(group)) for kind, group in groups)
    text = f"Realizations × {results[0].ensemble.task.axis or 'state'}s: {entries}."
    models = dict.fromkeys(as_text(model_of(result.ensemble)) for result in results)
    if any(models):
        text += " Model: " + "; ".join(name or "the paper's" for name in models) + "."
    if any(result.expected for result in results):
        text += " Unfinished: the realizations that finish first are the easy ones."
    for fault in dict.fromkeys(fault for result in results for fault in result.outdated):
        text += f" Some data are outdated: {fault}."
    for fault in dict.fromkeys(text for result in results for text in premises(result).warnings):
        text += f" In some data, {fault}."
    if rivals:
        names = ", ".join(result.ensemble.name for result in rivals)
        text += f" Passed over: {len(rivals)} that cannot be pooled with these, {names}."
    return text
