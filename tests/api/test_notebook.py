"""In a real Jupyter kernel, and the examples."""

import re
from pathlib import Path

import pytest
from commands import ENV, ROOT, wait_until
from jupyter_client.manager import start_new_kernel

from entspec import load, solve_ensemble
from entspec.store.journal import count_rows

EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
SMALL = {"LENGTH": "8", "LENGTHS": "[6, 8]", "REALIZATIONS": "6"}


@pytest.fixture
def kernel(tmp_path):
    manager, client = start_new_kernel(cwd=str(tmp_path), env=ENV | {"IPYTHONDIR": str(tmp_path)})
    yield manager, client
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def outputs(client, code):
    found = []
    reply = client.execute_interactive(code, output_hook=lambda m: found.append(m["content"]))
    assert reply["content"]["status"] == "ok", reply["content"]
    pictures = sum("image/png" in content.get("data", {}) for content in found)
    return pictures, "".join(content.get("text", "") for content in found)


@pytest.mark.slow
def test_a_notebook_shows_progress_and_figures_and_survives_an_interrupt(kernel, tmp_path):
    manager, client = kernel
    outputs(client, "import entspec\ndef top(sample):\n    return sample.spectra()[:, 0]")
    keys = "length=12, disorder=3, observables=top"
    call = f"r = entspec.solve_ensemble('a.h5', {keys}, realizations=%d)"
    client.execute(call % 10**5, stop_on_error=False)
    wait_until(lambda: sum(map(count_rows, tmp_path.glob("a.h5.partial/L*"))) >= 3)
    manager.interrupt_kernel()
    assert client.get_shell_msg(timeout=60)["content"]["ename"] == "KeyboardInterrupt"
    kept = load(tmp_path / "a.h5", partial=True)["seconds"]
    assert (
        f"{len(kept) + 2} of {len(kept) + 2} realizations"
        in outputs(client, call % (len(kept) + 2))[1]
    )
    assert load(tmp_path / "a.h5")["seconds"][: len(kept)].tolist() == kept.tolist()
    plot = "entspec.plot(entspec.table(r), 'disorder', 'top')"
    assert outputs(client, plot)[0] == 1 and outputs(client, f"f = {plot}")[0] == 0
    outputs(client, "%matplotlib inline\nimport matplotlib.pyplot as plt\nplt.plot([1])")
    assert outputs(client, "entspec.plot_spectrum(r)")[0] == 1


def test_a_bar_can_be_asked_for(tmp_path, capsys):
    for progress in (None, True):
        solve_ensemble(tmp_path / f"{progress}.h5", length=4, disorder=1, progress=progress)
        assert ("1 of 1 realizations" in capsys.readouterr().err) == bool(progress)


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.stem)
@pytest.mark.slow
def test_each_example_ends_in_a_picture(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sizes = rf"(?m)^({'|'.join(SMALL)}) = .*"
    exec(re.sub(sizes, lambda found: f"{found[1]} = {SMALL[found[1]]}", script.read_text()), {})
    assert Path(f"{script.stem}.png").read_bytes().startswith(b"\x89PNG")
