"""The key `terms` in ensembles: its function, its keywords, and what is stored."""

from pathlib import Path

import numpy as np
import pytest
from commands import assert_same_data, in_process, kill_tree, start, wait_until
from commands import entspec as command

import entspec
from entspec import Chain, EntspecError, Operator, X, Y, Z, solve_ensemble
from entspec.analysis import table_files
from entspec.analysis.scans import Scan
from entspec.ensemble.spec import Ensemble
from entspec.store.journal import count_rows
from entspec.study.config import Study

MODEL = """
from entspec import X, Z

def across(length, disorder, rng, gamma=1.0, reach=2, closed=False):
    fields = sum(gamma * rng.normal() * X(i) for i in range(length))
    far = sum(0.7 * Z(i) * Z(i + reach) for i in range(length - reach) if rng.random() < 0.5)
    return fields + far + closed * Z(0) * Z(length - 1)

def constant(length, disorder, rng, height):
    return height
"""
KEYS = {"length": 6, "disorder": 2, "terms": "model.py:across"}
WORDS = "solve --length 6 --disorder 2 --terms model.py:across"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(MODEL)


def test_the_stored_terms_give_the_stored_levels_without_the_code():
    solve_ensemble("a.h5", **KEYS, realizations=5, gamma=0.5)
    Path("model.py").unlink()
    assert "all states" in command("show a.h5").stdout
    result = entspec.load("a.h5", gamma=0.5, terms="across")
    assert len(set(result["terms"])) == 5 and "def across" in result.attrs["code_of_terms"]
    for fields, text, energy in zip(
        result["fields"], result["terms"], result["energy"], strict=True
    ):
        chain = Chain(fields, terms=Operator.from_text(text))
        assert entspec.solve(chain)["energy"] == pytest.approx(energy, abs=1e-13)
    assert (result["fields"][3] == entspec.draw_fields(6, 2, index=3)).all()


def test_a_file_opens_though_only_its_terms_keep_its_space():
    restoring = sum(Y(i) * Y(i + 1) for i in range(5)) / 2
    found = solve_ensemble("a.h5", length=6, disorder=2, jy=0, terms=restoring)
    plain = solve_ensemble("b.h5", length=6, disorder=2)
    assert found.attrs["sz"] == 0 and found["energy"] == pytest.approx(plain["energy"])
    assert entspec.table(found)["gap_ratio"][0] == pytest.approx(
        entspec.table(plain)["gap_ratio"][0]
    )


def test_the_seed_and_the_index_fix_the_terms():
    def terms(index, **keys):
        return Ensemble.of(**KEYS | keys).chain(index).terms

    assert terms(3) == terms(3, first=3, disorder=4) and terms(3) not in (
        terms(4),
        terms(3, seed=1),
    )


def test_a_name_changes_with_the_model_alone():
    def name(**keys):
        return Ensemble.of(**KEYS | keys).name

    assert name() == name(gamma=1) == name(gamma="1.0", reach=2.0, jy=1, hx=0, sector="full")
    before = name()
    Path("model.py").write_text(MODEL.replace("0.7", "0.6"))
    assert len({before, name(), name(gamma=1.01), name(closed="true"), name(jy=0)}) == 5


def test_functions_without_a_name_have_labels_of_their_own():
    functions = [lambda length, disorder, rng: X(0), lambda length, disorder, rng: X(1)]
    assert len({Ensemble.of(**KEYS | {"terms": f}).name for f in [*functions, X(0), X(1)]}) == 4


@pytest.mark.mpi
@pytest.mark.slow
def test_ranks_and_a_kill_change_nothing():
    words = f"{WORDS} --gamma -0.5 --closed --realizations 300 --states 3"
    solve_ensemble("a.h5", **KEYS, gamma=-0.5, closed=True, realizations=300, states=3)
    running = start(words, "--output b.h5")
    wait_until(lambda: any(map(count_rows, Path("b.h5.partial").glob("L*"))))
    kill_tree(running)
    assert entspec.load("b.h5", partial=True)["terms"][0] == entspec.load("a.h5")["terms"][0]
    said = command(words, "--output b.h5", ranks=2).stderr
    assert "already done" in said and "space: all states, of dimension 64" in said
    assert_same_data("a.h5", "b.h5")


