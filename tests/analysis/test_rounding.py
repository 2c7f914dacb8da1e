"""Values that agree up to rounding are one, an unknown error is NaN, and late times hold none."""

import mpmath
import numpy as np
import pandas as pd
import pytest
from commands import in_process, unpack
from synthetic import fake, power_laws

import entspec
from entspec.linalg.chebyshev import cos_sin_weights

pytestmark = pytest.mark.each_stack
SMALL = {"length": 6, "realizations": 4}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solved(*each, **shared):
    return [
        entspec.solve_ensemble(f"{n}.h5", overwrite=True, **SMALL | {"disorder": 2} | shared | keys)
        for n, keys in enumerate(each)
    ]


@pytest.mark.parametrize(
    ("key", "plain", "rounded", "other"),
    [
        ("jz", 0.3, 0.1 + 0.2, 0.3 + 1e-9),
        ("tilt", 0, 0.1 + 0.2 - 0.3, 1e-9),
        ("bonds", [(0, 1, 0.3, 1)], [(0, 1, 0.1 + 0.2, 1)], [(0, 1, 0.3 + 1e-9, 1)]),
        ("times", "log:0.1:100:7", np.logspace(-1, 2, 7), np.logspace(-1, 2 + 1e-9, 7)),
    ],
)
def test_keys_that_differ_by_rounding_pool(key, plain, rounded, other):
    results = solved({key: rounded}, {key: plain, "seed": 1}, {key: other, "seed": 2}, {key: plain})
    table = entspec.table(results).drop_duplicates(key)
    assert sorted(table["realizations"])[-2:] == [4, 8]
    pooled, alone = table.query("realizations == 8")[key], entspec.table(results[1])[key]
    assert pooled.item() == alone[0]


def test_the_last_bit_of_w_gives_new_realizations_at_one_w():
    results = solved(
        {"disorder": 0.1 + 0.2}, {"disorder": 0.3}, {"disorder": 0.1 + 0.2, "length": 4}
    )
    table = entspec.table(results)
    assert table[["disorder", "realizations"]].values.tolist() == [[0.3, 4], [0.3, 8]]
    assert table["entropy"][1] == pytest.approx(np.mean([r["entropy"] for r in results[:2]]))


@pytest.mark.parametrize(
    ("keys", "one", "other"),
    [({}, "dense", "shift-invert"), ({"times": [1]}, "dense", "chebyshev")],
)
def test_exact_solvers_pool(keys, one, other):
    results = solved({"solver": one}, {"solver": other, "first": 2}, **keys)
    (row,) = entspec.table(results).to_dict("records")
    assert row["realizations"] == 6 and set(row["solver"].split()) == {one, other}
    assert row["entropy"] == pytest.approx(solved({"realizations": 6}, **keys)[0]["entropy"].mean())


def test_where_takes_a_time_as_it_is_advised_or_printed():
    (result,) = solved({"times": [0.3, 0.1 + 0.2, *np.logspace(0, 2.5, 6)]})
    assert len(entspec.table(result)) == 7
    plot = "plot 0.h5 --x disorder --y imbalance"
    advised = in_process(plot, status=2).split()[-1]
    for condition in (advised, "time=316.23", "time=0.3"):
        in_process(plot, "--where", condition)
    assert "no row has" in in_process(plot, "--where time=316", status=2)


def lines(error):
    rows = [(size, w, (w - 2.4) * size) for size in (8, 10) for w in (1.0, 2.0, 3.0, 4.0)]
    return pd.DataFrame(rows, columns=["length", "disorder", "y"]).assign(y_error=error)


@pytest.mark.parametrize(
    ("table", "known"),
    [
        (lines(np.nan), False),
        (lines(0.1).drop(columns="y_error"), False),
        (lines([0.1, np.inf, *[0.1] * 6]), False),
        (lines([np.nan, *[0.1] * 7]), True),
    ],
)
def test_a_crossing_has_an_error_only_if_its_points_have(table, known):
    (row,) = entspec.crossings(table, "disorder", "y", "length").to_dict("records")
    assert row["disorder"] == pytest.approx(2.4)
    assert row["disorder_error"] > 0.01 if known else np.isnan(row["disorder_error"])
    assert ("unknown" in row["reason"]) != known


def test_a_value_that_one_realization_has_gets_no_error(tmp_path):
    for having, known in ((1, False), (2, True)):
        entropy = np.full((30, 4), np.nan)
        entropy[:having] = np.arange(having)[:, None]
        result = fake(tmp_path, power_laws(5, shape=(30, 4)), entropy=entropy)
        assert np.isfinite(entspec.table(result)["entropy_error"][0]) == known
    assert np.isnan(entspec.table(solved({"realizations": 2}))["entropy_spread_error"][0])


def overlap(sample):
    assert np.isnan(sample.vectors[0]).all() and np.isnan(sample.spectra()[0]).all()
    return np.nan_to_num(np.abs(sample.vectors @ sample.vectors[1].conj()))


def test_times_that_rounding_has_spoilt_hold_nan_and_are_done(caplog):
    """Free fermions have saturated long before t = 1e6, so later means must not differ."""
    keys = {"length": 8, "disorder": 1, "jz": 0, "realizations": 40}
    keys |= {"times": [1e16, 1e6, 1e13, 1e15], "observables": [overlap, "wavefunctions"]}
    result = entspec.evolve_ensemble("a.h5", **keys)
    assert "from t = 1e+15 on, rounding acts as an interaction" in caplog.text
    for name in ("imbalance", "entropy", "spectrum", "magnetization", "vectors", "overlap"):
        assert np.isnan(result[name][:, [0, 3]]).all() and np.isfinite(result[name][:, 1:3]).all()
    early, late = entspec.table(result)[:2].to_dict("records")
    assert late["entropy"] == pytest.approx(early["entropy"], abs=4 * early["entropy_error"])
    assert not result["resolved"][:, 0].any() and not result.without_state()
    assert (entspec.evolve_ensemble("a.h5", **keys)["seconds"] == result["seconds"]).all()


def test_a_released_quench_with_such_times_is_outdated():
    unpack("released-functions")
    old = entspec.load("late.h5")
    assert "spoiled" in old.outdated[0] and np.isfinite(old["entropy"]).all()
    new = entspec.evolve_ensemble(
        "late.h5", length=6, disorder=5, jz=0, times=[1, 1e16], realizations=2
    )
    assert np.isnan(new["entropy"][:, 1]).all() and entspec.load("late.h5.outdated").outdated


@pytest.mark.parametrize("keys", [{"target": 50}, {"target": -50, "solver": "shift-invert"}])
def test_all_states_are_never_off_target(keys, caplog):
    chain = entspec.Chain([0.5, -1, 2, 0])
    unpack("released-functions")
    assert entspec.table("all.h5")["off_target"][0] == 0
    assert "off_target" not in entspec.solve(chain, states="all", **keys) and not caplog.text
    assert entspec.solve(chain, states=5, **keys)["off_target"]


@pytest.mark.parametrize("z", [1e-200, 1e-3, 2.404825557695773, 2000.0])
def test_the_weights_of_a_series_are_right_to_rounding(z):
    weights = cos_sin_weights(z)
    for n in np.unique(np.linspace(0, len(weights) - 1, 9).astype(int)).tolist():
        exact = (2 if n else 1) * mpmath.besselj(n, z, maxprec=20_000)
        assert abs(weights[n] - exact) < 2e-15
