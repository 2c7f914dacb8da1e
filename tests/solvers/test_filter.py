"""The polynomial filter, against full matrices and free fermions."""

import logging
from functools import cache

import numpy as np
import pytest
import truth
from numpy.polynomial.chebyshev import chebval

from entspec import Chain, EntspecError, draw_fields, solve
from entspec.linalg.spread import Spread
from entspec.linalg.team import Team
from entspec.solvers.base import Context, Request
from entspec.solvers.filter import SOLVER, crew, newton, polynomials, search
from entspec.solvers.filter.companions import WithCompanions

MODELS = {
    "strong": (8, {}),
    "weak": (0.3, {"periodic": True}),
    "frozen": (1e4, {}),
    "j2": (3, {"j2": 0.7, "jx": -1.5}),
    "clean ring": (0, {"periodic": True}),
    "free ring": (0, {"periodic": True, "jz": 0}),
    "bands": (0.1, {"jz": 30}),
    "two parts": (3, {"jx": [1] * 4 + [0] + [1] * 6}),
}


@cache
def model(name):
    """A chain of 12 sites, its matrix from Kronecker products, and its levels."""
    disorder, keys = MODELS[name]
    chain = Chain(draw_fields(12, disorder), **keys)
    sector = [n for n in range(2**12) if n.bit_count() == 6]
    matrix = (
        truth.full_hamiltonian(chain.fields, bonds=chain.bonds)[sector][:, sector].toarray().real
    )
    return chain, matrix, np.linalg.eigvalsh(matrix)


def assert_nearest(found, levels, target, tolerance=1e-11):
    """Distances are compared, since levels on the two sides of the target may tie."""
    target = np.clip(target, levels[0], levels[-1])
    expected = np.sort(np.abs(levels - target))[: len(found["energy"])]
    assert np.sort(np.abs(found["energy"] - target)) == pytest.approx(expected, abs=tolerance)
    assert found["converged"].all()


@pytest.fixture
def companions(monkeypatch):
    """Small sectors search as large ones do."""
    monkeypatch.setattr(search, "_WORTH_COMPANIONS", 0)


@pytest.mark.each_stack
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("strong", {}),
        ("strong", {"states": 1, "target": -21}),
        ("strong", {"target": 1e9}),
        ("strong", {"states": 120, "target": 4}),
        ("weak", {}),
        ("weak", {"states": 50, "energy_density": 0}),
        ("frozen", {}),
        ("j2", {"energy_density": 0.8}),
        ("two parts", {}),
        ("clean ring", {"states": 60}),
        ("free ring", {}),  # 20 times as many states at E = 0 as a block has
        ("bands", {"target": 0.3}),  # in a gap
    ],
)
def test_the_nearest_states_are_those_of_the_full_matrix(name, keys, request):
    if "states" not in keys:
        request.getfixturevalue("companions")
    chain, matrix, levels = model(name)
    found = solve(chain, solver="filter", observables="wavefunctions", **keys)
    scale = chain.norm_bound
    if "energy_density" in keys:
        assert found["target"] == pytest.approx(levels[0] + keys["energy_density"] * np.ptp(levels))
    assert_nearest(found, levels, found["target"], 1e-13 * scale)
    psi, energy = found["vectors"], found["energy"]
    assert np.abs(psi @ matrix - energy[:, None] * psi).max() < 1e-12 * scale
    assert psi @ psi.T == pytest.approx(np.eye(len(psi)), abs=1e-10)
    copies = (np.abs(levels - energy[:, None]) < 1e-13 * scale).sum(axis=1)
    assert (found["degenerate"] == (copies > 1)).all()
    assert ((found["resolved"] == 0) == found["degenerate"]).all()
    assert ("off_target" in found) == (keys.get("target") == 1e9)


@pytest.mark.parametrize("disorder", [1, 6])
def test_a_long_ring_of_free_fermions(disorder):
    fields = draw_fields(16, disorder)
    found = solve(Chain(fields, jz=0, periodic=True), solver="filter", observables="magnetization")
    assert_nearest(found, truth.free_levels(fields, 8, periodic=True), 0)
    assert np.abs(truth.free_levels(fields, 8) - found["energy"][0]).min() > 1e-8  # not an open one
    for values, spins, n in zip(
        found["spectrum"], found["magnetization"], found["resolved"], strict=True
    ):
        assert n > 20
        assert values[:n] == pytest.approx(
            truth.free_fermions(fields, spins, n, periodic=True)[1], rel=0.01, abs=0
        )


