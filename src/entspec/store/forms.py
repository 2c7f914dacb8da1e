"""The form of a dataset, its shape and whether it is complex, is the same in all realizations."""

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
    text = f"shape {tuple(shape)}"
    return f"{text} of complex numbers" if np.dtype(dtype).kind == "c" else text


def joined_layout(layouts: Iterable[Layout]) -> Layout:
    """The datasets of all the layouts. Those of one name must have one form.

    A text gets the largest of its widths.
    """
    joined: dict[str, Any] = {}
    for name, form in (item for layout in layouts for item in layout.items()):
        if (known := _form(*joined.setdefault(name, form))) != _form(*form):
            raise ObservableError(
                f"{name} has {known} in some realizations, {_form(*form)} in others"
            )
        joined[name] = max(joined[name], form, key=lambda one: np.dtype(one[1]).itemsize)
    return joined


class Forms:
    """The forms of what a user's functions return, which only their first result tells.

    All ranks take the forms of earlier work, or else those of the rank that is first.
    """

    def __init__(self, folder: Path, names: list[str], earlier: Layout) -> None:
        self._folder, self._names = folder / "forms", names
        self._known = {name: _form(*earlier[name]) for name in names if name in earlier}

    def _agreed(self, offered: dict[str, str]) -> dict[str, str]:
        """Offer forms to the other ranks. Returns the offer that came first."""
        draft = self._folder.with_name(f"forms-{uuid.uuid4().hex}")
        draft.mkdir()
        (draft / "forms.json").write_text(json.dumps(offered))
        try:
            draft.rename(self._folder)  # which fails for all but the first
        except OSError:
            shutil.rmtree(draft)
        return json.loads((self._folder / "forms.json").read_text())

    def require(self, row: Rows) -> None:
        """Refuse a row in which a user's function has returned another form than before."""
        offered = {n: _form(row[n].shape, row[n].dtype) for n in self._names if n in row}
        if offered and not self._known:
            self._known = self._agreed(offered)
        for name, form in offered.items():
            if form != self._known[name]:
                raise ObservableError(
                    f"realization {row['realization']}: observable {name} returned {form}, but "
                    f"{self._known[name]} before. What is done is kept"
                )
