"""A dataset has one shape and one type, in all realizations."""

import json
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from entspec.errors import ObservableError
from entspec.store.results import Rows
from entspec.tasks.base import Layout


def _form(shape: tuple[int, ...], dtype: Any) -> str:
    return f"shape {tuple(shape)}" + " of complex numbers" * (np.dtype(dtype).kind == "c")


def joined_layout(layouts: Iterable[Layout]) -> Layout:
    joined: dict[str, Any] = {}
    for name, form in (item for layout in layouts for item in layout.items()):
        if (known := _form(*joined.setdefault(name, form))) != _form(*form):
            raise ObservableError(
                f"{name} has {known} in some realizations, {_form(*form)} in others"
            )
    return joined


class Forms:
    """Those of a user's functions, which only their first result tells.

    All ranks take the forms of earlier work, or else those of the rank that is first.
    """

    def __init__(self, folder: Path, names: list[str], earlier: Layout) -> None:
        self._place, self._names = folder / "forms", names
        self._known = {name: _form(*earlier[name]) for name in names if name in earlier}

    def _agreed(self, offered: dict[str, str]) -> dict[str, str]:
        draft = self._place.with_name(f"forms-{uuid.uuid4().hex}")
        draft.mkdir()
        (draft / "forms.json").write_text(json.dumps(offered))
        try:
            draft.rename(self._place)  # which fails for all but the first
        except OSError:
            shutil.rmtree(draft)
        return json.loads((self._place / "forms.json").read_text())

    def require(self, row: Rows) -> None:
        offered = {n: _form(row[n].shape, row[n].dtype) for n in self._names if n in row}
        if offered and not self._known:
            self._known = self._agreed(offered)
        for name, form in offered.items():
            if form != self._known[name]:
                raise ObservableError(
                    f"realization {row['realization']}: observable {name} returned {form}, but "
                    f"{self._known[name]} before. What is done is kept"
                )
