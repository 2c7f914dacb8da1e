"""Writes docs/python.md from the signatures and docstrings of the exported names."""

import inspect
import re
import textwrap
from pathlib import Path

import entspec
from entspec.analysis.spectrum import Exponent, TypicalSpectrum
from entspec.api.collapsing import Collapse

INTRODUCTION = """# Python reference

This page is made from the docstrings, by `python docs/make_reference.py`. The
[tutorial](tutorial.md) shows the functions at work. These are all the exported names, and they will
keep working; submodules are private. `help` and an editor show the types too.

`import entspec` starts neither MPI nor PETSc. Import it before NumPy if your OpenBLAS is old, so
that it can choose the BLAS kernel. Warnings go to the logger `entspec`.
"""
ORDER = """Chain X Y Z Operator draw_fields solve evolve propagate hamiltonian basis
solve_ensemble evolve_ensemble load load_all Result observable read_fields read_bonds table plot
plot_map crossings collapse typical_spectrum fit_exponent plot_spectrum EntspecError""".split()  # noqa: SIM905
RETURNED = {"typical_spectrum": TypicalSpectrum, "fit_exponent": Exponent, "collapse": Collapse}


def markdown(item):
    text = re.sub(r"\n {8}", " ", inspect.getdoc(item))
    text = re.sub(r"(?m)^ {4}([*\w]+): ", r"- `\1`: ", text)
    text = re.sub(r"(?m)^(Args|Attributes):\n", "", text)
    return re.sub(r"\n {4}", "\n", text)


def call(name, item):
    signature = inspect.signature(item)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    text = name + str(inspect.Signature(bare))
    return "```\n" + textwrap.fill(text, 100, subsequent_indent="    ") + "\n```\n\n"


def reference():
    sections = [INTRODUCTION]
    for name in ORDER:
        item = getattr(entspec, name)
        head = "" if name in ("Result", "EntspecError") else call(name, item)
        sections.append(f"## {name}\n\n{head}{markdown(item)}\n")
        if name in RETURNED:
            sections.append(f"**It returns:** {markdown(RETURNED[name])}\n")
    return "\n".join(sections)


if __name__ == "__main__":
    Path(__file__).with_name("python.md").write_text(reference(), encoding="utf-8")
