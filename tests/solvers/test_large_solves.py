"""Solves that are large: on two threads, with factors on disk, or for many states."""

import threading

import numpy as np
import pytest

from entspec import Chain, EntspecError, draw_fields, solve
from entspec.ensemble.cost import plan_for
from entspec.ensemble.spec import Ensemble
from entspec.linalg import symmetric
from entspec.model.hamiltonian import Hamiltonian
from entspec.run import memory
from entspec.solvers import shift_invert, slices
from entspec.solvers.base import Context
from entspec.solvers.shift_invert import layers, scratch, two_ends
from entspec.solvers.shift_invert.factor import factorized
from entspec.solvers.shift_invert.planning import BOTH_ENDS
from entspec.study.config import Study
from entspec.study.launch import launch_command
from entspec.study.plan import plan
from entspec.study.shards import shards

pytestmark = pytest.mark.mpi


@pytest.mark.parametrize(
    ("length", "keys"),
    [
        (4, {}),
        (7, {"sz": -0.5}),
        (10, {}),
        (11, {"jx": -0.7}),
        (12, {"periodic": True, "bond_disorder": 0.5}),
    ],
)
@pytest.mark.parametrize("columns", [1, 5])
def test_elimination_from_both_ends_inverts(length, keys, columns):
    h = Hamiltonian(Chain(draw_fields(length, 3), **keys))
    b = np.random.default_rng(0).standard_normal((h.dimension, columns))
    factor = two_ends.TwoEndedFactor(h, 0.2, Context(threads=2))
    assert h.matrix(0.2) @ factor.solve(b) == pytest.approx(b, abs=1e-8)
    factor.close()


@pytest.mark.parametrize(
    ("disorder", "model", "options", "in_blocks"),
    [
        (0.5, {"jx": -1.3}, {}, True),
        (10, {"periodic": True}, {"precision": "extended"}, True),
        (0, {"periodic": True}, {"target": 0.1}, False),  # degenerate levels
    ],
)
def test_two_ends_share_the_vectors_of_many_states(
    disorder, model, options, in_blocks, monkeypatch
):
    chain, keys = Chain(draw_fields(16, disorder), **model), {"states": 25, **options}
    plain, tasks, run = solve(chain, **keys), set(), two_ends._Upper.run

    def spy(end, work, *vectors):
        tasks.add(getattr(work, "func", work).__name__)
        return run(end, work, *vectors)

    monkeypatch.setattr(two_ends._Upper, "run", spy)
    if in_blocks:
        monkeypatch.delattr(shift_invert, "_search")
    found = solve(chain, threads=2, **keys)
    assert {"_largest", "_in_groups"} <= tasks and found["converged"].all()
    assert found["energy"] == pytest.approx(plain["energy"], abs=1e-12)
    single = ~plain["degenerate"]
    assert found["spectrum"][single] == pytest.approx(plain["spectrum"][single], abs=1e-12)


@pytest.mark.parametrize("end", ["_Lower", "_Upper"])
@pytest.mark.parametrize("step", ["eliminate", "inverse"])
def test_an_error_at_one_end_stops_both(end, step, monkeypatch):
    def fail(*_):
        raise MemoryError("at this end")

    monkeypatch.setattr(getattr(two_ends, end), step, fail)
    h, threads = Hamiltonian(Chain(draw_fields(16, 3))), threading.active_count()
    with (
        pytest.raises(MemoryError, match="this end"),
        factorized(h, 0, BOTH_ENDS, Context(threads=2)),
    ):
        pass
    assert threading.active_count() == threads


@pytest.fixture
def little_memory(monkeypatch):
    """Enough for all of L = 16 but its factors. Gives the folders in which room was made."""
    price, folders = plan_for(Ensemble.of(length=16, disorder=1)), []
    monkeypatch.setattr(memory, "memory_limit", lambda: price.memory - price.spillable / 4)
    monkeypatch.setattr(memory, "mount_of", lambda _: None)  # the tests' folder may lie in memory
    monkeypatch.setattr(
        layers, "room_for", lambda n, at: folders.extend([at] * bool(at)) or scratch.room_for(n, at)
    )
    return folders


@pytest.mark.parametrize(("disorder", "threads"), [(0.5, 2), (10, 2), (5, 1)])
def test_threads_and_scratch_give_the_same_states(disorder, threads, tmp_path, request):
    chain = Chain(draw_fields(16, disorder))
    plain = solve(chain)
    folders = request.getfixturevalue("little_memory")
    found = solve(chain, threads=threads, scratch=tmp_path)
    assert folders == [tmp_path] * threads and not list(tmp_path.iterdir())
    assert found["converged"].all() and found["energy"] == pytest.approx(plain["energy"], abs=1e-12)
    assert found["spectrum"] == pytest.approx(plain["spectrum"], abs=1e-13)


