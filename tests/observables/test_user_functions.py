"""A user's function: what it gets, what is stored, and how it may fail."""

import json

import h5py
import numpy as np
import pytest
import truth
from commands import entspec, in_process, refusal

import entspec as api
from entspec.errors import InputError, ObservableError, StorageError

SMALL = {"length": 8, "disorder": 2, "realizations": 5}
FILE = '''
import numpy as np

POWER = 4
cache = {}
random = np.random.default_rng(0)

def helper(vectors):
    return np.abs(vectors) ** POWER

def ipr(sample):
    """Some words."""
    cache[len(cache)] = random.random()
    return helper(sample.vectors).sum(axis=1)

def unrelated():
    return 1
'''


def purity(sample):
    return (sample.spectra(3) ** 2).sum(axis=1)


def echo(sample):
    return np.abs(sample.vectors @ sample.vectors[1].conj()) ** 2 + 0 * sample.time


def test_a_number_for_each_state_gets_a_column(tmp_path):
    result = api.solve_ensemble(tmp_path / "a.h5", observables=[purity, "renyi"], **SMALL)
    for fields, found in zip(result["fields"], result["purity"], strict=True):
        levels, vectors = truth.eigenstates(fields)
        exact = [(truth.schmidt(vectors[n], 3) ** 2).sum() for n in truth.nearest(levels, 0, 10)]
        np.testing.assert_allclose(found, exact, atol=1e-12)
    (row,) = api.table(result).to_dict("records")
    assert row["purity"] == pytest.approx(result["purity"].mean())
    assert row["purity_error"] == pytest.approx(result["purity"].mean(1).std() / 2, rel=0.2)
    assert "sample.spectra(3) ** 2" in result.attrs["code_of_purity"]


@pytest.mark.parametrize("solver", ["chebyshev", "dense"])
def test_a_quench_hands_over_all_times_as_given(solver, tmp_path):
    keys = {"times": [2, 0, 1], "solver": solver, "observables": echo}
    result = api.evolve_ensemble(tmp_path / "a.h5", **SMALL, **keys)
    levels, vectors = truth.eigenstates(result["fields"][0])
    exact = np.abs(np.exp(-1j * np.outer([2, 0, 1], levels)) @ vectors[:, 0b10101010] ** 2) ** 2
    np.testing.assert_allclose(result["echo"][0], exact, atol=1e-12)
    np.testing.assert_allclose(api.table(result)["echo"], result["echo"].mean(axis=0)[[1, 2, 0]])


def test_a_function_can_change_nothing_that_is_stored():
    def vandal(sample):
        sample.energy[:] = sample.vectors[:] = sample.spectra()[:] = sample.chain.fields[:] = 0
        return 1

    chain = api.Chain(api.draw_fields(6, 2))
    found = api.solve(chain, observables=[vandal, "wavefunctions"])
    np.testing.assert_equal(found, api.solve(chain, observables="wavefunctions") | {"vandal": 1})


def test_an_mps_has_spectra_but_no_vectors():
    chain = api.Chain(api.draw_fields(8, 6))
    assert 0 < api.solve(chain, solver="mps", observables=purity)["purity"][0] <= 1
    with pytest.raises(ObservableError, match=r"echo.*needs an exact solver"):
        api.solve(chain, solver="mps", observables=echo)


