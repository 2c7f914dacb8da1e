"""A quench from any state, and `propagate`."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
import truth
from commands import in_process
from scipy.linalg import expm

import entspec
from entspec import Chain, EntspecError, X, Z, draw_fields, evolve, evolve_ensemble, propagate
from entspec.model.initial import _warn_of_basis_vector

FIELDS = draw_fields(6, 2)


def test_the_public_quench_from_a_ground_state():
    """The values are from DelMaestroGroup/papers-code-EntanglementQuantumQuench (MIT licence).

    Its t-V ring of 12 sites goes from V = 0 to 0.25. The columns are t, S and S₂.
    """
    t, entropy, renyi = np.transpose(
        [
            (0, 1.175475821530, 0.8854158610909),
            (1, 1.181400080156, 0.8757319960374),
            (20, 1.180368152089, 0.8857416053376),
            (100, 1.185615538892, 0.8829473403407),
        ]
    )
    before, after = (Chain(np.zeros(12), jx=-1, jz=v / 2, periodic=True) for v in (0, 0.25))
    ground = entspec.solve(before, states=1, energy_density=0, observables="wavefunctions")
    found = evolve(after, t, ground["vectors"][0], observables="renyi")
    assert found["entropy"] == pytest.approx(entropy, abs=1e-10)
    assert found["renyi"][:, 1] == pytest.approx(renyi, abs=1e-10)
    assert np.isnan(found["imbalance"]).all() and not found["initial_spins"].any()


@pytest.mark.parametrize("keys", [{}, {"sz": 1}, {"jy": 0.3}, {"hx": 0.8}], ids=str)
def test_a_typical_state_gives_the_autocorrelation(keys, tmp_path):
    """600 states in one H, against the trace, within four standard errors."""
    chain = Chain(FIELDS, **keys)
    u, z = expm(-1.5j * entspec.hamiltonian(chain).toarray()), Z(3).matrix(chain).toarray()
    c, m = np.trace(u.conj().T @ z @ u @ z).real / len(z), keys.get("sz", 0) / 3
    fields = np.tile(FIELDS, (600, 1))
    result = evolve_ensemble(
        tmp_path / "a.h5", fields=fields, times=[0, 1.5], initial="typical", **keys
    )
    start, later = result["magnetization"][:, :, 3].T
    bound = 4 * later.std() / 600**0.5
    assert start == pytest.approx(1) and abs(later.mean() - (m + c) / (1 + m)) < bound < 0.05


def test_l_zeros_and_ones_are_spins_though_a_vector_is_as_long():
    chain = Chain(FIELDS[:4], sz=1)
    for initial, spins in (([1, 0, 1, 1], [1, -1, 1, 1]), ([0, 0, 2, 0], [1, 1, -1, 1])):
        found = evolve(chain, [0], np.array(initial))
        assert found["initial_spins"].tolist() == spins and found["imbalance"] == [1]


@pytest.mark.parametrize("by_function", [False, True])
def test_a_basis_vector_that_is_read_as_spins_is_named(by_function, caplog):
    def up_site(vector):
        initial = (lambda chain, rng: vector) if by_function else vector
        return evolve(chain, [0], initial)["magnetization"].argmax()

    _warn_of_basis_vector.cache_clear()
    vector = entspec.basis(chain := Chain(FIELDS, sz=-2)) == 0b000010
    assert up_site(vector.astype(complex)) == 4 and not caplog.text
    assert up_site(vector.astype(float)) == 1
    assert caplog.text.count("read as spins, with site 1 up") == 1


def test_the_initial_configuration_decides_the_parity(caplog):
    found = evolve(Chain(FIELDS, jy=0), [1], "neel", observables="wavefunctions")
    start = entspec.basis(chain := Chain(FIELDS, jy=0, parity=-1)) == 0b101010
    expected = expm(-1j * entspec.hamiltonian(chain).toarray()) @ start
    assert found["vectors"][0] == pytest.approx(expected) and "number_entropy" not in found
    assert "into parity = -1, and the chain has parity = +1" in caplog.text
    with pytest.raises(EntspecError, match="parity = -1, and so lies outside"):
        evolve(Chain(FIELDS, jy=0, parity=1), [1], "neel")


@pytest.mark.parametrize("solver", ["chebyshev", "dense"])
def test_the_return_probability_needs_no_time_zero(solver):
    chain, psi = Chain(FIELDS, hx=0.5), np.exp(1j * np.arange(64)) / 8

    def overlap(sample):
        return sample.vectors @ sample.initial.conj()

    found = evolve(
        chain, [2, 1], 5 * psi, solver=solver, observables=["return_probability", overlap]
    )
    exact = [
        psi.conj() @ expm(-1j * t * entspec.hamiltonian(chain).toarray()) @ psi for t in (2, 1)
    ]
    assert found["overlap"] == pytest.approx(exact)
    assert found["return_probability"] == pytest.approx(np.abs(exact) ** 2)


@pytest.mark.parametrize(
    ("initial", "words"),
    [
        (np.full(64, 0.5), 'each of the 20 configurations.*sector="full"'),
        (np.zeros(20), "is zero"),
        (np.full(20, np.nan), "finite"),
        ([1, 0, 1], "3 spins"),
        (np.ones(64), 'sector="full"'),
        (lambda rng, chain: "neel", r"write unnamed\(chain, rng\)"),
        (lambda chain, rng: "111100", "it has sz = 1 and parity = \\+1"),
    ],
)
def test_what_is_no_state_is_refused(initial, words):
    with pytest.raises(EntspecError, match=words):
        evolve(Chain(FIELDS), [1], initial)


STATES = """
import numpy as np
import entspec

