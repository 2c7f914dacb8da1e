"""`entspec plan`: print what a study will cost."""

from argparse import ArgumentParser, Namespace

from entspec.study.plan import plan
from entspec.study.template import find_study


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("config", help="a config file, or a preset: quick, workstation, paper")


def run(options: Namespace) -> None:
    print("\n".join(plan(find_study(options.config))))
