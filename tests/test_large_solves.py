"""One solve on two threads, and with its factors on disk."""

import numpy as np
import pytest

from entspec import Chain, EntspecError, draw_fields, solve
from entspec.ensemble.cost import cost
from entspec.ensemble.spec import Ensemble
from entspec.model.hamiltonian import Hamiltonian
from entspec.run import memory
from entspec.solvers.base import Context
from entspec.solvers.shift_invert import levels, scratch, two_ends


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


@pytest.fixture
def little_memory(monkeypatch):
    """Enough for all of L = 16 but its factors. Gives the folders in which room was made."""
    price, folders = cost(Ensemble.of(length=16, disorder=1)), []
    monkeypatch.setattr(memory, "memory_limit", lambda: price.memory - price.on_disk / 4)
    monkeypatch.setattr(memory, "mount_of", lambda _: None)  # the tests' folder may lie in memory
    monkeypatch.setattr(
        levels, "room_for", lambda n, at: folders.append(at) or scratch.room_for(n, at)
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
