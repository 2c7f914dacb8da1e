"""The label of a user's function: each edit changes it, and nothing else does."""

import enum
import runpy
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from commands import entspec as run
from scipy.interpolate import UnivariateSpline

import entspec
from entspec.errors import InputError, StorageError
from entspec.usercode import registry

pytestmark = pytest.mark.each_stack
CHAIN = entspec.Chain([0.5, -1, 2, 0])
SMALL = {"length": 4, "disorder": 2, "states": 2}
G = "def g(): return VALUE"
# The file with f, and those beside it. Each f returns VALUE.
EDITS = {
    "a global": "Q = VALUE\ndef f(s): return Q",
    "a global that is declared": "Q = VALUE\ndef f(s):\n    global Q\n    return Q",
    "a default": "Q = VALUE\ndef f(s, q=Q): return q",
    "a helper": f"{G}\ndef f(s): return g()",
    "a recursive helper": "def g(n): return g(n - 1) if n else VALUE\ndef f(s): return g(2)",
    "a lambda": "g, h = lambda: 1, lambda: 2\nk = [g, h][VALUE - 1]\ndef f(s): return k()",
    "a cached helper": f"import functools\n@functools.cache\n{G}\ndef f(s): return g()",
    "a decorator": "def d(f): return lambda s: VALUE * f(s)\n@d\ndef f(s): return 1",
    "a dispatch": (
        "import functools\n@functools.singledispatch\ndef g(x): return 0\n"
        "@g.register\ndef _(x: int): return VALUE\ndef f(s): return g(1)"
    ),
    "a vectorized helper": (
        "import numpy\ng = numpy.vectorize(lambda x: VALUE)\ndef f(s): return g(1)"
    ),
    "a lookup by text": f"{G}\ndef f(s): return globals()['g']()",
    "a registry": f"{G}\nall = {{}}\nall['a'] = g\ndef f(s): return all['a']()",
    "an attribute of f": "def f(s): return f.q\nf.q = VALUE",
    "an inherited method": (
        "class B:\n    def g(self): return VALUE\nclass C(B): pass\ndef f(s): return C().g()"
    ),
    "a special method": (
        "class C:\n    def __len__(self): return Q\nQ = VALUE\ndef f(s): return len(C())"
    ),
    "a static method": f"class C:\n    @staticmethod\n    {G}\ndef f(s): return C.g()",
    "a patched class": "class C: q = 0\nC.q = VALUE\ndef f(s): return C.q",
    "a dataclass": (
        "from dataclasses import dataclass, field\n@dataclass\nclass C:\n"
        "    q: int = field(default_factory=lambda: VALUE)\ndef f(s): return C().q"
    ),
    "slots": "class C: __slots__ = 'q',\nc = C()\nc.q = VALUE\ndef f(s): return c.q",
    "an enum": "import enum\nclass E(enum.Enum): A = VALUE\ndef f(s): return E.A.value",
    "a series": "import pandas\nW = pandas.Series([VALUE])\ndef f(s): return W.add(0).sum()",
    "a fraction": "import fractions\nQ = fractions.Fraction(VALUE)\ndef f(s): return float(Q)",
    "a namespace": (
        "import types\nA = types.SimpleNamespace()\nsetattr(A, 'q', VALUE)\ndef f(s): return A.q"
    ),
    "a neighbour": ("import near\ndef f(s): return near.g()", {"near.py": G}),
    "a neighbour's value": ("from near import Q\ndef f(s): return Q", {"near.py": "Q = VALUE"}),
    "a neighbour by text": (
        "import near\ndef f(s): return getattr(near, chr(103))()",
        {"near.py": G},
    ),
    "an import inside": ("def f(s):\n    from near import g\n    return g()", {"near.py": G}),
    "a package": (
        "def f(s):\n    import pack.a\n    return pack.a.h()",
        {
            "pack/__init__.py": "",
            "pack/a.py": "def h():\n    from .b import g\n    return g()",
            "pack/b.py": G,
        },
    ),
    "a bare folder": ("from bare import a\ndef f(s): return a.g()", {"bare/a.py": G}),
}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_changes_the_label_and_running_does_not(edit):
    text, others = EDITS[edit] if isinstance(EDITS[edit], tuple) else (EDITS[edit], {})
    labels = []
    for value in (1, 2, 1):
        for name, code in {"mine.py": text, **others}.items():
            write(name, code.replace("VALUE", str(value)))
        labels.append(registry.enter("mine.py:f"))
        assert entspec.solve(CHAIN, observables="mine.py:f")["f"] == value
        assert registry.enter("mine.py:f") == labels[-1]
    assert labels[0] == labels[2] != labels[1]


FILE = '''
import logging
from dataclasses import dataclass
import numpy as np
import entspec

POWER, COUNT = 4, 10
KEYS = {"length": 4, "realizations": 10}
log = logging.getLogger("mine")

@dataclass
class Weights:
    values: tuple = (1, 2)

def helper(vectors):
    log.debug(f"{len(vectors):>{POWER}} of {KEYS['length']!r}")
    return [np.abs(v) ** POWER * Weights().values[0] for v in vectors]

def ipr(sample):
    """Some words."""
    return np.sum(helper(sample.vectors), axis=1)

def main():
    entspec.solve_ensemble("a.h5", length=4, disorder=2, realizations=COUNT, observables=[ipr])
'''


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Some words.", "Other words."),
        ("import logging", "# A comment.\n\nimport logging"),
        ("vectors), axis=1)", "vectors),\n axis = 1)  # why"),
        ("4, 10", "2 + 2, 20"),
        ('"realizations": 10', '"realizations": 20'),
        ("def main", "def other(sample): return 1\ndef main"),
        ("def ipr", '@entspec.observable(axes="state")\ndef ipr'),
        ('("mine")', '("mine")\nlog.setLevel(10)'),
    ],
)
def test_what_cannot_change_a_value_keeps_the_label(old, new):
    write("my code.py", FILE)
    before = registry.enter("my code.py:ipr")
    write("my code.py", FILE.replace(old, new))
    assert old in FILE and registry.enter("my code.py:ipr") == before


