"""Quenches of one chain, against full matrices and free fermions."""

import tracemalloc

import numpy as np
import pytest
import truth
from scipy.special import entr

import entspec
from entspec import Chain, draw_fields, evolve
from entspec.errors import InputError, SolverError
from entspec.solvers.quench import chebyshev
from entspec.solvers.quench.edges import enclosure

pytestmark = pytest.mark.each_stack
TIMES = [3.7, 0, 0.01, 40, 3.7, 1, 2, 3, 300]
LONG_RANGE = [(i, j, (j - i) ** -1.5, 0.7 / (j - i)) for j in range(9) for i in range(j)]
MODELS = {
    "chain": (10, {}, "neel"),
    "odd ring": (9, {"periodic": True, "jz": 0.4}, "neel"),
    "ring with j2": (10, {"periodic": True, "j2": 0.6}, "domain-wall"),
    "long range": (9, {"bonds": LONG_RANGE}, "001000110"),
    "random bonds": (11, {"bond_disorder": 0.5, "sz": -1.5, "tilt": 0.3}, "random"),
    "two sites": (2, {"periodic": True}, "01"),
    "one state": (5, {}, "11111"),
    "no hops": (6, {"jx": 0}, "neel"),
    "large unit": (8, {"jx": -30, "jz": 11}, "domain-wall"),
}


def exact_states(chain, spins, times):
    """In the full space."""
    levels, vectors = truth.eigenstates(chain.fields, int((spins > 0).sum()), bonds=chain.bonds)
    start = int("".join("01"[int(spin > 0)] for spin in spins), 2)
    return (np.exp(-1j * np.outer(times, levels)) * vectors[:, start]) @ vectors


@pytest.mark.parametrize("solver", ["chebyshev", "dense"])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.slow
def test_against_full_matrices(model, solver):
    length, keys, initial = MODELS[model]
    chain, cut = Chain(draw_fields(length, 2), **keys), 1 + len(model) % (length - 1)
    extra = ["wavefunctions", "correlations", "participation_entropy", "central_entropies"]
    found = evolve(chain, TIMES, initial, solver=solver, cut=cut, observables=extra)
    spins = found["initial_spins"]
    psi = exact_states(chain, spins, TIMES)
    z = 2 * (np.arange(2**length)[:, None] >> np.arange(length)[::-1] & 1) - 1
    weights, values = np.abs(psi) ** 2, np.array([truth.schmidt(state, cut) for state in psi])
    left = np.array([np.bincount((z[:, :cut] > 0).sum(axis=1), w) for w in weights])
    expected = {
        "time": TIMES,
        "vectors": psi[:, z.sum(axis=1) == spins.sum()],
        "magnetization": weights @ z,
        "imbalance": weights @ z @ spins / length,
        "correlations": np.einsum("ts,si,sj->tij", weights, z, z),
        "entropy": entr(values).sum(axis=1),
        "number_entropy": entr(left).sum(axis=1),
        "spectrum": values[:, : found["spectrum"].shape[1]],
        "participation_entropy": entr(weights).sum(axis=1),
    }
    for name, value in expected.items():
        np.testing.assert_allclose(found[name], value, rtol=0, atol=1e-9, err_msg=name)
    assert found["error"].max() < 1e-9


@pytest.mark.parametrize("solver", ["chebyshev", "dense"])
def test_the_error_bounds_the_true_one(solver):
    mpmath = pytest.importorskip("mpmath")
    chain, times = Chain(draw_fields(6, 3)), [1, 100, 3e4]
    found = evolve(chain, times, solver=solver, observables="wavefunctions")
    with mpmath.workdps(40):
        h = mpmath.matrix(entspec.hamiltonian(Chain(np.zeros(6))).toarray().tolist())
        for n, state in enumerate(entspec.basis(chain).tolist()):
            terms = (
                mpmath.mpf(f) * (2 * (state >> 5 - i & 1) - 1) for i, f in enumerate(chain.fields)
            )
            h[n, n] += sum(terms)
        levels, vectors = mpmath.eigsy(h)
        start = vectors[entspec.basis(chain).tolist().index(0b101010), :]
        for t, psi, error in zip(times, found["vectors"], found["error"], strict=True):
            turned = [mpmath.expj(-level * t) * c for level, c in zip(levels, start, strict=True)]
            exact = np.array((vectors * mpmath.matrix(turned)).tolist(), complex).ravel()
            assert error / 1e4 < np.linalg.norm(psi - exact) < error


