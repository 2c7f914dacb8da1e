"""Fields and bonds files as people and their programs save them."""

import gzip
import io
import json
import logging
import os
import pickle
import re
import struct
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from entspec.errors import InputError
from entspec.inputs import limits, read_bonds, read_fields
from entspec.inputs.meaning.fields import describe

FIELDS = [[0.5, -1.25, 1e-10, 5.0], [2.0, 0.125, -3.0, 1.0]]
CLEAN = "0.5 -1.25 1e-10 5.0\n2.0 0.125 -3.0 1.0\n"
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
H = np.array([[0.31, -1.27, 2.43, -0.58], [-2.19, 0.74, 1.66, 0.92], [1.08, 2.85, -0.47, -1.33]])


@pytest.fixture
def file(tmp_path):
    def write(content):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "file"

    return write


def saved(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


def hdf5(datasets, attrs=(), mark=b"", **options):
    stream = io.BytesIO()
    with h5py.File(stream, "w", userblock_size=512 if mark else 0) as store:
        store.attrs.update(attrs)
        for name, array in datasets.items():
            store.create_dataset(name, data=array, **options)
    return mark + stream.getvalue()[len(mark) :]


def lines(h, form="{}", separator=" ", start=""):
    rows = (start.format(i) + separator.join(map(form.format, r)) for i, r in enumerate(h, 1))
    return "\n".join(rows) + "\n"


def frame(h, name="h{}", first=1):
    return pd.DataFrame(h, columns=[name.format(i + first) for i in range(h.shape[1])])


def heads(h, name, separator):
    return separator.join(name.format(i + 1) for i in range(h.shape[1])) + "\n"


def long(h):
    return pd.DataFrame(h).rename_axis(index="realization", columns="site").stack().rename("h")


def r_print(h):
    blocks = []
    for start in range(0, h.shape[1], 5):
        part = h[:, start : start + 5]
        blocks.append("".join(f"   [,{start + i + 1}]" for i in range(part.shape[1])) + "\n")
        blocks.append(lines(part, start="[{},] "))
    return "".join(blocks)


def matlab_display(h):
    starts = range(0, h.shape[1], 5)
    blocks = (f"  Columns {i + 1} through {i + 5}\n\n{lines(h[:, i : i + 5])}\n" for i in starts)
    return "h =\n\n" + "".join(blocks)


def list_directed(h):
    return "".join(lines([r[i : i + 3]], "{:#24.15G}", "") for r in h for i in range(0, len(r), 3))


WRITERS = {
    "savetxt": lambda h: saved(np.savetxt, h),
    "savetxt title": lambda h: saved(np.savetxt, h, header="W = 5, seed 7", delimiter=","),
    "savetxt labels": lambda h: saved(
        np.savetxt, np.c_[np.full(len(h), 2.5), h], header="W " + heads(h, "h{}", " ").strip()
    ),
    "savetxt range": lambda h: saved(np.savetxt, np.c_[h, range(len(h))], header="h_1 ... h_L id"),
    "print": str,
    "repr": repr,
    "rows printed": lambda h: "\n".join(str(row.tolist()) for row in h),
    "list of arrays": lambda h: repr(list(h)),
    "json": lambda h: json.dumps(h.tolist(), indent=2),
    "npy": lambda h: saved(np.save, np.asfortranarray(h)),
    "records": lambda h: saved(np.save, frame(h).assign(W=5).to_records()),
    "npz": lambda h: saved(np.savez_compressed, h=h, W=5),
    "gz": lambda h: gzip.compress(saved(np.savetxt, h)),
    "to_csv": lambda h: pd.DataFrame(h).to_csv(),
    "to_csv tabs": lambda h: pd.DataFrame(h).to_csv(sep="\t"),
    "to_csv twice": lambda h: frame(h).to_csv(index_label="Unnamed: 0"),
    "to_csv named index": lambda h: pd.DataFrame(h).rename_axis("sample").to_csv(),
    "to_csv label last": lambda h: pd.DataFrame(h).assign(seed=7).to_csv(index=False),
    "to_csv labels": lambda h: frame(h, "h_{}", 0).assign(W=2.5, tag="a, b", L=8).to_csv(),
    "to_csv sorted": lambda h: frame(h).sort_index(axis=1).to_csv(index=False),
    "to_csv reversed": lambda h: frame(h, "h[{}]").iloc[:, ::-1].to_csv(index=False),
    "to_csv quoted commas": lambda h: frame(h, "site_{}").to_csv(index=False, decimal=","),
    "to_string": lambda h: pd.DataFrame(h).to_string(),
    "to_string named index": lambda h: frame(h).rename_axis("run").to_string(),
    "to_string wrapped": lambda h: pd.DataFrame(h).to_string(line_width=50),
    "transposed": lambda h: frame(h.T, "realization_{}").to_csv(index=False),
    "transposed sites": lambda h: pd.DataFrame(h.T).rename_axis("site").to_csv(),
    "transposed frame": lambda h: frame(h).T.to_csv(),
    "long": lambda h: long(h).to_csv(),
    "long shuffled": lambda h: long(h).reset_index().sample(frac=1, random_state=1).to_csv(),
    "melted": lambda h: frame(h).rename_axis("run").reset_index().melt("run").to_csv(index=False),
    "write.csv": lambda h: '"",' + heads(h, '"V{}"', ",") + lines(h, "{}", ",", '"{}",'),
    "write.csv2": lambda h: (
        '"";' + heads(h, '"X{}"', ";") + lines(h, "{}", ";", '"{}";').replace(".", ",")
    ),
    "write.table": lambda h: heads(h, '"V{}"', " ") + lines(h, start='"{}" '),
    "R print": r_print,
    "writedlm": lambda h: lines(h, separator="\t"),
    "show": lambda h: "[" + lines(h).strip().replace("\n", "; ") + "]",
    "display": lambda h: "{}×{} Matrix{{Float64}}:\n".format(*h.shape) + lines(h, "{:8}"),
    "save -ascii": lambda h: lines(h, "{:16.7e}", ""),
    "mat2str": lambda h: "h = [" + lines(h).strip().replace("\n", ";") + "];",
    "MATLAB display": matlab_display,
    "mat": lambda h: saved(savemat, {"h": h, "W": 5, "note": "text"}),
    "mat packed": lambda h: saved(savemat, {"fields": h}, do_compression=True),
    "mat 7.3": lambda h: hdf5({"h": h.T}, mark=b"MATLAB 7.3 MAT-file"),
    "hdf5": lambda h: hdf5({"run/h": h}, compression="gzip", chunks=(1, 2)),
    "result": lambda h: hdf5({"fields": h, "energy": h + 1}, {"format_version": 1}),
    "aggregate": lambda h: hdf5({"L/fields": h, "L/energy": h + 1}, {"format_version": 1}),
    "Put": lambda h: (
        "(* Created with the Wolfram Language *)\n{{"
        + lines(h, "{:.4e}", ", ").strip().replace("\n", "},\n {").replace("e", "`16.*^")
        + "}}"
    ),
    "Fortran D": lambda h: lines(h, "{:14.6E}").replace("E", "D"),
    "Fortran touching": lambda h: re.sub(" +-", "-", lines(h, "{:7.3f}", "")),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.slow
def test_random_tables_come_back(writer, file):
    random = np.random.default_rng(list(writer.encode()))
    for shape in [(1, 6), (2, 2), (4, 4), *random.integers((1, 3), (12, 24), (4, 2))]:
        h = random.uniform(-5, 5, shape).round(3)
        path = file(WRITERS[writer](h))
        assert read_fields(path).tolist() == h.tolist()
        assert read_fields(path, shape[1]).tolist() == h.tolist()
        with pytest.raises(InputError, match="length given"):
            read_fields(path, 29)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(" -", " –"),
        CLEAN.replace(" ", ","),
        CLEAN.replace(" ", ", "),
        CLEAN.replace(" ", "\t"),
        CLEAN.replace(" ", "\t\t"),
        CLEAN.replace(".", ","),
        CLEAN.replace(" ", ";").replace("\n", ";\n;;;\n"),
        CLEAN.replace(" ", ";").replace(".", ","),
        CLEAN.replace("5.0", "5").replace("1e-10", "1.0D-10").replace("-3", "−3"),
        "# run 7\n\n" + CLEAN.replace("\n", "  # a row\n\n"),
        "Fields for L = 4\nh1,h2,h3,h4\n" + CLEAN.replace(" ", ","),
        '"0.5","-1.25","1e-10","5"\n"2","0.125","-3","1"',
        "h = [\n" + CLEAN + "]",
        "a,b,c,d\n" + CLEAN.replace(" ", ","),
        "k l m n\n" + CLEAN,
    ],
)
def test_fields(text, file):
    assert read_fields(file(text)).tolist() == FIELDS


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings(encoding, file):
    assert read_fields(file(("# ±\n" + CLEAN).encode(encoding))).tolist() == FIELDS


