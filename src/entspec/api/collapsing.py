"""A finite-size collapse of a table's curves."""

from dataclasses import dataclass, field
from logging import getLogger
from typing import TYPE_CHECKING, Any

import numpy as np

from entspec.errors import InputError
from entspec.model.arguments import instance
from entspec.wording import with_error

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class Collapse:
    """The best fit. `plot()` draws the collapsed curves, as a matplotlib figure.

    Attributes:
        critical: x_c.
        critical_error: Its statistical error; NaN if the data do not decide the fit.
        nu: The exponent ν.
        nu_error: Its statistical error, in the same way.
        quality: About 1 if the curves agree within their errors, and larger if not.
        collapses: Whether they do, depend on L, and decide x_c and ν within the range that was
            searched.
        reason: Why not, or an empty text.
    """

    critical: float
    critical_error: float
    nu: float
    nu_error: float
    quality: float
    reason: str
    _scan: Any = field(compare=False)

    @property
    def collapses(self) -> bool:
        return not self.reason

    def __repr__(self) -> str:
        numbers = (
            f"critical {self._scan.x} = {with_error(self.critical, self.critical_error)}, "
            f"ν = {with_error(self.nu, self.nu_error)}, quality {self.quality:.3g}"
        )
        verdict = f"The data do not collapse: {self.reason}. The best attempt has "
        return numbers if self.collapses else verdict + numbers

    def plot(self) -> "Figure":
        from entspec.figures import plots

        return plots.collapsed(self._scan, self.critical, self.nu, f"{self!r}.")


def collapse(table: "DataFrame", x: str, y: str, by: str = "length") -> Collapse:
    """Fit y = f((x − x_c) L^(1/ν)) to the curves of one model. It warns if they do not collapse.

    One smooth curve f is fitted to all sizes. The errors are statistical only: on short chains x_c
    drifts with L by far more.

    Args:
        table: From `entspec.table`. Keep the rows near the transition, four or more for each L.
        x: A key, such as "disorder".
        y: A column with its error beside it, such as "gap_ratio" and "gap_ratio_error".
        by: The column that holds L.
    """
    from entspec.analysis import scaling
    from entspec.analysis.scans import Scan

    scan = Scan(table, x, y, instance("by", by, str, "the name of a column"))
    curves = scan.curves_of_one_model
    sizes = np.array(list(curves))
    if len(sizes) < 2 or sizes.min() <= 0:
        raise InputError(f"a collapse needs two or more positive values of {by}")
    for size, curve in curves.items():
        if len(curve.x) < scaling.FEWEST_POINTS:
            raise InputError(
                f"a collapse needs {scaling.FEWEST_POINTS} values of {x} for each {by}, "
                f"and {by} = {size:g} has {len(curve.x)}"
            )
        if not (weighed := curve.error > 0).all():
            raise InputError(
                f"a collapse weighs points by their errors: every row needs a positive {y}_error, "
                f"and that of {by} = {size:g}, {x} = {curve.x[weighed.argmin()]:g} has none"
            )
    found = Collapse(*scaling.fit(list(curves.values()), sizes), scan)
    if not found.collapses:
        getLogger("entspec").warning("the data do not collapse: %s", found.reason)
    return found