def tilted(chain, rng):
    angle = rng.uniform(0, np.pi)
    ups = np.array([c.bit_count() for c in entspec.basis(chain).tolist()])
    return np.cos(angle / 2) ** ups * np.sin(angle / 2) ** (chain.length - ups)
"""


def test_an_ensemble_starts_from_a_function(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("states.py").write_text(STATES)
    keys = "--length 6 --disorder 2 --sector full --times 0,1 --initial states.py:tilted"
    assert "space: all states" in in_process(f"evolve {keys} --realizations 2 --output a.h5")
    assert "2 already done" in in_process(f"evolve {keys} --realizations 3 --output a.h5")
    in_process(f"evolve {keys} --first 2 --output b.h5")
    result = entspec.load("a.h5", initial="tilted")
    total = result["magnetization"].sum(axis=2)
    assert total[:, 0] == pytest.approx(total[:, 1]) and len(set(total[:, 0])) == 3
    assert (result["entropy"][2] == entspec.load("b.h5")["entropy"][0]).all()
    assert "def tilted" in result.attrs["code_of_initial"]
    table, shown = entspec.table(result), in_process("show a.h5")
    assert table["imbalance"].isna().all() and table["entropy"][1] > 0
    assert "warning" not in shown and "nan" not in shown


def test_a_function_must_repeat_its_state_up_to_a_phase(tmp_path):
    def unseeded(chain, rng, spread):
        noise = np.random.default_rng().normal(size=21)
        return np.exp(1j * noise[0]) * (rng.normal(size=20) + spread * noise[1:])

    keys = {"length": 6, "disorder": 1, "times": [1]}
    assert evolve_ensemble(tmp_path / "a.h5", initial=partial(unseeded, spread=0), **keys)
    with pytest.raises(EntspecError, match="argument rng"):
        evolve_ensemble(tmp_path / "b.h5", initial=partial(unseeded, spread=0.01), **keys)


def test_a_kicked_chain_goes_there_and_back():
    """At these angles, the kicked Ising chain gains one bit of entropy in each period."""
    bonds = Chain(FIELDS, jx=0, jz=np.pi / 2, sector="full")
    kick = Chain(np.zeros(6), jx=0, jz=0, terms=np.pi / 4 * sum(map(X, range(6))))
    psi = start = np.full(64, 3.0)
    for periods in (1, 2):
        psi = propagate(kick, propagate(bonds, psi, 1), 1)
        assert truth.entropy(psi / 24, range(3)) == pytest.approx(periods * np.log(2))
    for _ in range(2):
        psi = propagate(bonds, propagate(kick, psi, -1), -1)
    assert psi == pytest.approx(start, abs=1e-12)


def test_propagate_takes_the_edge_cases(caplog):
    chain, psi = Chain(FIELDS), np.arange(20.0)
    assert (propagate(chain, psi, 0) == psi).all() and not propagate(chain, 0 * psi, 1).any()
    assert propagate(chain, 1e-200 * psi, 1) * 1e200 == pytest.approx(propagate(chain, psi, 1))
    propagate(chain, psi, -1)
    chain.fields[0] += 1
    assert propagate(chain, psi, -1) == pytest.approx(propagate(Chain(chain.fields), psi, -1))
    assert not caplog.text and len(propagate(chain, psi, 1e12)) and "rounding" in caplog.text
    for vector, t, words in (
        (psi[1:], 1, "20 config"),
        (psi, np.inf, "finite"),
        (psi, 1e17, "no digit"),
    ):
        with pytest.raises(EntspecError, match=words):
            propagate(chain, vector, t)