@pytest.mark.parametrize("precision", ["double", "extended"])
def test_what_is_called_resolved_is_right_and_as_much_as_shift_invert_resolves(precision):
    chain = Chain(draw_fields(12, 40))
    exact = solve(chain, solver="dense", precision="extended")
    found, peer = (solve(chain, solver=s, precision=precision) for s in ("filter", "shift-invert"))
    for values, right, n in zip(
        found["spectrum"], exact["spectrum"], found["resolved"], strict=True
    ):
        assert values[:n] == pytest.approx(right[:n], rel=0.01, abs=0)
    assert found["resolved"].sum() >= 0.9 * peer["resolved"].sum()
    if precision == "double":  # and what is not called so is wrong in places
        assert found["spectrum"] != pytest.approx(exact["spectrum"], rel=0.01, abs=0)


def errors_and_bounds(chain):
    exact = solve(chain, solver="dense", precision="extended", observables="wavefunctions")[
        "vectors"
    ]
    found = SOLVER.solve(chain, Request(), Context()).states
    signs = np.sign((exact * found.psi).sum(axis=1))[:, None]
    return np.linalg.norm(signs * found.psi - exact, axis=1), found.error


def test_the_error_is_a_bound_even_for_a_close_pair_and_after_too_few_rounds(monkeypatch):
    half = draw_fields(6, 2)
    mirrored = Chain(np.concatenate([half, half[::-1]]) + 1e-7 * draw_fields(12, 1), jx=0.1)
    errors, bounds = errors_and_bounds(mirrored)
    assert (errors <= bounds).all() and bounds.max() < 1e-13
    monkeypatch.setattr("entspec.solvers.filter.stretch._MOST_ROUNDS", 3)
    errors, bounds = errors_and_bounds(model("weak")[0])
    assert (errors <= bounds).all() and errors.max() > 1e-13


def test_corrections_that_barely_help_claim_no_digit(monkeypatch):
    inverse, rounds = polynomials.inverse, []
    one_round = newton.Newton.round
    monkeypatch.setattr(newton.Newton, "round", lambda self: rounds.append(one_round(self)))
    monkeypatch.setattr(
        polynomials, "inverse", lambda *a: inverse(*a) * (1 if len(rounds) < 2 else 0.01)
    )
    found = solve(model("weak")[0], solver="filter")
    assert not found["resolved"].any()


def test_levels_that_the_first_run_misses_are_found_by_the_next(monkeypatch, companions):
    run, sizes = search._run, []

    def forgetful(*arguments):
        found = run(*arguments)
        sizes.append(0 if found is None else len(found))
        return found[:-3] if len(sizes) == 1 else found  # without the three nearest σ

    monkeypatch.setattr(search, "_run", forgetful)
    chain, _, levels = model("strong")
    assert_nearest(solve(chain, solver="filter"), levels, 0)
    assert sizes[1] >= 3 and sizes[-1] == 0


def test_a_level_that_fills_the_window_many_times_is_refused():
    with pytest.raises(EntspecError, match=r"too close to be told apart.*shift-invert"):
        solve(Chain(np.zeros(12), bonds=[(0, 1, 1, 1)]), solver="filter", target=0.5)


@pytest.mark.parametrize("keys", [{"jx": 0}, {"sz": 4}, {"sz": 6}])
def test_chains_without_hops_or_without_room_for_a_window(keys):
    chain, states = Chain(draw_fields(12, 3), **keys), 1 if keys == {"sz": 6} else 10
    found, exact = (solve(chain, solver=name, states=states) for name in ("filter", "dense"))
    assert found["energy"] == pytest.approx(exact["energy"], abs=1e-12)


def test_a_large_uniform_field_costs_no_digit():
    chain, _, levels = model("strong")
    found = solve(Chain(chain.fields + 1e6), solver="filter")  # which is no energy at Sz = 0
    assert_nearest(found, levels, 0, 1e-8)


def test_the_polynomials_are_what_they_say():
    mu = np.linspace(-1, 1, 20_001)

    def values(weights):
        assert len(weights) % 4 == 0
        return chebval(mu, weights * np.resize([1, 1, -1, -1], len(weights)))

    left = np.abs(1 - mu * values(polynomials.inverse(0.01, 1e-3)))
    assert 5e-4 < left[np.abs(mu) >= 0.01].max() <= 1e-3 and left.max() == pytest.approx(1)
    width = polynomials.half_width(200, 0.6)
    assert ((values(polynomials.peak(200)) > 0.6) == (np.abs(mu) < width)).all()
    assert (values(polynomials.bell(width)) ** 2).mean() == pytest.approx(width, rel=0.02)