@pytest.mark.parametrize("solver", ["shift-invert", "filter"])
@pytest.mark.mpi
@pytest.mark.slow
def test_two_ranks_share_a_solve(solver):
    words = WORDS.replace("6", "10") + f" --jx 0 --solver {solver} --ranks-per-realization 2"
    command(words, "--output a.h5", ranks=2)
    dense = solve_ensemble("b.h5", **KEYS | {"length": 10}, jx=0, solver="dense")
    assert entspec.load("a.h5")["entropy"] == pytest.approx(dense["entropy"], abs=1e-8)


def test_a_longer_text_widens_the_dataset():
    def many(length, disorder, rng):
        return sum(rng.normal() * Z(i) * X(j) for i in range(rng.integers(9)) for j in range(i))

    first = solve_ensemble("a.h5", length=8, disorder=1, terms=many, states=1)
    text, more = (
        first["terms"][0],
        solve_ensemble("a.h5", length=8, disorder=1, terms=many, states=1, realizations=20),
    )
    assert more["terms"].itemsize > first.layout["terms"][1].itemsize and more["terms"][0] == text
    e = Ensemble.of(length=8, disorder=1, terms=many)
    assert list(map(Operator.from_text, more["terms"])) == [e.chain(i).terms for i in range(20)]
    assert len(first["energy"]) == 1


def test_a_change_that_the_label_does_not_see_adds_nothing():
    def from_file(length, disorder, rng):
        return float(Path("hx.txt").read_text()) * X(0)

    Path("hx.txt").write_text("1")
    solve_ensemble("a.h5", length=4, disorder=1, terms=from_file)
    Path("hx.txt").write_text("1.000001")
    with pytest.raises(EntspecError, match="no longer gives the terms"):
        solve_ensemble("a.h5", length=4, disorder=1, terms=from_file, realizations=2)


def beyond(length, disorder, rng):
    return Z(length)


def unseeded(length, disorder, rng):
    return np.random.default_rng().normal() * X(0)


def forgetful(length, disorder, rng):
    X(0)


def ours(length, disorder, rng, jz=1):
    return jz * Z(0)


def rarely(length, disorder, rng, letter="X"):
    return (rng.random() < 0.01) * {
        "X": X(0),
        "iZ": 1j * Z(0),
        "current": X(0) * Y(1) - Y(0) * X(1),
    }[letter]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"terms": beyond}, "no site 6"),
        ({"terms": unseeded}, "argument rng"),
        ({"terms": forgetful}, "returns nothing"),
        ({"terms": ours}, "keyword jz.*rename"),
        ({"terms": lambda disorder, length, rng: 0}, r"write unnamed\(length, disorder, rng\)"),
        ({"terms": "model.py"}, "file.py:function"),
        ({"terms": "model.py:constant"}, "needs the key height"),
        ({"terms": 1j * Z(0)}, "Hermitian"),
        ({"sz": 0}, "does not keep Sz"),
        ({"gama": 1}, "nearest is 'gamma'"),
        ({"keywords": "gamma"}, "as a key of its own"),
        ({"gamma": "strong"}, "a number is needed"),
        ({"gamma": [1, 2]}, "a number, a text"),
        ({"reach": 0.5}, "across raised TypeError.*line 6"),
        ({"terms": rarely}, r'realization \d+: H does not keep sz = 0.*sector="full"'),
        ({"terms": rarely, "letter": "iZ"}, r"realization \d+: terms must be Hermitian"),
        ({"terms": rarely, "letter": "current", "solver": "filter"}, r"realization \d+: .*real H"),
    ],
)
def test_mistakes_are_named_before_any_work(keys, words):
    with pytest.raises(EntspecError, match=words):
        solve_ensemble("a.h5", **KEYS | keys, realizations=500)
    assert not list(Path().glob("a.h5*"))


