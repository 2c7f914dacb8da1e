"""`entspec init`: copy the workflow, the configs and the profiles into a new folder."""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from entspec.study.template import lay_out


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path)


def run(options: Namespace) -> None:
    lay_out(options.folder)
    print("Edit config/example.yaml, or start with a preset:")
    print(f"  cd {shlex.quote(str(options.folder))}\n  entspec plan quick\n  entspec run quick")
