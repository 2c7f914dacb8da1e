import numpy as np
import pytest
import truth

from entspec import Chain, EntspecError, draw_fields, solve
from entspec.linalg.team import Team
from entspec.solvers import mps
from entspec.solvers.base import Context, Request
from entspec.solvers.mps import schedule
from entspec.solvers.mps.edges import edges
from entspec.solvers.mps.measure import measure
from entspec.solvers.mps.schedule import EACH_RUNG, Effort, staged
from entspec.solvers.mps.sweep import Sweeper, product_state
from entspec.solvers.mps.update import correction, resonance

pytestmark = pytest.mark.each_stack


def check_is_eigenstate(chain, found):
    for k, energy in enumerate(found["energy"]):
        exact = solve(chain, states=1, target=energy)
        n = min(found["resolved"][k], exact["resolved"][0])
        assert found["converged"][k]
        assert energy == pytest.approx(exact["energy"][0], abs=1e-9)
        assert found["entropy"][k] == pytest.approx(exact["entropy"][0], abs=1e-4)
        assert n >= 1
        assert found["spectrum"][k, :n] == pytest.approx(exact["spectrum"][0, :n], rel=0.01, abs=0)


@pytest.mark.parametrize(
    ("length", "disorder", "model"),
    [
        (14, 5, {}),
        (14, 10, {}),
        (12, 4, {}),
        (10, 0.5, {}),
        (12, 200, {}),
        (3, 2, {}),
        (11, 5, {"sz": -1.5, "jx": -0.6, "jz": 2}),
        (6, 5, {"sz": 3}),
        (10, 5, {"jx": 0}),  # every start is already an eigenstate
    ],
)
@pytest.mark.slow
def test_states_are_those_of_the_exact_solvers(length, disorder, model):
    chain = Chain(draw_fields(length, disorder), **model)
    check_is_eigenstate(chain, solve(chain, solver="mps"))


@pytest.mark.parametrize("index", [0, 1007, 1027, 1083])
@pytest.mark.slow
def test_close_levels_are_parted_where_chi_holds_the_whole_state(index):
    chain = Chain(draw_fields(14, 5, index=index))
    found = solve(chain, solver="mps")
    assert np.ptp(solve(chain, states=2, target=found["energy"][0])["energy"]) < 1e-3
    assert found["variance"][0] < 1e-18 and found["resolved"][0] >= 10
    check_is_eigenstate(chain, found)


def test_what_is_left_of_a_close_level_is_not_resolved(monkeypatch):
    """After too few steps the variance is tiny, and the twin has the same fault."""
    monkeypatch.setattr("entspec.solvers.mps.update.THOROUGH", Effort(50, 0.0))
    chain = Chain(draw_fields(14, 5))
    found = solve(chain, solver="mps")
    exact = solve(chain, states=1, target=found["energy"][0])
    assert np.abs(found["spectrum"][0, :40] / exact["spectrum"][0, :40] - 1).max() > 0.01
    check_is_eigenstate(chain, found)


@pytest.mark.slow
def test_a_tiny_variance_of_the_twin_is_not_rounding():
    """At L = 12, χ/2 = 64 holds the whole state."""
    for index in range(3):
        found = solve(Chain(draw_fields(12, 4, index=index)), solver="mps", chi=128)
        assert found["half_chi_variance"][0] < 1e-22


@pytest.mark.parametrize("seed", range(12))
def test_random_problems(seed):
    random = np.random.default_rng(seed)
    length = int(random.integers(2, 11))
    fields = draw_fields(length, random.choice([1, 4, 20]), seed=seed)
    sz = random.integers(1, length) - length / 2
    chain = Chain(fields, jx=random.normal(), jz=random.normal(), sz=sz)
    check_is_eigenstate(chain, solve(chain, solver="mps", target=3 * random.normal()))


def test_clean_chain_and_far_target():
    levels, _ = truth.eigenstates(np.zeros(8))
    assert np.abs(levels - solve(Chain(np.zeros(8)), solver="mps")["energy"]).min() < 1e-9
    chain = Chain(draw_fields(8, 1))
    lowest = truth.eigenstates(chain.fields)[0][0]
    assert solve(chain, solver="mps", target=-1e6)["energy"] == pytest.approx([lowest], abs=1e-9)


