"""Config and fields files as people write them."""

import json
from pathlib import Path

import numpy as np
import pytest

from entspec import EntspecError
from entspec.inputs.fields_file import read_fields
from entspec.study.config import Study
from entspec.study.config_file import read_study

FIELDS = [[0.5, -1.25, 1e-10, 5.0], [2.0, 0.125, -3.0, 1.0]]
CLEAN = "0.5 -1.25 1e-10 5.0\n2.0 0.125 -3.0 1.0\n"
CONFIG = "target: 1e-10  # ± 0\nensembles:\n  - length: [8, 10]\n    disorder: 5.0\n"
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def written(folder, text, encoding="utf-8"):
    (folder / "file").write_bytes(text.encode(encoding))
    return folder / "file"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(" -", " –"),
        CLEAN.replace(" ", ","),
        CLEAN.replace(" ", ", "),
        CLEAN.replace(" ", "\t"),
        CLEAN.replace(" ", ";").replace("\n", ";\n;;;\n"),
        CLEAN.replace(" ", ";").replace(".", ","),
        CLEAN.replace("5.0", "5").replace("1e-10", "1.0D-10").replace("-3", "−3"),
        "# run 7\n\n" + CLEAN.replace("\n", "  # a row\n\n"),
        "Fields for L = 4\nh1,h2,h3,h4\n" + CLEAN.replace(" ", ","),
        '"0.5","-1.25","1e-10","5"\n"2","0.125","-3","1"',
    ],
)
def test_fields(text, tmp_path):
    assert read_fields(written(tmp_path, text)).tolist() == FIELDS


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings(encoding, tmp_path):
    assert read_fields(written(tmp_path, "# ±\n" + CLEAN, encoding)).tolist() == FIELDS
    clean = read_study(written(tmp_path, CONFIG))
    assert clean.target == 1e-10
    other = CONFIG.replace("\n", "\r\n").replace("5.0", "5").replace("1e-10", "1.0D-10")
    assert read_study(written(tmp_path, other, encoding)).distinct == clean.distinct


def test_npy(tmp_path):
    np.save(tmp_path / "h.npy", FIELDS)
    assert read_fields(tmp_path / "h.npy").tolist() == FIELDS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2 3\n4 5\n", "line 2: has 2 fields"),
        ("1 nan 3\n", "line 1: column 2 is nan"),
        ("1,,3\n", "column 2 is empty"),
        ("1.O 2 3\n4 5 6\n", "'1.O' is not a number"),
        ("NA 2 3\n4 5 6\n", "'NA' is not a number"),
        ("0,5 1,5\n", "decimal commas"),
        ("1\n2\n3\n", "one column"),
        (",a,b\n0,0.5,1.5\n", "is an index"),
        ("0,1,2\n0.5,1.5,2\n", "if it is a header"),
        ("My fields\n0,1,2\n0.5,1.5,2\n", "if it is a header"),
        ("1,2\n#DIV/0!,3\n", "line 2: holds the spreadsheet error"),
        ("h1,h2,h3\n0.5,1.5,\n", "names 3 columns"),
        ("# index h1 h2\n0 .5 .2\n1 .1 .3\n", "is an index"),
        ("# nothing\n", "no numbers"),
    ],
)
def test_bad_fields(text, cause, tmp_path):
    with pytest.raises(EntspecError, match=cause):
        read_fields(written(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CONFIG + "    realisations: 4\n", "the nearest is 'realizations'"),
        (CONFIG.replace("disorder", "W"), "the nearest is 'disorder'"),
        (CONFIG + "solver: shiftinvert\n", "the nearest is 'shift-invert'"),
        (CONFIG.replace("5.0", "-5"), "disorder #1: .* greater than or equal to 0"),
        (CONFIG.replace("5.0", "nan"), "finite"),
        (CONFIG.replace("5.0", "6,5"), "decimals with a point"),
        (CONFIG.replace("5.0", "[4, 6,5]"), "one number or two"),
        (CONFIG + "target: 2\n", "line 5: 'target' is given twice"),
        (CONFIG + "states: 71\n", "ensembles #1: 71 states"),
        (CONFIG + "name: ../elsewhere\n", "name"),
        (CONFIG + "  - fields: absent.csv\n", "cannot read absent.csv"),
        ("ensembles: {length: 8, disorder: 5, jz:0}", "'jz:0' has no value"),
        ("ensembles: {length: 8, disorder: 2,5}", "'5' has no value"),
        (CONFIG + "realizations: 9\n", "belongs in an entry"),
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
    path = Path(__file__).parents[1] / "workflow/schemas/config.schema.json"
    assert json.loads(path.read_text()) == Study.model_json_schema()
