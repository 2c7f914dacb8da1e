"""The import order, the exported names, the docs' examples, and an installed wheel."""

import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from commands import entspec, in_process

import entspec as package
from entspec import kernel_cache
from entspec.ensemble.spec import Ensemble

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "src/entspec"
ORDER = [
    "errors",
    "drafts",
    "watchdog",
    "kernel_cache",
    "arrays",
    "runtime",
    "wording",
    "validation",
    "inputs",
    "linalg",
    "core",
    "model",
    "solvers",
    "usercode",
    "observables",
    "tasks",
    "ensemble",
]
ORDER += ["store", "run", "analysis", "figures", "paper", "study", "api", "cli", "__main__"]
HOMES = {
    "petsc4py": "solvers/shift_invert/",
    "slepc4py": "solvers/shift_invert/",
    "h5py": ("store/", "inputs/cells/hdf5"),
    "matplotlib": ("figures/", "paper/drawing/", "cli/plot", "api/analysing", "api/collapsing"),
    "xarray": ("store/results",),
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_import_order():
    for path in set(SOURCE.glob("**/*.py")) - {SOURCE / "__init__.py"}:
        place = path.relative_to(SOURCE)
        for name in imports(path):
            top, *rest = name.split(".")
            assert str(place).startswith(HOMES.get(top, "")), (place, name)
            if top == "entspec" and rest != ["__version__"]:
                assert ORDER.index(rest[0]) <= ORDER.index(Path(place.parts[0]).stem), (place, name)


def test_nothing_general_imports_the_paper():
    """The commands may. The catalogue of figures names its modules, and loads them on demand."""
    general = set(SOURCE.glob("**/*.py")) - {
        *SOURCE.glob("paper/**/*.py"),
        *SOURCE.glob("cli/*.py"),
    }
    assert not [p for p in general for name in imports(p) if name.startswith("entspec.paper")]
    naming = {path for path in general if "entspec.paper" in path.read_text()}
    assert naming == {SOURCE / "figures/catalogue.py"}


def test_choosing_a_studys_figures_loads_no_matplotlib():
    code = (
        "import sys; from entspec.study.template import find_study; "
        "study = find_study('quick'); study.in_no_figure(); print(*study.figures, *sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "S1" in loaded and not {"matplotlib", "pandas"} & set(loaded)


def test_import_starts_neither_mpi_nor_petsc():
    code = "import sys; from entspec import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert not re.search("mpi4py|petsc4py|slepc4py|matplotlib|pandas", loaded)


def test_the_reference_lists_every_exported_name():
    listed = re.findall(
        r":: entspec\.(\w+)\b(?!\.)", (ROOT / "docs/reference/functions.rst").read_text()
    )
    assert sorted(listed) == sorted(package.__all__)


@pytest.mark.parametrize("name", sorted(set(package.__all__) - {"EntspecError", "Result"}))
def test_every_argument_is_typed_and_documented(name):
    exported = getattr(package, name)
    for argument in inspect.signature(exported).parameters.values():
        assert argument.annotation is not argument.empty
        assert f"{argument.name}: " in exported.__doc__


def test_nothing_outside_the_solvers_asks_which_one_it_is():
    for path in set(SOURCE.glob("**/*.py")) - set(SOURCE.glob("solvers/**/*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Compare):
                assert not re.search("'(mps|dense|shift-invert)'", ast.unparse(node)), path


def test_storing_and_running_know_no_dataset_of_a_task():
    e = Ensemble.of(length=6, disorder=1, solver="mps")
    names = {*e.task.datasets(e.problem, e.method), "tensors", "vectors", "seconds"} - {"target"}
    for path in (
        path for part in ("store", "run", "study") for path in SOURCE.glob(f"{part}/*.py")
    ):
        for node in ast.walk(ast.parse(path.read_text())):
            assert not (isinstance(node, ast.Constant) and node.value in names), path


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/getting-started.md",
        "docs/tutorial.md",
        "docs/data-format.md",
        "docs/configuration.md",
        "docs/input-files.md",
        "docs/quenches.md",
        "docs/observables.md",
        "docs/operators.md",
        "docs/analysis.md",
        "docs/symbols.md",
    ],
)
@pytest.mark.slow
def test_examples_in_the_docs(page, tmp_path, monkeypatch):
    """Python blocks run in order, or are saved if they name a file. So do most shell lines."""
    monkeypatch.chdir(tmp_path)
    names, ran = {}, 0
    for language, code in re.findall(r"(?s)```(\w+)\n(.*?)```", (ROOT / page).read_text()):
        if file := re.match(r"# (\w+\.py)\n", code):
            Path(file[1]).write_text(code)
        elif language == "python":
            exec(code, names)
        elif language == "yaml":
            Path("study.yaml").write_text(code)
            Path("scan.yaml").write_text(code)
            in_process("plan study.yaml")
        lines = re.findall(
            r"(?m)^(?:mpirun -n (\d) )?\S*entspec "
            r"((?:solve|evolve|measure|show|run scan.yaml|table|plot|collapse) [^#\n]*)",
            code,
        )
        for ranks, arguments in lines:
            quick = not ranks and not arguments.startswith("run")
            in_process(arguments) if quick else entspec(arguments, ranks=int(ranks or 1))
        ran += len(lines) + (language in ("python", "yaml"))
    assert ran


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for link in re.findall(r'(?:\]\(|src=")(?!http)([^)" ]+)[)"]', page.read_text()):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            assert target.exists(), (page, link)
            if anchor:
                titles = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
                slugs = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
                assert anchor in slugs, (page, link)


@pytest.mark.slow
def test_a_wheel_runs_a_study_without_petsc_or_mpi(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([*pip, "install", *offline, "--target", tmp_path / "site", ROOT], check=True)
    hide = "import sys\nsys.modules.update(slepc4py=None, petsc4py=None, mpi4py=None)\n"
    (tmp_path / "site/sitecustomize.py").write_text(hide)
    env = {
        "PYTHONPATH": str(tmp_path / "site"),
        "NUMBA_CACHE_DIR": str(kernel_cache.folder().parent),
    }
    options = {"env": env, "cwd": tmp_path / "study"}
    entspec("init study", **options | {"cwd": tmp_path})
    where = entspec(
        program=[sys.executable, "-c", "import entspec; print(entspec.__file__)"], **options
    )
    assert where.stdout.startswith(str(tmp_path))
    (tmp_path / "study/a.yaml").write_text("ensembles: {length: 12, disorder: 3, realizations: 3}")
    assert "embedded solver" in entspec("run a.yaml", **options).stderr
    assert (tmp_path / "study/results/a/figures/fig1.pdf").exists()
    assert "optional SLEPc: not installed" in entspec("doctor", **options).stdout


def test_the_readme_quotes_the_run_of_the_manual():
    text, figures = " ".join((ROOT / "README.md").read_text().split()), ROOT / "docs/figures"
    count = pd.read_csv(figures / "verdicts.csv")["verdict"].value_counts()
    assert f"We test {count.sum()} of" in text
    words = "holds", "fails", "too close to call"
    assert "{} hold, {} fail and {} are open".format(*(count[word] for word in words)) in text
    fits = pd.read_csv(figures / "fig2.csv").query("W == 5 and kind == 'fit'").set_index("L")
    for length in ("16", "30"):
        gamma, error = fits.loc[length, ["extrapolated", "extrapolated_error"]]
        assert f"{gamma:.2f} ± {error:.2f} at L = {length}" in text