@pytest.mark.parametrize(
    "title",
    [
        "L=4 W=5",
        "W 5 L 4",
        "3 realizations of 4 sites",
        "2024-01-05",
        "3 4",
        "sample of random fields",
        "fields h1 to h4",
        "# h1 ... h4",
        "(3 realizations)\n-----",
        "h(1) h(2) h(3) h(4)",
    ],
)
def test_titles(title, file):
    assert read_fields(file(f"{title}\n{lines(H)}")).tolist() == H.tolist()


@pytest.mark.parametrize(
    "content",
    [
        lines(H[:1].T),
        "h\n" + lines(H[:1].T),
        "4-element Vector{Float64}:\n" + lines(H[:1].T),
        lines(H[:1].T).replace(".", ","),
        pd.Series(H[0]).to_csv(),
        str(pd.DataFrame(H[0])),
        "site,h,error\n" + lines(H[:2].T, "{}", ",", "{},"),
        "h = " + lines(H[:1]),
        "Float32[3.1f-1, -1.27, 2.43, -0.58]",
        "# columns: seed, h_1..h_4\n3 " + lines(H[:1]),
        "```\nW,,h1,h2,h3,h4\n5,," + lines(H[:1], separator=",") + "```",
        repr(pd.Series(H[0], name="h").rename_axis("site").reset_index()),
        '"","x"\n' + lines(H[:1].T, start='"{}",'),
        '"x"\n' + lines(H[:1].T, start='"{}" '),
        "# site h\n" + lines(H[:1].T, start="{} "),
        "[1] 0.31 -1.27 2.43\n[4] -0.58",
        repr(H[0]),
        saved(np.save, H[0]),
        saved(np.save, H[:1].T),
    ],
)
def test_one_realization(content, file):
    assert read_fields(file(content)).tolist() == H[:1].tolist()


