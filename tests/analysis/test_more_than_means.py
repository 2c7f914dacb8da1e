"""Samples, typical values, medians, profiles along an axis, and distributions."""

import numpy as np
import pandas as pd
import pytest
from commands import in_process
from scipy.stats import gmean, norm
from synthetic import fake, power_laws

import entspec
from entspec.analysis import averages
from entspec.errors import InputError

pytestmark = pytest.mark.each_stack
AVERAGES = {"mean": np.mean, "typical": gmean, "median": np.median}


@entspec.observable(axes=("state", "cut"))
def entropies(sample):
    spectra = [sample.spectra(cut) for cut in range(1, sample.chain.length)]
    return np.transpose([-np.log(values[:, 0]) for values in spectra])


@entspec.observable(axes="site")
def phases(sample):
    return np.exp(1j * sample.chain.fields)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    names = ["magnetization", "mutual_information", "renyi", "thouless", entropies, phases]
    keys = {"length": 6, "states": 4, "realizations": 12, "first": 3, "observables": names}
    return [entspec.solve_ensemble(folder / f"{w}.h5", disorder=w, **keys) for w in (5, 1)]


@pytest.fixture(scope="module")
def quench(tmp_path_factory):
    keys = {"length": 6, "disorder": 3, "realizations": 8, "observables": phases}
    return entspec.evolve_ensemble(tmp_path_factory.mktemp("q") / "q.h5", times=[4, 1, 2], **keys)


def test_samples_have_a_row_for_each_state_in_the_order_of_the_files(results, quench):
    rows = entspec.samples(results)
    assert list(rows["disorder"]) == [5] * 48 + [1] * 48
    rows, result = rows[:48], results[0]
    assert list(rows["realization"][:5]) == [3, 3, 3, 3, 4] and list(rows["state"][3:5]) == [3, 0]
    for name in ("energy", "entropy", "converged", "resolved"):
        np.testing.assert_equal(rows[name].to_numpy(), result[name].ravel())
    np.testing.assert_equal(rows["thouless"].to_numpy(), result["thouless"].repeat(4))
    np.testing.assert_equal(rows["renyi_2"].to_numpy(), result["renyi"][..., 1].ravel())
    assert rows["spacing_ratio"].mean() == pytest.approx(entspec.table(result)["gap_ratio"][0])
    rows = entspec.samples(quench.path)
    assert list(rows["time"][:4]) == [4, 1, 2, 4]
    np.testing.assert_equal(rows["imbalance"].to_numpy(), quench["imbalance"].ravel())


@pytest.mark.parametrize("statistic", AVERAGES)
def test_each_average_of_each_kind_of_row(statistic, results, quench, monkeypatch):
    monkeypatch.setattr(averages, "_MOST_HELD", 100)
    average, result = AVERAGES[statistic], results[0]

    def check(source, column, expected, **options):
        found = entspec.table(source, statistic=statistic, **options)
        np.testing.assert_allclose(found[column], expected, rtol=1e-12)
        assert (found[f"{column}_error"] > 0).all()
        return found

    plain = check(result, "entropy", average(result["entropy"], axis=None))
    assert plain["entropy_density"][0] == pytest.approx(plain["entropy"][0] / 6)
    check(result, "renyi_2", average(result["renyi"][..., 1], axis=None))
    check(quench, "entropy", average(quench["entropy"], axis=0)[[1, 2, 0]])
    by_k = check(result, "spectrum", average(result["spectrum"], axis=(0, 1)), along="k")
    assert list(by_k["k"]) == list(range(1, 9))
    check(result, "entropies", average(result["entropies"], axis=(0, 1)), along="cut")
    check(result, "entropy", average(result["entropy"], axis=0), along="state")
    pairs = result["mutual_information"]
    check(result, "mutual_information", average(pairs, axis=(0, 1, 3)), along="site")
    check(
        result, "mutual_information", average(pairs, axis=(0, 1)).ravel(), along=["site", "site2"]
    )
    apart = [average(np.diagonal(pairs, d, 2, 3), axis=None) for d in range(1, 6)]
    check(result, "mutual_information", apart, by_distance=True)


def test_a_profile_in_time(quench):
    table = entspec.table(quench, along="site")
    assert list(table["time"]) == [1] * 6 + [2] * 6 + [4] * 6
    expected = quench["magnetization"].mean(axis=0)[[1, 2, 0]].ravel()
    np.testing.assert_allclose(table["magnetization"], expected)
    np.testing.assert_allclose(table["phases_imag"], np.tile(np.sin(quench["fields"]).mean(0), 3))
    assert len(entspec.plot(table, "site", "magnetization", by="time").axes[0].containers) == 3
    entspec.plot_map(table, "site", "time", color="magnetization")
    for name in ("t", "time"):
        assert list(entspec.table(quench, along=name)[name]) == [1, 2, 4]


