"""`entspec verdicts`: the paper's claims, judged on a file."""

import json
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from logging import getLogger
from pathlib import Path

from entspec.analysis.settings import Analysis
from entspec.drafts import replacing_all
from entspec.paper.reports import as_html, as_markdown
from entspec.paper.selection import has_eigenstates
from entspec.paper.verdicts import verdict_tables
from entspec.store.files import naming
from entspec.store.unfinished import read_whatever_is_there


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a result file, or a study's folder")
    parser.add_argument("--folder", type=Path, default=Path(), help="where the files go")
    add_analysis(parser)


def _from_json(text: str) -> object:
    try:
        return json.loads(text)
    except ValueError as error:
        raise ArgumentTypeError(f"{text!r} is not JSON: {error}") from None


def add_analysis(parser: ArgumentParser) -> None:
    """Add the option that every command of the analysis has."""
    parser.add_argument(
        "--analysis", type=_from_json, default={}, help="a config's `analysis` section, as JSON"
    )


def run(options: Namespace) -> None:
    settings = Analysis.checked(options.analysis)
    results = read_whatever_is_there(options.file)
    table, parts = verdict_tables(results, settings)
    names = "verdicts.csv", "verdict_parts.csv", "verdicts.md", "verdicts.html"
    with naming(options.folder):
        options.folder.mkdir(parents=True, exist_ok=True)
        with replacing_all(*(options.folder / name for name in names)) as drafts:
            table.write_csv(drafts[0])
            parts.write_csv(drafts[1])
            drafts[2].write_text(as_markdown(table), encoding="utf-8")
            drafts[3].write_text(as_html(table), encoding="utf-8")
    print(as_markdown(table), end="")
    eigenstates = [r.ensemble for r in results if has_eigenstates(r.ensemble)]
    if all(e.disorder is None for e in eigenstates):
        getLogger("entspec").warning(
            "the claims are about eigenstates at a known W, and %s has none; "
            "`disorder` gives your own fields their W",
            options.file,
        )
