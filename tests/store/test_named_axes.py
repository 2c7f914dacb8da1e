"""Files open in xarray as they are."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from commands import in_process, unpack

import entspec
from entspec.observables import OBSERVABLES

pytestmark = pytest.mark.each_stack
KEYS = {"length": 6, "disorder": 3, "realizations": 3, "first": 4}


@entspec.observable(axes=("state", "omega"))
def spectral(sample):
    return np.ones((len(sample.vectors), 7)) * 1j


@entspec.observable(axes="omega")
def shorter(sample):
    return np.arange(3)


def unnamed(sample):
    return np.ones((len(sample.vectors), 2))


def opened(result):
    """The file as xarray reads it, which must be what `to_xarray` gives."""
    group = None if result.group == "/" else result.group
    with xr.open_dataset(result.path, group=group) as file:
        xr.testing.assert_equal(data := file.load(), result.to_xarray())
    assert set(data.dims) <= set(data.coords)
    return data


def test_every_observable_of_eigenstates(tmp_path):
    names = [*(set(OBSERVABLES) - {"return_probability"}), spectral, shorter, unnamed]
    result = entspec.solve_ensemble(
        tmp_path / "a.h5", states=4, bond_disorder=0.1, observables=names, **KEYS
    )
    data = opened(result)
    assert data["correlations"].dims == ("realization", "state", "site", "site2")
    assert data["spectrum"].dims == data["spectrum_sz"].dims == ("realization", "state", "k")
    assert data["fields"].dims == ("realization", "site")
    assert data["unnamed"].dims == ("realization", "state", "unnamed_1")
    assert data["spectral"].dims[2] != data["shorter"].dims[1] == "omega"
    assert [axis for axis in data.dims if axis[-1].isdigit()] in (
        ["site2", "unnamed_1"],
        ["unnamed_1", "site2"],
    )
    assert data["spectrum"].sel(realization=5, state=0, k=1) == result["spectrum"][1, 0, 0]
    np.testing.assert_equal(data["renyi"].sel(renyi_order=2).values, result["renyi"][..., 1])
    assert list(data["configuration"]) == list(entspec.basis(entspec.Chain(np.zeros(6))))
    assert not {"state", "site", "k"} & set(result)


@pytest.mark.parametrize(("states", "axis"), [(4, "state"), (6, "unnamed_0")])
def test_as_many_states_as_sites_leave_an_axis_open_and_that_is_said(
    states, axis, tmp_path, caplog
):
    result = entspec.solve_ensemble(tmp_path / "a.h5", states=states, observables=unnamed, **KEYS)
    assert opened(result)["unnamed"].dims[1] == axis
    assert ("but there are also 6 sites" in caplog.text) == (states == 6)


def test_a_quench_an_mps_and_an_aggregate(tmp_path):
    times = [5, 0, 1]
    quench = entspec.evolve_ensemble(tmp_path / "a.h5", times=times, terms=entspec.X(0), **KEYS)
    data = opened(quench)
    assert data["magnetization"].dims == ("realization", "t", "site")
    assert data["time"].dims == ("realization", "t") and list(data["t"]) == times
    entspec.solve_ensemble(tmp_path / "b.h5", solver="mps", observables="wavefunctions", **KEYS)
    in_process("gather a.h5 b.h5 --output both.h5", cwd=tmp_path)
    for result in entspec.load_all(tmp_path / "both.h5"):
        assert opened(result)["entropy"].dims[1] == ("t" if "time" in result else "state")
    quench.to_xarray().to_netcdf(tmp_path / "saved.nc")
    with h5py.File(quench.path) as file:
        assert [axis[0].name for axis in file["spectrum"].dims] == ["/realization", "/t", "/k"]


@pytest.mark.parametrize("archive", ["released", "released-mps", "released-quenches"])
def test_released_files(archive, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    unpack(archive)
    results = [r for path in Path().rglob("*.h5") for r in entspec.load_all(path)]
    assert results
    for result in results:
        data = result.to_xarray()
        assert data["spectrum"].dims == ("realization", "t" if "time" in result else "state", "k")
        for name in result:
            np.testing.assert_equal(data[name].values, result[name])