def test_every_python_gives_the_same_label():
    """A change of this digest would split every user's results."""
    write("mine.py", FILE)
    assert registry.enter("mine.py:ipr") == "ipr@6ba4d6937e"


def test_a_loaded_function_is_not_labelled_by_the_text_of_a_later_edit():
    write("mine.py", EDITS["a helper"].replace("VALUE", "1"))
    function = runpy.run_path("mine.py")["f"]
    before = registry.enter("mine.py:f")
    write("mine.py", "# moved\n" + EDITS["a helper"].replace("VALUE", "1"))
    assert registry.enter(function) == before
    write("mine.py", EDITS["a helper"].replace("VALUE", "22"))
    assert registry.enter(function) != registry.enter("mine.py:f")


@pytest.mark.slow
def test_a_script_that_raises_its_count_extends_its_file():
    for count in (2, 3):
        write("script.py", FILE.replace("4, 10", f"4, {count}") + "main()")
        run("script.py", program=[sys.executable])
    assert len(entspec.load("a.h5")["ipr"]) == 3


def scaled(sample, factor):
    return factor * sample.energy


class Weighted:
    def __init__(self, weights):
        self.weights = weights

    def __call__(self, sample):
        return self.weights @ sample.vectors.T


def closed(value):
    def function(sample):
        return value

    return function


Mode = enum.Enum("Mode", "ONE TWO")
BOUND = [
    lambda x: partial(scaled, factor=x),
    lambda x: partial(scaled, factor=UnivariateSpline([0, 1, 2], [0, x, 0], k=1, s=0)),
    lambda x: partial(scaled, factor=Mode(x)),
    lambda x: partial(scaled, factor=[np.sin, np.cos][x - 1]),
    lambda x: closed(np.full(3, x)),
    lambda x: Weighted(entspec.hamiltonian(entspec.Chain([x, 0, 0, 1]))),
    lambda x: Weighted(entspec.Chain([x, 0])).__call__,
]


@pytest.mark.parametrize("version", [None, 1])
@pytest.mark.parametrize("make", BOUND)
def test_bound_values_count_even_beside_a_version(make, version):
    first, again, other = (
        registry.enter(entspec.observable(version=version)(make(x))) for x in (1, 1, 2)
    )
    assert first == again != other


def test_use_changes_no_label_but_the_user_does():
    square = scipy.sparse.csr_array(([1.0, 2.0], [1, 0], [0, 2, 2]))  # not sorted
    cache, random = {}, np.random.default_rng(0)

    class Lazy:
        power = 2

        def __call__(self, sample):
            self.weights = np.arange(6.0)
            cache[len(cache)] = random.random()
            return sample.vectors**self.power @ self.weights * square.sum()

    def labels_of(function):
        before = registry.enter(function)
        square.sort_indices()
        entspec.solve(CHAIN, observables=function)
        return {before, registry.enter(function)}

    used, fresh = Lazy(), Lazy()
    (first,) = labels_of(used)
    used.power = fresh.power = 4
    (second,) = labels_of(used) | labels_of(fresh)
    assert first != second


def test_a_version_stands_for_the_code():
    def extend(count, decorator, body):
        write("mine.py", f"import entspec\n{decorator}\ndef f(s): return {body}")
        return entspec.solve_ensemble("a.h5", realizations=count, observables="mine.py:f", **SMALL)

    extend(1, "@entspec.observable(version=1)", "2 * s.energy")
    assert len(extend(2, "@entspec.observable(version=1)", "s.energy + s.energy")["f"]) == 2
    with pytest.raises(StorageError, match="no longer gives the values"):
        extend(3, "@entspec.observable(version=1)", "3 * s.energy")
    with pytest.raises(StorageError, match="another result") as refusal:
        extend(3, "@entspec.observable(version=2)", "2 * s.energy")
    advised = str(refusal.value).partition("write ")[2].partition(" above")[0]
    assert len(extend(3, advised, "s.energy * 2")["f"]) == 3


@pytest.mark.parametrize("keys", [{"axes": 3}, {"axes": ("a", "a")}, {"version": [1]}])
def test_a_bad_declaration(keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        entspec.observable(**keys)


@pytest.mark.parametrize("text", ["import near\ndef f(s):\n", "def f(s):\n    import near\n"])
def test_each_file_gets_the_helper_beside_it(text, monkeypatch):
    for folder, value in (("a", 1), ("b", 2), (".", 3)):
        write(f"{folder}/near.py", G.replace("VALUE", str(value)))
        write(f"{folder}/mine.py", f"{text}    return near.g()\n{folder.strip('.') or 'c'} = f")
    monkeypatch.syspath_prepend(".")
    monkeypatch.setitem(sys.modules, "near", scripts := __import__("near"))
    found = entspec.solve(CHAIN, observables=["a/mine.py:a", "b/mine.py:b", "mine.py:c"])
    assert [found[name] for name in "abc"] == [1, 2, 3]
    assert sys.modules["near"] is scripts
    monkeypatch.undo()
    del sys.modules["near"]
