"""A finite-size collapse of a table's curves."""

from dataclasses import dataclass, field
from logging import getLogger
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from entspec.errors import InputError
from entspec.model.arguments import instance, real
from entspec.wording import with_error

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_LARGEST_EXPONENT = 20


@dataclass(frozen=True, repr=False)
class Collapse:
    """The best fit. `plot()` draws the collapsed curves, as a matplotlib figure.

    Attributes:
        critical: x_c.
        critical_error: Its statistical error; NaN if the data do not decide the fit.
        nu: The exponent ν. NaN in the form "bkt".
        nu_error: Its statistical error, in the same way.
        quality: About 1 if the curves agree within their errors, and larger if not.
        collapses: Whether they do, depend on L, and decide x_c and ν within the range that was
            searched.
        reason: Why not, or an empty text.
        y_exponent: As it was given, or fitted.
        y_exponent_error: Its statistical error; 0 if it was given.
        b: In the form "bkt", the b of the correlation length. Otherwise NaN.
        b_error: Its statistical error.
    """

    critical: float
    critical_error: float
    nu: float
    nu_error: float
    quality: float
    reason: str
    y_exponent: float
    y_exponent_error: float
    b: float
    b_error: float
    _scan: Any = field(compare=False)
    _law: Any = field(compare=False)

    @property
    def collapses(self) -> bool:
        return not self.reason

    def __repr__(self) -> str:
        fitted = {
            f"critical {self._scan.x}": (self.critical, self.critical_error),
            "ν": (self.nu, self.nu_error),
            "b": (self.b, self.b_error),
            "y_exponent": (
                self.y_exponent if self.y_exponent_error else np.nan,
                self.y_exponent_error,
            ),
        }
        texts = (f"{name} = {with_error(*x)}" for name, x in fitted.items() if np.isfinite(x[0]))
        numbers = f"{', '.join(texts)}, quality {self.quality:.3g}"
        verdict = f"The data do not collapse: {self.reason}. The best attempt has "
        return numbers if self.collapses else verdict + numbers

    def plot(self) -> "Figure":
        from entspec.figures import plots

        return plots.collapsed(self._scan, self._law, f"{self!r}.")


def collapse(
    table: "DataFrame",
    x: str,
    y: str,
    by: str = "length",
    *,
    y_exponent: float | Literal["fit"] = 0,
    form: Literal["power", "bkt"] = "power",
) -> Collapse:
    """Fit y = L^y_exponent f(u) to the curves of one model. It warns if they do not collapse.

    One smooth curve f is fitted to all sizes. The errors are statistical only: on short chains x_c
    drifts with L by far more.

    Args:
        table: From `entspec.table`. Keep the rows near the transition, four or more for each L.
        x: A key, such as "disorder".
        y: A column with its error beside it, such as "gap_ratio" and "gap_ratio_error".
        by: The column that holds L.
        y_exponent: A number, or "fit".
        form: "power" for u = (x − x_c) L^(1/ν). "bkt" for u = ±L/ξ, with the sign of x − x_c and
            the Kosterlitz–Thouless length ξ = exp(b / √|x − x_c|).
    """
    from entspec.analysis import scaling
    from entspec.analysis.scans import Scan

    if not isinstance(form, str) or form not in scaling.SYMBOLS:
        raise InputError(f"form must be 'power' or 'bkt', not {form!r}")
    if isinstance(y_exponent, str) and y_exponent != "fit":
        raise InputError(f"y_exponent must be a number or 'fit', not {y_exponent!r}")
    exponent = None if isinstance(y_exponent, str) else real("y_exponent", y_exponent)
    if abs(exponent or 0) > _LARGEST_EXPONENT:
        raise InputError(f"y_exponent must lie within ±{_LARGEST_EXPONENT}, not {exponent:g}")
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
    law, errors, quality, reason = scaling.fit(list(curves.values()), sizes, form, exponent)
    critical, divergence, of_y = zip(law[1:], errors, strict=True)
    nu, b = (divergence if form == each else (np.nan, np.nan) for each in scaling.SYMBOLS)
    found = Collapse(*critical, *nu, quality, reason, *of_y, *b, scan, law)
    if not found.collapses:
        getLogger("entspec").warning("the data do not collapse: %s", found.reason)
    return found
