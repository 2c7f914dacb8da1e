from argparse import ArgumentParser, Namespace
from logging import getLogger

from entspec.analysis.keys import KEYS, varying
from entspec.analysis.pooling import not_among
from entspec.analysis.settings import Analysis
from entspec.cli import verdicts
from entspec.errors import InputError
from entspec.figures import catalogue, rendering
from entspec.store.files import naming
from entspec.store.unfinished import read_whatever_is_there


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", choices=list(catalogue.recipes()))
    verdicts.add_arguments(parser)


def run(options: Namespace) -> None:
    settings, results = Analysis.checked(options.analysis), read_whatever_is_there(options.file)
    found = [page for page in catalogue.pages(options.name, results, settings) if page.shown]
    if not found:
        raise InputError(
            f"{options.file} has no ensemble that figure {options.name} could show; "
            "docs/analysis.md lists what each figure needs"
        )
    keys = varying([result.ensemble for result in results], KEYS)
    table, pictures = rendering.make(options.name, found, settings, keys)
    with naming(options.folder):
        options.folder.mkdir(parents=True, exist_ok=True)
        rendering.save(table, pictures, options.folder / f"fig{options.name}")
    print(f"{options.folder / f'fig{options.name}'}.png, .pdf and .csv; the caption is in .txt")
    shown = [result.ensemble for page in found for result in page.shown]
    if others := [e.name for e in not_among([result.ensemble for result in results], shown)]:
        more = f" and {len(others) - 6} more" if len(others) > 6 else ""
        getLogger("entspec").info(
            "not in figure %s: %s", options.name, ", ".join(others[:6]) + more
        )