@pytest.mark.parametrize(
    "rows",
    [
        [[12, -9, 3, -14, -14, 3, -9, 12]],
        [[0, 0, 0, 0]] * 3,
        [[1, 2, 3, 4], [5, 6, 7, 8]],
        [[0, 1, -1, 1], [1, -1, 1, 1], [2, 1, 1, -1]],
        [[-1, 1, -1, 1]],
        [[1, 1, -1], [1, -1, 1]],
        [[5, 0.5, -0.25, 0.3]] * 2,
        [[0, 0.5, -0.25, 0], [0, 0.7, 0.15, 0]],
    ],
)
@pytest.mark.parametrize("separator", [" ", ",", "\t"])
def test_round_fields_are_no_labels(rows, separator, file):
    for title in ("", "# W = 5\n", "run 1 of 2\n", "fields\n"):
        assert read_fields(file(title + lines(rows, separator=separator))).tolist() == rows


def test_fortran_records(file):
    assert read_fields(file(" 3*0.5, -1.0\n 1.5 2*0. 2")).tolist() == [
        [0.5, 0.5, 0.5, -1],
        [1.5, 0, 0, 2],
    ]
    assert read_fields(file(list_directed(H))).tolist() == H.tolist()


def test_wrapped_numpy_vector(file):
    h = np.random.default_rng(0).uniform(-5, 5, 14).round(8)
    assert read_fields(file(str(h))).tolist() == [h.tolist()]


