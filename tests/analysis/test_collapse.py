"""Collapses of data with known exponents, and maps."""

import numpy as np
import pandas as pd
import pytest
from commands import in_process

import entspec
from entspec.errors import InputError

pytestmark = pytest.mark.each_stack


def scan(function, error=0.005, seed=0, points=13):
    length, w = (a.ravel() for a in np.meshgrid([8, 12, 16, 24], np.linspace(2, 5, points)))
    y = np.random.default_rng(seed).normal(function(w, length), error)
    return pd.DataFrame({"length": length, "disorder": w, "y": y, "y_error": error})


def law(critical, nu):
    return lambda w, length: np.tanh((w - critical) * (length / 16) ** (1 / nu))


@pytest.mark.parametrize(
    ("critical", "nu", "error"), [(3.6, 0.9, 0.005), (3.0, 2.0, 0.002), (3.3, 0.6, 0.03)]
)
@pytest.mark.slow
def test_known_exponents_are_found(critical, nu, error, caplog):
    found = entspec.collapse(scan(law(critical, nu), error), "disorder", "y", "length")
    assert abs(found.critical - critical) < 3.5 * found.critical_error < 0.1
    assert abs(found.nu - nu) < 3.5 * found.nu_error < 0.25 * nu
    assert found.collapses and not caplog.text
    (ax,) = found.plot().axes
    x, y = ax.containers[0].lines[0].get_data()
    assert np.abs(y - np.tanh(x.astype(float) / 16 ** (1 / found.nu))).max() < 5 * error


@pytest.mark.slow
def test_a_step_that_is_sharp_beside_the_scan():
    length, w = (a.ravel() for a in np.meshgrid([8, 32, 128], np.linspace(2, 4, 41)))
    y = np.random.default_rng(0).normal(np.tanh((w - 3) * length), 0.01)
    found = entspec.collapse(
        pd.DataFrame({"length": length, "w": w, "y": y, "y_error": 0.01}), "w", "y"
    )
    assert found.collapses and abs(found.nu - 1) < 3.5 * found.nu_error < 0.1


@pytest.mark.slow
def test_the_errors_are_the_scatter_between_data_sets():
    fits = [entspec.collapse(scan(law(3.5, 1), seed=n), "disorder", "y") for n in range(6)]
    pulls = [[(f.critical - 3.5) / f.critical_error, (f.nu - 1) / f.nu_error] for f in fits]
    assert 0.5 < np.sqrt(np.mean(np.square(pulls))) < 1.6
    assert np.mean([fit.quality for fit in fits]) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(
    "function",
    [
        lambda w, length: np.tanh((w - 3 - 0.002 * length**2) * length / 16),  # the crossing drifts
        lambda w, length: law(3.5, 1)(w, length) + 0.04 * (length == 12),  # a near miss
        lambda w, length: np.sin(w * length),
        lambda w, length: np.tanh(w - 3.5),  # no size matters
        law(1, 1.5),  # the critical point is outside the scan
    ],
)
@pytest.mark.slow
def test_data_that_do_not_collapse_are_named(function, caplog):
    found = entspec.collapse(scan(function), "disorder", "y")
    assert not found.collapses and "do not collapse" in repr(found)
    assert found.reason in caplog.text


@pytest.mark.parametrize("seed", range(5))
def test_noise_decides_nothing(seed):
    found = entspec.collapse(scan(lambda w, length: 0 * w, seed=seed, points=7), "disorder", "y")
    assert "no dependence on L" in found.reason
    assert np.isnan([found.critical_error, found.nu_error]).all()


@pytest.mark.parametrize(("size", "collapses"), [(0.005, False), (0.1, True)])
def test_a_law_must_stand_out_of_the_noise(size, collapses):
    table = scan(lambda w, length: size * law(3.5, 1)(w, length))
    assert entspec.collapse(table, "disorder", "y").collapses == collapses


@pytest.mark.parametrize(("nu", "has_error"), [(5, True), (12, False)])
def test_a_fit_at_the_edge_of_its_range_has_no_error(nu, has_error):
    found = entspec.collapse(scan(law(3.5, nu), 0.002), "disorder", "y")
    assert np.isfinite(found.nu_error) == found.collapses == has_error


@pytest.mark.parametrize("gap", [4e-16, 1e-9, 1e-3])
@pytest.mark.slow
def test_close_points_only_add_weight(gap):
    table = scan(law(3.5, 1))
    twins = scan(law(3.5, 1), seed=1).query("disorder == 3").assign(disorder=3 + gap)
    plain, found = (
        entspec.collapse(t, "disorder", "y") for t in (table, pd.concat([table, twins]))
    )
    assert found.collapses and abs(found.nu - plain.nu) < plain.nu_error
    assert found.nu_error == pytest.approx(plain.nu_error, rel=0.25)


