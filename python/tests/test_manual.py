"""The manual's code and the notebook run."""

import re

import nbclient
import nbformat
import pytest
from samples import ROOT, run_python


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", ["README.md", *(f"docs/{it}.md" for it in ("python", "no-equilibrium", "markets", "many-games"))]
)
def test_the_code_shown_prints_what_its_comments_say(page, tmp_path):
    code = "".join(blocks(page, "python"))
    promised = re.findall(r"^ *print\(.*\) +# (.*)$", code, re.MULTILINE)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    assert promised and run_python(code, cwd=tmp_path).splitlines() == promised


def test_the_notebook_draws_its_plot_and_a_long_solve_shows_a_bar():
    notebook = nbformat.read(ROOT / "examples/market_sweep.ipynb", as_version=4)
    long_solve = "from samples import endless\nendless()[0].solve('all', on_progress=lambda progress: True)"
    notebook.cells.append(nbformat.v4.new_code_cell(long_solve))
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": ROOT / "python/tests"}}).execute()
    *shown, bar, result = (output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ()))
    assert any("image/png" in it for it in shown)
    assert bar["text/html"] == "" and "Stopped early" in result["text/html"]


@pytest.mark.parametrize("name", ["power_market", "entry_bounds"])
def test_a_notebook_draws_its_plot(name):
    notebook = nbformat.read(ROOT / f"examples/{name}.ipynb", as_version=4)
    nbclient.NotebookClient(notebook).execute()
    assert "image/png" in notebook.cells[-1].outputs[-1]["data"]