@pytest.mark.parametrize(
    ("content", "meant"),
    [
        (lines(np.c_[[5, 5, 5], H]), H),
        (lines(np.c_[[2.5, 2.5, 2.5], H]), H),
        (lines(np.c_[[0.5, 1, 1.5], H]), H),
        (lines(np.c_[range(3), H]), H),
        (lines(np.c_[H, [17, 4, 9]]), H),
        (lines(np.c_[range(3), [5, 5, 5], H, [1001, 1002, 1003]]), H),
        (lines(np.c_[[1001], H[:1]]), H[:1]),
        (saved(np.save, np.c_[range(3), H]), H),
        (pd.DataFrame(np.c_[[5, 5, 5], H]).to_csv(), H),
        (frame(H).assign(gap=H[:, 1] / 3).to_csv(index=False), H),
        (frame(H.T, "r{}").to_csv(index=False), H),
        ("L = 4\n" + lines(H.T), H),
        (lines(H[:1].T, start="{} "), H[:1]),
        (long(H).to_csv(header=False), H),
        (pd.Series(H[0]).to_csv(index=False), H[:1]),
        ("\n".join(lines(row[:, None]) for row in H), H),
        ("0,5\n1,5\n-2,25\n", [[0.5, 1.5, -2.25]]),
        ("0,31,-1,27\n2,43,1,66\n", [[0.31, -1.27], [2.43, 1.66]]),
        (list_directed(H.reshape(2, 6)), H.reshape(2, 6)),
        ("0.5 1.5 2.5\n3.5\n", [[0.5, 1.5, 2.5, 3.5]]),
        ("h1,h2,h4\n0.5,1.5,2.5\n", [[0.5, 1.5, 2.5]]),
    ],
)
def test_every_length_that_a_doubt_advises_settles_it(content, meant, file):
    path = file(content)
    with pytest.raises(InputError) as refusal:
        read_fields(path)
    lengths = [int(n) for n in re.findall(r"--length (\d+)", str(refusal.value))]
    readings = [read_fields(path, length) for length in lengths]
    assert [fields.shape[1] for fields in readings] == lengths
    assert np.asarray(meant).tolist() in [fields.tolist() for fields in readings]


def test_the_remedies_for_a_row_that_counts(file):
    with pytest.raises(InputError, match="1 realization of 3 sites or 2 realizations"):
        read_fields(file("0,1,2\n0.5,1.5,2\n"))
    assert len(read_fields(file("#0,1,2\n0.5,1.5,2\n"))) == 1
    assert len(read_fields(file("h0,h1,h2\n0.5,1.5,2\n"))) == 1
    assert len(read_fields(file("h1,h2,h3\n0,1,2\n0.5,1.5,2\n"))) == 2


def test_the_length_transposes_only_hdf5(file):
    assert read_fields(file(hdf5({"h": H.T})), 4).tolist() == H.tolist()
    for content in (lines(H.T), WRITERS["result"](H.T)):
        with pytest.raises(InputError, match="4 realizations of 3 sites, but the length given"):
            read_fields(file(content), 4)


def npy_claiming(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, header)