# L, 1/T, the Binder ratio and its error: some points of Kenji Harada's Monte Carlo data for the
# square Ising model (KenjiHarada/FSS-tools, MIT licence).
ISING = """
64 0.43750 0.84691 0.00246  64 0.43875 0.87796 0.00180  64 0.44000 0.90437 0.00098
64 0.44125 0.92576 0.00101  64 0.44250 0.94292 0.00106  128 0.43750 0.74089 0.00213
128 0.43875 0.82529 0.00247  128 0.44000 0.89016 0.00086  128 0.44125 0.93188 0.00104
128 0.44250 0.95974 0.00058  256 0.43750 0.47800 0.00170  256 0.43875 0.68650 0.00140
256 0.44000 0.85685 0.00095  256 0.44125 0.94580 0.00074  256 0.44250 0.97980 0.00020
"""


def test_the_ising_model_has_onsagers_critical_point_and_exponent():
    rows = np.array(ISING.split(), float).reshape(-1, 4)
    found = entspec.collapse(pd.DataFrame(rows, columns=["length", "k", "y", "y_error"]), "k", "y")
    assert abs(found.critical - np.arcsinh(1) / 2) < 3 * found.critical_error < 2e-4
    assert abs(found.nu - 1) < 3 * found.nu_error < 0.06 and found.collapses


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns="y_error"), "positive y_error"),
        (lambda t: t.query("length == 8"), "two or more"),
        (lambda t: t.query("disorder < 2.6"), "needs 4 values of disorder"),
        (lambda t: pd.concat([t.assign(jz=1.0), t.assign(jz=0.5)]), "2 models"),
    ],
)
def test_a_table_that_cannot_be_fitted(change, message):
    with pytest.raises(InputError, match=message):
        entspec.collapse(change(scan(law(3.5, 1))), "disorder", "y")


def test_the_commands(tmp_path):
    scan(law(3.5, 1)).to_csv(tmp_path / "t.csv")
    printed = in_process("collapse t.csv --y y --where disorder=2.5:4.5", cwd=tmp_path)
    assert float(printed.split()[3]) == pytest.approx(3.5, abs=0.01)
    in_process("plot t.csv --x disorder --y length --color y --output map.png", cwd=tmp_path)
    assert all((tmp_path / name).stat().st_size for name in ("collapse.png", "map.png"))


def test_a_map_has_a_cell_for_each_row_and_a_panel_for_each_model():
    table = scan(lambda w, length: 100 * w + length, 0, points=4).iloc[::-1][1:]
    both = pd.concat([table.assign(jz=0.5), table.assign(jz=1.0, y=0.0)])
    first, second, _bar = entspec.plot_map(both, "disorder", "length", "y").axes
    cells = first.collections[0].get_array().reshape(4, 4)
    expected = np.add.outer([8, 12, 16, 24], [200, 300, 400, 500])
    assert cells.mask.sum() == 1 and cells.mask[3, 3] and (cells == expected).all()
    assert first.collections[0].get_clim() == second.collections[0].get_clim() == (0, 516)
    with pytest.raises(InputError, match="color: the table has no column"):
        entspec.plot_map(table, "disorder", "length", "z")


@pytest.mark.parametrize("y_exponent", [-0.4, "fit"])
@pytest.mark.slow
def test_an_exponent_of_y(y_exponent):
    table = scan(lambda w, length: length**-0.4 * (2 + law(3.4, 1.2)(w, length)), 0.002)
    found = entspec.collapse(table, "disorder", "y", y_exponent=y_exponent)
    assert found.collapses and abs(found.nu - 1.2) < 3.5 * found.nu_error < 0.15
    assert abs(found.y_exponent + 0.4) <= 3.5 * found.y_exponent_error < 0.05
    assert ("y_exponent" in repr(found)) == (found.y_exponent_error > 0) == (y_exponent == "fit")
    heights = [bars.lines[0].get_ydata().astype(float) for bars in found.plot().axes[0].containers]
    assert np.max(heights) == pytest.approx(3, abs=0.15)


@pytest.mark.long
def test_a_mere_factor_decides_no_critical_point():
    table = scan(lambda w, length: length**0.5 * (2 + np.tanh(w - 3.5)))
    found = entspec.collapse(table, "disorder", "y", y_exponent="fit")
    assert "no dependence on L but a factor" in found.reason and np.isnan(found.y_exponent_error)


@pytest.mark.slow
def test_the_form_of_kosterlitz_and_thouless():
    def curve(w, length):
        return np.tanh(np.sign(w - 3.4) * length * np.exp(-2.5 / np.abs(w - 3.4) ** 0.5))

    table = scan(curve, points=21)
    found = entspec.collapse(table, "disorder", "y", form="bkt")
    assert found.collapses and np.isnan(found.nu) and "b = " in repr(found)
    assert abs(found.critical - 3.4) < 3.5 * found.critical_error < 0.05
    assert abs(found.b - 2.5) < 3.5 * found.b_error < 0.3
    found.plot()
    assert not entspec.collapse(scan(law(3.4, 0.6)), "disorder", "y", form="bkt").collapses


@pytest.mark.parametrize("options", [{"form": "kt"}, {"y_exponent": "free"}, {"y_exponent": 1e9}])
def test_an_unknown_law_is_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        entspec.collapse(scan(law(3.5, 1)), "disorder", "y", **options)