def test_results_of_a_changed_function_never_mix(tmp_path, caplog):
    path, results = tmp_path / "code.py", []
    for seed, power in enumerate("46"):
        path.write_text(FILE.replace("4", power))
        keys = SMALL | {"observables": f"{path}:ipr"}
        results.append(api.solve_ensemble(tmp_path / f"{seed}.h5", seed=seed, **keys))
    with pytest.raises(StorageError, match=r"another result \(observables = ipr@"):
        api.solve_ensemble(tmp_path / "0.h5", **keys | {"realizations": 6})
    table = api.table(results)
    assert "ipr" not in table and "several meanings" in caplog.text
    for result in results:
        assert table[result.attrs["observables"]][0] == pytest.approx(result["ipr"].mean())


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda: 1 / 0, "realization 3: observable moody raised ZeroDivisionError"),
        (
            lambda: np.ones(4),
            r"realization 3: observable moody returned shape \(4,\), but shape \(\)",
        ),
        (lambda: 1j, "realization 3: observable moody returned shape .. of complex numbers"),
        (lambda: None, "realization 3: observable moody must return a number"),
    ],
)
def test_a_failure_is_named_and_finished_work_is_kept(fault, message, tmp_path):
    first_fields = [api.draw_fields(8, 2, index=index)[0] for index in range(5)]

    def moody(sample):
        index = first_fields.index(sample.chain.fields[0])
        return fault() if index == 3 and not (tmp_path / "mended").exists() else index

    for _ in range(2):  # the second run meets the fault first of all
        with pytest.raises(ObservableError, match=message):
            api.solve_ensemble(tmp_path / "a.h5", observables=moody, **SMALL)
    assert api.load(tmp_path / "a.h5", partial=True)["moody"].tolist() == [0, 1, 2]
    (tmp_path / "mended").touch()
    result = api.solve_ensemble(tmp_path / "a.h5", observables=moody, **SMALL)
    assert result["moody"].tolist() == [0, 1, 2, 3, 4]


def test_bad_names_are_refused_before_any_work(tmp_path):
    def entropy(sample):
        return 0

    (tmp_path / "a.py").write_text(FILE)
    (tmp_path / "broken.py").write_text("import no_such_module")
    for given, message in [
        (entropy, "uses the name entropy"),
        (lambda sample: 0, "define it with `def`"),
        (f"{tmp_path}/a.py:ippr", "the nearest is 'ipr'"),
        (f"{tmp_path}/a.py", "name the function too"),
        (f"{tmp_path}/b.py:ipr", "no readable file"),
        (f"{tmp_path}/broken.py:ipr", "cannot be loaded: ModuleNotFoundError"),
        (f"{tmp_path}/a.py:ipr@0123456789", "no longer the code"),
    ]:
        with pytest.raises(InputError, match=message):
            api.solve_ensemble(tmp_path / "a.h5", observables=given, **SMALL)
    assert not list(tmp_path.glob("a.h5*"))


def test_opening_a_result_runs_no_code(tmp_path):
    (tmp_path / "code.py").write_text(FILE + "open('ran', 'w').close()")
    in_process(
        "solve --length 6 --disorder 1 --observables code.py:ipr --output a.h5", cwd=tmp_path
    )
    (tmp_path / "ran").unlink()
    assert "ipr" in entspec("table a.h5", cwd=tmp_path).stdout.split()
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        forged = json.loads(file.attrs["parameters"]) | {"observables": ["code.py:ipr"]}
        file.attrs["parameters"] = json.dumps(forged)
    assert "unknown observable" in refusal("show a.h5", cwd=tmp_path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.mpi
def test_ranks_agree_on_the_shape(tmp_path):
    (tmp_path / "code.py").write_text(
        "import time\nfrom mpi4py import MPI\n"
        "def ragged(sample):\n    time.sleep(0.3)\n    return [0] * (1 + MPI.COMM_WORLD.rank)"
    )
    words = "solve --length 6 --disorder 1 --realizations 20 --observables code.py:ragged"
    assert "ragged returned shape" in refusal(words, "--output a.h5", ranks=2, cwd=tmp_path)
    assert len(api.load(tmp_path / "a.h5", partial=True)["ragged"]) >= 1


@pytest.mark.mpi
def test_a_config_names_code_beside_it(tmp_path):
    (folder := tmp_path / "my, study").mkdir()
    (folder / "code.py").write_text(FILE)
    (folder / "s.yaml").write_text(
        "{length: 8, disorder: 2, realizations: 3, observables: [code.py:ipr, renyi]}"
    )
    entspec("run", folder / "s.yaml", "results/s/entspec.h5", cwd=tmp_path)
    result = api.load(tmp_path / "results/s")
    vectors = api.solve(api.Chain(result["fields"][2]), observables="wavefunctions")["vectors"]
    np.testing.assert_allclose(result["ipr"][2], (vectors**4).sum(axis=1))
    (folder / "code.py").write_text(FILE.replace("4", "6"))
    assert "1 to solve" in in_process("plan", folder / "s.yaml", cwd=tmp_path)
