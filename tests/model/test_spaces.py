"""The keys jy, hx and terms: the H that they make, its space, and the symmetries that remain."""

import numpy as np
import pytest
import truth

import entspec
from entspec import Chain, EntspecError, X, Y, Z, draw_fields
from entspec.model.symmetry import symmetries

FIELDS, CLEAN = draw_fields(6, 2), np.zeros(6)
PXP = sum((1 - Z((i - 1) % 6)) * X(i) * (1 - Z((i + 1) % 6)) for i in range(6))
APART = "the sets of configurations that no term connects"
CURRENT = X(0) * Y(1) - Y(0) * X(1)


def test_jy_and_hx_are_those_of_the_formula():
    pairs = [(i, (i + d) % 6, share) for d, share in ((1, 1), (2, 0.3)) for i in range(6)]
    couplings = {"XX": 0.8, "YY": -0.5, "ZZ": 1.3}
    terms = [
        (share * c / 2, word, (i, j)) for i, j, share in pairs for word, c in couplings.items()
    ]
    terms += [(c, word, [i]) for i in range(6) for c, word in ((FIELDS[i], "Z"), (0.7, "X"))]
    chain = Chain(FIELDS, jx=0.8, jy=-0.5, jz=1.3, hx=0.7, j2=0.3, periodic=True)
    assert entspec.hamiltonian(chain).toarray() == pytest.approx(truth.pauli_sum(6, terms))


@pytest.mark.parametrize(
    ("keys", "space", "dimension"),
    [
        ({"jy": 1, "hx": 0, "terms": CURRENT}, "sz = 0", 20),
        ({"jy": 0, "terms": sum(Y(i) * Y(i + 1) for i in range(5)) / 2, "sz": 1}, "sz = 1", 15),
        ({"jy": 1 + 1e-9}, "parity = +1", 32),
        ({"terms": X(0) * Y(3), "parity": -1}, "parity = -1", 32),
        ({"hx": 1e-30}, "all states", 64),
        ({"sector": "full"}, "all states", 64),
    ],
)
def test_the_space_is_the_smallest_that_h_keeps(keys, space, dimension):
    chain = Chain(FIELDS, **keys)
    assert space in repr(chain) and len(entspec.basis(chain)) == dimension


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"terms": 1e-9j * X(0) + Z(0)}, "Hermitian"),
        ({"terms": X(0) * Y(0)}, "Hermitian"),
        ({"terms": Z(6)}, "no site 6"),
        ({"terms": np.nan * Z(0)}, "finite"),
        ({"terms": np.eye(64)}, "must be an operator"),
        ({"jy": 0.5, "sz": 0}, "does not keep Sz"),
        ({"hx": 1, "parity": 1}, "does not keep the parity"),
        ({"parity": 0}, "1 or −1"),
        ({"sz": 0, "parity": 1}, "has the parity -1"),
        ({"sz": 0, "sector": "full"}, "leave those keys out"),
    ],
)
def test_what_cannot_be_is_refused(keys, words):
    with pytest.raises(EntspecError, match=words):
        Chain(FIELDS, **keys)


@pytest.mark.parametrize(
    ("fields", "keys", "names"),
    [
        (FIELDS, {"jx": 0, "hx": 1}, []),
        (FIELDS, {"jy": 0.5}, []),
        (FIELDS, {"terms": CURRENT}, []),
        (FIELDS, {"sector": "full"}, ["Sz"]),
        (FIELDS, {"jy": -0.99}, []),
        (FIELDS, {"jy": -1}, [APART]),
        (FIELDS, {"jx": 0, "terms": PXP}, [APART]),
        (CLEAN, {"jx": 0, "jz": 0, "terms": PXP}, ["a reflection", "a translation", APART]),
        (FIELDS, {"jx": 0, "terms": PXP, "hx": 1e-6}, []),
        (FIELDS, {"jy": 0.5, "sector": "full"}, ["the parity"]),
        (CLEAN, {"jx": 0, "hx": 1, "bond_disorder": 0.5}, ["a spin flip"]),
        (CLEAN, {"jx": 0, "hx": 1, "bond_disorder": 0.5, "terms": 1e-6 * Z(0)}, []),
        (CLEAN, {"hx": 1, "bond_disorder": 0.5}, ["Sx", "a spin flip"]),
        (CLEAN + 1, {"jx": 0, "hx": 1}, ["a reflection"]),
        (CLEAN + 1, {"jx": 0, "hx": 1, "periodic": True}, ["a reflection", "a translation"]),
        (FIELDS, {"jx": 0, "terms": sum(map(X, range(5)))}, ["a product of Pauli matrices"]),
    ],
)
def test_a_symmetry_that_remains_is_named(fields, keys, names):
    assert symmetries(Chain(fields, **keys)) == names


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"observables": "number_entropy"}, "one Sz"),
        ({"observables": "spectrum_sz"}, "one Sz"),
        ({"observables": "coefficient_decay"}, "XXZ bonds"),
        ({"observables": "return_probability"}, "initial state"),
        ({"solver": "mps"}, "use solver"),
        ({"solver": "filter"}, "only a real H.*use solver dense"),
    ],
)
def test_what_has_no_meaning_says_why(keys, words):
    with pytest.raises(EntspecError, match=words):
        entspec.solve(Chain(FIELDS, terms=Y(2)), **keys)


def test_an_mps_measures_any_operator():
    operator = X(0) * Z(2) * X(3) + 2j * Y(1) * Y(4) + X(5) + Z(0) * Z(1) * Z(4) + X(1) * Y(2)

    def mean(sample):
        return sample.expect(operator)

    of_mps = entspec.solve(Chain(3 * FIELDS), solver="mps", observables=mean)
    exact = entspec.solve(Chain(3 * FIELDS), states=1, target=of_mps["energy"][0], observables=mean)
    assert of_mps["mean"] == pytest.approx(exact["mean"], abs=1e-6) and abs(exact["mean"]) > 0.01
