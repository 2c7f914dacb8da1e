"""Each against the textbook formula, on states in the full Hilbert space."""

from itertools import pairwise

import numpy as np
import pytest
import truth
from scipy.special import entr

from entspec import Chain, draw_fields, solve

SHARED = [
    "renyi",
    "number_entropy",
    "spectrum_sz",
    "magnetization",
    "correlations",
    "central_entropies",
]


@pytest.mark.parametrize(
    ("solver", "length", "sz", "cut", "periodic"),
    [
        ("dense", 8, 0, 4, False),
        ("dense", 7, -0.5, 1, True),
        ("shift-invert", 9, 1.5, 3, True),
        ("shift-invert", 9, 0.5, 6, False),
        ("mps", 9, -0.5, 3, False),
    ],
)
def test_observables(solver, length, sz, cut, periodic):
    chain = Chain(draw_fields(length, 2), sz=sz, periodic=periodic)
    found = solve(chain, solver=solver, states=2, cut=cut, observables=SHARED)
    levels, states = truth.eigenstates(chain.fields, chain.up, periodic=periodic)
    z = np.array([truth.operator(length, {i: truth.Z}).diagonal() for i in range(length)])
    left_sz = z[:cut].sum(axis=0) / 2
    for k, energy in enumerate(found["energy"]):
        psi = states[np.abs(levels - energy).argmin()]
        values = truth.schmidt(psi, cut)
        sectors = {m: psi * (left_sz == m) for m in set(left_sz)}
        expected = {
            "entropy": entr(values).sum(),
            "renyi": [np.log((values**n).sum()) / (1 - n) for n in (0.5, 2, 3)]
            + [-np.log(values[0])],
            "number_entropy": sum(entr(part @ part) for part in sectors.values()),
            "magnetization": z @ psi**2,
            "correlations": (z * psi**2) @ z.T,
            "central_entropies": [
                entr(truth.schmidt(psi, c)).sum() for c in (cut - 1, cut, cut + 1)
            ],
        }
        for name, value in expected.items():
            assert found[name][k] == pytest.approx(np.array(value), abs=1e-7), name
        for m, part in sectors.items():
            own = found["spectrum"][k][found["spectrum_sz"][k] == m]
            assert own == pytest.approx(truth.schmidt(part, cut)[: len(own)], abs=1e-9)
            assert own.sum() == pytest.approx(part @ part, abs=1e-9)


def test_vectors_participation_and_gap_ratio():
    chain = Chain(draw_fields(10, 2))
    found = solve(
        chain, states=6, observables=["wavefunctions", "participation_entropy", "gap_ratio"]
    )
    levels, states = truth.eigenstates(chain.fields)
    wanted = truth.nearest(levels, 0, 6)
    inside = states[wanted][:, [s for s in range(1024) if s.bit_count() == 5]]
    assert np.abs(found["vectors"] @ inside.T) == pytest.approx(np.eye(6), abs=1e-9)
    assert found["participation_entropy"] == pytest.approx(entr(inside**2).sum(axis=1))
    ratios = np.diff(levels[wanted])[1:] / np.diff(levels[wanted])[:-1]
    assert found["gap_ratio"] == pytest.approx(np.minimum(ratios, 1 / ratios).mean())


def test_thouless_parameter_pairs_the_element_and_the_gap_of_the_same_two_states():
    chain = Chain(draw_fields(8, 4), jz=0.8)
    levels, states = truth.eigenstates(chain.fields, jz=0.8)
    v = states @ truth.operator(8, {0: truth.Z}) @ states.T
    shifted = sorted((levels[n] + v[n, n], n) for n in range(70))
    pairs = sorted(pairwise(shifted), key=lambda pair: abs(pair[0][0] + pair[1][0]))[:10]
    expected = np.mean([np.log(abs(v[m, n]) / (upper - lower)) for (lower, m), (upper, n) in pairs])
    assert solve(chain, observables="thouless")["thouless"] == pytest.approx(expected)
    assert any(abs(m - n) > 1 for (_, m), (_, n) in pairs)  # so the order matters here


def test_entanglement_levels_of_ergodic_states_repel_as_goe():
    chains = [Chain(draw_fields(14, 0.5, index=i)) for i in range(4)]
    ratios = [
        solve(c, observables="entanglement_gap_ratio")["entanglement_gap_ratio"] for c in chains
    ]
    assert np.mean(ratios) == pytest.approx(0.53, abs=0.02)


@pytest.mark.parametrize("solver", ["dense", "shift-invert", "mps"])
def test_energy_density(solver):
    chain = Chain(draw_fields(10, 3))
    levels, _ = truth.eigenstates(chain.fields)
    found = solve(chain, solver=solver, states=1, energy_density=0.3)
    target = 0.7 * levels[0] + 0.3 * levels[-1]
    assert found["target"] == pytest.approx(target, abs=1e-8)
    if solver != "mps":
        assert found["energy"] == pytest.approx(levels[truth.nearest(levels, target, 1)])
