"""Whatever a user gives is used, named or refused."""

import logging

import numpy as np
import pandas as pd
import pytest
from commands import assert_same_data, in_process
from scipy.io import savemat

from entspec import Chain, EntspecError, read_bonds, read_fields, solve_ensemble

H = np.random.default_rng(3).uniform(-5, 5, (4, 6)).round(3)
HEADER = [f"h{i}" for i in range(1, 7)]
BONDS = np.array([(0, 1, 1.5, 0.5), (1, 2, 1.0, -0.25), (2, 3, 2.0, 0.0)])


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def file(*rows, separator=","):
    lines = (row if isinstance(row, str) else separator.join(map(str, row)) for row in rows)
    with open("file", "w") as text:
        text.write("\n".join(lines) + "\n")
    return "file"


def warnings(caplog):
    return " ".join(r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("row", [0, 2, 3])
@pytest.mark.parametrize(
    "label", ["run #2", "new!", "top 5% only", '"#2"', '"a # b"', "old; redo", "a|b", "x, y"]
)
def test_a_sign_in_a_label_loses_no_row(label, row, separator, caplog):
    label = f'"{label}"' if separator in label else label
    rows = [[label if i == row else f"run {i}", *h] for i, h in enumerate(H)]
    for header in ([["sample", *HEADER]], []):
        assert read_fields(file(*header, *rows, separator=separator)).tolist() == H.tolist()
    assert not warnings(caplog)


@pytest.mark.parametrize("comment", ["# a row", "#2", "% seed 7", "! 1 2", "# was 0.5, 0.25"])
def test_a_comment_after_a_row_stays_one(comment, caplog):
    path = file(*(f"{' '.join(map(str, h))} {comment}" for h in H))
    assert read_fields(path).tolist() == H.tolist() and not warnings(caplog)


def test_a_row_in_a_comment_or_title_is_named_or_refused(caplog):
    text = ",".join(map(str, H[1]))
    assert len(read_fields(file(H[0], f"#{text}", H[2]))) == 2
    assert "left out, as a comment or title, in line 2" in warnings(caplog)
    with pytest.raises(EntspecError, match="line 1: holds a row of numbers"):
        read_fields(file(f"this is the very first of all the rows {text.replace(',', ' ')}", *H))


@pytest.mark.parametrize("digits", [1, 3, 16])
@pytest.mark.parametrize(
    "with_totals",
    [
        lambda h: [*h, h.sum(axis=0)],
        lambda h: [*h, h.mean(axis=0)],
        lambda h: [*h, h.mean(axis=0), h.std(axis=0)],
        lambda h: [h.mean(axis=0), *h],
        lambda h: np.c_[h, h.sum(axis=1)],
        lambda h: np.c_[h, h.mean(axis=1)],
    ],
)
def test_totals_are_refused(with_totals, digits):
    h = np.random.default_rng(digits).uniform(-5, 5, (7, 6))
    table = np.round(with_totals(h), digits)
    with pytest.raises(EntspecError, match=r"is the (sum|mean) of the others"):
        read_fields(file(*table))
    assert solve_ensemble("a.h5", fields=table)["fields"].tolist() == table.tolist()


def test_what_is_only_near_a_total_is_read():
    near = np.array([*H, (H.sum(axis=0) + 0.01 * np.eye(6)[5]).round(3)])
    assert len(read_fields(file(*near))) == 5
    random = np.random.default_rng(0)
    for rows in range(3, 60):
        assert len(read_fields(file(*random.choice([-2, 2], (rows % 4 + 3, 6))))) > 2
    with pytest.raises(EntspecError, match="'Median' sums up"):
        read_fields(
            file(*([name, *h] for name, h in zip(["a", "b", "c", "Median"], H, strict=True)))
        )


@pytest.mark.parametrize(
    ("frame", "said"),
    [
        (pd.DataFrame({"site": range(6), "h": H[0], "hx": H[1]}), "not used.*'hx'"),
        (pd.DataFrame(H[:1], columns=HEADER).assign(Jz=2), "not used.*'Jz'"),
        (pd.DataFrame(H[:1], columns=HEADER).assign(g1=0.1, g2=0.3), "not used.*'g1', 'g2'"),
        (pd.DataFrame({"site": range(6), "eps": H[0]}), "taken for fields.*'eps'"),
        (pd.DataFrame(H[:1], columns=[f"hx{i}" for i in range(6)]), "taken for fields.*'hx0'"),
        (pd.DataFrame(H[:1], columns=HEADER).assign(W=5, seed=1), "^$"),
    ],
)
def test_every_column_is_accounted_for(frame, said, caplog):
    frame.to_csv("file", index=False)
    assert read_fields("file").tolist() == H[:1].tolist()
    assert pd.Series(warnings(caplog)).str.contains(said).all()
    assert solve_ensemble("a.h5", fields=frame)["fields"].tolist() == H[:1].tolist()


def test_other_variables_of_a_file_are_named(caplog):
    savemat("a.mat", {"h": H, "W": 5, "psi": 1j * H})
    with caplog.at_level(logging.INFO, "entspec"):
        read_fields("a.mat")
    assert "'h' is read, and not 'W', '1 that are no real matrix'" in caplog.text


@pytest.mark.parametrize(
    ("header", "order", "guessed"),
    [
        ("i j Jzz Jxy", [0, 1, 3, 2], ""),
        ("site1,site2,J_z,J_perp", [0, 1, 3, 2], ""),
        ("# Delta J from to", [3, 2, 0, 1], ""),
        ("i j jz other", [0, 1, 3, 2], "must name"),
        ("i j Delta J", [0, 1, 3, 2], ""),
        ("i,j,t,V", [0, 1, 2, 3], "'t' for jx, 'V' for jz"),
        ("u v jx jz", [0, 1, 2, 3], "'u' for i, 'v' for j"),
        ("# the columns are i j Jzz Jxy", [0, 1, 3, 2], "names jz before jx"),
        ("# a ladder with Jz = 2 and Jx = 1", [0, 1, 2, 3], ""),
    ],
)
def test_columns_of_bonds_go_by_their_names(header, order, guessed, caplog):
    path = file(header, *BONDS[:, order], separator="," if "," in header else " ")
    if "name" in guessed:
        with pytest.raises(EntspecError, match=guessed):
            read_bonds(path)
    else:
        assert read_bonds(path).tolist() == BONDS.tolist()
        assert guessed in warnings(caplog) and bool(guessed) == bool(warnings(caplog))


def test_a_frame_of_bonds_is_read_like_a_file(caplog):
    frame = pd.DataFrame(BONDS[:, [0, 1, 3, 2]], columns=["i", "j", "Jzz", "Jxy"])
    assert np.array(Chain(np.ones(4), bonds=frame).bonds).tolist() == BONDS.tolist()
    Chain(np.ones(4), bonds=pd.DataFrame(BONDS, columns=["i", "j", "jx", "jz"]).assign(dm=0.1))
    assert "'dm'" in warnings(caplog)


@pytest.mark.parametrize("text", ["1-10", "1-100", "0.5-100", "2+100"])
def test_a_range_is_no_exponent(text):
    assert "a number is needed" in in_process(
        "solve --length 4 --output a --disorder", text, status=2
    )
    assert read_fields(file("1.5-100 2.5")).tolist() == [[1.5e-100, 2.5]]
    with pytest.raises(EntspecError, match="'1-100' is not a number"):
        read_fields(file("1-100 2.5"))


def test_an_array_is_the_ensemble_of_its_file():
    a, b = solve_ensemble("a.h5", fields=file(*H)), solve_ensemble("b.h5", fields=H.tolist())
    assert a.ensemble.name == b.ensemble.name
    assert_same_data(a.path, b.path)
    assert solve_ensemble("c.h5", fields=H[0])["fields"].shape == (1, 6)
    for wrong in (np.ma.masked_less(H, 0), H * 1j, [[1, 2], [3]], 5):
        with pytest.raises(EntspecError, match="fields: "):
            solve_ensemble("d.h5", fields=wrong)


@pytest.mark.parametrize(
    ("keys", "idle"),
    [
        ({"chi": 50}, "chi"),
        ({"solver": "mps", "backend": "mumps"}, "backend"),
        ({"hot_disorder": 3}, "hot_disorder"),
    ],
)
def test_a_key_without_effect_is_named(keys, idle, caplog):
    solve_ensemble("a.h5", length=4, disorder=1, **keys)
    assert f"{idle} has no effect" in warnings(caplog)