def test_an_axis_with_the_name_of_a_key_is_one_plot_away(results, tmp_path):
    table = entspec.table(results, along="cut")
    assert list(table["cut"]) == [0, 1, 2, 3, 4] * 2 and set(table["cut_of_run"]) == {3}
    (ax,) = entspec.plot(table, "cut", "entropies", by="disorder").axes
    assert len(ax.containers) == 2
    files = [result.path for result in results]
    in_process("table", *files, "--along site --statistic median --output t.csv", cwd=tmp_path)
    in_process("table", *files, "--samples --output s.csv", cwd=tmp_path)
    for source in (files, ["t.csv"]):
        text = in_process("plot", *source, "--x site --y magnetization --by disorder", cwd=tmp_path)
        assert "cross" not in text
    for source in (files, ["s.csv"]):
        in_process("plot", *source, "--distribution entropy --by disorder --log xy", cwd=tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"along": "sites"}, "no dataset has the axis 'sites'; there are .*site"),
        ({"along": ["site", "k"]}, "no dataset has site and k together"),
        ({"along": "realization"}, "`samples` lists them"),
        ({"statistic": "typicl"}, "the nearest is 'typical'"),
    ],
)
def test_refusals(options, message, results):
    with pytest.raises(InputError, match=message):
        entspec.table(results, **options)


def with_entropy(folder, entropy, **options):
    return fake(folder, power_laws(5, shape=entropy.shape), entropy=entropy, options=options)


def test_a_typical_value_drops_no_zero_and_no_negative_number(tmp_path, caplog):
    for odd, expected, word in [(0.0, 0, "are 0"), (-1e-3, np.nan, "are negative")]:
        entropy = np.full((5, 4), 2.0)
        entropy[1, 2] = odd
        table = entspec.table(with_entropy(tmp_path, entropy), statistic="typical")
        np.testing.assert_equal(table["entropy"][0], expected)
        assert word in caplog.text and np.isnan(table["entropy_error"][0])


@pytest.mark.parametrize("count", [60, 1000])
@pytest.mark.parametrize(("statistic", "factor"), [("typical", 1), ("median", (np.pi / 2) ** 0.5)])
def test_errors_come_from_realizations_and_not_from_states(statistic, factor, count, tmp_path):
    """All ten states of a realization are alike, and ln x is a Gaussian of width 0.5."""
    errors = []
    for seed in range(6):
        entropy = np.random.default_rng(seed).lognormal(0, 0.5, (count, 1)).repeat(10, axis=1)
        table = entspec.table(with_entropy(tmp_path, entropy, seed=seed), statistic=statistic)
        errors.append(table["entropy_error"][0])
    assert np.mean(errors) == pytest.approx(factor * 0.5 / count**0.5, rel=0.25)


def histogram(ax, curve=0):
    (_, _, (bars,)), steps = ax.containers[curve].lines, ax.patches[curve].get_data()
    return steps.edges, steps.values, np.ptp(np.array(bars.get_segments())[..., 1], axis=1) / 2


@pytest.mark.parametrize("log", [None, "x"])
def test_a_distribution_and_its_errors(log, tmp_path):
    gaussian = np.random.default_rng(0).normal(size=(2000, 1)).repeat(5, axis=1)
    result = with_entropy(tmp_path, np.exp(gaussian) if log else gaussian)
    figure = entspec.plot_distribution([result, result], "entropy", log=log, bins=20)
    edges, density, error = histogram(figure.axes[0])
    edges = np.log(edges) if log else edges
    shares, widths = np.diff(norm.cdf(edges)), np.diff(edges)
    assert density @ widths == pytest.approx(1)
    expected = np.sqrt(shares * (1 - shares) / 2000) / widths
    np.testing.assert_allclose(error[5:15], expected[5:15], rtol=0.25)
    assert np.abs(density - shares / widths)[5:15].max() < 4 * expected.max()
    assert "10000 values of 2000 realizations" in figure.get_supxlabel()


