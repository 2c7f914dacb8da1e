"""The command outlives an odd terminal, odd names of files, and a closed pipe."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from commands import ENV, command, entspec, refusal

from entspec import load


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.yaml").write_text("length: 6\ndisorder: 5\nrealizations: 3\n")


@pytest.mark.slow
@pytest.mark.long
def test_an_unwritable_home_and_an_ascii_terminal():
    """A home below a file cannot be made, even by root."""
    hostile = {"HOME": os.path.abspath("a.yaml/home"), "XDG_CACHE_HOME": "", "XDG_CONFIG_HOME": ""}
    hostile |= {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = entspec("run a.yaml", env=hostile)
    assert "Traceback" not in done.stderr and "figures:" in done.stdout
    assert "γ rises" in Path("results/a/figures/verdicts.md").read_text(encoding="utf-8")
    assert "gamma rises with W" in entspec("verdicts results/a", env=hostile).stdout
    assert " +/- " in entspec("show results/a", env=hostile).stdout
    Path("b.yaml").write_text("fields: λ.txt", encoding="utf-8")
    assert "PYTHONUTF8=1" in refusal("run b.yaml", env=hostile)
    assert "--disorder" in entspec("solve --help", env=hostile).stdout


@pytest.mark.slow
def test_names_that_are_not_utf8():
    folder = Path(os.fsdecode(b"m\xfcller"))
    folder.mkdir()
    fields, output = (folder / os.fsdecode(name) for name in (b"f\xe9.txt", b"\xe9.h5"))
    fields.write_text("0.5 -1 2 0.25\n1 2 -3 0.75\n")
    strict = {"PYTHONIOENCODING": "utf-8:strict"}
    assert r"m\xfcller" in entspec("solve --fields", fields, "--output", output, env=strict).stderr
    assert load(output)["fields"][1, 2] == -3
    entspec("show", output, env=strict)
    entspec("figure 1", output, "--folder", folder, env=strict)
    (folder / "a.yaml").write_text("fields: " + json.dumps(fields.name))
    entspec("run a.yaml", "results/a/entspec.h5", cwd=folder)
    assert load(folder / "results/a")["fields"][1, 2] == -3


@pytest.mark.parametrize("arguments", ["run a.yaml results/a/entspec.h5", "plan a.yaml"])
@pytest.mark.slow
def test_a_closed_pipe_stops_nothing(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    assert (
        subprocess.run(command([arguments]), env=ENV, stdout=writer, stderr=writer).returncode == 0
    )
    assert Path("results/a/entspec.h5").exists() == arguments.startswith("run")
    os.close(writer)
