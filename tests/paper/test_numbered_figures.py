"""What is drawn, on data whose right picture is known."""

from functools import partial
from math import comb

import numpy as np
import pytest
from matplotlib.patches import StepPatch
from matplotlib.text import Text
from scipy import stats
from synthetic import fake, power_laws, with_pairs, with_twins

from entspec import evolve_ensemble, figures, plot_spectrum
from entspec.analysis.settings import Analysis
from entspec.figures import rendering, style
from entspec.figures.catalogue import pages

pytestmark = pytest.mark.each_stack
K = np.arange(1.0, 65)


@pytest.fixture
def make(tmp_path):
    return partial(fake, tmp_path)


def draw(name, results):
    table, (figure,) = rendering.make(name, pages(name, results, Analysis()), Analysis())
    return table, figure


def has_line(ax, x, y, **tolerance):
    drawn = [line.get_xydata() for line in ax.lines if len(line.get_xdata()) == len(x)]
    return any(xy == pytest.approx(np.column_stack([x, y]), **tolerance) for xy in drawn)


def steps(ax):
    return [patch.get_data() for patch in ax.patches if isinstance(patch, StepPatch)]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def mps(make, gamma, w, **datasets):
    spectrum = power_laws(gamma, shape=(400, 1), noise=0)
    options = {"chi": 64, "observables": [name for name in datasets if name == "central_entropies"]}
    return make(spectrum, 30, w, options, **with_pairs(spectrum, 0.2 * np.log(K)) | datasets)


@pytest.mark.parametrize(("name", "w"), [("1", 5), ("S9", 4)])
def test_the_power_law_has_a_panel_of_its_own_and_mps_have_a_gamma(name, w, make):
    table, figure = draw(name, [make(power_laws(8, noise=0), 12, w), mps(make, 7, w)])
    law, whole = figure.axes
    assert has_line(law, K[:16], -8 * np.log(K[:16])) and has_line(whole, K, -8 * np.log(K))
    assert not has_line(law, K, -8 * np.log(K))
    assert legend(figure)[1].endswith(r"(MPS, finite $\chi$):  $\gamma$ = 7.0")
    assert "γ = 7 ± 0.2 (systematic)" in figure.get_label()
    (fit,) = (line.get_ydata()[1:16] for line in law.lines if line.get_color() == style.RED)
    assert np.diff(fit) == pytest.approx(-7 * np.diff(np.log(K[1:16])))
    assert (fit > -7 * np.log(K[1:16]) + 1).all()  # so that the data do not hide it
    assert table.where(L=30)["systematic"][:32] == pytest.approx(0.2 * np.log(K[:32]), abs=1e-9)


def test_mps_are_drawn_at_their_limit_or_the_caption_says_why_not(make):
    spectrum = power_laws(7.2, shape=(400, 1), noise=0)
    twins = with_twins(spectrum, 0.2 * np.log(K))
    results = [make(spectrum, 30, 5, {"chi": 64}, **twins), mps(make, 6, 4)]
    table, figure = draw("1", results)
    assert has_line(figure.axes[0], K[:16], -7 * np.log(K[:16]))
    assert table["mean_ln_lambda"] == pytest.approx(-7.2 * np.log(K))
    assert legend(figure)[0].endswith("= 7.0") and "7.00 ± 0.10 at χ → ∞" in figure.get_label()
    _, figure = draw("2", results)
    assert has_line(figure.axes[0], [5], [7]) and has_line(figure.axes[0], [4], [6])
    assert "W = 4: no limit to be had, as these states have no spectra" in figure.get_label()


