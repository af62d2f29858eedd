"""The notebooks run, and what is stored of them is fit to publish."""

import importlib.util
import json
import os
import re
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FOLDER = ROOT / "notebooks"
NAMES = ("tour", "cox-in-stata", "parametric-in-stata", "poisson-rates", "cox-in-sas-and-r", "short-course")
NEED_DOWNLOAD = ("parametric-in-stata", "cox-in-sas-and-r")
LOCAL_TRACES = re.compile(r"/(tmp|home|Users|work|usr|var)/|[A-Z]:\\|site-packages| at 0x[0-9a-f]+|Warning")


def stored(name):
    return json.loads((FOLDER / f"{name}.ipynb").read_text(encoding="utf-8"))


def code_cells(notebook):
    return [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]


def assert_clean(notebook):
    """No error, no warning, and nothing that belongs to the machine that ran it."""
    for cell in code_cells(notebook):
        for output in cell["outputs"]:
            assert output["output_type"] != "error" and output.get("name") != "stderr", output
            texts = [output.get("text", ""), *(v for kind, v in output.get("data", {}).items() if "text" in kind)]
            assert not LOCAL_TRACES.search("".join(map("".join, texts))), output


def test_every_notebook_is_listed():
    assert sorted(path.stem for path in FOLDER.glob("*.ipynb")) == sorted(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_is_stored_with_the_output_of_one_run(name):
    notebook = stored(name)
    cells = code_cells(notebook)
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    assert all(cell["outputs"] for cell in cells[1:])
    assert not any("execution" in cell["metadata"] for cell in cells), "timings are stored"
    assert_clean(notebook)


@pytest.mark.parametrize("name", NAMES)
def test_runs(name, tmp_path, monkeypatch):
    if name in NEED_DOWNLOAD and not os.environ.get("SURVFORM_DATA"):
        pytest.skip("needs a data set that does not ship; set SURVFORM_DATA")
    nbclient, nbformat, _ = map(pytest.importorskip, ("nbclient", "nbformat", "ipykernel"))
    # A kernel of our own, since the installed "python3" may belong to another environment.
    kernel = tmp_path / "kernels" / "survform-tests"
    kernel.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(json.dumps({"argv": command, "display_name": "tests", "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    if name in NEED_DOWNLOAD:
        monkeypatch.setenv("SURVFORM_DATA", os.path.abspath(os.environ["SURVFORM_DATA"]))

    notebook = nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)
    resources = {"metadata": {"path": str(FOLDER)}}
    nbclient.NotebookClient(notebook, kernel_name=kernel.name, timeout=300, resources=resources).execute()
    assert [count_figures(cell) for cell in code_cells(notebook)] == list(map(count_figures, code_cells(stored(name))))


def count_figures(cell):
    return sum("image/png" in output.get("data", {}) for output in cell["outputs"])


def test_the_closing_table_fails_on_a_figure_that_differs(capsys):
    pytest.importorskip("IPython")
    spec = importlib.util.spec_from_file_location("side_by_side", FOLDER / "side_by_side.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)

    module.side_by_side(("same", "-.25 3 0.50", [-0.2501, 3, 0.5]), module.Row("slip", "131", 141, right="141"))
    assert [line.split()[-1] for line in capsys.readouterr().out.splitlines()[1:]] == ["agrees", "erratum"]
    for row in (("off", "0.50", 0.506), ("missing", "0.50", float("nan")), module.Row("slip", "131", 131, right="141")):
        with pytest.raises(AssertionError, match="expected"):
            module.side_by_side(row)
