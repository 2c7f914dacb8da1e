"""One rule for all claims of the paper: each is judged by one number, on the data of one run."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from entspec.analysis.keys import (
    KEYS,
    WITHIN_A_MODEL,
    model_keys,
    model_name,
    strength,
    titled,
    values_of,
    varying,
)
from entspec.analysis.resampling import resampled_by_phase, spread
from entspec.analysis.settings import Analysis
from entspec.analysis.table import Table
from entspec.paper.claims import CLAIMS
from entspec.paper.parts import FEWEST_REALIZATIONS, ROUNDING, Claim, Part, Parts, Rule
from entspec.paper.selection import ModelResults, Selection, has_eigenstates, models
from entspec.store.results import Result
from entspec.wording import counted, first_few

HOLDS, FAILS, OPEN, TOO_FEW = "holds", "fails", "too close to call", "too few samples"
NO_DATA, NO_VERDICT = "no data", "no verdict"
_ERRORS_OF_A_TREND, _ERRORS_OF_AN_EQUALITY = 3, 2
_MOST_TIMES = 100  # a larger factor of realizations is not worth its digits
_MOST_NAMED = 4  # contradicting parts in a row of the table; the file of parts has all


class Number(NamedTuple):
    """A claim's number, with its statistical and its systematic error."""

    value: float = np.nan
    error: float = np.nan  # NaN with too few samples
    systematic: float = np.nan


def _margin(number: Number, rule: Rule, tolerance: float) -> tuple[float, float]:
    """How far the number lies on the claim's side, and how much of that chance may explain."""
    if rule.side:
        return rule.side * (number.value - rule.line), _ERRORS_OF_A_TREND * number.error
    return tolerance - abs(number.value - rule.line), _ERRORS_OF_AN_EQUALITY * number.error


def verdict(number: Number, rule: Rule | None, tolerance: float) -> str:
    """The word for a number under a rule. It holds or fails only beyond both of its errors."""
    if np.isnan(number.value):
        return NO_DATA
    if rule is None:
        return NO_VERDICT
    if np.isnan(number.error):
        return TOO_FEW
    margin, chance = _margin(number, rule, tolerance)
    if abs(margin) > chance + number.systematic:  # never, if that is unknown
        return HOLDS if margin > 0 else FAILS
    return OPEN


def _what_would_decide(number: Number, claim: Claim, rule: Rule, tolerance: float) -> str:
    """A sentence on what an open verdict lacks: more realizations, or less bias."""
    margin, chance = _margin(number, rule, tolerance)
    room = abs(margin) - number.systematic
    if number.systematic and not (room > 0 and chance > number.systematic):  # or is unknown
        return f"Its systematic error keeps it open: it takes {claim.against_bias} to decide."
    factor = (chance / room) ** 2 if room else np.inf
    times = f"{np.ceil(factor):.0f}" if factor < _MOST_TIMES else f"over {_MOST_TIMES}"
    return f"If the number stays, it takes {times} times the realizations to decide."


def _fewest(results: Sequence[Result]) -> int:
    """The smallest number of realizations among the results."""
    return min(result.ensemble.realizations for result in results)


def _number(part: Part) -> Number:
    enough = _fewest(part.results) >= FEWEST_REALIZATIONS
    error = float(spread(part.replicas)) if enough else np.nan
    return Number(float(part.replicas[0]), error, part.systematic)


class Weighted(NamedTuple):
    """A part, with its number and its share of the claim's mean."""

    part: Part
    number: Number
    weight: float


def weighted_mean(parts: Sequence[Part]) -> tuple[Number, list[Weighted]]:
    """The mean of the parts, each with the inverse square of its whole error, and their weights.

    Parts with too few samples count only if there are no others. The mean is taken in each
    bootstrap sample, so parts that share their states do not pass for independent.
    """
    if not parts:
        return Number(), []
    numbers = list(map(_number, parts))
    values, errors, systematics = np.transpose(numbers)
    if (enough := np.isfinite(errors)).any():
        least = ROUNDING * (np.abs(values).max() or 1)
        whole = np.fmax(errors + np.nan_to_num(systematics), least)
        weights = np.where(enough, whole**-2, 0) / np.sum(whole[enough] ** -2)
        replicas = weights[enough] @ np.array([part.replicas for part in parts])[enough]
        systematic = weights[enough] @ systematics[enough]
        mean = Number(float(replicas[0]), float(spread(replicas)), float(systematic))
    else:
        weights = np.full(len(parts), 1 / len(parts))
        mean = Number(values.mean(), np.nan, systematics.mean())
    return mean, list(map(Weighted, parts, numbers, weights.tolist()))


def _place(results: Sequence[Result]) -> dict[str, str]:
    """The columns L and W of some results."""
    strengths = sorted({strength(result.ensemble) for result in results})
    return {
        "L": ", ".join(map(str, sorted({result.ensemble.length for result in results}))),
        "W": ", ".join(f"{w:g}" if w >= 0 else "own" for w in strengths),
    }


