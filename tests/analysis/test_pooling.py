"""Nothing stale is handed out, and a statistic says when its premise fails."""

import os
import shutil

import numpy as np
import pytest
from commands import assert_same_data, in_process

import entspec
from entspec import Chain, EntspecError, crossings, draw_fields, load, solve_ensemble, table
from entspec.model.symmetry import symmetries
from entspec.run import fan_out
from entspec.study import upkeep
from entspec.study.config import Study
from entspec.study.shards import shards

pytestmark = pytest.mark.each_stack
H = np.random.default_rng(0).uniform(-3, 3, (9, 6))


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "change",
    [
        lambda: solve_ensemble("a.h5", length=6, disorder=9, realizations=3, overwrite=True),
        lambda: solve_ensemble("a.h5", length=6, disorder=1, realizations=5),  # rows before ours
        lambda: shutil.copy(solve_ensemble("b.h5", length=6, disorder=2).path, "a.h5"),
        lambda: os.remove("a.h5"),
    ],
)
def test_a_result_whose_file_has_changed_says_so(change):
    result = solve_ensemble("a.h5", length=6, disorder=1, first=1, realizations=3)
    change()
    for use in (
        lambda: result["entropy"],
        lambda: list(result.batches("energy")),
        lambda: table(result),
    ):
        with pytest.raises(EntspecError, match=r"a\.h5 has changed"):
            use()


def test_a_result_keeps_its_numbers_when_its_file_grows():
    result = solve_ensemble("a.h5", length=6, disorder=1, realizations=3)
    before = dict(result)
    solve_ensemble("a.h5", length=6, disorder=1, realizations=7)
    np.testing.assert_equal(dict(result), before)


@pytest.fixture
def solved(monkeypatch):
    """The indices computed so far. Realization 4 interrupts the run the first time."""
    indices, real = [], fan_out.solve_realization

    def spy(e, index, context):
        indices.append(index)
        if indices.count(4) == 1 and index == 4:
            raise KeyboardInterrupt
        return real(e, index, context)

    monkeypatch.setattr(fan_out, "solve_realization", spy)
    return indices


def test_a_fields_file_that_has_grown_extends_its_run(solved):
    np.savetxt("h.txt", H[:2])
    first = solve_ensemble("a.h5", fields="h.txt")
    np.savetxt("h.txt", H[:6])
    with pytest.raises(KeyboardInterrupt):
        solve_ensemble("a.h5", fields="h.txt")
    assert load("a.h5", partial=True)["fields"].tolist() == H[:4].tolist()
    np.savetxt("h.txt", H)
    solve_ensemble("a.h5", fields="h.txt")
    assert solved == [0, 1, 2, 3, 4, 4, 5, 6, 7, 8] and len(first["fields"]) == 2
    assert_same_data("a.h5", solve_ensemble("b.h5", fields=H).path)
    with pytest.raises(EntspecError, match="holds another result"):
        solve_ensemble("a.h5", fields=[*H[:3], -H[3], *H[4:], -H[0]])


def test_a_study_keeps_the_rows_of_a_fields_file_that_has_grown(solved):
    for rows in (2, 4):
        np.savetxt("h.txt", H[:rows])
        study = Study.from_values({"fields": "h.txt"})
        (shard,) = shards(study)
        upkeep.prepare(study, [shard])
        in_process("solve", *shard.arguments())
    assert solved == [0, 1, 2, 3] and load(shard.path)["fields"].tolist() == H[:4].tolist()


def test_the_table_shows_the_window_of_gamma(caplog):
    results = [solve_ensemble(f"{n}.h5", length=n, disorder=5, realizations=9) for n in (8, 12)]
    assert table(results)["gamma_window"].tolist() == ["k=2..4", "k=2..16"]
    assert "k=2..4" in in_process("table 8.h5 12.h5")
    entspec.plot(table(results), "length", "gamma")
    assert "different windows: k=2..16, k=2..4" in caplog.text


def test_seeds_pool_in_what_they_share():
    keys = {"length": 10, "disorder": 3, "states": 4}
    a = solve_ensemble("a.h5", realizations=6, observables=["renyi", "number_entropy"], **keys)
    b = solve_ensemble("b.h5", realizations=4, seed=1, observables="number_entropy", **keys)
    c = solve_ensemble("c.h5", realizations=5, seed=1, observables="thouless", **keys)
    (row,) = table(a, b, c).to_dict("records")
    assert (row["realizations"], row["solver"]) == (11, "dense shift-invert")
    for column, parts in {
        "entropy": [a["entropy"], c["entropy"]],
        "number_entropy": [a["number_entropy"], b["number_entropy"]],
        "renyi_2": [a["renyi"][..., 1]],
        "thouless": [c["thouless"]],
    }.items():
        assert row[column] == pytest.approx(np.concatenate(parts).mean())
        assert row.get(f"{column}_realizations", 11) == sum(map(len, parts))


