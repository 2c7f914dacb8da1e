"""Levels without states, and their form factor."""

import numpy as np
import pytest
import truth
from commands import in_process
from matplotlib.markers import CARETUPBASE
from spaces import SPACES, chain_of, members, model_for

import entspec
from entspec.errors import InputError, ObservableError


@pytest.mark.parametrize("imaginary", [0, 0.2])
@pytest.mark.parametrize("space", SPACES, ids=str)
def test_all_levels_in_every_space(space, imaginary):
    terms, inside = model_for(space, imaginary), members(space)
    levels = np.linalg.eigvalsh(truth.pauli_sum(space.length, terms)[np.ix_(inside, inside)])
    found = entspec.solve(chain_of(terms, space), levels_only=True)
    np.testing.assert_allclose(found["energy"], levels, atol=1e-13)
    assert "entropy" not in found


@pytest.mark.parametrize("solver", ["auto", "dense", "shift-invert"])
def test_some_levels_are_those_of_the_eigenstates(solver):
    chain, keys = entspec.Chain(100 * entspec.draw_fields(10, 3), jx=100), {"energy_density": 0.3}
    found = entspec.solve(chain, levels_only=True, states=7, solver=solver, **keys)
    np.testing.assert_allclose(found["energy"], entspec.solve(chain, states=7, **keys)["energy"])


def test_an_ensemble_of_levels(tmp_path):
    keys = {"length": 8, "disorder": 2, "realizations": 5, "observables": "gap_ratio"}
    whole = entspec.solve_ensemble(tmp_path / "whole.h5", states="all", **keys)
    in_process("solve --length 8 --disorder 2 --levels-only --output a.h5", cwd=tmp_path)
    assert "gap ratio" in in_process("show a.h5", cwd=tmp_path)
    levels = entspec.solve_ensemble(tmp_path / "b.h5", levels_only=True, **keys)
    np.testing.assert_allclose(levels["gap_ratio"], whole["gap_ratio"])
    table = entspec.table(whole, levels)
    assert table["gap_ratio"][0] == pytest.approx(table["gap_ratio"][1])
    assert table["entropy"].isna().sum() == 1
    assert "levels_only" not in entspec.table(whole)


def test_what_needs_states_is_refused():
    chain = entspec.Chain(entspec.draw_fields(6, 3))

    def ipr(sample):
        return sample.vectors**4

    for keys in ({"observables": "renyi"}, {"precision": "extended"}):
        with pytest.raises(InputError, match="levels_only finds none"):
            entspec.solve(chain, levels_only=True, **keys)
    with pytest.raises(InputError, match="give `states`"):
        entspec.solve(chain, levels_only=True, energy_density=0.1)
    with pytest.raises(ObservableError, match="levels_only finds no states"):
        entspec.solve(chain, levels_only=True, observables=ipr)
    with pytest.raises(InputError, match="levels_only is a key of levels"):
        entspec.evolve(chain, times=[1], levels_only=True)


def random_matrices(count, size):
    a = np.random.default_rng(0).normal(size=(count, size, size))
    return np.linalg.eigvalsh(a + a.transpose(0, 2, 1))


def test_the_form_factor_of_random_matrices(caplog):
    table = entspec.form_factor(random_matrices(300, 200))
    tau, k = table["tau"], table["form_factor"]
    for low, high, expected in [
        (0.05, 1, lambda t: 2 * t - t * np.log(1 + 2 * t)),
        (1, 5, lambda t: 2 - t * np.log((2 * t + 1) / (2 * t - 1))),
    ]:
        inside = tau.between(low, high)
        assert (k[inside] / expected(tau[inside])).mean() == pytest.approx(1, abs=0.04)
        pulls = (k[inside] - expected(tau[inside])) / table["form_factor_error"][inside]
        assert 0.6 < pulls.std() < 1.5
    assert table["thouless_tau"][0] < 0.04 and not caplog.text
    # The semicircle has the radius 2 √(2N), and so the density √(N/2) / π in its middle.
    assert table["heisenberg_time"][0] == pytest.approx(2 * 100**0.5, rel=0.03)


def test_uncorrelated_levels_have_no_ramp_whatever_their_density(caplog):
    table = entspec.form_factor(np.random.default_rng(0).normal(3, 7, (300, 400)))
    assert table["form_factor"][table["tau"] > 0.05].mean() == pytest.approx(1, abs=0.03)
    assert table["thouless_tau"][0] > 0.5 and "only a lower bound" in caplog.text


def test_the_noise_of_two_realizations_is_no_ramp():
    levels = np.random.default_rng(0).normal(size=(15, 2, 252))
    assert sum(entspec.form_factor(two)["has_ramp"][0] for two in levels) <= 1


def test_two_spectra_laid_over_each_other_miss_the_ramp():
    """Their form factor rises twice as fast, so it meets that of one matrix only near τ = 1."""
    table = entspec.form_factor(random_matrices(400, 100).reshape(200, 200))
    assert table["thouless_tau"][0] > 0.2


@pytest.mark.slow
def test_disorder_delays_the_thouless_time(tmp_path):
    keys = {"length": 10, "realizations": 150, "levels_only": True}
    results = [entspec.solve_ensemble(tmp_path / f"{w}.h5", disorder=w, **keys) for w in (1, 4)]
    table = entspec.form_factor(results)
    weak, strong = (rows.iloc[0] for _, rows in table.groupby("disorder"))
    assert strong["thouless_tau"] > max(0.4, 2 * weak["thouless_tau"])
    assert weak["thouless_time"] == pytest.approx(weak["thouless_tau"] * weak["heisenberg_time"])
    (ax,) = entspec.plot(table, "tau", "form_factor", by="disorder", log="xy").axes
    assert len(ax.containers) == 2
    ramp = table.query("disorder == 1")["random_matrix"]
    assert any(np.array_equal(line.get_ydata(), ramp) for line in ax.lines)
    (ax,) = entspec.plot(
        table.assign(has_ramp=table.disorder < 2), "disorder", "thouless_time"
    ).axes
    arrows = [line for line in ax.lines if line.get_marker() == CARETUPBASE]
    assert [list(line.get_xdata()) for line in arrows] == [[4]]
    as_map = entspec.plot_map(table, "disorder", "length", color="thouless_time")
    footnote = " ".join(" ".join(text.get_text() for text in as_map.texts).split())
    assert "only a lower bound" in footnote and "arrow" not in footnote
    few = entspec.solve_ensemble(tmp_path / "few.h5", length=8, disorder=1)
    with pytest.raises(InputError, match="50 or more levels"):
        entspec.form_factor(few)
    assert weak["has_ramp"] and not strong["has_ramp"]
    figure = entspec.plot(entspec.form_factor(results, few), "disorder", "thouless_time")
    assert len(figure.axes[0].lines[0].get_xdata()) == 2 and "lower" in figure.get_supxlabel()
    for y in ("form_factor --by disorder", "thouless_time"):
        in_process(f"plot 1.h5 4.h5 --y {y}", cwd=tmp_path)
    in_process("table 1.h5 --form-factor --output k.csv", cwd=tmp_path)
