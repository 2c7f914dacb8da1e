"""Whole-state algebra beside plain vectors, and the admixing that is built on it."""

import numpy as np
import pytest
import truth
from commands import assert_same_data, entspec, patched

from entspec import Chain, draw_fields, solve_ensemble
from entspec.solvers.mps import algebra, descent, schedule
from entspec.solvers.mps.resonances import with_resonances
from entspec.solvers.mps.sweep import Sweeper, product_state
from entspec.solvers.mps.team import Team
from entspec.solvers.mps.update import correction


def rough(chain, chi, sweeps, target=0.0):
    spins = (np.arange(chain.length) * chain.up % chain.length < chain.up).astype(int)
    sweeper = Sweeper(chain, Team(), *product_state(spins), mirrored=False)
    for _ in range(sweeps):
        sweeper.sweep(lambda p, x, *_: (x + correction(p, x, target, 5, 1e-6), None), chi, 0)
    return sweeper


def vector(state, mirrored=False):
    """Site by site, over every configuration."""
    rows = {(0, 0): np.ones((1, 1))}  # by (up spins, configuration)
    for site in state if mirrored else algebra.backwards(state):
        rows = {
            (q + s, 2 * c + s): row @ site[q, s]
            for (q, c), row in rows.items()
            for s in (0, 1)
            if (q, s) in site
        }
    psi = np.zeros(2 ** len(state))
    for (_, configuration), row in rows.items():
        psi[configuration] = row.item()
    return psi


def state_from(psi, chain):
    """A sum of product states, in the order of a sweeper that is not mirrored."""
    terms, one = [], np.ones((1, 1))
    for configuration in np.flatnonzero(psi):
        spins = (configuration >> np.arange(chain.length)) & 1
        sites = [{(int(spins[:i].sum()), int(s)): one} for i, s in enumerate(spins)]
        terms.append((psi[configuration], sites))
    return algebra.truncated(algebra.combination(terms), 1000)


@pytest.mark.parametrize("sweeps", [2, 3])
@pytest.mark.parametrize(
    ("length", "sz", "chi"), [(2, 0, 2), (3, 0.5, 1), (9, -1.5, 3), (10, 0, 5)]
)
def test_the_residual_is_that_of_the_full_hamiltonian(length, sz, chi, sweeps):
    jx, jz = np.random.default_rng(length).normal(size=(2, length - 1))
    chain = Chain(draw_fields(length, 2), jx=jx, jz=jz, sz=sz)
    sweeper = rough(chain, chi, sweeps)
    sweeper.theta = {q: block * (-1) ** q for q, block in sweeper.theta.items()}  # no eigenstate
    psi, r = (vector(f(sweeper), sweeper.mirrored) for f in (algebra.state_of, algebra.residual))
    image = truth.full_hamiltonian(chain.fields, bonds=chain.bonds) @ psi
    assert psi @ psi == pytest.approx(1)
    assert r @ r > 1e-3
    assert r == pytest.approx(image - (psi @ image) * psi, abs=1e-12)


def test_sums_overlaps_and_truncation():
    chain = Chain(draw_fields(10, 2))
    a, b = (algebra.state_of(rough(chain, chi, 4, target)) for chi, target in ((5, 0), (2, -9)))
    total = algebra.combination([(2.0, a), (-0.5, b)])
    expected = 2 * vector(a) - 0.5 * vector(b)
    assert vector(total) == pytest.approx(expected, abs=1e-13)
    assert algebra.overlap(total, b) == pytest.approx(expected @ vector(b))
    assert vector(algebra.truncated(total, 7)) == pytest.approx(expected, abs=1e-13)
    lost = np.sum((vector(algebra.truncated(total, 3)) - expected) ** 2)
    tails = [truth.schmidt(expected, cut)[3:].sum() for cut in range(1, 10)]
    assert 0 < max(tails) <= lost * (1 + 1e-9) <= 1.001 * sum(tails)


@pytest.mark.parametrize("angle", [0.01, 0.5])
def test_a_neighbouring_level_is_taken_out(angle):
    chain = Chain(draw_fields(10, 4))
    levels, states = truth.eigenstates(chain.fields)
    n = 100 + np.diff(levels)[100:150].argmin()
    mixed = state_from(np.cos(angle) * states[n] + np.sin(angle) * states[n + 1], chain)
    cured = with_resonances(algebra.sweeper_of(mixed, rough(chain, 1, 0), Team()), 64, 0.0)
    psi = vector(algebra.state_of(cured))
    assert abs(psi @ states[n + 1]) < 1e-3 * angle
    assert abs(psi @ states[n]) == pytest.approx(1, abs=1e-6)


STALLED = {"length": 20, "disorder": 4.5, "solver": "mps", "chi": 128, "first": 20}


@pytest.fixture(scope="module")
def admixed(tmp_path_factory):
    path = tmp_path_factory.mktemp("admixed") / "one.h5"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(schedule, "_IN_REACH_AT_HALF", (0, 1))
        yield path, solve_ensemble(path, **STALLED)


def test_admixing_lowers_a_variance_on_which_sweeps_stall(admixed, tmp_path, monkeypatch):
    monkeypatch.setattr(descent, "with_resonances", lambda sweeper, *_: sweeper)
    stalled, (_, result) = solve_ensemble(tmp_path / "a.h5", **STALLED), admixed
    assert result["energy"] == pytest.approx(stalled["energy"], abs=1e-6)
    assert result["variance"] < stalled["variance"] / 10


def test_ranks_that_admix_together_give_the_same_bits(admixed, tmp_path):
    flags = " ".join(f"--{key} {value}" for key, value in STALLED.items())
    arguments = f"solve {flags} --ranks-per-realization 2 --output"
    program = patched("entspec.solvers.mps.schedule._IN_REACH_AT_HALF", (0, 1))
    entspec(arguments, tmp_path / "two.h5", ranks=2, program=program)
    assert_same_data(admixed[0], tmp_path / "two.h5")
