"""Imports follow the layers of docs/methods.md, "Structure"."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import survform

ROOT = Path(survform.__file__).parent
SMALL = {"dialects", "errors", "labels", "memory", "portable", "progress"}
SHARED = {"core", "formula", "report", "plot", "results", "partitioned"}
FAMILIES = {"cox", "curves", "parametric", "rates", "competing", "trial"}
MAY_IMPORT = {
    "core": set(),
    "formula": {"core", *SMALL},
    "report": {"core.arrays", "errors", "labels"},
    "plot": {"core.arrays", "report", "errors", "labels"},
    "results": SHARED - {"partitioned"} | SMALL,
    "partitioned": SHARED | SMALL,
    "files": {"core.arrays", "formula", *SMALL},
    **dict.fromkeys(FAMILIES, SHARED | SMALL),
}
HOMES = {
    "pandas": set(MAY_IMPORT) - {"core"},
    "matplotlib": {"plot"},
    "dask": {"partitioned"},
    "lifelines": set(),
    "survival": set(),
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_folder_has_a_rule():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(MAY_IMPORT)


@pytest.mark.parametrize("layer", sorted(MAY_IMPORT))
def test_imports_follow_the_layers(layer):
    allowed = tuple(f"survform.{name}." for name in (layer, *MAY_IMPORT[layer]))
    wrong = [
        f"{path.name} imports {name}"
        for path in (ROOT / layer).glob("*.py")
        for name in imports(path)
        if (name.startswith("survform.") and not f"{name}.".startswith(allowed))
        or layer not in HOMES.get(name.partition(".")[0], {layer})
    ]
    assert wrong == []


def test_slow_libraries_wait_for_their_first_use():
    slow = [
        "matplotlib",
        "statsmodels",
        "dask",
        "scipy.stats",
        "scipy.optimize",
        "scipy.integrate",
        "scipy.interpolate",
    ]
    code = f"import sys; from survform import *; print([name for name in {slow} if name in sys.modules])"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == "[]"
    )
