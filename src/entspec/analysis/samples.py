"""The words under a figure that say what data it really shows."""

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
