import mpmath
import numpy as np
import pytest
import truth

from entspec import Chain, EntspecError, draw_fields, solve
from entspec.linalg import extended_svd, svd
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers import shift_invert
from entspec.solvers.shift_invert import options as petsc_options
from entspec.solvers.shift_invert import petsc
from entspec.solvers.shift_invert.layers import LayerFactor
from entspec.solvers.shift_invert.mumps import MumpsFactor

METHODS = {
    "dense": {"solver": "dense"},
    "levels": {"solver": "shift-invert", "backend": "levels"},
    "mumps": {"solver": "shift-invert", "backend": "mumps"},
}
MUMPS = pytest.param("mumps", marks=pytest.mark.petsc)


def name(case):
    return f"L{case['L']}-W{case['W']}"


def check_reference(case, floor, **options):
    """All that `resolved` covers is right to 1%, and it covers every λ above the floor."""
    found = solve(Chain(case["fields"]), states=len(case["states"]), **options)
    assert found["variance"].max() <= 1e-20
    for k, state in enumerate(case["states"]):
        exact = np.exp(state["ln_lambda"])
        covered = min(found["resolved"][k], len(exact))
        assert found["energy"][k] == pytest.approx(state["energy"], abs=1e-10)
        assert covered >= (exact > floor).sum()
        assert found["spectrum"][k, :covered] == pytest.approx(exact[:covered], rel=0.01, abs=0)


@pytest.mark.petsc
def test_slepc_and_mumps_are_really_there():
    assert petsc.has_mumps(), petsc.load()


@pytest.mark.parametrize("case", truth.reference("exact_spectra"), ids=name)
@pytest.mark.parametrize("method", ["dense", "levels", MUMPS])
@pytest.mark.parametrize(("precision", "floor"), [("double", 1e-20), ("extended", 1e-55)])
@pytest.mark.slow
def test_ninety_digit_reference(case, method, precision, floor):
    check_reference(case, floor, precision=precision, **METHODS[method])


@pytest.mark.parametrize("case", truth.reference("large_chains"), ids=name)
@pytest.mark.slow
def test_large_reference(case):
    check_reference(case, 1e-10)


@pytest.mark.petsc
@pytest.mark.slow
def test_extended_precision_at_l16_agrees_between_back_ends():
    chain = Chain(draw_fields(16, 7))
    a, b = (solve(chain, states=2, precision="extended", backend=x) for x in ("levels", "mumps"))
    for k, n in enumerate(a["resolved"]):
        assert n >= (a["spectrum"][k] > 1e-55).sum()
        assert a["spectrum"][k, :n] == pytest.approx(b["spectrum"][k, :n], rel=0.01, abs=0)


def check_against_dense(chain, states, target=0.0, **options):
    exact = solve(chain, solver="dense", states=states, target=target)
    found = solve(chain, solver="shift-invert", states=states, target=target, **options)
    assert found["converged"].all()
    distances = [np.sort(np.abs(x["energy"] - target)) for x in (found, exact)]
    assert distances[0] == pytest.approx(distances[1], abs=1e-10)
    for k, energy in enumerate(found["energy"]):
        j = np.abs(exact["energy"] - energy).argmin()
        if abs(exact["energy"][j] - energy) < 1e-10:  # else a tie in distance was broken otherwise
            n = min(found["resolved"][k], exact["resolved"][j])
            assert found["degenerate"][k] == exact["degenerate"][j]
            assert found["spectrum"][k, :n] == pytest.approx(
                exact["spectrum"][j, :n], rel=0.01, abs=0
            )
    return found


