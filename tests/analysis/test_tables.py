"""The tidy table, pooling, and plots of one's own."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import in_process
from synthetic import fake, power_laws

import entspec
from entspec import solve_ensemble, table

pytestmark = pytest.mark.each_stack


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_seeds_and_ranges_pool_and_no_realization_counts_twice():
    common = {"length": 8, "disorder": 3, "observables": ["renyi", "number_entropy", "thouless"]}
    a = solve_ensemble("a.h5", realizations=60, **common)
    b = solve_ensemble("b.h5", first=40, realizations=50, **common)
    c = solve_ensemble("c.h5", realizations=30, seed=1, **common)
    solve_ensemble("d.h5", realizations=5, jz=2, **common)
    in_process("table a.h5 b.h5 c.h5 d.h5 a.h5 --output t.csv")
    frame = pd.read_csv("t.csv")
    assert frame[["jz", "realizations", "seed"]].values.tolist() == [[1, 120, "0 1"], [2, 5, "0"]]
    for name in ("entropy", "number_entropy", "thouless", "renyi"):
        rows = np.concatenate([a[name], b[name][20:], c[name]])
        column, rows = (f"{name}_2", rows[..., 1]) if name == "renyi" else (name, rows)
        means = rows.reshape(120, -1).mean(axis=1)
        assert frame[column][0] == pytest.approx(means.mean())
        assert frame[f"{column}_error"][0] == pytest.approx(means.std(ddof=1) / 120**0.5, rel=0.15)
    assert table(a)["gamma"][0] == entspec.fit_exponent(a).gamma

    in_process("gather b.h5 c.h5 d.h5 --output all.h5")
    in_process("figure 1 all.h5")
    drawn = pd.read_csv("fig1.csv").query("k == 2").set_index("jz")
    assert drawn["realizations"].to_dict() == {1: 80, 2: 5}
    logs = np.log(np.concatenate([b["spectrum"], c["spectrum"]])[..., 1])
    assert drawn["mean_ln_lambda"][1] == pytest.approx(logs.mean())


def test_labelled_files_make_a_scan():
    for w in (1, 5):
        np.save(f"{w}.npy", w * np.random.default_rng(w).uniform(-1, 1, (4, 6)))
        solve_ensemble(f"{w}.h5", fields=f"{w}.npy", disorder=w)
    in_process("gather 1.h5 5.h5 --output all.h5")
    in_process("figure 4 all.h5")
    assert pd.read_csv("fig4.csv")["W"].tolist() == [1, 5]
    (ax,) = entspec.plot(table("all.h5"), "disorder", "entropy", "length").axes
    assert ax.lines[0].get_xdata().tolist() == [1, 5]


@pytest.mark.slow
def test_curves_panels_and_crossings(tmp_path):
    """The curves cross at jz = 0.6 + tilt; in the second panel they do so the other way."""
    random, results = np.random.default_rng(0), []
    for length, tilt, jz in np.ndindex(2, 2, 4):
        slope = (0.1 + 0.1 * length) * (1 - 2 * tilt)
        entropy = 2 + slope * (jz - 0.6 - tilt) + random.normal(0, 0.1, (400, 4))
        options = {"tilt": tilt, "jz": jz}
        results.append(fake(tmp_path, power_laws(5), 12 + 2 * length, 3, options, entropy=entropy))
    frame = table(results)
    found = entspec.crossings(frame, "jz", "entropy", "length")
    assert found[["tilt", "low", "high"]].values.tolist() == [[0, 0, 1], [1, 1, 2]]
    assert (abs(found["jz"] - [0.6, 1.6]) < 3 * found["jz_error"]).all()
    assert found["jz_error"].to_numpy() == pytest.approx(0.025, rel=0.3)
    assert entspec.crossings(frame.query("jz > 1"), "jz", "entropy", "length")["jz"].isna().all()
    first, second = entspec.plot(frame, "jz", "entropy", "length").axes
    expected = frame.query("tilt == 1 and length == 12")["entropy"]
    assert (
        second.lines[0].get_ydata().tolist() == expected.tolist()
        and first.get_title() == "tilt = 0"
    )

    frame.to_csv("t.csv", index=False)
    said = in_process("plot t.csv --x jz --where tilt=1 --output p.pdf")
    assert f"{found['jz'][1]:.4g}" in said and (tmp_path / "p.pdf").read_bytes()[:4] == b"%PDF"
    assert "the nearest is 'entropy'" in in_process("plot t.csv --y entropie", status=2)


def test_a_ladder_beside_the_plain_chain(caplog):
    ladder = pd.DataFrame(
        [(0, 1, 0.2, 1), (1, 0, 0.2, 1), (1, 2, 0.2, 1)], columns=["i", "j", "jz", "jx"]
    )
    assert entspec.Chain(np.ones(4), bonds=ladder).bonds[0] == (0, 1, 1, 0.2)
    solve_ensemble("a.h5", length=4, disorder=1, bonds=ladder)
    assert "more than once" in caplog.text and "no bond reaches site(s) 3" in caplog.text
    solve_ensemble("b.h5", length=4, disorder=1, energy_density=0.5)
    both = table("a.h5", "b.h5")
    for by in ("bonds", "energy_density"):
        assert len(entspec.plot(both, "disorder", "entropy", by).legends[0].get_texts()) == 2
    with pytest.raises(entspec.EntspecError, match="tell them apart"):
        entspec.plot(both[["disorder", "entropy"]], "disorder", "entropy")
    Path("h.csv").write_text("0.1,0.2")
    assert "no table of entspec" in in_process("table a.h5 --output h.csv", status=2)