@pytest.mark.parametrize(("length", "threads"), [(20, 2), (21, 1)])
def test_against_free_fermions(length, threads):
    fields, times = draw_fields(length, 1.5), [0.5, 4]
    found = evolve(Chain(fields, jz=0), times, threads=threads)
    levels, orbitals = np.linalg.eigh(
        np.diag(2 * fields) + np.eye(length, k=1) + np.eye(length, k=-1)
    )
    for k, t in enumerate(times):
        filled = ((orbitals * np.exp(-1j * levels * t)) @ orbitals.T)[:, ::2]
        p = np.linalg.svd(filled[: length // 2], compute_uv=False).clip(0, 1) ** 2
        counts = np.ones(1)
        for one in p:
            counts = np.convolve(counts, [1 - one, one])
        magnetization = 2 * (np.abs(filled) ** 2).sum(axis=1) - 1
        np.testing.assert_allclose(found["magnetization"][k], magnetization, rtol=0, atol=1e-9)
        assert found["entropy"][k] == pytest.approx((entr(p) + entr(1 - p)).sum(), abs=1e-9)
        assert found["number_entropy"][k] == pytest.approx(entr(counts).sum(), abs=1e-9)


def test_threads_change_no_bit(monkeypatch):
    monkeypatch.setattr(chebyshev, "_FEWEST_FOR_THREADS", 0)
    chain = Chain(draw_fields(12, 3), periodic=True)
    one, two = (evolve(chain, [1, 5], solver="chebyshev", threads=n) for n in (1, 2))
    np.testing.assert_equal(one, two)


def test_initial_states():
    def spins(initial, **keys):
        found = evolve(Chain(np.zeros(7), **keys), [0], initial)
        assert found["imbalance"] == 1 and found["entropy"] == 0
        return "".join("01"[int(spin > 0)] for spin in found["magnetization"][0])

    assert spins("neel") == "1010101"
    assert spins("domain-wall") == "1111000"
    assert spins("domain-wall", sz=-1.5) == "1100000"
    assert spins([0, 0, 1, 0, 0, 0, 1]) == spins("0010001") == "0010001"
    drawn = [spins("random", index=i) for i in range(8)]
    assert drawn[3] == spins("random", index=3) != spins("random", index=3, seed=1)
    assert len(set(drawn)) > 4 and {text.count("1") for text in drawn} == {4}


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ("log:0.1:1000:5", [0.1, 1, 10, 100, 1000]),
        ("linear:0:1:3", [0, 0.5, 1]),
        ("0, log:1:100:3", [0, 1, 10, 100]),
        (np.array([2, 1]), [2, 1]),
        (range(3), [0, 1, 2]),
        (2.5, [2.5]),
    ],
)
def test_forms_of_times(times, expected):
    assert evolve(Chain([1, 2]), times)["time"].tolist() == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"times": [1, np.nan]}, "finite"),
        ({"times": [-1]}, "from 0"),
        ({"times": ["soon"]}, "'soon' is not a number"),
        ({"times": [1j]}, "not a number"),
        ({"times": [[1, 2]]}, "not a number"),
        ({"times": []}, "from 1 to"),
        ({"times": None}, "needs times"),
        ({"times": "log:0:10:5"}, "cannot begin or end at 0"),
        ({"times": "linear:0:10:1e12"}, "whole number of times"),
        ({"times": "0:10:5"}, "no grid"),
        ({"initial": "0101"}, "has 4 spins"),
        ({"initial": "111100"}, "outside the given sz"),
        ({"initial": "nel"}, "no state"),
        ({"initial": 101010}, "no state"),
        ({"states": 3}, "states is a key of eigenstates"),
        ({"solver": "mps"}, "chebyshev, dense"),
        ({"observables": "gap_ratio"}, "cannot give gap_ratio"),
        ({"times": [1e20], "solver": "chebyshev"}, "no digit"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(InputError, match=message):
        evolve(Chain(np.arange(6), sz=0), **{"times": [1]} | keys)


@pytest.mark.parametrize("model", MODELS)
def test_the_series_encloses_every_level(model):
    length, keys, _ = MODELS[model]
    chain = Chain(draw_fields(length, 2), **keys)
    centre, radius = enclosure(chain)
    levels = truth.eigenstates(chain.fields, chain.up, bonds=chain.bonds)[0]
    assert np.abs(levels - centre).max() <= radius <= chain.norm_bound * 1.001


def test_a_series_that_explodes_is_never_stored(monkeypatch, tmp_path):
    monkeypatch.setattr(chebyshev, "enclosure", lambda c: np.array(enclosure(c)) * [1, 0.8])
    with pytest.raises(SolverError, match="exploded"):
        entspec.evolve_ensemble(
            tmp_path / "q.h5", length=8, disorder=1, times=50, solver="chebyshev"
        )
    assert not list(tmp_path.iterdir())


def test_phases_that_rounding_has_spoilt_are_named(caplog):
    evolve(Chain(draw_fields(6, 3)), [1e9])
    assert not caplog.text
    evolve(Chain(draw_fields(6, 3)), [1, 1e15])
    assert "from t = 1e+15 on" in caplog.text


def test_memory_does_not_grow_with_the_times():
    def peak(count):
        tracemalloc.start()
        evolve(Chain(draw_fields(16, 3)), np.linspace(0, 1, count), solver="chebyshev")
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(2)
    assert peak(40) < peak(4) + 2 * 16 * 12870