def test_the_papers_schedule_finds_the_state_nearest_the_target():
    chain = Chain(draw_fields(8, 5))
    found = solve(chain, solver="mps", schedule="paper")
    assert found["energy"] == pytest.approx(solve(chain, states=1)["energy"], abs=1e-9)


@pytest.mark.parametrize(("length", "states"), [(12, 3), (4, 6), (6, 4)])
@pytest.mark.slow
def test_several_states_are_different(length, states):
    chain = Chain(draw_fields(length, 6))
    found = solve(chain, solver="mps", states=states)
    assert np.diff(found["energy"]).min() > 1e-6
    check_is_eigenstate(chain, found)


@pytest.mark.parametrize(("length", "index"), [(30, 0), (30, 1), (30, 2), (100, 0)])
@pytest.mark.slow
def test_free_fermions(length, index):
    fields = draw_fields(length, 5, index=index)
    found = solve(Chain(fields, jz=0), chi=200 if length == 30 else 48, observables="magnetization")
    n = found["resolved"][0]
    energy, values = truth.free_fermions(fields, found["magnetization"][0], n)
    assert found["energy"][0] == pytest.approx(energy, abs=1e-8)
    assert n >= (5 if length == 30 else 1)
    assert found["spectrum"][0, :n] == pytest.approx(values, rel=0.01, abs=0)


@pytest.mark.parametrize("chi", [3, 12, 32])
def test_variance_is_the_norm_of_the_residual(chi):
    chain = Chain(draw_fields(10, 3))
    found = solve(chain, solver="mps", chi=chi, observables="wavefunctions")
    psi = truth.contract(found["tensors"][0])
    residual = truth.full_hamiltonian(chain.fields) @ psi - found["energy"][0] * psi
    assert psi @ psi == pytest.approx(1, abs=1e-12)
    assert found["variance"][0] == pytest.approx(residual @ residual, rel=1e-4, abs=1e-26)
    assert found["converged"][0] == (chi == 32)
    assert found["spectrum"][0, :3] == pytest.approx(truth.schmidt(psi, 5)[:3])


def rough_state(chain, chi):
    spins = np.arange(chain.length) % 2
    sweeper = Sweeper(chain, Team(), *product_state(spins), mirrored=False)
    for _ in range(6):
        sweeper.sweep(lambda p, x, *_: (x + correction(p, x, 0.0, 50, 1e-6), None), chi, 0)
    return sweeper


def test_local_operator_is_the_projected_square():
    """θ·Mθ = ‖(H − σ)ψ‖² for a truncated state with a random centre, which fixes M."""
    chain, random = Chain(draw_fields(10, 2), jx=0.8, jz=1.4), np.random.default_rng(0)
    sweeper = rough_state(chain, 5)
    for _ in range(4):
        sweeper.step(*sweeper.split(5, 0)[:2])
    problem = sweeper.problem()
    x = random.normal(size=problem.size)
    x /= np.linalg.norm(x)
    expected = x @ problem.squared(x, 0.7)
    sweeper.theta = problem.blocks(x)
    for _ in range(2):
        sweeper.sweep(lambda _, theta, *__: (theta, None), 32, 1e-28)
    psi = truth.contract(measure(sweeper, 32).tensors)
    image = truth.full_hamiltonian(chain.fields, 0.8, 1.4) @ psi - 0.7 * psi
    assert expected == pytest.approx(image @ image, rel=1e-12)


