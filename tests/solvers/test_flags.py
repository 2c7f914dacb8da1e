"""No flag depends on the unit of energy, and nothing degenerate or off target is vouched for."""

from itertools import pairwise

import numpy as np
import pytest
import truth
from commands import in_process

from entspec import Chain, draw_fields, load, solve, table
from entspec.solvers.mps import trust

ENERGIES = {
    "energy": 1,
    "target": 1,
    "variance": 2,
    "half_chi_variance": 2,
    "quarter_chi_variance": 2,
}


@pytest.mark.parametrize(
    "options",
    [
        {"solver": "dense", "observables": ["thouless", "gap_ratio"]},
        {"solver": "shift-invert", "precision": "extended"},
        pytest.param({"backend": "mumps", "energy_density": 0.3}, marks=pytest.mark.petsc),
        {"solver": "mps", "chi": 8},
        {"solver": "mps", "states": 2},
    ],
    ids=str,
)
@pytest.mark.parametrize("jx", [1, 0.7, 0])
@pytest.mark.slow
def test_a_power_of_two_changes_no_bit(options, jx):
    def at(scale):
        target = {} if "energy_density" in options else {"target": 0.3 * scale}
        chain = Chain(draw_fields(10, 3) * scale, jx=jx * scale, jz=0.9 * scale)
        found = solve(chain, **options, **target)
        return {
            name: found[name] / scale ** ENERGIES[name] if name in ENERGIES else found[name]
            for name in found
        }

    np.testing.assert_equal(at(2.0**-70), at(1))
    np.testing.assert_equal(at(2.0**70), at(1))


def test_other_units_keep_the_flags():
    small = solve(Chain(draw_fields(12, 3, index=1) * 1e-6, jx=1e-6, jz=1e-6), solver="mps", chi=8)
    assert not small["converged"][0] and small["resolved"][0] == 0
    assert solve(Chain(draw_fields(10, 5e6), jx=1e6, jz=1e6))["converged"].all()
    assert solve(Chain(draw_fields(10, 5), jx=1e-9))["converged"].all()


MIRRORED = np.array([12, -9, 3, -14, -14, 3, -9, 12.0])
PATTERNS = {
    "mirrored": (MIRRORED, {}),
    "nearly mirrored": (MIRRORED + 1e-6 * np.array([0.3, 2.6, 1.9, -3, 2.1, -2.8, 1.4, -1.9]), {}),
    "antisymmetric": (MIRRORED * np.repeat([1, -1], 4), {}),
    "clean and free": (np.zeros(8), {"jz": 0}),
    "clean and Ising-like": (np.zeros(8), {"jz": 30}),
    "tilted": (6.0 * np.arange(8) - 21, {}),
    "commensurate": (np.array([9, 15, -4, 6, 14, 5, -21, 2.0]), {"jx": 0, "jz": 0}),
    "classical": (np.tile([1.0, -2.0], 4), {"jx": 0}),
}


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("as_if_long", [False, True])
@pytest.mark.slow
def test_mps_vouches_for_no_mixture_of_close_levels(pattern, as_if_long, monkeypatch):
    if as_if_long:
        monkeypatch.setattr(trust, "_LARGEST_CHECKED", 0)
        monkeypatch.setattr(trust, "_ALWAYS_CHECKED", 0)
    chain = Chain(PATTERNS[pattern][0], **PATTERNS[pattern][1])
    found, exact = (
        solve(chain, solver="mps", states=3),
        solve(chain, states="all", precision="extended"),
    )
    for energy, values, n in zip(
        found["energy"], found["spectrum"], found["resolved"], strict=True
    ):
        same = np.abs(exact["energy"] - energy).argmin()
        assert n == 0 or not exact["degenerate"][same]
        assert values[:n] == pytest.approx(exact["spectrum"][same, :n], rel=0.01, abs=0)


def test_a_pattern_alone_is_no_reason_to_doubt():
    found = solve(Chain(np.zeros(8)), solver="mps")
    assert found["resolved"][0] >= 12 and not found["degenerate"][0]
    found = solve(Chain(np.zeros(8), jz=0), solver="mps")
    assert found["resolved"][0] == 0 and found["degenerate"][0]


@pytest.mark.parametrize(
    ("jx", "density"), [(0, 0), (0, 1), (0, 0.3), (0.01, 0), (0.01, 0.8), (1, 0)]
)
@pytest.mark.slow
def test_mps_reaches_its_target_with_little_hopping(jx, density):
    chain = Chain(draw_fields(12, 5), jx=jx)
    found = solve(chain, solver="mps", energy_density=density)
    exact = solve(chain, states=1, energy_density=density)
    assert found["energy"] == pytest.approx(exact["energy"], abs=1e-8 if density in (0, 1) else 1.2)
    assert "off_target" not in found


@pytest.mark.parametrize("solver", ["dense", "shift-invert", "mps"])
@pytest.mark.slow
def test_a_target_outside_the_spectrum_is_reported(solver, caplog):
    chain = Chain(draw_fields(10, 3))
    lowest = truth.eigenstates(chain.fields)[0][0]
    assert "off_target" not in solve(chain, solver=solver, states=1, target=lowest + 0.01)
    assert not caplog.text
    assert solve(chain, solver=solver, states=1, target=lowest - 0.01)["off_target"]
    assert "outside the spectrum" in caplog.text


def test_an_mps_far_from_its_target_is_reported(tmp_path):
    """Two strong fields leave a gap of 200 around E = 0."""
    np.savetxt(tmp_path / "h.txt", [np.append(100.5, draw_fields(11, 1))])
    said = in_process("solve --fields h.txt --solver mps --chi 8 --output a.h5", cwd=tmp_path)
    assert "far from its target" in said and "1 off target" in in_process("show", tmp_path / "a.h5")


@pytest.mark.parametrize("solver", ["dense", "shift-invert"])
def test_gaps_within_a_degenerate_level_have_no_ratio(solver, tmp_path):
    arguments = (
        f"--length 8 --disorder 0 --periodic --states 21 --observables gap_ratio --solver {solver}"
    )
    in_process("solve", arguments, "--output", tmp_path / "a.h5")
    result = load(tmp_path / "a.h5")
    gaps = np.diff(result["energy"][0])
    ratios = [min(a, b) / max(a, b) for a, b in pairwise(gaps) if min(a, b) > 1e-9]
    assert gaps.min() >= 0 and 0 < len(ratios) < 12
    assert result["gap_ratio"][0] == pytest.approx(np.mean(ratios))
    assert table(result)["gap_ratio"][0] == pytest.approx(np.mean(ratios))
