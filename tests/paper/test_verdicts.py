"""The one rule by which claims are judged, and its controls on real states."""

import csv
from functools import partial

import numpy as np
import pytest
from commands import in_process
from synthetic import bent, fake, power_laws, row_of, with_pairs

from entspec import EntspecError, solve_ensemble
from entspec.analysis.settings import Analysis
from entspec.paper.claims import CLAIMS
from entspec.paper.parts import NEGATIVE, ONE, POSITIVE, Part
from entspec.paper.verdicts import Number, verdict, verdict_tables, weighted_mean

LAW, OPEN = "spectrum_is_a_power_law", "too close to call"


def chain(folder, ratio, w=5, noise=0.05, count=400, **options):
    spectrum = power_laws(0, 256, noise, (count, 4), seed=int(w)) * bent(ratio, 7, 256)
    return fake(folder, spectrum, 16, w, options)


@pytest.mark.parametrize(
    ("number", "rule", "expected"),
    [
        ((3.01, 1, 0), POSITIVE, "holds"),
        ((2.99, 1, 0), POSITIVE, OPEN),
        ((-2.99, 1, 0), POSITIVE, OPEN),
        ((-3.01, 1, 0), POSITIVE, "fails"),
        ((-3.01, 1, 0), NEGATIVE, "holds"),
        ((-3.5, 1, 0.6), NEGATIVE, OPEN),
        ((0, 0, 0), POSITIVE, OPEN),
        ((1.079, 0.01, 0), ONE, "holds"),
        ((1.081, 0.01, 0), ONE, OPEN),
        ((1.119, 0.01, 0), ONE, OPEN),
        ((1.121, 0.01, 0), ONE, "fails"),
        ((0.921, 0.01, 0), ONE, "holds"),
        ((0.879, 0.01, 0), ONE, "fails"),
        ((1, 0.051, 0), ONE, OPEN),
        ((1.05, 0.01, 0.04), ONE, OPEN),
        ((1, 0.01, np.nan), ONE, OPEN),
    ],
)
def test_the_rule(number, rule, expected):
    assert verdict(Number(*number), rule, 0.1) == expected


def test_the_tolerance_is_a_setting(tmp_path):
    results = [chain(tmp_path, 1.08), chain(tmp_path, 1.08, 6)]
    found = [row_of(LAW, results, tolerance=t)["verdict"] for t in (0.05, 0.1)]
    assert found == ["fails", "holds"]
    for bad in (0, -0.1, 1, float("nan")):
        with pytest.raises(EntspecError, match="tolerance"):
            Analysis.checked({"tolerance": bad})


def test_parts_count_by_their_errors_and_shared_noise_does_not_average_out(tmp_path):
    results, random = [fake(tmp_path, power_laws(6))], np.random.default_rng(0)
    first, second = np.pad(random.normal(size=(2, 20000)), [(0, 0), (1, 0)])
    number, parts = weighted_mean([Part(first, results), Part(10 + 2 * second, results)])
    assert [part.weight for part in parts] == pytest.approx([0.8, 0.2], abs=0.01)
    assert number == pytest.approx((2, 0.8**0.5, 0), rel=0.05)
    assert weighted_mean([Part(first, results)] * 9)[0].error == pytest.approx(1, rel=0.05)


def test_a_part_that_contradicts_the_number_is_named_and_all_are_in_a_file(tmp_path):
    (folder := tmp_path / "data").mkdir()
    files = [chain(folder, 1.2, 4, noise=0.2).path, chain(folder, 1, 5).path]
    files.append(chain(folder, 2, 6, count=5).path)  # too few to count
    in_process("gather", *files, "--output all.h5", cwd=tmp_path)
    assert "But it fails at (L = 16; W = 4; k = 3–16: 1.2)" in in_process(
        "verdicts all.h5", cwd=tmp_path
    )
    row, parts = (
        [row for row in csv.DictReader(lines) if "is a power law" in row["claim"]]
        for name in ("verdicts.csv", "verdict_parts.csv")
        for lines in [(tmp_path / name).read_text(encoding="utf-8").splitlines()]
    )
    assert row[0]["verdict"] == "holds" and "L = 16; W = 4" in row[0]["remark"]
    assert [part["verdict"] for part in parts] == ["fails", "holds", "too few samples"]
    mean = sum(float(part["weight"]) * float(part["value"]) for part in parts)
    assert float(row[0]["value"]) == pytest.approx(mean) and float(parts[2]["weight"]) == 0


