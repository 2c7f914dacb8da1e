"""From results to fits, tables and plots. pandas and matplotlib load on first use."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal

from entspec.analysis.keys import DISTANCE
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import Exponent, power_law, typical_spectrum
from entspec.api.loading import PathLike, as_path, load_all
from entspec.errors import InputError
from entspec.model.arguments import flag, instance, whole
from entspec.store.results import Result
from entspec.validation import as_list

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Results = Result | PathLike | Iterable[Result | PathLike]


def as_results(name: str, sources: Iterable[Any], partial: bool = False) -> list[Result]:
    """The results in `sources`: results, paths, or lists of them. `name` is the argument's."""
    found: list[Result] = []
    for source in sources:
        if isinstance(source, Result):
            found.append(source)
        elif isinstance(source, Iterable) and not isinstance(source, str | bytes | dict):
            found += as_results(name, source, partial)
        else:
            found += load_all(as_path(f"each of {name}, unless a Result,", source), partial=partial)
    if not found:
        raise InputError(f"{name}: give at least one result or file")
    return found


def _settings(window: tuple[int, int], max_unresolved: float) -> Analysis:
    """The arguments as checked settings. An error names them as the caller does."""
    try:
        return Analysis.checked({"fit_window": window, "max_unresolved": max_unresolved})
    except InputError as error:
        raise type(error)(str(error).replace("fit_window", "window")) from None


def fit_exponent(
    result: Result, window: tuple[int, int] = (2, 16), max_unresolved: float = 0.01
) -> Exponent:
    """γ of λ_k ∝ k^−γ, from the trusted ⟨ln λ_k⟩.

    Args:
        result: An ensemble, from `load` or `solve_ensemble`.
        window: The first and last k. The fit ends where the chain's ends bend the curve.
        max_unresolved: A point is left out if a larger share of its values is doubtful.
    """
    settings = _settings(window, max_unresolved)
    return power_law(typical_spectrum(result, settings.max_unresolved), settings.fit_window)


def plot_spectrum(*results: Results) -> "Figure":
    """⟨ln λ_k⟩ against k in log–log, as a matplotlib figure.

    Each curve is named by the keys in which it differs. Results that differ only in seed or range
    make one curve.

    Args:
        *results: Results, files, or lists of them.
    """
    from entspec.figures.spectra import spectra_of

    return spectra_of(as_results("results", results), Analysis())


def table(
    *paths: Results,
    partial: bool = False,
    window: tuple[int, int] = (2, 16),
    max_unresolved: float = 0.01,
    by_distance: bool = False,
    along: str | Sequence[str] = (),
    statistic: Literal["mean", "typical", "median"] = "mean",
) -> "DataFrame":
    """One row for each physical ensemble, as a pandas DataFrame. A quench has one for each `time`.

    It has a column for each key, then `realizations`, and `entropy`, `gap_ratio`, `gamma` and each
    scalar observable, with errors such as `entropy_error` from resampling realizations. Ensembles
    that differ only in seed, range, observables or exact solver are pooled, and no realization
    counts twice. Keys need agree only up to rounding.

    Args:
        *paths: Result files, aggregates, studies' folders, or results.
        partial: Take what unfinished runs have so far.
        window: As for `fit_exponent`.
        max_unresolved: As for `fit_exponent`.
        by_distance: Give a row for each `distance` instead, with the means of the observables of
            two sites, such as `mutual_information`, and of their `abs_…` and `ln_…`.
        along: An axis such as "site", or several. Give a row for each of its values instead, with
            a column for each dataset that has it. Any other axis but time is averaged over.
        statistic: The average over all states: "mean", "typical" for exp⟨ln x⟩, or "median". Fits,
            such as `gamma`, stay as they are.
    """
    from entspec.analysis.summary import summary

    results, settings = as_results("paths", paths, partial), _settings(window, max_unresolved)
    axes = [instance("along", axis, str, "the name of an axis") for axis in as_list(along or ())]
    axes += [DISTANCE] if flag("by_distance", by_distance) else []
    return summary(results, settings, axes, statistic)


