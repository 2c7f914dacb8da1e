"""Files that are written whole or not at all."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_LONGEST_NAME = 50  # characters of a file's name that its draft keeps; names end at 255 bytes


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to, which then takes the place of `path`.

    If writing fails, the old file stays and the draft is removed. The draft has the same suffix,
    by which libraries choose a format. A pipe or a device is written to directly.
    """
    if path.exists() and not path.is_file():
        yield path
        return
    target = Path(os.path.realpath(path))  # a link stays a link
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    draft = target.with_name(f".draft-{uuid.uuid4().hex[:8]}-{path.name[-_LONGEST_NAME:]}")
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())  # a file server may report a full disk only now
        with suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def replacing_all(*paths: Path) -> Iterator[list[Path]]:
    """Drafts of files that belong together.

    No file is replaced until all are written. The first is replaced last, so whoever finds it can
    trust the rest.
    """
    with ExitStack() as stack:
        yield [stack.enter_context(replacing(path)) for path in paths]


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, whole or not at all."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")
