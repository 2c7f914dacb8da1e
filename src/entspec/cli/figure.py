from argparse import ArgumentParser, Namespace

from entspec import figures
from entspec.analysis.selection import select
from entspec.analysis.settings import Analysis
from entspec.cli import verdicts
from entspec.errors import InputError
from entspec.store.results import naming, read_results


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", choices=list(figures.FIGURES))
    verdicts.add_arguments(parser)


def run(options: Namespace) -> None:
    settings = Analysis.checked(options.analysis)
    shown = select(options.name, read_results(options.file), settings)
    if not shown:
        raise InputError(f"{options.file} has no ensemble that figure {options.name} could show")
    table, figure = figures.make(options.name, shown, settings)
    with naming(options.folder):
        options.folder.mkdir(parents=True, exist_ok=True)
        figures.save(table, figure, options.folder / f"fig{options.name}")