def test_an_open_claim_says_what_would_decide_it(tmp_path):
    assert row_of(LAW, [chain(tmp_path, 1, count=5)])["verdict"] == "too few samples"
    row = row_of(LAW, [chain(tmp_path, 1, noise=9, count=100, precision="extended")])
    factor = np.ceil((2 * row["error"] / (0.1 - abs(row["value"] - 1))) ** 2)
    assert row["verdict"] == OPEN and f"{factor:.0f} times the realizations" in row["remark"]


def test_without_a_limit_the_systematic_error_can_leave_a_claim_open(tmp_path):
    spectrum = power_laws(0, shape=(400, 1)) * bent(1.07, 10, 64)
    for rise, expected in ((0, "holds"), (0.05 * np.arange(64), OPEN)):
        result = fake(tmp_path, spectrum, 30, 5, {"chi": 64}, **with_pairs(spectrum, rise))
        row = row_of("mps_spectrum_is_a_power_law", [result])
        assert row["verdict"] == expected and "finite χ" in row["data"]
    assert "a larger χ" in row["remark"]


def test_an_empty_tail_is_an_upper_limit_and_not_a_failure(tmp_path):
    def with_entropies(length, count, share):
        values = np.where(np.arange(count) < share * count, 1.5, 0.1)[:, None, None].repeat(3, 2)
        options, spectrum = {"observables": "central_entropies"}, power_laws(6, shape=(count, 1))
        return fake(tmp_path, spectrum, length, 5, options, central_entropies=values)

    exact = with_entropies(12, 4000, 0.02)
    few, many = (row_of("entropies_agree", [exact, with_entropies(30, n, 0)]) for n in (30, 3000))
    assert (few["verdict"], many["verdict"]) == (OPEN, "fails")


@pytest.mark.parametrize(("control", "expected"), [(1.2, "holds"), (1.02, "no verdict")])
def test_a_test_that_its_control_passes_gives_no_verdict(control, expected, tmp_path):
    row = row_of(LAW, [chain(tmp_path, 1), chain(tmp_path, control, jz=0)])
    assert (row["verdict"], row["control_value"]) == (expected, pytest.approx(control, abs=0.01))


def test_each_model_is_judged_unless_it_is_only_the_control(tmp_path):
    results = [chain(tmp_path, 1, jz=1), chain(tmp_path, 1.2, jz=0)]
    for settings, expected in (({}, [(1, "holds"), (0, "fails")]), ({"free_control": True}, [])):
        rows = verdict_tables(results, Analysis(**settings))[0].where(claim=CLAIMS[0].text).rows
        assert [(row["jz"], row["verdict"]) for row in rows] == (expected or [(1, "holds")])


@pytest.mark.parametrize(("jz", "expected"), [(1, "holds"), (0, "fails")])
@pytest.mark.slow
@pytest.mark.long
def test_one_real_ensemble_decides_the_power_law(jz, expected, tmp_path):
    result = solve_ensemble(tmp_path / "a.h5", length=16, disorder=6.5, jz=jz, realizations=100)
    assert row_of(LAW, [result])["verdict"] == expected


@pytest.mark.slow
@pytest.mark.long
def test_real_controls_fail_and_no_verdict_depends_on_the_unit_of_energy(tmp_path):
    def judged(unit):
        results = []
        for length, w in [(length, w) for length in (8, 10) for w in (0.5, 2, 5, 7)]:
            fields = tmp_path / f"{length}-{w}-{unit}.npy"
            np.save(fields, unit * w * np.random.default_rng(length).uniform(-1, 1, (150, length)))
            run = partial(solve_ensemble, jx=unit, jz=unit, observables="coefficient_decay")
            results.append(run(fields.with_suffix(".h5"), fields=fields, disorder=w * unit))
        return verdict_tables(results, Analysis())[0]

    plain, small = judged(1), judged(0.1)
    assert (plain["verdict"] == "holds").sum() >= 5
    for words in ("hardly depends on L", "N levels off", "N grows exponentially", "near Gaussian"):
        assert [row["control_verdict"] for row in plain.rows if words in row["claim"]] == ["fails"]
    assert small["verdict"].tolist() == plain["verdict"].tolist()
    assert small["value"] == pytest.approx(plain["value"], rel=1e-3, nan_ok=True)


@pytest.mark.slow
def test_both_precisions_give_the_same_numbers_where_both_have_them(tmp_path):
    def numbers(precision):
        options = {"length": 10, "disorder": 4, "realizations": 60, "precision": precision}
        result = solve_ensemble(tmp_path / f"{precision}.h5", **options)
        parts = verdict_tables([result], Analysis())[1].rows
        return {(part["claim"], part["note"]): part["value"] for part in parts}

    double, extended = numbers("double"), numbers("extended")
    assert len(double) >= 5 and any("order statistics" in claim for claim, _ in extended)
    assert double == pytest.approx({key: extended[key] for key in double}, rel=1e-3)