@pytest.mark.each_stack
def test_companions_save_steps_and_their_residuals_are_true():
    random = np.random.default_rng(0)
    angle = 31 * np.arcsin(random.uniform(-1, 1, 2000))
    f, g = np.array([np.sin(angle), 1 - np.cos(angle)]) / (31 * np.sin(angle / 31))
    start, steps = (f * random.normal(size=(4, 2000))).astype(np.float32), {}
    for kept in (0, 400):
        lanczos = WithCompanions(
            Spread(Team()), lambda v: np.float32([f * v, g * v]), start, 400, kept, 0.5
        )
        while lanczos.step() and kept not in steps:
            ritz = lanczos.ritz()
            inside = ritz.values > 0.6
            if lanczos.size > 40 and ritz.residuals[inside].max() < 1e-2:
                steps[kept] = lanczos.size
                y = lanczos.vectors(ritz.mixing[:, inside])
                residuals = np.linalg.norm(y * (f - ritz.values[inside, None]), axis=1)
                assert residuals == pytest.approx(ritz.residuals[inside], abs=2e-3)
                assert y @ y.T == pytest.approx(np.eye((f > 0.6).sum()), abs=1e-3)
    assert steps[400] < 0.75 * steps[0]


def test_a_search_that_outlasts_its_companions_goes_on_without(monkeypatch, companions):
    monkeypatch.setattr(search, "_COMPANIONS_A_LEVEL", 0.5)
    chain, _, levels = model("weak")
    assert_nearest(solve(chain, solver="filter"), levels, 0)


def test_three_threads_find_what_one_does_and_report_their_progress(monkeypatch, caplog):
    monkeypatch.setattr(crew, "_REPORT_SECONDS", 0)
    chain, _, levels = model("j2")
    with caplog.at_level(logging.INFO, "entspec"):
        assert_nearest(solve(chain, solver="filter", threads=3), levels, 0)
    assert "Lanczos vectors" in caplog.text and "correction 2 " in caplog.text


class Killed(Exception):
    pass


@pytest.fixture
def attempt(tmp_path, monkeypatch, companions):
    """Solve with a checkpoint, and die after so many products. Returns the states and products."""
    series, state = crew.Crew.series, {}

    def counted(self, *arguments):
        if self.products > state["most"]:
            raise Killed
        result = series(self, *arguments)
        state["products"] = self.products
        return result

    def run(chain, states=10, most=np.inf, folder="a"):
        (tmp_path / folder).mkdir(exist_ok=True)
        state.update(most=most, products=0)
        context = Context(checkpoint=tmp_path / folder / "state-0", checkpoint_seconds=0)
        return SOLVER.solve(chain, Request(states=states), context), state["products"]

    monkeypatch.setattr(crew.Crew, "series", counted)
    return run


@pytest.mark.parametrize(("states", "share"), [(10, 0.3), (10, 0.85), (60, 0.7)])
def test_a_killed_solve_goes_on_to_the_same_bits(attempt, states, share):
    chain = model("weak")[0]
    whole, products = attempt(chain, states, folder="whole")
    with pytest.raises(Killed):
        attempt(chain, states, share * products)
    resumed, rest = attempt(chain, states)
    assert rest < (1.05 - share) * products
    np.testing.assert_array_equal(resumed.states.psi, whole.states.psi)


@pytest.mark.parametrize("harm", ["cut", "overwritten", "emptied", "of another chain"])
def test_a_damaged_logbook_costs_only_time(attempt, tmp_path, harm):
    chain, _, levels = model("weak")
    with pytest.raises(Killed):
        attempt(model("strong")[0] if harm == "of another chain" else chain, most=2000)
    (logbook,) = tmp_path.glob("a/*-search")
    data = logbook.read_bytes()
    half = len(data) // 2
    harmed = {
        "cut": data[:half],
        "overwritten": data[:half] + bytes(100) + data[half + 100 :],
        "emptied": b"",
    }
    logbook.write_bytes(harmed.get(harm, data))
    assert_nearest(vars(attempt(chain)[0]), levels, 0)


def test_a_solve_that_cannot_save_says_so_and_goes_on(tmp_path, caplog):
    chain, _, levels = model("strong")
    context = Context(checkpoint=tmp_path / "missing" / "state-0", checkpoint_seconds=0)
    assert_nearest(vars(SOLVER.solve(chain, Request(), context)), levels, 0)
    assert "without saving its progress" in caplog.text
