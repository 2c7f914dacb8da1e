"""What a user's function returns is used, named or refused."""

import numpy as np
import pytest

import entspec
from entspec.errors import ObservableError

CHAIN = entspec.Chain([0.5, -1, 2, 0])
QUENCH = {"length": 4, "disorder": 2, "times": [0, 1, 2, 3], "realizations": 3}


def returning(value, **declared):
    def f(sample):
        return value

    return entspec.observable(f, **declared)


@pytest.mark.parametrize(
    ("returned", "stored"),
    [
        (np.ma.masked_greater([1, 99], 50), [1, np.nan]),
        (np.ma.masked, np.nan),
        ([[np.ma.masked_equal([1j, 2], 2)], [[3, np.ma.masked]]], [[[1j, np.nan]], [[3, np.nan]]]),
    ],
)
def test_a_masked_value_is_nan(returned, stored):
    np.testing.assert_equal(entspec.solve(CHAIN, observables=returning(returned))["f"], stored)


@pytest.mark.parametrize(
    ("returned", "axes", "message"),
    [
        (2**60 + 1, None, "last digits"),
        ({"a": 1}, None, "must return a number"),
        (np.ones(3), "site", "there are 4 sites"),
        (np.ones(4), "state", "there are 6 states"),
        (np.ones(6), ("state", "site"), "its axes are"),
    ],
)
def test_what_cannot_be_stored_as_declared_is_refused(returned, axes, message):
    with pytest.raises(ObservableError, match=message):
        entspec.solve(CHAIN, observables=returning(returned, axes=axes))


def test_a_complex_value_gets_two_columns(tmp_path):
    def echo(sample):
        return sample.vectors @ sample.vectors[0].conj()

    result = entspec.evolve_ensemble(tmp_path / "a.h5", observables=echo, **QUENCH)
    table = entspec.table(result)
    np.testing.assert_allclose(table["echo_real"] + 1j * table["echo_imag"], result["echo"].mean(0))
    assert (table["echo_imag_error"][1:] > 0).all()


def test_sites_are_no_times_once_the_user_says_so(tmp_path, caplog):
    def table(axes, **keys):
        caplog.clear()
        function = returning(np.arange(4), axes=axes)
        return entspec.table(
            entspec.evolve_ensemble(tmp_path / "a.h5", observables=function, **QUENCH | keys)
        )

    assert "f" in table(None) and "there are also 4 sites" in caplog.text
    seconds = entspec.load(tmp_path / "a.h5")["seconds"]
    assert "f" not in table("site") and "f gets no column" in caplog.text
    assert table("t")["f"].tolist() == [0, 1, 2, 3] and not caplog.text
    assert (entspec.load(tmp_path / "a.h5")["seconds"] == seconds).all()  # nothing was solved again
    assert "f" in table(None, length=6, overwrite=True) and not caplog.text


def test_infinite_values_and_titles_that_clash_are_named(tmp_path, caplog):
    def f_real(sample):
        return np.inf if sample.chain.fields[0] > 0 else 1

    functions = [returning(1j), f_real]
    keys = QUENCH | {"realizations": 9}
    table = entspec.table(entspec.evolve_ensemble(tmp_path / "a.h5", observables=functions, **keys))
    assert "of f_real are infinite" in caplog.text and "several meanings" in caplog.text
    assert table.columns.is_unique