def test_a_distribution_mixes_no_models_and_no_times(results, quench, caplog):
    assert len(entspec.plot_distribution(results, "entropy").axes) == 2
    (ax,) = entspec.plot_distribution(results, "entropy", by="disorder").axes
    assert len(ax.containers) == 2
    assert len(entspec.plot_distribution(quench, "entropy").axes) == 3
    every_site = entspec.plot_distribution(quench, "magnetization", by="time")
    assert "48 values of 8 realizations" in every_site.get_supxlabel()
    rows = entspec.samples(results[0]).eval("mine = entropy - entropy.median()")
    assert "24 value(s)" in entspec.plot_distribution(rows, "mine", log="x").get_supxlabel()
    assert "not positive" in caplog.text
    with pytest.raises(InputError, match="no averages"):
        entspec.plot_distribution(entspec.table(results), "entropy")


def test_logarithmic_axes_name_what_they_cannot_show(caplog):
    table = pd.DataFrame({"disorder": [0, 1, 2, 4], "y": [1, 2, -1, 3]})
    (ax,) = entspec.plot(table, "disorder", "y", log="xy").axes
    assert ax.get_xscale() == ax.get_yscale() == "log"
    assert list(ax.lines[0].get_xdata()) == [1, 4]
    assert "no positive disorder" in caplog.text and "no positive y" in caplog.text
    assert entspec.plot(table, "disorder", "y", log="y").axes[0].get_xscale() == "linear"
    with pytest.raises(InputError, match="log must be"):
        entspec.plot(table, "disorder", "y", log=True)


def test_a_distribution_pools_as_a_table_does(tmp_path):
    def footnote(*keys):
        paths = [tmp_path / f"{hash(str(each))}.h5" for each in keys]
        for path, each in zip(paths, keys, strict=True):
            entspec.solve_ensemble(path, length=6, states=2, realizations=2, **each)
        return entspec.plot_distribution(paths, "entropy").get_supxlabel()

    others = {"disorder": 0.1 + 0.2}, {"disorder": 0.3, "seed": 1, "solver": "shift-invert"}
    assert "12 values of 6 realizations" in footnote({"disorder": 0.3}, *others)
    fields = [entspec.draw_fields(6, 3, index=i % 2).tolist() for i in range(4)]
    assert "of 2 realizations" in footnote(*({"fields": fields, "first": n} for n in (0, 2)))


def test_a_users_keyword_is_no_axis_and_no_form_factor(tmp_path):
    def terms(length, disorder, rng, tau, state):
        return (tau + state) * entspec.Z(0)

    for n, key in enumerate(["tau", "state"]):
        for value in (1, 2):
            keys = {"length": 4, "disorder": 1, "tau": 0, "state": 0, key: value}
            entspec.solve_ensemble(tmp_path / f"{n}{value}.h5", terms=terms, **keys)
        in_process(f"plot {n}1.h5 {n}2.h5 --x {key} --y gap_ratio", cwd=tmp_path)


def test_a_users_array_changes_neither_distances_nor_the_plain_table(tmp_path, caplog):
    @entspec.observable(axes="distance")
    def decay(sample):
        return [np.inf, 1.0, 2.0]

    keys = {"length": 6, "disorder": 3, "realizations": 2}
    names = [decay, "mutual_information"]
    both = entspec.solve_ensemble(tmp_path / "both.h5", observables=names, **keys)
    entspec.table(both)
    assert "infinite" not in caplog.text
    assert entspec.table(both, by_distance=True)["mutual_information"].notna().sum() == 5
    alone = entspec.solve_ensemble(tmp_path / "alone.h5", observables=decay, **keys)
    assert list(entspec.table(alone, along="distance")["decay"][1:]) == [1, 2]
    assert "2 value(s) of decay are infinite" in caplog.text


@pytest.mark.parametrize("statistic", ["mean", "typical"])
def test_a_plot_of_the_mean_spectrum_says_that_its_slope_is_not_gamma(statistic, tmp_path):
    result = entspec.solve_ensemble(tmp_path / "a.h5", length=6, disorder=4, realizations=3)
    figure = entspec.plot(entspec.table(result, along="k", statistic=statistic), "k", "spectrum")
    footnote = " ".join(text.get_text() for text in figure.texts)
    assert ("mean λ" in footnote) == (statistic == "mean")


def test_the_fit_of_one_among_several_spectra_has_its_name_and_colour(tmp_path):
    keys = {"length": 10, "realizations": 3}
    results = [entspec.solve_ensemble(tmp_path / f"{w}.h5", disorder=w, **keys) for w in (3, 4)]
    (legend,) = entspec.plot_spectrum(results).legends
    looks = zip(legend.get_texts(), legend.legend_handles, strict=True)
    colours = [line.get_color() for text, line in looks if "disorder = 4" in text.get_text()]
    assert len(colours) == 2 and len(set(colours)) == 1
