"""What is computed for each realization. The rest of entspec knows a task only as a `Task`."""

from entspec.tasks.base import Task
from entspec.tasks.eigenstates import EigenstatesTask

# An ensemble has the first task whose `sign` it gives.
TASKS: list[Task] = [EigenstatesTask()]