def test_a_scan_of_a_keyword_is_a_column_and_a_panel():
    """gamma is a result too, so the keyword gets another title. At gamma = 0, H keeps Sz."""
    results = [
        solve_ensemble(f"{gamma}{reach}.h5", **KEYS, realizations=3, gamma=gamma, reach=reach)
        for gamma in (0, 0.3, 0.1 + 0.2, 1)
        for reach in (2, 3)
    ]
    table = entspec.table(*results)
    assert table["terms_gamma"].tolist().count(0.3) == 2 and len(table) == 6
    in_process("table", *map(Path, sorted(Path().glob("*.h5"))), "--output t.csv")
    for frame in (table, table_files.read(Path("t.csv"))):
        panels = list(Scan(frame, "terms_gamma", "entropy", "length").panels())
        assert [keys for keys, _ in panels] == [{"reach": 2}, {"reach": 3}]
        assert all(len(rows) == 3 for _, curves in panels for _, rows in curves)


@pytest.mark.parametrize("name", ["seeds", "solvers", "added_observables", "revision", "a_version"])
def test_a_keyword_may_have_the_name_of_an_attribute(name):
    Path("named.py").write_text(
        f"from entspec import X\ndef f(length, disorder, rng, {name}=2): return {name} * X(0)"
    )
    for count in (3, 5):
        result = solve_ensemble("a.h5", **KEYS | {"terms": "named.py:f"}, realizations=count)
    rows = entspec.table(result)
    assert result.attrs[f"keyword_{name}"] == 2
    assert rows[name][0] == 2 and rows["solver"][0] == "dense"


def test_a_scan_of_jy_is_one_curve_through_the_xxz_chain(caplog):
    results = [solve_ensemble(f"{jy}.h5", length=6, disorder=2, jy=jy) for jy in (0.5, 1, 2)]
    ((_, ((_, rows),)),) = Scan(entspec.table(*results), "jy", "entropy", None).panels()
    assert rows["jy"].tolist() == [0.5, 1, 2] and entspec.load("1.h5", jy=1).attrs["sz"] == 0
    assert "their spaces differ" in caplog.text
    assert not {"jy", "hx", "terms", "parity"} & set(entspec.table(results[1]))


@pytest.mark.parametrize(
    "name", ["parity", "terms", "hx", "sector", "return_probability", "keywords"]
)
def test_a_function_keeps_a_name_that_we_took_later(name):
    def function(sample):
        return sample.energy + sample.chain.fields[0]

    function.__name__ = name
    keys = {"length": 4, "realizations": 3, "observables": function}
    results = [solve_ensemble(f"{w}.h5", disorder=w, **keys) for w in (1, 2)]
    table = entspec.table(*results)
    assert table[name].tolist() == pytest.approx([r[name].mean() for r in results])
    assert len(list(Scan(table, "disorder", "entropy", "length").panels())) == 1


STUDY = """
length: 6
disorder: 2
realizations: 3
gamma: [0.5, 1]
ensembles:
  - {terms: "model.py:across", reach: [1, 2]}
  - {terms: "model.py:across", gamma: 1, times: [0, 1, 2], initial: typical}
  - {terms: "model.py:constant", height: 2, jy: 0.5}
  - {jx: 0, hx: 1, times: [0, 1, 2]}
"""


@pytest.mark.mpi
@pytest.mark.long
def test_a_study_scans_keywords():
    Path("study.yaml").write_text(STUDY)
    command("run study.yaml")
    assert len(entspec.load_all("results/study")) == 7
    direct = solve_ensemble("a.h5", **KEYS, realizations=3, gamma=0.5, reach=1)
    assert (entspec.load("results/study", gamma=0.5, reach=1)["energy"] == direct["energy"]).all()
    figures = {path.stem for path in Path("results/study/figures").glob("figQ*.png")}
    assert figures == {"figQ1", "figQ2"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"gama": 1}, "nearest is 'gamma'"), ({"ensembles": [{"terms": None, "gamma": 1}]}, "gamma")],
)
def test_a_config_refuses_a_keyword_that_no_function_takes(keys, words):
    with pytest.raises(EntspecError, match=words):
        len(Study.from_values(KEYS | keys).distinct)