def test_resonance_is_the_state_that_is_mixed_in():
    """At the middle of a whole chain, θ = cos a |m⟩ + sin a |n⟩ couples to one state alone."""
    chain = Chain(draw_fields(6, 1))
    sweeper = rough_state(chain, 8)
    for _ in range(2):
        sweeper.step(*sweeper.split(8, 0)[:2])
    problem = sweeper.problem()
    levels, states = np.linalg.eigh([problem.shifted_h(x, 0.0) for x in np.eye(problem.size)])
    assert levels == pytest.approx(truth.eigenstates(chain.fields)[0])
    m, n, a = states[:, 9], states[:, 10], 0.1
    phi = resonance(problem, np.cos(a) * m + np.sin(a) * n, Effort(100), None)
    assert abs(phi @ (np.cos(a) * n - np.sin(a) * m)) == pytest.approx(np.linalg.norm(phi))
    assert phi @ phi > 0


def test_the_state_stays_normalized_beside_a_resonance():
    sweeper, norms = rough_state(Chain(draw_fields(10, 3)), 6), []

    def update(problem, theta, _hint, _bond):
        norms.append(theta @ theta)
        return theta, np.full(problem.size, 0.05)

    sweeper.sweep(update, 6, 0, mix=True)
    assert norms == pytest.approx([1] * 9, abs=1e-12)


def test_a_truncated_dimer_is_not_called_converged():
    found = solve(Chain([0.3, -0.2]), solver="mps", chi=1)
    assert found["variance"] == pytest.approx([1])  # jx², for either product state
    assert not found["converged"][0]


@pytest.mark.parametrize(
    ("chi", "rungs"),
    [(200, [25, 50, 100, 200]), (64, [16, 32, 64]), (48, [24, 48]), (7, [7])],
)
def test_every_rung_has_the_same_stages(chi, rungs):
    each = [stage for stage in EACH_RUNG for _ in range(stage.sweeps)]
    assert staged(chi)[6:] == [(stage, size) for size in rungs for stage in each]


def test_the_twins_are_the_states_that_a_smaller_chi_gives():
    chain = Chain(draw_fields(16, 4))
    whole = solve(chain, solver="mps", chi=68)
    for name, chi in (("half", 34), ("quarter", 17)):
        alone = solve(chain, solver="mps", chi=chi)
        assert whole[f"{name}_chi_spectrum"][0, :chi] == pytest.approx(alone["spectrum"][0])
        assert np.isfinite(whole[f"{name}_chi_spectrum"]).sum() == chi
        assert whole[f"{name}_chi_variance"][0] == pytest.approx(alone["variance"][0])


@pytest.mark.slow
@pytest.mark.long
def test_holding_the_resonance_lowers_the_bias(monkeypatch):
    """Without it, the small λ_k lack weight."""

    def ln_small_values():
        chains = (Chain(draw_fields(24, 5, index=index)) for index in range(10))
        return np.log([solve(chain, chi=64)["spectrum"][0, 8:32] for chain in chains])

    holding = ln_small_values()
    monkeypatch.setattr(schedule, "EACH_RUNG", [s._replace(resonance=None) for s in EACH_RUNG])
    assert np.mean(holding - ln_small_values()) > 0.15


@pytest.mark.filterwarnings("error::RuntimeWarning")  # CG must not overflow single precision
@pytest.mark.parametrize("seed", range(16))
@pytest.mark.slow
def test_energy_density_has_the_true_edges_though_bonds_are_broken_or_weak(seed):
    random = np.random.default_rng(seed)
    length = int(random.integers(4, 13))
    jx, jz = np.ones(length - 1), np.full(length - 1, random.choice([1, 0, -2, 0.5]))
    jx[random.choice(length - 1, 1 + seed % 3, replace=False)] = random.choice([0, 0, 1e-9, 1e-3])
    fields, sz = (
        draw_fields(length, random.choice([0.3, 1, 5]), seed=seed),
        length % 2 / 2 - seed % 2,
    )
    chain = Chain(fields, jx=jx, jz=jz, sz=sz)
    levels = truth.eigenstates(fields, chain.up, bonds=chain.bonds)[0]
    density = [0, 0.3, 1, 0.8][seed % 4]
    found = solve(chain, solver="mps", chi=32, energy_density=density)
    assert found["target"] == pytest.approx(levels[0] + density * np.ptp(levels), abs=1e-7)
    assert 0 < density < 1 or found["energy"][0] == pytest.approx(found["target"], abs=1e-6)


