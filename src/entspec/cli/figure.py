"""`entspec figure`: one numbered figure, with its table and its caption."""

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
from entspec.wording import first_few

_MOST_NAMED = 6  # ensembles in one message


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", choices=list(catalogue.recipes()))
    verdicts.add_arguments(parser)


def run(options: Namespace) -> None:
    settings, results = Analysis.checked(options.analysis), read_whatever_is_there(options.file)
    name = options.name
    found = [page for page in catalogue.pages(name, results, settings) if page.shown]
    if not found:
        needs = catalogue.recipes()[name].needs
        if name in settings.disorder:
            needs += ", and takes only the W that `disorder` chooses in --analysis"
        raise InputError(
            f"{options.file} has no ensemble that figure {name} could show: it needs {needs}"
        )
    keys = varying([result.ensemble for result in results], KEYS)
    table, pictures = rendering.make(name, found, settings, keys)
    with naming(options.folder):
        options.folder.mkdir(parents=True, exist_ok=True)
        rendering.save(table, pictures, options.folder / f"fig{name}")
    print(f"{options.folder / f'fig{name}'}.png, .pdf and .csv; the caption is in .txt")
    shown = [result.ensemble for page in found for result in page.shown]
    if others := [e.name for e in not_among([result.ensemble for result in results], shown)]:
        getLogger("entspec").info("not in figure %s: %s", name, first_few(others, _MOST_NAMED))
