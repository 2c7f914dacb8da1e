"""The verdicts as Markdown and HTML."""

from collections.abc import Iterable, Sequence
from html import escape
from math import isfinite
from typing import Any

from entspec.analysis.table import Table
from entspec.wording import with_error

_NUMBER = "value", "error", "systematic"


def _control(row: dict[str, Any]) -> str:
    """The cell that says how a claim's control fared."""
    if not row["control"] or not isfinite(row["value"]):
        return "–"
    if not isfinite(row["control_value"]):
        return f"{row['control']}: not in this run"
    number = with_error(*(row[f"control_{name}"] for name in _NUMBER))
    return f"{row['control']}: {number}, {row['control_verdict']}"


def _cells(table: Table) -> list[list[str]]:
    """The texts [row][column] of the table of verdicts, with its header first."""
    rows = [["Claim", "Verdict", "Number", "Must be", "Control", "Data"]]
    for row in table.rows:
        number = f"{row['quantity']}: {with_error(*(row[name] for name in _NUMBER))}"
        data = "; ".join(filter(None, [row.get("model"), row["data"]]))
        data = ". ".join(filter(None, [data, row["remark"]]))
        needed = row["needed"] or "–"
        rows.append([row["claim"], row["verdict"], number, needed, _control(row), data])
    return rows


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def as_markdown(table: Table) -> str:
    header, *rows = _cells(table)
    return markdown(header, rows)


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
