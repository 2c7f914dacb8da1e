"""Every model against matrices from Kronecker products, by every solver that takes it."""

from itertools import combinations

import mpmath
import numpy as np
import pytest
import truth
from commands import in_process
from scipy import stats

from entspec import (
    Chain,
    EntspecError,
    basis,
    draw_fields,
    hamiltonian,
    load,
    solve,
    solve_ensemble,
)
from entspec.ensemble.cost import plan_for
from entspec.ensemble.spec import Ensemble
from entspec.model import bonds as couplings

L = 10
RANDOM = np.random.default_rng(0).uniform(0.4, 1.6, (2, L))


def chain_of(jx, jz, step=1, ring=False):
    jx, jz = np.broadcast_to(jx, L), np.broadcast_to(jz, L)
    return [(i, (i + step) % L, jx[i], jz[i]) for i in range(L if ring else L - step)]


LADDER = chain_of(1, 1, step=2) + [(i, i + 1, 0.6, -0.8) for i in range(0, L, 2)]
LONG_RANGE = [(i, j, (j - i) ** -2.0, 1 / (j - i)) for i, j in combinations(range(L), 2)]
BROKEN = [bond for bond in chain_of(1, 1) if bond[0] != 3]
# The keys, the bonds that they must give, and the back end that `auto` must try first.
MODELS = {
    "by bond": ({"jx": RANDOM[0, :-1], "jz": RANDOM[1, :-1]}, chain_of(*RANDOM), "levels"),
    "ring by bond": (
        {"jx": RANDOM[0], "periodic": True},
        chain_of(RANDOM[0], 1, ring=True),
        "levels",
    ),
    "j2": ({"jx": 2, "jz": 3, "j2": 0.25}, chain_of(2, 3) + chain_of(0.5, 0.75, 2), "mumps"),
    "j2 ring": (
        {"j2": 0.5, "periodic": True},
        chain_of(1, 1, ring=True) + chain_of(0.5, 0.5, 2, ring=True),
        "mumps",
    ),
    "ladder": ({"bonds": LADDER}, LADDER, "levels"),
    "long range": ({"bonds": LONG_RANGE}, LONG_RANGE, "mumps"),
    "broken": ({"bonds": BROKEN}, BROKEN, "levels"),
    "doubled and reversed": ({"bonds": [*BROKEN, (4, 3, 0.1, 0), (3, 4, 0.2, 1)]}, None, "levels"),
    "far Ising": ({"bonds": chain_of(1, 1) + chain_of(0, 0.4, 2)}, None, "levels"),
    "no bonds": ({"bonds": []}, [], "levels"),
}
OPEN_CHAINS = ["by bond", "broken", "doubled and reversed", "no bonds"]


def model(name):
    keys, bonds, _ = MODELS[name]
    chain = Chain(draw_fields(L, 3), **keys)
    return chain, keys["bonds"] if bonds is None else bonds


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=pytest.mark.petsc) if MODELS[n][2] == "mumps" else n for n in MODELS],
)
@pytest.mark.slow
def test_exact_solvers(name):
    chain, bonds = model(name)
    full = truth.full_hamiltonian(chain.fields, bonds=bonds).toarray()
    assert hamiltonian(chain).toarray() == pytest.approx(
        full[np.ix_(basis(chain), basis(chain))], abs=1e-13
    )
    plan = plan_for(Ensemble.of(length=L, disorder=3, bonds=chain.bonds, states=4))
    assert plan.factorizations[:1] == ((MODELS[name][2],) if bonds else ())
    levels, states = truth.eigenstates(chain.fields, bonds=bonds)
    wanted = truth.nearest(levels, 0, 4)
    for options in ({"solver": "dense"}, {"backend": MODELS[name][2]}, {"precision": "extended"}):
        found = solve(chain, states=4, **options)
        assert found["converged"].all()
        assert found["energy"] == pytest.approx(levels[wanted], abs=1e-11)
        expected = [truth.schmidt(psi, 5) for psi in states[wanted]]
        assert found["spectrum"] == pytest.approx(np.array(expected), abs=1e-10)


@pytest.mark.parametrize("name", ["ladder", "long range", "doubled and reversed"])
def test_extended_vectors_satisfy_h_to_thirty_digits(name):
    chain, bonds = model(name)
    found = solve(chain, states=1, precision="extended", observables="wavefunctions")
    with mpmath.workdps(50):
        parts = zip(
            basis(chain).tolist(), found["vectors"][0], found["vectors_low"][0], strict=True
        )
        psi = {state: mpmath.mpf(high) + low for state, high, low in parts}
        image = {}
        for state, amplitude in psi.items():
            z = [2 * (state >> (L - 1 - i) & 1) - 1 for i in range(L)]
            image[state] = mpmath.fdot(chain.fields.tolist(), z) * amplitude
            for i, j, jx, jz in bonds:
                swapped = state ^ (1 << (L - 1 - i)) ^ (1 << (L - 1 - j))
                image[state] += amplitude * z[i] * z[j] * jz / 2 + psi.get(swapped, 0) * jx
        energy = mpmath.fsum(psi[s] * image[s] for s in psi) / mpmath.fsum(
            a * a for a in psi.values()
        )
        assert max(abs(image[s] - energy * psi[s]) for s in psi) < 1e-29