def test_repeated_fields_are_named_and_shrink_no_error(caplog):
    once = table(solve_ensemble("a.h5", fields=H[:5]))
    assert "repeats" not in caplog.text
    often = table(solve_ensemble("b.h5", fields=np.tile(H[:5], (8, 1))))
    assert "35 of 40 rows of fields are repeats, as realization 5 is of 0" in caplog.text
    assert often["entropy_error"][0] == pytest.approx(once["entropy_error"][0], rel=0.15)
    assert often["repeats"][0] == 35 and "35 of 40" in in_process("show b.h5")
    varied = solve_ensemble("c.h5", fields=np.tile(H[0], (4, 1)), bond_disorder=0.5)
    assert table(varied)["repeats"][0] == 0


def ladder(length, rung=1.0):
    legs = [(i, i + 2, 1, 0.5) for i in range(length - 2)]
    return legs + [(i, i + 1, rung, 0.5) for i in range(0, length, 2)]


DRAWN = draw_fields(8, 2)
MIRRORED = np.r_[DRAWN[:4], DRAWN[3::-1]]
SYMMETRIC = {
    "a reflection, a spin flip": (np.ones(8), {"j2": 0.5, "jz": 0.7}),
    "a reflection, a spin flip, the total spin": (np.zeros(8), {"jx": -1}),
    "a reflection, a translation": (np.zeros(8), {"periodic": True, "jz": 0.5, "sz": 1}),
    "a spin flip": (np.zeros(8), {"bond_disorder": 0.5, "jz": 0.5}),
    "a reflection": (MIRRORED, {}),
    "a reflection with a spin flip": (np.zeros(8), {"tilt": 0.3}),
    "a translation": (np.tile(DRAWN[:4], 2), {"periodic": True}),
    "an exchange of sites": (np.repeat(DRAWN[:4], 2), {"bonds": ladder(8)}),
    "the Sz of each part that no hop leaves": (DRAWN, {"jx": [1, 1, 1, 0, 1, 1, 1]}),
}


@pytest.mark.parametrize("names", SYMMETRIC)
def test_symmetries_are_named_and_a_near_miss_is_none(names):
    fields, keys = SYMMETRIC[names]
    assert ", ".join(symmetries(Chain(fields, **keys))) == names
    weak = {"jx": [1, 1, 1, 1e-6, 1, 1, 1]} if "Sz" in names else {}
    assert not symmetries(Chain(fields + 1e-6 * DRAWN, **keys | weak))


def test_a_gap_ratio_that_mixes_blocks_warns(caplog):
    said = in_process("solve --length 8 --disorder 0 --j2 0.5 --jz 0.7 --states all --output a.h5")
    for text in (said, in_process("show a.h5"), in_process("table a.h5")):
        assert "symmetry within the sector (a reflection, a spin flip)" in text
    own = solve_ensemble("b.h5", fields=[DRAWN, -DRAWN, MIRRORED])
    assert table(own, solve_ensemble("c.h5", length=8, disorder=1))["symmetry"].tolist() == [
        "",
        "a reflection",
    ]
    caplog.clear()
    entspec.solve(Chain(MIRRORED), observables="gap_ratio")
    assert "(a reflection)" in caplog.text


def test_ladders_of_two_lengths_are_compared_and_two_ladders_are_not(caplog):
    def results(length, bonds):
        keys = {"length": length, "bonds": bonds, "realizations": 3, "states": 3}
        return [solve_ensemble(f"{hash(str(keys))}-{w}.h5", disorder=w, **keys) for w in (1, 9)]

    plain, ladders = results(8, None), [results(n, ladder(n, r)) for r in (1, 2) for n in (6, 8)]
    for chosen, pairs in ((ladders[:2], 1), (ladders, 2), ([*ladders[:2], plain], 1)):
        found = crossings(table(chosen), "disorder", "entropy", "length")
        assert found[["length", "other_length"]].values.tolist() == [[6, 8]] * pairs
    assert "length = 8 has no crossing: it is the only curve with bonds = default" in caplog.text
