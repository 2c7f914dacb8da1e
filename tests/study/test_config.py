"""Config files as people write them."""

import json

import numpy as np
import pytest
from commands import ROOT

from entspec import EntspecError
from entspec.study.config import Study
from entspec.study.config_file import read_study

CONFIG = "target: 1e-10  # ± 0\nensembles:\n  - length: [8, 10]\n    disorder: 5.0\n"
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def written(folder, text, encoding="utf-8"):
    (folder / "file").write_bytes(text.encode(encoding))
    return folder / "file"


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings(encoding, tmp_path):
    clean = read_study(written(tmp_path, CONFIG))
    assert clean.target == 1e-10
    other = CONFIG.replace("\n", "\r\n").replace("5.0", "5").replace("1e-10", "1.0D-10")
    assert read_study(written(tmp_path, other, encoding)).distinct == clean.distinct


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CONFIG + "    realisations: 4\n", "the nearest is 'realizations'"),
        (CONFIG.replace("disorder", "W"), "the nearest is 'disorder'"),
        (CONFIG + "solver: shiftinvert\n", "the nearest is 'shift-invert'"),
        (CONFIG.replace("5.0", "-5"), "#1 disorder: .* greater than or equal to 0"),
        (CONFIG.replace("5.0", "nan"), "finite"),
        (CONFIG.replace("5.0", "6,5"), "decimals with a point"),
        (CONFIG.replace("5.0", "[4, 6,5]"), "one number or two"),
        (CONFIG + "target: 2\n", "line 5: 'target' is given twice"),
        (CONFIG + "states: 71\n", "ensembles #1: 71 states"),
        (CONFIG + "name: ../elsewhere\n", "cannot name a folder: start with a letter"),
        (CONFIG + "  - fields: absent.csv\n", "cannot read absent.csv"),
        ("ensembles: {length: 8, disorder: 5, jz:0}", "'jz:0' has no value"),
        ("ensembles: {length: 8, disorder: 2,5}", "'5' has no value"),
        (CONFIG + "realizations: [9, 5]\n", "realizations: a whole number is needed"),
        (CONFIG + "realizations: 1000000000000\n", "less than or equal to 100000000"),
        (CONFIG + "jx: [1, 0.5, 1]\n", "for couplings by bond, give `bonds`"),
        (CONFIG + "fit_window: [2, 4]\n", "belongs under `analysis`"),
        (CONFIG + "distribution: normal\n", "the nearest is 'gaussian'"),
        (CONFIG + "jz: []\n", "jz is an empty list"),
        (CONFIG + "jz: [0.5, 1,5]\n", "one number or two"),
        (
            CONFIG + "".join(f"{k}: {list(range(30))}\n" for k in ("jz", "j2", "tilt")),
            "ends at 20,000",
        ),
        (CONFIG + "analysis: {disorder: {1: 7}}\n", "no ensemble has the W"),
        ("ensembles: [", "not valid YAML"),
        ("", "key `ensembles`"),
    ],
)
def test_bad_configs(text, cause, tmp_path):
    with pytest.raises(EntspecError, match=cause):
        read_study(written(tmp_path, text))


def test_the_schema_is_that_of_the_typed_config():
    """docs/extending.md says how to write it anew."""
    path = ROOT / "workflow/schemas/config.schema.json"
    assert json.loads(path.read_text()) == Study.model_json_schema()


def ensembles(folder, text):
    return [e for e, _ in read_study(written(folder, text)).distinct.values()]


def test_any_key_makes_a_grid_and_may_stand_at_the_top(tmp_path):
    top = "length: [6, 8]\ndisorder: 3\nrealizations: 7\njz: [0.5, 2]\n"
    found = ensembles(tmp_path, top + "ensembles: [{periodic: [no, yes]}, {length: 10, jz: 0}]")
    grid = {(n, jz, ring) for n in (6, 8) for jz in (0.5, 2) for ring in (False, True)}
    assert {(e.length, e.jz, e.periodic) for e in found} == grid | {(10, 0, False)}
    assert {(e.disorder, e.realizations) for e in found} == {(3, 7)}
    assert len(ensembles(tmp_path, top)) == 4


def test_files_of_fields_go_with_their_labels_and_bonds_can_be_scanned(tmp_path):
    for w in (1, 2):
        np.savetxt(tmp_path / f"w{w}.txt", w * np.array([[0.3, -0.7, 0.2], [0.1, 0.9, -0.4]]))
        (tmp_path / f"b{w}.txt").write_text(f"0 1 {w} 0.5\n1 2 1 0.5\n")
    found = ensembles(
        tmp_path, "disorder: 9\nensembles: {fields: [w1.txt, w2.txt], disorder: [1, 2]}"
    )
    assert [(e.disorder, e.chain(0).fields[0]) for e in found] == [(1, 0.3), (2, 0.6)]
    found = ensembles(tmp_path, "length: 3\ndisorder: 1\nbonds: [b1.txt, b2.txt]")
    assert [e.chain(0).bonds[0].jx for e in found] == [1, 2]
    (inline,) = ensembles(
        tmp_path, "length: 3\ndisorder: 1\nbonds: [[0, 1, 2, 0.5], [1, 2, 1, 0.5]]"
    )
    assert inline.name == found[1].name