@pytest.mark.parametrize("name", MODELS)
def test_mps_takes_open_chains_and_refuses_the_rest(name):
    chain, bonds = model(name)
    if name not in OPEN_CHAINS:
        with pytest.raises(EntspecError, match=r"MPS solver cannot .*bonds.*: use solver dense"):
            solve(chain, solver="mps")
        return
    found = solve(chain, solver="mps")
    levels, states = truth.eigenstates(chain.fields, bonds=bonds)
    same = np.abs(levels - found["energy"][0]).argmin()
    assert found["energy"][0] == pytest.approx(levels[same], abs=1e-10)
    assert np.nan_to_num(found["spectrum"][0]) == pytest.approx(
        truth.schmidt(states[same], 5), abs=1e-8
    )


def test_random_bonds_at_l30_against_free_fermions():
    chain = Chain(draw_fields(30, 6), jz=0, bond_disorder=0.8)
    found = solve(chain, chi=64, observables="magnetization")
    n, jx = found["resolved"][0], np.array([bond.jx for bond in chain.bonds])
    energy, values = truth.free_fermions(chain.fields, found["magnetization"][0], n, jx)
    assert found["energy"][0] == pytest.approx(energy, abs=1e-8) and n >= 5
    assert found["spectrum"][0, :n] == pytest.approx(values, rel=0.01, abs=0)


def test_a_result_holds_all_of_h(tmp_path):
    keys = "--bond-disorder 0.3 --jz 2 --j2 0.5 --tilt 1.5 --seed 4"
    in_process(
        "solve --length 6 --disorder 2 --realizations 60", keys, "--output", tmp_path / "a.h5"
    )
    result = load(tmp_path / "a.h5")
    fields, bonds = result["fields"][7], result["bonds"]
    assert fields == pytest.approx(draw_fields(6, 2, index=7, seed=4) + 1.5 * np.arange(6))
    assert bonds[..., 3] == pytest.approx(2 * bonds[..., 2])
    factors = bonds[..., 2] / np.where(bonds[..., 1] - bonds[..., 0] == 2, 0.5, 1)
    assert stats.kstest(factors.ravel(), stats.uniform(0.7, 0.6).cdf).pvalue > 1e-3
    levels = truth.eigenstates(fields, bonds=bonds[7])[0]
    assert result["energy"][7] == pytest.approx(levels[truth.nearest(levels, 0, 10)])


def test_bonds_from_a_file_rows_or_couplings_are_one_ensemble(tmp_path):
    rows, common = chain_of(*RANDOM), {"length": L, "disorder": 2}
    np.savetxt(tmp_path / "bonds.txt", rows)
    forms = [{"bonds": tmp_path / "bonds.txt"}, {"bonds": rows}, MODELS["by bond"][0]]
    results = [solve_ensemble(tmp_path / "a.h5", **common, **form) for form in forms]
    assert len({result.ensemble.name for result in results}) == 1 and "bonds" not in results[0]


def test_a_kind_of_coupling_is_one_function(monkeypatch):
    def dimerized(bonds, strength, lattice):
        for bond in bonds:
            yield bond._replace(jx=bond.jx * (1 + strength * (-1) ** bond.i))

    monkeypatch.setitem(couplings.COUPLINGS, "dimerization", dimerized)
    assert [bond.jx for bond in Chain(np.zeros(4), dimerization=0.5).bonds] == [1.5, 0.5, 1.5]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"jx": [1, 2]}, "one for each of the 3 bonds"),
        ({"bonds": [(0, 4, 1, 1)]}, "counted from 0 to 3"),
        ({"bonds": [(1, 1, 1, 1)]}, "no pair of different sites"),
        ({"bonds": [(0, 1, 1)]}, r"rows \(i, j, jx, jz\)"),
        ({"bonds": [(0, 1, 1, 1)], "jz": 2}, "take the place of"),
        ({"jx": [1, 2, 3], "j2": 1}, "j2 needs one jx"),
    ],
)
def test_refusals(keys, cause):
    with pytest.raises(EntspecError, match=cause):
        Chain(np.ones(4), **keys)
