"""How Sphinx renders the README and docs/ as a site. `make docs` runs it.

The pages are plain Markdown. The menu is the README's table of pages, and equations become MathML,
so that the site needs no network.
"""

import re
import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import entspec

project, release = "entspec", entspec.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]
root_doc = "README"
include_patterns = ["README.md", "docs", "docs/*.md", "docs/reference", "docs/reference/*.rst"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 4
smartquotes = False  # which would turn the two dashes of an option into one
default_role = "code"
autodoc_typehints = "none"
napoleon_use_ivar = True

html_theme, html_title = "furo", f"entspec {release}"
html_math_renderer = "mathml"
html_show_copyright = False


def add_menu(app, name, source):
    if name == root_doc:
        pages = re.findall(r"(?m)^\| \[.*?\]\((docs/[\w/-]+)\.\w+\) \|", source[0])
        source[0] += "\n```{toctree}\n:hidden:\n" + "\n".join(pages) + "\n```\n"


def write_equation(translator, node):
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    translator.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_menu)
    app.connect("build-finished", add_index)
    app.add_html_math_renderer("mathml", (write_equation, None), (write_equation, None))
