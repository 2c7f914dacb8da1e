"""Python that explains itself."""

from collections.abc import Mapping

import numpy as np
import pytest
from commands import in_process

import entspec
from entspec import Chain, EntspecError, draw_fields, load, solve, solve_ensemble

pytestmark = pytest.mark.each_stack
CHAIN = Chain([0.1, -2, 1.3, 0.7])


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: Chain("abc"), "fields"),
        (lambda: Chain([1j, 2]), "fields"),
        (lambda: Chain([1, 2], jz="1"), "jz"),
        (lambda: Chain([1, 2], jx=None), "jx"),
        (lambda: Chain([1, 2], periodic="no"), "periodic"),
        (lambda: Chain([1, 2], sz=[0]), "sz"),
        (lambda: Chain([1, 2], bonds=3), "bonds"),
        (lambda: draw_fields("8", 5), "length"),
        (lambda: draw_fields(8, [1, 2]), "disorder"),
        (lambda: draw_fields(8, 1, index=0.5), "index"),
        (lambda: solve([1, 2]), "chain"),
        (lambda: solve(CHAIN, states="many"), "states"),
        (lambda: solve(CHAIN, target=np.ones(2)), "target"),
        (lambda: solve(CHAIN, observables=3), "observables"),
        (lambda: solve(CHAIN, jz=2), "jz belongs to the Chain"),
        (lambda: solve(CHAIN, state=2), "the nearest is 'states'"),
        (lambda: solve_ensemble(3, length=4, disorder=1), "output"),
        (lambda: solve_ensemble("a.h5", length=[4, 6], disorder=1), "length"),
        (lambda: solve_ensemble("a.h5", length=4, disorder=1, comm=2), "comm"),
        (lambda: solve_ensemble("a.h5", length=4, disorder=1, bonds=7), "bonds"),
        (lambda: solve_ensemble("a.h5", fields=np.ones((2, 2, 4))), "fields"),
        (lambda: entspec.hamiltonian(None), "chain"),
        (lambda: entspec.basis(Chain(np.ones(60))), "of memory"),
        (lambda: load(None), "path"),
        (
            lambda: load(solve_ensemble("a.h5", length=4, disorder=1).path, length="4"),
            "length must",
        ),
        (lambda: entspec.typical_spectrum("a.h5"), "result"),
        (lambda: entspec.fit_exponent(solve(CHAIN)), "result"),
        (lambda: entspec.plot_spectrum(solve(CHAIN)), "results"),
        (lambda: entspec.table(3), "paths"),
        (lambda: entspec.plot("a.h5", "disorder", "entropy"), "table"),
    ],
)
def test_a_wrong_argument_is_named(call, name):
    with pytest.raises(EntspecError, match=name):
        call()


def test_all_states_in_the_order_of_the_basis():
    found = solve(CHAIN, states="all", observables="wavefunctions")
    assert entspec.basis(CHAIN).tolist() == [0b0011, 0b0101, 0b0110, 0b1001, 0b1010, 0b1100]
    vectors = found["vectors"].T
    assert entspec.hamiltonian(CHAIN) @ vectors == pytest.approx(vectors * found["energy"])
    assert solve_ensemble("a.h5", length=6, disorder=1, states="all")["energy"].shape == (1, 20)


def test_a_result_is_a_mapping():
    result = solve_ensemble("a.h5", length=4, disorder=2, realizations=3, jz=0.5)
    assert isinstance(result, Mapping) and len(result) == len(dict(result)) == 11
    assert result.get("nothing") is None and result == load("a.h5")
    assert all(word in repr(result) for word in ("3 realizations", "jz=0.5", "entropy"))


def test_load_forgives_rounding_and_shows_what_differs():
    for n, (w, jz) in enumerate([(0.1 + 0.2, 1), (2, 1), (2, 0.5)]):
        solve_ensemble(f"{n}.h5", length=4, disorder=w, jz=jz)
    in_process("gather 0.h5 1.h5 2.h5 --output all.h5")
    assert load("all.h5", disorder=0.3).attrs["disorder"] == 0.1 + 0.2
    with pytest.raises(EntspecError, match=r"choose among\n  jz=(1|0.5)\n  jz=(1|0.5)$"):
        load("all.h5", disorder=2)
    with pytest.raises(EntspecError, match="0 ensembles"):
        load("all.h5", disorder=0.3001)
    texts = [text.get_text() for text in entspec.plot_spectrum("all.h5").legends[0].get_texts()]
    assert "$L$ = 4, disorder = 2, jz = 0.5" in texts