def random_problem(seed):
    random = np.random.default_rng(seed)
    length = int(random.integers(2, 13))
    up = int(np.clip(length // 2 + random.integers(-2, 3), 0, length))
    fields = random.choice([0, 1e-6, 0.5, 3, 10, 200]) * random.uniform(-1, 1, length)
    if random.random() < 0.2:
        fields = np.round(fields)  # repeated fields make degenerate levels and zero pivots
    jx, jz = random.choice([0, 1, 1, 1, -0.6, 0.01]), random.choice([0, 1, 1, 2.5, -1])
    chain = Chain(fields, jx=jx, jz=jz, periodic=random.random() < 0.3, sz=up - length / 2)
    states = min(int(random.integers(1, 16)), Hamiltonian(chain).dimension)
    return chain, states, random.choice([0, 0, 1, random.normal()]) * (1 + np.abs(fields).sum() / 3)


@pytest.mark.mpi
@pytest.mark.parametrize("seed", range(150))
def test_random_problems(seed):
    check_against_dense(*random_problem(seed))


@pytest.mark.parametrize("seed", range(150, 190))
def test_random_problems_without_petsc(seed, monkeypatch):
    monkeypatch.setattr(petsc, "load", lambda: "hidden by the test")
    check_against_dense(*random_problem(seed))


@pytest.mark.mpi
@pytest.mark.parametrize("backend", ["auto", MUMPS])
@pytest.mark.parametrize(
    ("disorder", "model"),
    [(0, {}), (200, {}), (5, {"jx": 0}), (5, {"jz": 0}), (0, {"jz": 0}), (0, {"periodic": True})],
)
def test_corners(disorder, model, backend):
    check_against_dense(Chain(draw_fields(12, disorder), **model), 8, backend=backend)


@pytest.mark.parametrize("backend", ["levels", MUMPS])
def test_target_on_a_level_or_outside(backend):
    chain = Chain(draw_fields(10, 4))
    levels, _ = truth.eigenstates(chain.fields)
    for target in (levels[120], levels[0], levels[-1], levels[0] + 0.3, -1e3, 1e300):
        found = solve(chain, backend=backend, states=5, target=target)
        wanted = truth.nearest(levels, np.clip(target, -1e3, 1e3), 5)
        assert found["energy"] == pytest.approx(levels[wanted], abs=1e-10)


@pytest.mark.slow
def test_free_fermion_levels_at_l16():
    fields = draw_fields(16, 0.5)
    levels = truth.free_levels(fields, 8)
    found = solve(Chain(fields, jz=0), states=50)
    assert found["energy"] == pytest.approx(levels[truth.nearest(levels, 0, 50)], abs=1e-10)
    assert found["converged"].all()


@pytest.mark.parametrize(("disorder", "periodic"), [(5, False), (0, True)])
@pytest.mark.petsc
@pytest.mark.slow
def test_block_lanczos_agrees_with_slepc(disorder, periodic, monkeypatch):
    """The clean ring has degenerate levels, which the shortcut must leave to SLEPc."""
    chain, shortcut, served = (
        Chain(draw_fields(16, disorder), periodic=periodic),
        shift_invert._search_in_blocks,
        [],
    )

    def spy(*problem):
        served.append(shortcut(*problem))
        return served[-1]

    monkeypatch.setattr(shift_invert, "_search_in_blocks", spy)
    found = solve(chain, states=25, target=0.1)
    assert (served[-1] is None) == periodic
    served.clear()
    monkeypatch.setattr(petsc_options, "steer_slepc", lambda: True)
    exact = solve(chain, states=25, target=0.1)
    assert not served
    assert found["energy"] == pytest.approx(exact["energy"], abs=1e-10)
    for k, n in enumerate(np.minimum(found["resolved"], exact["resolved"])):
        assert found["spectrum"][k, :n] == pytest.approx(exact["spectrum"][k, :n], rel=0.01, abs=0)


def test_degenerate_levels_are_flagged_and_not_resolved():
    chain = Chain(np.zeros(10), periodic=True)
    levels, _ = truth.eigenstates(chain.fields, periodic=True)
    found = solve(chain, solver="shift-invert", states=12, target=0.3)
    shared = [(np.abs(levels - energy) < 1e-9).sum() > 1 for energy in found["energy"]]
    assert any(shared)
    assert found["degenerate"].tolist() == shared
    assert not found["resolved"][shared].any()


@pytest.mark.parametrize("solver", ["dense", "shift-invert", "mps"])
def test_two_spins(solver):
    found = solve(Chain([0.5, -0.25]), solver=solver, states=1)
    assert np.abs(found["energy"] + 0.5) == pytest.approx(1.25)
    assert found["spectrum"][0] == pytest.approx([0.8, 0.2])


def test_more_states_than_exist():
    with pytest.raises(EntspecError, match=r"7 states .* only 6"):
        solve(Chain(np.ones(4)), states=7)


@pytest.mark.parametrize(("length", "sz"), [(2, 0), (3, 0.5), (9, -1.5), (13, 0.5), (14, 0)])
@pytest.mark.parametrize("columns", [1, 5])
def test_level_factorization_inverts(length, sz, columns):
    h = Hamiltonian(Chain(draw_fields(length, 3), jx=0.8, sz=sz))
    b = np.random.default_rng(0).standard_normal((h.dimension, columns))
    assert h.matrix(0.2) @ LayerFactor(h, 0.2).solve(b) == pytest.approx(b, abs=1e-8)


@pytest.mark.petsc
def test_mumps_is_given_more_workspace_when_it_runs_out():
    h, given = Hamiltonian(Chain(draw_fields(14, 0.01), jz=0.01)), petsc.modules()[0].Options()
    given.setValue("mat_mumps_icntl_14", 0)  # and the small diagonal delays many pivots
    try:
        factor = MumpsFactor(h, 0.0)
    finally:
        given.delValue("mat_mumps_icntl_14")
    assert factor.margin > 0
    b = np.ones((h.dimension, 1))
    assert h @ factor.solve(b) == pytest.approx(b, abs=1e-6)
    factor.close()


def test_second_svd_driver(monkeypatch):
    def give_up(*_, **__):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(np.linalg, "svd", give_up)
    assert svd.singular_values(np.array([[[0, 3.0], [4, 0]]])).tolist() == [[4, 3]]
    monkeypatch.setattr(svd.lapack, "dgesdd", lambda *_, **__: (None, None, None, 1))
    assert svd.svd(np.array([[0, 3.0], [4, 0]]))[1].tolist() == [4, 3]


def test_extended_svd_of_a_matrix_with_no_grading():
    random = np.random.default_rng(1)
    with mpmath.workdps(60):
        u, v = (mpmath.qr(mpmath.matrix(random.normal(size=(n, n)).tolist()))[0] for n in (8, 11))
        values = [mpmath.mpf(10) ** (-4 * i) for i in range(8)]
        matrix = np.array((u * mpmath.diag(values) * v[:8, :]).tolist())
        high = matrix.astype(float)
        low = (matrix - high).astype(float)
    assert extended_svd.singular_values(high, low) == pytest.approx(
        list(map(float, values)), rel=1e-3, abs=0
    )