def samples(*results: Results, partial: bool = False) -> "DataFrame":
    """One row for each state, in the order of the files, as a pandas DataFrame.

    It has the keys, `seed`, `realization` and `state`, and each dataset that has one number for
    each state or realization. `spacing_ratio` is the r of each level. A quench has a row for
    each `time`.

    Args:
        *results: Results, files, studies' folders, or lists of them.
        partial: Take what unfinished runs have so far.
    """
    from entspec.analysis.state_rows import state_rows

    return state_rows(as_results("results", results, partial))


def _logarithmic(log: str | None) -> str:
    """The argument `log`, checked, as the letters of the axes."""
    if log is not None and (not isinstance(log, str) or log not in ("", "x", "y", "xy", "yx")):
        raise InputError(f"log must be 'x', 'y' or 'xy', not {log!r}")
    return log or ""


def plot_distribution(
    results: "Results | DataFrame",
    column: str,
    by: str | None = None,
    *,
    log: str | None = None,
    bins: int | None = None,
) -> "Figure":
    """The probability density of a column of `samples` over all states, as a matplotlib figure.

    Its errors are from resampling realizations. If further keys vary, each value gets a panel.

    Args:
        results: Results, files, or lists of them. Or rows of `samples`, with any column of yours.
        column: Such as "entropy"; or a dataset with several values a state, as "occupations".
        by: A key with a curve for each of its values, such as "disorder".
        log: "x", "y" or "xy": the logarithmic axes. With "x", the density is that of ln x.
        bins: How many; by default about the cube root of the number of values.
    """
    import pandas as pd

    from entspec.analysis.distribution import Distribution
    from entspec.analysis.state_rows import rows_for_distribution
    from entspec.figures import plots

    log, count = _logarithmic(log), None if bins is None else whole("bins", bins)
    if not isinstance(results, pd.DataFrame):
        name = instance("column", column, str, "the name of a column")
        results = rows_for_distribution(as_results("results", [results]), name, [by])
    return plots.histograms(Distribution(results, column, by, "x" in log, count), log)


def plot(
    table: "DataFrame", x: str, y: str, by: str | None = None, *, log: str | None = None
) -> "Figure":
    """One column of a table against a key, with its errors, as a matplotlib figure.

    If further keys of the model vary, each of their values gets a panel.

    Args:
        table: From `entspec.table`, or some of its rows.
        x: A key, such as "disorder".
        y: A column, such as "entropy".
        by: A key with a curve for each of its values, such as "length".
        log: "x", "y" or "xy": the logarithmic axes.
    """
    from entspec.analysis.scans import Scan
    from entspec.figures import plots

    scan = Scan(table, x, y, by, _logarithmic(log))
    return plots.draw(scan, list(scan.panels()))


def plot_map(table: "DataFrame", x: str, y: str, color: str) -> "Figure":
    """One column of a table as a colour map over two keys, as a matplotlib figure.

    If further keys of the model vary, each of their values gets a panel.

    Args:
        table: From `entspec.table`, or some of its rows.
        x: A key, such as "disorder".
        y: Another key, such as "energy_density".
        color: A column, such as "gap_ratio".
    """
    from entspec.analysis.scans import Scan
    from entspec.figures import plots

    return plots.colour_map(Scan.for_map(table, x, y, color))


def crossings(table: "DataFrame", x: str, y: str, by: str) -> "DataFrame":
    """Where the neighbouring curves of `plot` cross, by linear interpolation.

    Each crossing that the errors support has a row: the two values of `by`, the crossing and its
    statistical error, and the points `low` and `high` of the scan that enclose it. Two curves with
    no crossing have a row of NaN, with the `reason`.

    Args:
        table: From `entspec.table`, or some of its rows.
        x: A key, such as "disorder".
        y: A column, such as "gap_ratio".
        by: A key with a curve for each of its values, such as "length".
    """
    from entspec.analysis.scans import Scan

    scan = Scan(table, x, y, instance("by", by, str, "the name of a column"))
    scan.report_lone_curves(panels := list(scan.panels()))
    return scan.crossings(panels)