def _in_words(results: Sequence[Result], *more: str) -> str:
    """The L and W of some results, and further remarks, as one text."""
    return "; ".join(filter(None, ["L = {L}; W = {W}".format(**_place(results)), *more]))


def _data(parts: Sequence[Part]) -> str:
    """The data behind a claim's parts, in words."""
    results, notes = [r for part in parts for r in part.results], {part.note for part in parts}
    same = len({result.ensemble.realizations for result in results}) == 1
    return _in_words(
        results,
        notes.pop() if len(notes) == 1 else "",
        f"{'' if same else '≥ '}{counted(_fewest(results), 'realization')}",
        f"{len(parts)} parts" if len(parts) > 1 else "",
        "unfinished" if any(result.expected for result in results) else "",
    )


def _contradictions(parts: Sequence[Weighted], opposite: str, rule: Rule, tolerance: float) -> str:
    """A sentence that names the parts with the `opposite` verdict, if there are any."""
    against = [
        f"({_in_words(part.results, part.note)}: {number.value:.3g})"
        for part, number, _ in parts
        if verdict(number, rule, tolerance) == opposite
    ]
    return f"But it {opposite} at {first_few(against, _MOST_NAMED)}." if against else ""


def _needed(rule: Rule, tolerance: float) -> str:
    """Where the number must lie, in words."""
    if rule.side:
        return f"{'above' if rule.side > 0 else 'below'} {rule.line:g}"
    return f"{rule.line - tolerance:g} to {rule.line + tolerance:g}"


def judge(claim: Claim, model: ModelResults, settings: Analysis) -> tuple[dict[str, Any], Table]:
    """The row of a claim, and a row for each of its parts and of its control's."""
    rule, tolerance, control = claim.rule, settings.tolerance, claim.control
    listed = Table()

    def measure(role: str, function: Parts, states: Selection) -> tuple[Number, list[Weighted]]:
        """List the parts, and give their mean with those parts that count in it."""
        with np.errstate(divide="ignore", invalid="ignore"):
            parts = function(model.chosen(states), settings)
            mean, weighted = weighted_mean([p for p in parts if np.isfinite(p.replicas[0])])
        for part, number, weight in weighted:
            listed.add(
                claim=claim.text, role=role, **_place(part.results), note=part.note,
                realizations=_fewest(part.results), **number._asdict(),
                weight=weight, verdict=verdict(number, rule, tolerance),
            )  # fmt: skip
        return mean, [one for one in weighted if one.weight]

    number, in_mean = measure("claim", claim.parts, claim.states)
    of_control = Number()
    if control and in_mean:
        of_control, _ = measure("control", control.parts or claim.parts, control.states)
    found, remarks = verdict(number, rule, tolerance), []
    if found == verdict(of_control, rule, tolerance) == HOLDS:
        found, remarks = NO_VERDICT, ["Its control passes too, so this test shows nothing."]
    elif found == NO_VERDICT:
        remarks = ["The paper says this of its own sweeps, and ours differ."]
    elif rule and found in (HOLDS, FAILS, OPEN):
        if found == OPEN:
            remarks = [_what_would_decide(number, claim, rule, tolerance)]
        remarks += [_contradictions(in_mean, HOLDS if found == FAILS else FAILS, rule, tolerance)]
    return {
        "claim": claim.text, "verdict": found, **number._asdict(),
        "needed": _needed(rule, tolerance) if rule else "", "quantity": claim.quantity,
        "data": _data([one.part for one in in_mean]) if in_mean else f"needs {claim.needs}",
        "remark": " ".join(filter(None, remarks)), "control": control.name if control else "",
        **{f"control_{name}": value for name, value in of_control._asdict().items()},
        "control_verdict": verdict(of_control, rule, tolerance) if control else "",
    }, listed  # fmt: skip


def verdict_tables(results: Sequence[Result], settings: Analysis) -> tuple[Table, Table]:
    """The verdicts and their parts: of every claim for the main model, then for the others."""
    results = [result for result in results if has_eigenstates(result.ensemble)]
    ensembles = [result.ensemble for result in results]
    keys = varying(ensembles, [key for key in KEYS if key not in WITHIN_A_MODEL])
    verdicts, parts = Table(), Table()
    for index, (members, pools) in enumerate(models(results, settings)):
        model = ModelResults(
            members, {name: resampled_by_phase(pool) for name, pool in pools.items()}
        )
        which = {}  # the columns that name the model
        if members.all:
            e = members.all[0]
            which = {"model": model_name(e, model_keys(ensembles))} | values_of(e, keys)
        for claim in CLAIMS:
            row, listed = judge(claim, model, settings)
            if index == 0 or row["verdict"] != NO_DATA:
                verdicts.rows.append(row | titled(which, row))
                parts.rows += [part | titled(which, part) for part in listed.rows]
    return verdicts, parts
