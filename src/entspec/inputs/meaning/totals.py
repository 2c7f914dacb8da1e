"""A row or column that was computed from the others is no realization, and no site."""

import numpy as np

from entspec.arrays import Array
from entspec.errors import InputError
from entspec.inputs import names
from entspec.inputs.cells.grid import Cells, quoted, whole

_LAST = 4  # so many rows at the end may be summaries, such as a sum, a mean and a spread
_MOST_DECIMALS = 6  # with more, single precision may have done the rounding
_CHANCE = 1e-3  # that round numbers add up by themselves
_REMEDY = "remove it. If it does hold fields, give them as an array in Python, or in another order"


def _last_digit(values: Array) -> float:
    """The step in which they are written."""
    for decimals in range(_MOST_DECIMALS):
        if whole(np.round(values * 10**decimals, 6)).all():
            return 10.0**-decimals
    return 10.0**-_MOST_DECIMALS * max(np.abs(values).max(), 1)


def _made_from(row: Array, others: Array) -> str | None:
    if len(others) < 2 or not row.any() or (others == row).all():
        return None
    own, theirs = _last_digit(row), _last_digit(others[:1000])
    for kind, terms in (("sum", len(others) ** 0.5), ("mean", 1)):
        # Whole numbers are taken as exact, and others as rounded.
        error = own / 2 * (own < 1) + theirs * terms * (theirs < 1)
        by_chance = min((2 * error + own) / np.ptp(np.vstack([others[:1000], row])), 1) ** len(row)
        if by_chance < _CHANCE and np.abs(getattr(others, kind)(axis=0) - row).max() <= error:
            return kind
    return None


def refuse_totals(table: Cells, fields: Array) -> None:
    for labels in table.words.values():
        found = [label for label in dict.fromkeys(labels) if names.plain(label) in names.SUMMARY]
        if found and not {*labels} <= {*found}:
            raise InputError(f"the row {quoted(found[0])} sums up the others: {_REMEDY}")
    for what, rows in (("realization", fields), ("site", fields.T)):
        count = len(rows)
        places = [(n, rows[:n]) for n in range(max(count - _LAST, 2), count)] + [(0, rows[1:])]
        for n, others in places:
            if kind := _made_from(rows[n], others):
                raise InputError(
                    f"what would be {what} {n + 1} of {count} is the {kind} of the others, as in a "
                    f"{'row' if rows is fields else 'column'} of totals: {_REMEDY}"
                )
