"""What is computed for each realization. The rest of entspec knows a task only as a `Task`."""

from collections.abc import Mapping
from typing import Any

from entspec.tasks.base import Task
from entspec.tasks.eigenstates import EigenstatesTask
from entspec.tasks.levels import LevelsTask
from entspec.tasks.quench import QuenchTask

# An ensemble has the first task whose `selector_key` it gives.
TASKS: list[Task] = [QuenchTask(), LevelsTask(), EigenstatesTask()]
TASK_KEYS = {key for task in TASKS for key in task.key_names}
LIST_KEYS = {key: as_text for task in TASKS for key, as_text in task.list_keys.items()}


def task_of(keys: Mapping[str, Any]) -> Task:
    return next(task for task in TASKS if task.is_selected(keys))


def foreign_keys(*tasks: Task) -> set[str]:
    """The keys that none of these tasks has, but another one does."""
    return TASK_KEYS.difference(*(task.key_names for task in tasks))