def test_too_little_disk_is_named(little_memory, tmp_path, monkeypatch):
    with pytest.raises(EntspecError, match=r"8 PB of factors in .*--scratch"):
        scratch.room_for(10**15, tmp_path)
    monkeypatch.setattr(memory.shutil, "disk_usage", lambda _: type("Usage", (), {"free": 1000}))
    with pytest.raises(EntspecError, match=r"of disk for factors .* has 1 kB on disk"):
        solve(Chain(draw_fields(16, 5)), scratch=tmp_path)
    assert not little_memory


@pytest.mark.parametrize("diagonal", [0, 0.05, 30], ids=["2x2 pivots", "interchanges", "neither"])
@pytest.mark.parametrize("size", [2, 33, 150])
def test_the_packed_inverse_is_numpys(size, diagonal):
    random = np.random.default_rng(size)
    a, b = random.standard_normal((size, size)), random.standard_normal((size, 22))
    a += a.T
    np.fill_diagonal(a, diagonal * random.standard_normal(size))
    packed, order = np.full(symmetric.packed_size(size, 32), np.nan), np.empty(size, np.uint32)
    upper = np.where(np.tri(size, k=-1), np.nan, a)
    assert symmetric.invert(upper, packed, order, 32)
    for columns in (1, 4, 22):
        x = np.zeros((size, columns))
        symmetric.add_inverse_times(packed, order, 32, b[:, :columns].copy(), x)
        assert x == pytest.approx(np.linalg.solve(a, b[:, :columns]), rel=1e-8, abs=1e-9)
    assert not symmetric.invert(np.ones((size, size)), packed, order, 32)


@pytest.mark.parametrize(
    ("disorder", "model", "options", "sliced"),
    [
        (5, {}, {}, True),
        (0.5, {"periodic": True}, {"energy_density": 0.3}, True),
        (10, {}, {"energy_density": 0.02}, False),  # an edge
        (0, {"periodic": True}, {}, False),  # degenerate levels
    ],
)
def test_slices_give_the_nearest_states_once_each(disorder, model, options, sliced, monkeypatch):
    outcomes, in_slices = [], slices.in_slices
    monkeypatch.setattr(
        slices, "in_slices", lambda *a: outcomes.append(in_slices(*a)) or outcomes[-1]
    )
    chain, keys = Chain(draw_fields(12, disorder), **model), {"states": 200, **options}
    found, dense = (solve(chain, solver=name, **keys) for name in ("shift-invert", "dense"))
    assert any(outcomes) == sliced and found["converged"].all()
    assert found["energy"] == pytest.approx(dense["energy"], abs=1e-12)
    single = ~dense["degenerate"]
    assert found["spectrum"][single] == pytest.approx(dense["spectrum"][single], abs=1e-11)


def test_a_study_gives_a_large_solve_its_cores_memory_and_scratch():
    keys = {"length": [20, 22, 24], "disorder": 5, "solver": "shift-invert", "realizations": 1}
    keys["jobs"] = {"scratch": "/big"}
    small, large, _ = shards(Study.from_values(keys))
    assert (small.threads(64), large.threads(2), large.threads(64)) == (1, 2, 6)
    assert "--scratch=/big" in large.arguments() and large.ranks(64) == 1
    study = Study.from_values(keys | {"on_cluster": True, "launcher": "srun"})
    _, large, huge = shards(study)
    assert (large.group_size, large.ranks(1), large.threads(1), huge.threads(1)) == (2, 2, 3, 16)
    assert "--cpus-per-task=3" in launch_command(study, 2, threads=3)
    assert 2e6 * large.megabytes_per_rank() > large.plan.memory
    assert huge.plan.held < 2e6 * huge.megabytes_per_rank() < 245e9
    notes = [line for line in plan(study) if "estimate" in line]
    assert len(notes) == 2 and "of scratch disk" in notes[1] and "32 cores" in notes[1]


def test_large_arrays_have_pages_of_their_own(monkeypatch):
    plain = solve(chain := Chain(draw_fields(12, 5)))
    monkeypatch.setattr(scratch, "_LARGE", 100)
    assert solve(chain)["spectrum"] == pytest.approx(plain["spectrum"], abs=1e-14)
    with pytest.raises(MemoryError, match="8 PB"):
        scratch.room_for(10**15, None)