@pytest.mark.parametrize("index", range(3))
@pytest.mark.slow
def test_the_edges_of_a_long_broken_chain_are_those_of_free_fermions(index):
    fields, jx = draw_fields(30, 1, index=index), 1.0 * (np.arange(29) % 7 != 5)
    orbitals = np.linalg.eigvalsh(np.diag(2 * fields) + np.diag(jx, 1) + np.diag(jx, -1))
    expected = orbitals[:15].sum() - fields.sum(), orbitals[15:].sum() - fields.sum()
    assert edges(Chain(fields, jx=jx, jz=0)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("chi", "life"), [(64, 4), (24, 14)])
@pytest.mark.slow
def test_a_resumed_solve_ends_in_the_same_bits(chi, life, tmp_path, monkeypatch):
    """Twins below χ = 16 take ten quick sweeps, between which nothing is saved."""
    chain, request = Chain(draw_fields(14, 4)), Request(states=1, chi=chi)
    sweep, sweeps, undisturbed = Sweeper.sweep, [], []
    monkeypatch.setattr(Sweeper, "sweep", lambda *a: undisturbed.append(1) or sweep(*a))
    whole = mps.solve(chain, request, Context()).states.members[0]

    def dying(*arguments):
        sweeps.append(1)
        if len(sweeps) % life == 0:
            raise KeyboardInterrupt
        return sweep(*arguments)

    monkeypatch.setattr(Sweeper, "sweep", dying)
    for _ in range(2 * whole.sweeps):
        try:
            resumed = mps.solve(
                chain, request, Context(None, tmp_path / "state", 0)
            ).states.members[0]
            break
        except KeyboardInterrupt:
            continue
    assert (resumed.energy, resumed.variance) == (whole.energy, whole.variance)
    assert [resumed.twins[n].variance for n in (2, 4)] == [whole.twins[n].variance for n in (2, 4)]
    assert len(sweeps) <= len(undisturbed) * 4 / 3 + 3


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        ({"periodic": True}, {}, "cannot close the chain"),
        ({}, {"precision": "extended"}, "no extended precision"),
        ({}, {"observables": "gap_ratio"}, "cannot give gap_ratio"),
        ({}, {"observables": "coefficient_decay"}, "cannot give coefficient_decay"),
        ({}, {"states": "all"}, "needs an exact solver"),
    ],
)
def test_refusals(model, options, cause):
    with pytest.raises(EntspecError, match=cause):
        solve(Chain(np.ones(8), **model), solver="mps", **options)


class Member(Team):
    """One of several ranks. It receives just what is sent, from `whole`."""

    def __init__(self, rank, size, whole):
        super().__init__()
        self.rank, self.size, self.whole, self.received = rank, size, whole, 0

    def share(self, vector, parts):
        for count, first in zip(*parts, strict=True):
            vector[first : first + count] = self.whole[first : first + count]
            self.received += count


@pytest.mark.parametrize("ranks", [2, 3, 5])
def test_a_rank_receives_all_the_rows_that_h_couples_to_its_own(ranks, monkeypatch):
    sweeper, received, sizes = rough_state(Chain(draw_fields(14, 1)), 40), 0, 0
    monkeypatch.setattr("entspec.solvers.mps.layout._WORTH_SHARING", 0)
    monkeypatch.setattr("entspec.solvers.mps.layout._ROWS_AT_ONCE", 1)
    while len(sweeper.right) > 1:
        x = np.random.default_rng(0).normal(size=sweeper.problem().size)
        for rank in range(ranks):
            problem = sweeper.for_team(member := Member(rank, ranks, x)).problem()
            own, held = slice(*problem._layout.local_range), np.full_like(x, np.nan)
            held[own] = x[own]
            expected = sweeper.problem().shifted_h(x, 0.3)
            assert (problem.shifted_h(held, 0.3)[own] == expected[own]).all()
            received, sizes = received + member.received, sizes + len(x)
        sweeper.step(*sweeper.split(40, 0)[:2])
    assert ranks > 2 or received < 0.7 * sizes
