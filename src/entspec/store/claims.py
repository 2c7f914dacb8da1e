"""A queue of numbers that ranks on many nodes draw from, through the file system.

That needs no manager rank, and unlike a one-sided MPI counter it does not stall while the
counter's owner is inside a long factorization.
"""

import os
import shutil
import uuid
from pathlib import Path

from entspec.store.files import naming


def folder_in(parent: Path) -> Path:
    """A name for the folder of one run's tickets."""
    return parent / f"claims-{uuid.uuid4().hex}"


def begin(folder: Path) -> Path:
    """Make such a folder, in place of those that earlier runs have left. Returns it."""
    for stale in folder.parent.glob("claims-*"):
        shutil.rmtree(stale, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def draw(folder: Path) -> int:
    """The next ticket of 0, 1, 2, …; no two callers get the same.

    Appending one byte to a shared file gives a ticket. On NFS two appends can get the same one, so
    mkdir, which is atomic everywhere, confirms it. The cost does not grow with the ranks.
    """
    with naming(folder):
        while True:
            tickets = os.open(folder / "tickets", os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
            try:
                os.write(tickets, b".")
                ticket = os.lseek(tickets, 0, os.SEEK_CUR) - 1
            finally:
                os.close(tickets)
            try:
                os.mkdir(f"{folder}/{ticket}")
            except FileExistsError:
                continue
            return ticket
