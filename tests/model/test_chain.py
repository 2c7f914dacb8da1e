import hashlib

import mpmath
import numpy as np
import pytest
import truth
from scipy import stats

from entspec import Chain, EntspecError, draw_fields
from entspec.model.hamiltonian import Hamiltonian


@pytest.mark.parametrize(("length", "sz"), [(2, 0), (5, 0.5), (6, -1), (7, -3.5)])
@pytest.mark.parametrize("periodic", [False, True])
def test_hamiltonian_is_the_papers(length, sz, periodic):
    couplings = {"jx": 0.7, "jz": -1.3, "periodic": periodic}
    h = Hamiltonian(Chain(draw_fields(length, 3), sz=sz, **couplings))
    full = truth.full_hamiltonian(h.chain.fields, **couplings).toarray()
    assert h.dense() == pytest.approx(
        full[np.ix_(h.space.configurations, h.space.configurations)], abs=1e-14
    )


def test_residual_has_no_cancellation():
    h = Hamiltonian(Chain(draw_fields(4, 5), jx=0.7, jz=0.3))
    levels, vectors = np.linalg.eigh(h.dense())
    with mpmath.workdps(60):
        matrix = mpmath.matrix(h.off_diagonal.toarray().tolist())
        for i, spins in enumerate(h.space.spins.tolist()):
            field = mpmath.fdot(h.chain.fields.tolist(), spins)
            matrix[i, i] = (
                field + mpmath.mpf(0.3) / 2 * int(np.dot(spins[1:], spins[:-1])) - levels[2]
            )
        exact = [float(x) for x in matrix * mpmath.matrix(vectors[:, 2].tolist())]
    assert h.residual(levels[2:3], vectors[:, 2:3])[:, 0] == pytest.approx(exact, rel=1e-12, abs=0)


def test_fields_depend_on_their_key_alone():
    fields = draw_fields(6, 5, index=3, seed=1)
    assert (fields == draw_fields(6, 5.0, index=3, seed=1)).all()
    for other in (draw_fields(6, 5, index=4, seed=1), draw_fields(6, 5, index=3, seed=2)):
        assert not np.isin(fields, other).any()
    assert not np.allclose(fields / 5, draw_fields(6, 4, index=3, seed=1) / 4)


@pytest.mark.parametrize(
    ("distribution", "law"),
    [
        ("uniform", stats.uniform(-3, 6)),
        ("gaussian", stats.norm(0, 3)),
        ("quasiperiodic", stats.arcsine(-3, 6)),
    ],
)
def test_distributions(distribution, law):
    values = [draw_fields(4, 3, index=i, distribution=distribution)[2] for i in range(3000)]
    assert stats.kstest(values, law.cdf).pvalue > 1e-3


def test_fields_are_the_same_in_every_release():
    words = np.frombuffer(
        hashlib.shake_256(b"uniform 1 6 0x1.4000000000000p+2 3").digest(48), "<u8"
    )
    expected = 5 * (2 * ((words >> np.uint64(12)) + 0.5) / 2**52 - 1)
    assert (draw_fields(6, 5, index=3, seed=1) == expected).all()


def test_quasiperiodic_fields_turn_by_the_golden_angle():
    h = draw_fields(12, 3, distribution="quasiperiodic")
    assert h[2:] + h[:-2] == pytest.approx(2 * np.cos(np.pi * (5**0.5 - 1)) * h[1:-1])


def test_hot_region_is_in_the_middle():
    fields = np.array([draw_fields(10, 10, index=i, hot_length=4) for i in range(200)])
    assert np.abs(fields).max(axis=0).round().tolist() == [10] * 3 + [1] * 4 + [10] * 3


@pytest.mark.parametrize(
    ("fields", "sz", "cause"),
    [([1], None, "at least 2"), ([1, np.nan], None, "finite"), ([1, 2], 0.5, "no sector")],
)
def test_impossible_chains(fields, sz, cause):
    with pytest.raises(EntspecError, match=cause):
        Chain(fields, sz=sz)
