"""`entspec evolve`: `solve` for a quench, with the same options and run, and other keys."""

from argparse import ArgumentParser, Namespace

from entspec.cli import solve
from entspec.errors import InputError
from entspec.tasks.quench import QuenchTask


def add_arguments(parser: ArgumentParser) -> None:
    solve.add_options(parser, QuenchTask())
    parser.usage = (
        "entspec evolve (--length L --disorder W | --fields FILE) --times TIMES --output FILE "
        "[options]"
    )


def run(options: Namespace) -> None:
    if "times" not in options:
        raise InputError(
            "give --times: a list such as 0,1,10, or log:0.1:1000:41 or linear:0:100:11"
        )
    solve.run(options)
