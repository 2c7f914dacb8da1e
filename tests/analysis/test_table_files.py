"""Tables as files: what a spreadsheet saves is read, text stays text, and no write is cut."""

import csv
import resource
import signal
import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import in_process

import entspec
from entspec.analysis import resampling, table_files
from entspec.errors import InputError
from entspec.run import memory

pytestmark = pytest.mark.each_stack
TABLE = pd.DataFrame(
    [
        (size, w, (w - 2.4) * size, 0.1, "a, b; c", False)
        for size in (8, 10)
        for w in (1.5, 2, 3, 4)
    ],
    columns=["length", "disorder", "y", "y_error", "note", "outdated"],
)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "options", "preface"),
    [
        ("t.CSV", {"encoding": "utf-8-sig", "lineterminator": "\r\n"}, ""),
        ("t.csv", {"sep": ";", "decimal": ","}, "sep=;\n"),
        ("t.txt", {"sep": "\t", "decimal": ",", "encoding": "utf-16"}, ""),
        ("t.csv", {"decimal": ",", "quoting": csv.QUOTE_ALL, "index": True}, "My scan,,\n\n"),
        ("t.dat", {"sep": " "}, "# made by hand\n# "),
    ],
)
def test_a_table_is_read_as_a_spreadsheet_saves_it(name, options, preface):
    text = preface + TABLE.to_csv(**{"index": False} | options).replace("False", "FALSE")
    Path(name).write_bytes(text.encode(options.get("encoding", "utf-8")))
    found = table_files.read(Path(name)).reset_index(drop=True)
    pd.testing.assert_frame_equal(found, TABLE, check_dtype=False)
    assert " 2.4 " in in_process("plot", name, "--y y")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("length,y\n8,1,5\n", "line 2 has 3 cells"),
        ("length,y,y\n8,1,2\n", "two columns named 'y'"),
        ('length,y\n8,0.5\n10,"1,250"\n', "1,250 has a comma"),
    ],
)
def test_a_table_that_is_in_doubt_is_refused(text, message):
    Path("t.csv").write_text(text)
    assert message in in_process("plot t.csv --y y", status=2)


@pytest.mark.parametrize("cell", ["", "#DIV/0!", "-inf", "1.5x"])
@pytest.mark.parametrize("column", ["y", "disorder"])
def test_a_row_that_is_left_out_is_named(column, cell):
    table = TABLE.astype({column: object})
    table.loc[3, column] = cell
    table[[column, *table.columns.drop(column)]].to_csv("t.csv", index=False)
    said = in_process("plot t.csv --y y")
    assert "Left out: line 5 (length = 8" in said and " 2.4 " in said


def test_infinities_and_negative_errors_in_python(caplog):
    table = TABLE.assign(y=[np.inf, *TABLE["y"][1:]])
    entspec.plot_map(table, "disorder", "length", "y")
    assert caplog.text.count("Left out: row 0") == 1
    with pytest.raises(InputError, match="cannot be negative: row 0"):
        entspec.plot(TABLE.assign(y_error=-1.0), "disorder", "y", "length")


def test_a_dollar_sign_is_no_formula():
    x, y, by = "$x^$", r"$\y$", "$_$"
    table = TABLE.rename(columns={"disorder": x, "y": y, "y_error": f"{y}_error", "length": by})
    figures = [
        entspec.plot(table, x, y, by),
        entspec.plot(table.assign(**{x: table[x].map("$^{}^$".format)}), x, y, by),
        entspec.plot_map(table, x, by, y),
        entspec.collapse(table, x, y, by).plot(),
    ]
    for figure in figures:
        figure.savefig("a.png")
        assert r"\$x^\$" in figure.axes[0].get_xlabel()


@pytest.mark.parametrize("sign", "=+-@")
def test_a_name_is_no_formula_in_a_csv_file(sign):
    np.savetxt(name := f"{sign}1+1.txt", [[0.5, -1, 2, 0]])
    entspec.solve_ensemble("a.h5", fields=name, target=-1.5)
    in_process("table a.h5 --output t.csv")
    (row,) = csv.DictReader(Path("t.csv").read_text().splitlines())
    assert row["fields"].startswith(f"'{name}") and row["target"] == "-1.5"
    assert table_files.read(Path("t.csv"))["fields"].item().startswith(name)


@contextmanager
def full_disk(size):
    before = (
        resource.getrlimit(resource.RLIMIT_FSIZE),
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN),
    )
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[0][1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before[0])
        signal.signal(signal.SIGXFSZ, before[1])


@pytest.mark.parametrize(
    ("words", "size"),
    [
        ("table {} --output t.csv", 500),
        ("plot {} --output p.pdf", 500),
        ("figure 1 {}", 5000),  # its table and its caption fit, and its pictures do not
        ("verdicts {}", 500),
    ],
)
@pytest.mark.slow
def test_a_failed_write_leaves_the_old_files_and_no_draft(words, size):
    def files():
        return {path: path.read_bytes() for path in Path().iterdir()}

    for disorder in (4, 5):
        entspec.solve_ensemble(f"{disorder}.h5", length=6, disorder=disorder, realizations=3)
    in_process(words.format("4.h5"))
    before = files()
    with full_disk(size):
        assert "cannot write" in in_process(words.format("5.h5"), status=1)
    assert files() == before


@pytest.mark.slow
def test_a_table_of_many_times_needs_a_small_multiple_of_its_size(monkeypatch):
    keys = {"length": 4, "disorder": 2, "solver": "dense", "realizations": 3}
    result = entspec.evolve_ensemble("t.h5", times="linear:0:100:10000", **keys)
    whole = entspec.table(result)
    monkeypatch.setattr(resampling, "_POINTS_AT_ONCE", 300)
    tracemalloc.start()
    table = entspec.table(result)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    pd.testing.assert_frame_equal(table, whole)
    assert peak < 6 * table.memory_usage().sum()
    np.testing.assert_allclose(table["entropy"], result["entropy"].mean(axis=0))


def test_results_that_cannot_fit_in_memory_are_refused(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e8)
    keys = {"length": 40, "sz": -19, "initial": "domain-wall", "disorder": 3, "solver": "dense"}
    with pytest.raises(InputError, match="fewer states, times or observables"):
        entspec.evolve_ensemble("a.h5", times="linear:0:1:9000", observables="correlations", **keys)
    assert not list(Path().iterdir())
    entspec.evolve_ensemble("a.h5", times="linear:0:1:90", observables="correlations", **keys)