def with_decay(make, length, w):
    """4κ/ln 2 is W + 3."""
    logs = np.tile(-(w + 3) * np.log(2) / 4 * np.arange(length + 1), (400, 4, 1))
    options = {"observables": "coefficient_decay"}
    return make(
        power_laws(w + 2, 2 ** (length // 2), shape=(400, 4)),
        length,
        w,
        options,
        coefficient_decay=logs,
    )


def test_the_decay_of_the_coefficients_and_its_prediction(make):
    results, r = [with_decay(make, size, w) for size in (12, 14) for w in (5, 9)], np.arange(15)
    decay, ratios = draw("X3", results)[1].axes
    assert has_line(decay, r, -2 * np.log(2) * r)
    for ratio in (7 / 8, 11 / 12):
        assert has_line(ratios, [12, 14], [ratio, ratio], abs=0.002)


def test_the_caption_says_how_the_window_moves_kappa(make):
    logs = np.tile(-0.05 * np.arange(13) ** 2, (400, 4, 1))  # the slope is a tenth of the middle r
    options = {"observables": "coefficient_decay"}
    _, figure = draw("X3", [make(power_laws(5), options=options, coefficient_decay=logs)])
    assert "= 0.50" in legend(figure)[0] and "moves it by up to 0.20" in figure.get_label()


def test_the_local_slope_stands_beside_that_of_free_fermions(make):
    k, starts = np.arange(1, 257), np.array([2, 3, 4, 6, 8, 12, 16, 24, 32])
    free = make(power_laws(0, 256, noise=0) * np.exp(-(np.log(k) ** 2)), 16, options={"jz": 0})
    settings = Analysis(free_control=True)
    chosen = pages("X4", [make(power_laws(7, 256, noise=0), 16), free], settings)
    table, (figure,) = rendering.make("X4", chosen, settings)
    assert table.where(control=False)["slope"] == pytest.approx(7)
    assert table.where(control=True)["slope"] == pytest.approx(np.log(2 * starts**2))
    assert table.where(control=True, marked=False)["k"].tolist() == [2, 3, 4, 6, 8]
    assert has_line(figure.axes[0], starts[:5], np.log(2 * starts[:5] ** 2))


@pytest.mark.long
def test_every_figure_is_fit_to_print(make, tmp_path):
    entropies = {"central_entropies": np.random.default_rng(0).exponential(0.3, (400, 1, 3))}
    results = [with_decay(make, size, w) for size in range(10, 21, 2) for w in (0.5, 2, 4, 5, 6.5)]
    results += [mps(make, 7, w, **entropies) for w in (4, 5, 6.5)]
    results += [make(power_laws(7), 12, 7, {"precision": p}) for p in ("double", "extended")]
    results += [make(power_laws(5), 18, 6.5, {"hot_length": size}) for size in (4, 8)]
    quench = {"length": 8, "times": "0,log:0.1:100:7", "realizations": 3}
    results += [
        evolve_ensemble(tmp_path / f"{w}{jz}.h5", disorder=w, jz=jz, **quench)
        for w, jz in ((1, 1), (5, 1), (5, 0))
    ]
    for name in figures.FIGURES:
        table, figure = draw(name, results)
        figure.draw_without_rendering()  # as saving does
        assert figure.get_figwidth() in (3.4, 7.0) and figure.get_figheight() < 9
        assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 8
        box, page = figure.legends[0].get_window_extent(), figure.bbox.padded(1)
        for ax in figure.axes:
            assert not ax.texts and not ax.get_legend() and not box.overlaps(ax.get_tightbbox())
        drawn = figure.get_tightbbox().transformed(figure.dpi_scale_trans)
        assert page.contains(*drawn.min) and page.contains(*drawn.max), name
    table, figure = draw("X3", results)
    rendering.save(table, [figure], tmp_path / "last")
    pdf = (tmp_path / "last.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert "L = 20: 400 × 4" in (tmp_path / "last.txt").read_text()


def test_exponents_stand_at_their_w_and_no_prediction_is_negative(make):
    results = [mps(make, 6, 5)]
    for length, w in ((12, 2), (12, 5), (14, 2), (14, 5)):
        g = np.full(400, np.log(2) * length * (1 if w == 2 else -1.5))
        options = {"observables": "thouless"}
        results.append(make(power_laws(w + length / 4, noise=0), length, w, options, thouless=g))
    table, figure = draw("2", results)
    for x, y in (([2, 5], [5, 8]), ([2, 5], [5.5, 8.5]), ([5], [6]), ([5], [8])):
        assert has_line(figure.axes[0], x, y)
    assert has_line(figure.axes[1], [5], [8.5 / 8]) and has_line(figure.axes[1], [5], [6 / 8])
    assert table.where(kind="prediction")["W"].tolist() == [5]
    assert table.where(L=30).first("systematic") == pytest.approx(0.2)


def test_curves_of_a_panel_share_their_bins(make):
    random, results = np.random.default_rng(0), []
    for length, lowest in ((10, 0.2), (12, 0.6)):
        largest = random.uniform(lowest, 1, (4000, 4, 1))
        results.append(make(largest * K**-3, length, 2))
    short, long = steps(draw("3", results)[1].axes[0])
    assert (short.edges == long.edges).all()
    assert short.values == pytest.approx(1.25, rel=0.15)
    assert long.values[long.edges[:-1] > 0.6] == pytest.approx(2.5, rel=0.15)


def test_the_means_of_realizations_lie_over_all_states(make):
    largest = np.random.default_rng(0).uniform(0.2, 1, (4000, 1, 1)).repeat(4, axis=1)
    (ax,) = draw("3", [make(largest * K**-3, 12, 2)])[1].axes
    (solid,) = steps(ax)
    (dashed,) = (line for line in ax.lines if line.get_linestyle() == "--")
    for density in (solid.values, dashed.get_ydata()):
        assert density == pytest.approx(1.25, rel=0.2)


def test_values_needed(make):
    flat = {n: np.tile(np.where(n >= K, 1 / n, 0), (5, 4, 1)) for n in (3, 20)}
    assert has_line(
        draw("4", [make(flat[20], 12, 1), make(flat[3], 12, 6)])[1].axes[0], [1, 6], [20, 3]
    )


def test_each_k_has_its_colour_and_its_gaussian(make):
    table, figure = draw("S1", [make(power_laws(6, noise=2, shape=(4000, 4)), 12, 6.5)])
    assert len({handle.get_color() for handle in figure.legends[0].legend_handles[:5]}) == 5
    x = table.where(k=8)["ln_lambda"]
    expected = stats.norm(-6 * np.log(8), 2).pdf(x)
    assert has_line(figure.axes[0], x, expected, abs=0.005)
    assert table.where(k=8)["density"] == pytest.approx(expected, abs=0.015)


def test_random_states_lie_on_the_marchenko_pastur_curve(make):
    random = np.random.default_rng(0)
    blocks = [random.normal(size=(20, 2, comb(8, q), comb(8, q))) for q in range(9)]
    values = -np.sort(
        -(np.concatenate([np.linalg.svd(b, compute_uv=False) for b in blocks], axis=2) ** 2)
    )
    _, figure = draw("S2", [make(values / values.sum(axis=2, keepdims=True), 16, 0.5)])
    found, law = (line.get_ydata() for line in figure.axes[0].lines)
    assert found == pytest.approx(law, abs=0.08) and law.sum() * 0.1 == pytest.approx(1)


def test_the_tail_and_the_gap_variance(make):
    logs = -np.cumsum(np.random.default_rng(0).exponential(K**-0.5, (4000, 4, 64)), axis=2)
    results = [make(np.exp(logs), 12, 6)]
    assert has_line(draw("S4", results)[1].axes[0], K[:-1], 1 / K[1:], rel=0.1)
    curve = draw("S3", results)[1].axes[0].lines[-1].get_xydata()
    assert curve[[0, -1]] == pytest.approx(np.column_stack([K, logs.mean(axis=(0, 1))])[[31, 63]])


def test_a_tail_that_is_not_resolved_is_left_out_and_named(make):
    short = make(power_laws(5), 12)
    table, figure = draw(
        "S3", [short, make(power_laws(5, 128), 14, resolved=np.full((400, 4), 60))]
    )
    assert set(table["L"]) == {12} and "Too few values are resolved at L = 14" in figure.get_label()


def test_a_hot_region_stands_beside_its_control(make):
    hot = make(power_laws(5, noise=0), 12, 10, {"hot_length": 4})
    alone, uniform = make(power_laws(2, 4, noise=0), 4, 1), make(power_laws(9, noise=0), 12, 10)
    ax, slopes = draw("S5", [hot, alone, uniform])[1].axes
    assert has_line(slopes, K[:16], np.full(16, 5)) and has_line(slopes, K[:16], np.full(16, 9))
    for gamma, last in ((5, 32), (2, 4), (9, 32)):
        assert has_line(ax, K[:last], -gamma * np.log(K[:last]))


def test_variances_are_binned_by_decade_and_entropies_in_common_bins(make):
    random = np.random.default_rng(0)
    variance = np.where(np.arange(400) < 100, 3e-9, 3e-14)[:, None]
    entropies = {"central_entropies": random.exponential(0.3, (400, 1, 3))}
    long = mps(make, 7, 5, variance=variance, energy=random.normal(size=(400, 1)), **entropies)
    (digits,) = steps(draw("S7", [long])[1].axes[1])
    assert digits.edges.tolist() == list(range(8, 15))
    assert digits.values == pytest.approx([0.25, 0, 0, 0, 0, 0.75])
    table, figure = draw(
        "S8",
        [
            long,
            make(
                power_laws(7, shape=(400, 1)),
                12,
                5,
                {"observables": "central_entropies"},
                **entropies,
            ),
        ],
    )
    (exact,) = steps(figure.axes[0])
    assert len(exact.values) >= 20
    assert np.nan_to_num(exact.values) == pytest.approx(
        np.histogram(*entropies.values(), exact.edges, density=True)[0]
    )
    assert table.where(L=30)["density"] == pytest.approx(np.nan_to_num(exact.values))


def test_double_beside_extended(make):
    double = make(power_laws(8, noise=0) + 1e-12, 12, 7)
    extended = make(power_laws(8, noise=0), 12, 7, {"precision": "extended"})
    assert has_line(draw("X1", [double, extended])[1].axes[1], K, np.log1p(1e-12 * K**8), abs=1e-9)


def test_every_model_has_a_page_and_a_column(make):
    results = [make(power_laws(5 + jz, noise=0), options={"jz": jz}) for jz in (0, 1, 2)]
    table, pictures = rendering.make("1", pages("1", results, Analysis()), Analysis(), ["jz"])
    assert {row["jz"]: round(row["gamma"], 9) for row in table.rows} == {0: 5, 1: 6, 2: 7}
    titles = [picture.legends[0].get_title().get_text() for picture in pictures]
    assert titles == ["jz = 1", "jz = 0", "jz = 2"]


@pytest.mark.parametrize("value", [0.0, np.nan])
@pytest.mark.slow
def test_figures_survive_states_with_no_spectrum(value, make):
    """Product states, and realizations that all failed."""
    spectrum, numbers = np.full((3, 4, 64), value), np.full((3, 4), value)
    spectrum[..., 0] += 1
    datasets = {"energy": numbers, "entropy": numbers, "resolved": np.zeros((3, 4), int)}
    results = [make(spectrum, length, w, **datasets) for length in (10, 12) for w in (1, 5, 7)]
    for name in ("1", "2", "3", "4", "S1", "S2", "S3", "S4", "X2"):
        assert "L\xa0=\xa012: 3\xa0×\xa04" in draw(name, results)[1].get_label()


def test_the_footnote_states_what_is_really_shown(make):
    spectrum, converged = power_laws(5, shape=(7, 2)), np.arange(14).reshape(7, 2) > 1
    first, second = make(spectrum, 10, converged=converged), make(spectrum, 12, options={"jz": 0})
    text = " ".join(plot_spectrum(first, second).get_supxlabel().split())
    assert "L = 10: 7 × 2, 2 unconverged" in text and "the paper's" in text and "jz = 0" in text
    repeat = make(spectrum[:3], 10, options={"precision": "extended"})
    assert "Passed over" not in draw("1", [first, repeat])[1].get_label()
    rival = make(spectrum[:3], 10, options={"precision": "extended", "seed": 1})
    assert rival.ensemble.name in draw("1", [first, rival])[1].get_label().partition("Passed")[2]