def zipped(name, content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return stream.getvalue()


REFUSED = [
    ("1 2 3\n4 5\n", "line 2: has 2 fields"),
    ("1 nan 3\n", "line 1: column 2 is nan"),
    ("1,,3\n", "column 2 is empty"),
    ("1\t\t3\t4\n5\t6\t\t8\n", "column 2 is empty"),
    ('h\n0.5\n""\n1.5\n', "line 3: column 1 is empty"),
    ("1.O 2 3\n4 5 6\n", "'1.O' is not a number"),
    ("O.5\n0.5\n1.5\n", "'O.5' is not a number"),
    ("abc 0.2 0.3\n4 5 6\n", "'abc' is not a number"),
    ("0.1 0.2 the first of them\n0.4 0.5\n", "line 2: has 2 fields"),
    ("NA 2 3\n4 5 6\n", "'NA' is not a number"),
    ("NA,NA,NA\n4,5,6\n", "line 1: .* missing"),
    ("0,5\n", "decimal commas"),
    ("1.5\n", "two sites or more"),
    ("My fields\n0,1,2\n0.5,1.5,2\n", "if it is a header"),
    ("1,2\n#DIV/0!,3\n", "line 2: holds the spreadsheet error"),
    ("h1,h2,h3\n0.5,1.5,\n", "names 3 columns"),
    ("h1,h2\n0.5,1.5,2.5\n", "names 2 columns"),
    ("seed,fields\n7,0.5,1.5\n", "names 2 columns"),
    ("seed,h\n7,0.5\n8,1.5\n", "2 realizations of 1 site"),
    ("a,b,c\n,0.5,1.5\n,2.5,3.5\n", "column 1 is empty"),
    ("h1,h2,h2\n0.5,1.5,2.5\n", "twice"),
    ("a1,a2,b1,b2\n" + CLEAN.replace(" ", ","), "several kinds"),
    (long(H)[:-1].to_csv(), "each site once"),
    ("# nothing\n", "no numbers"),
    (str(np.ones((40, 40))), "leaves numbers out"),
    (repr(np.ones(2000)), "leaves numbers out"),
    (pd.DataFrame(H).to_string(max_rows=2), "leaves numbers out"),
    (pd.DataFrame(H).to_string(max_cols=2), "leaves numbers out"),
    ("9×9 Matrix{Float64}:\n 0.5 … 1.5\n ⋮ ⋱\n 0.5 … 1.5\n", "leaves numbers out"),
    ("h =\n   1.0e+03 *\n 0.5 1.5\n", "scaled"),
    ("[[1, 2], [3, 4]", "never closed"),
    ("[[1, 2], [3]]", "has 1 fields"),
    ("[1; 2;; 3; 4]", "dimensions"),
    ("[" * 10**5 + "1" + "]" * 10**5, "nested"),
    ("999999999*1.0\n", "limit"),
    (saved(np.save, np.ones((2, 2, 2))), "real matrix"),
    (saved(np.save, H * 1j), "real matrix"),
    (saved(np.save, np.array([[1, None]])), "real matrix"),
    (saved(np.save, [[1, np.inf]]), r"element \[0, 1\] is inf"),
    (pickle.dumps(H), "pickle"),
    (npy_claiming((10**6, 10**6)), "limit"),
    (zipped("h.npy", npy_claiming((10**6, 10**6))), "limit"),
    (zipped("xl/workbook.xml", ""), "workbook"),
    (saved(np.savez, a=H, b=H), "'a', 'b'"),
    (saved(savemat, {"a": H, "b": H}), "'a', 'b'"),
    (saved(savemat, {"h": H}).replace(struct.pack("II", 9, 96), struct.pack("II", 99, 96)), "tag"),
    (hdf5({"a": H, "b": H}), "'a', 'b'"),
    (hdf5({"a/fields": H, "b/fields": H}, {"format_version": 1}), "2 ensembles .'a', 'b'"),
    (hdf5({"h": None}, shape=(10**6, 10**6), dtype=float, chunks=True), "limit"),
    (hdf5({"h": None}, shape=(3, 4), dtype=float), "never written"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_refusals(content, cause, file):
    path = file(content)
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}: .*{cause}"):
        read_fields(path)


def test_hdf5_leads_to_no_other_file(file, tmp_path):
    other, path = str(file(hdf5({"h": H}))), tmp_path / "links.h5"
    layout = h5py.VirtualLayout(H.shape, float)
    layout[:] = h5py.VirtualSource(other, "h", H.shape)
    for fill in (
        lambda store: store.update(h=h5py.ExternalLink(other, "h"), loop=store["/"]),
        lambda store: store.create_virtual_dataset("h", layout),
        lambda store: store.create_dataset("h", H.shape, float, external=[(other, 0, 96)]),
    ):
        with h5py.File(path, "w") as store:
            fill(store)
        with pytest.raises(InputError, match="not followed"):
            read_fields(path)


def test_a_result_that_is_open_and_larger_than_the_limit(file, monkeypatch):
    monkeypatch.setattr(limits, "BYTES", 1000)
    h = np.c_[range(3), H]
    path = file(WRITERS["result"](h))
    with h5py.File(path, "r+"):
        assert read_fields(path).tolist() == h.tolist()


def test_the_limit_holds_after_unpacking(file, monkeypatch):
    monkeypatch.setattr(limits, "BYTES", 10**4)
    zeros = np.zeros((100, 100))
    for writer in ("savetxt", "gz", "npz", "mat packed", "hdf5"):
        with pytest.raises(InputError, match="10,000 bytes"):
            read_fields(file(WRITERS[writer](zeros)))


def test_what_is_no_plain_file(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PIPE_SECONDS", 0.2)
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "device").symlink_to(os.devnull)
    for name, cause in {"pipe": "nothing in it", "device": "a device", "": "cannot read"}.items():
        with pytest.raises(InputError, match=cause):
            read_fields(tmp_path / name)
    source, sink = os.pipe()
    (tmp_path / "fed").symlink_to(f"/dev/fd/{source}")
    with pytest.raises(InputError, match="did not end"):
        read_fields(tmp_path / "fed")
    os.write(sink, CLEAN.encode())
    os.close(sink)
    assert read_fields(tmp_path / "fed").tolist() == FIELDS
    os.close(source)


def mutated(content, random):
    data = bytearray(content.encode() if isinstance(content, str) else content)
    pieces = [*"[]{}(),;\t\n\"'#*-.0e ", "...", "h1", "site", "1e308", "nan", "9" * 30, "\n0 1\n"]
    for _ in range(random.integers(1, 5)):
        at = random.integers(len(data) + 1)
        if isinstance(content, str):
            data[at : at + random.choice([0, 1, 3, 40])] = random.choice(pieces).encode()
        else:
            data[at : at + 1] = random.bytes(1)
    return bytes(data)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("writer", WRITERS)
def test_any_input_gives_numbers_or_an_input_error(writer, file):
    random, content = np.random.default_rng(list(writer.encode())), WRITERS[writer](H)
    for _ in range(25):
        path = file(mutated(content, random))
        try:
            fields = read_fields(path, random.choice([None, 3, 4]))
        except InputError as error:
            assert str(error).startswith(str(path)) and len(str(error)) < 1000
        else:
            assert fields.ndim == 2 and fields.size and np.isfinite(fields).all()


def test_what_was_read_is_told(file, caplog):
    assert describe(H) == "3 realizations of 4 sites, from −2.2 to 2.9"
    assert describe(np.array([[-0.0, 125]])) == "1 realization of 2 sites, from 0 to 125"
    for writer, note in {
        "savetxt labels": "left out as labels: 'W'",
        "to_csv reversed": "order of their numbers",
        "transposed": "transposed",
    }.items():
        with caplog.at_level(logging.INFO, "entspec"):
            read_fields(file(WRITERS[writer](H)))
        assert note in caplog.messages[-1]


BONDS = [(0, 1, 1.0, 0.5), (1, 2, 1.0, -0.25), (2, 3, 2.0, 0.0)]
BOND_FRAME = pd.DataFrame(BONDS, columns=["i", "j", "jx", "jz"])


@pytest.mark.parametrize(
    "content",
    [
        lines(BONDS),
        "my three own bonds\n" + lines(BONDS),
        "# J_z i j J_x\n" + lines(np.roll(BONDS, 1, axis=1)),
        str(BONDS),
        BOND_FRAME.to_csv(),
        BOND_FRAME.to_string(),
        BOND_FRAME[["jz", "j", "jx", "i"]].to_csv(index=False),
        pd.DataFrame(BONDS).to_csv(),
        saved(np.save, BONDS),
        hdf5({"bonds": BONDS}),
    ],
)
def test_bonds(content, file):
    assert repr(read_bonds(file(content))) == repr(BONDS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 1 1.0\n", "four columns"),
        ("0 0 1 1.0 1.0\n", "four columns"),
        ("0 1.5 1 1\n", "j is 1.5"),
        ("-1 0 1 1\n", "i is -1"),
        ("i,j,jz,jy\n0,1,1,1\n", "must name"),
        ("0 1 nan 1\n", "finite"),
    ],
)
def test_bad_bonds(text, cause, file):
    with pytest.raises(InputError, match=cause):
        read_bonds(file(text))
