"""The verdicts as Markdown and HTML."""

from html import escape

from entspec.analysis.table import Table
from entspec.wording import with_error


def _cells(table: Table) -> list[list[str]]:
    rows = [["Claim", "Verdict", "Number", "Compared with", "Data"]]
    for row in table.rows:
        number = with_error(row["value"], row["error"], row["systematic"])
        data = "; ".join(filter(None, [row.get("model"), row["data"]]))
        measured = f"{row['quantity']}: {number}"
        rows.append([row["claim"], row["verdict"], measured, row["needed"] or "–", data])
    return rows


def as_markdown(table: Table) -> str:
    header, *rows = _cells(table)
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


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
