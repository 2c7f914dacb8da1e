"""A task takes the two places that docs/extending.md names, shown on a copy of the source."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from commands import entspec

import entspec as api
from entspec import kernel_cache

TASK = """
from dataclasses import dataclass

import numpy as np

from entspec.solvers.base import EXACT, Solver
from entspec.validation import Integer, Settings
from entspec.solvers.plan import Plan


@dataclass(frozen=True)
class Powers:
    highest: int
    cut: int | None = None
    states = property(lambda self: self.highest)


def moments(chain, request, context):
    orders = 1.0 + np.arange(request.highest)
    return {"order": orders, "moment": (chain.fields ** orders[:, None]).mean(axis=1)}


class Keys(Settings):
    highest: Integer | None = None


class MomentsTask(Task):
    keys, states_key = Keys, "highest"
    name, selector_key, axis, request = "moments", "highest", "order", Powers
    required_datasets = averaged = ("moment",)
    solvers = {
        "sum": Solver("sum", moments, lambda p: Plan("sum", 1e-3, 1e3, ""), lambda p: None, {EXACT})
    }

    def automatic(self, problem, needs):
        return self.solvers["sum"]

    def datasets(self, problem, solver):
        return dict.fromkeys(("order", "moment"), ((problem.request.highest,), float))

    def row(self, solver, chain, request, observables, context):
        return solver.solve(chain, request, context)


TASKS.insert(0, MomentsTask())
"""


def test_a_third_task_runs_and_is_tabulated(tmp_path):
    source, ignored = tmp_path / "entspec", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(api.__file__).parent, source, ignore=ignored)
    tasks = source / "tasks/__init__.py"
    tasks.write_text(tasks.read_text().replace("TASK_KEYS = ", TASK + "TASK_KEYS = "))
    env = {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(kernel_cache.folder().parent)}
    run = {"cwd": tmp_path, "env": env}
    entspec("solve --length 6 --disorder 2 --realizations 3 --highest 2 --output a.h5", **run)
    assert "order 2     moment" in entspec("show a.h5", **run).stdout
    entspec("table a.h5 --output a.csv", **run)
    fields = np.array([api.draw_fields(6, 2, index=index) for index in range(3)])
    table = pd.read_csv(tmp_path / "a.csv")
    np.testing.assert_allclose(table["moment"], [fields.mean(), (fields**2).mean()])
