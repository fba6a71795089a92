"""Rules of the code's structure that the import contracts in pyproject.toml cannot state."""

import ast
import graphlib
import importlib
import pkgutil

import numpy as np
import pytest

import gpurt
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import configure

from support import ROOT


def test_no_files_import_each_other():
    """Lazy imports count. The top package only hands on the public names."""
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "gpurt").rglob("*.py")
    }
    graph = {}
    for module, path in files.items():
        imports = [n for n in ast.walk(ast.parse(path.read_bytes())) if type(n) is ast.ImportFrom]
        names = [(f"{n.module}.{alias.name}", n.module) for n in imports for alias in n.names]
        graph[module] = {inner if inner in files else outer for inner, outer in names} & set(files)
    assert len(graph["gpurt.rendering.plan"]) > 10
    graphlib.TopologicalSorter(graph).prepare()  # raises CycleError


def test_no_module_hides_a_public_name():
    """Importing a module binds its name in the package."""
    modules = {module.name for module in pkgutil.iter_modules(gpurt.__path__)}
    assert "rendering" in modules
    assert not modules & set(gpurt.__all__)


def test_a_moved_module_is_not_there_any_more():
    for old, new in gpurt.system.moved._MOVED.items():
        assert importlib.import_module(old) is importlib.import_module(new)


@pytest.mark.parametrize(
    "options",
    [
        {"preset": "cinema", "spot": 5},
        {"metric": "bardeen", "metric_parameter": 0.5, "sky": "grid", "polarization": "scattering"},
    ],
    ids=["cinema", "metric"],
)
def test_kernel_parameters_are_immutable(options):
    def arrays(value):
        if isinstance(value, tuple):
            return [array for part in value for array in arrays(part)]
        assert not isinstance(value, list | dict)
        return [value] if isinstance(value, np.ndarray) else []

    plan = Plan(*configure(options, {"res": 8, "backend": "numpy"}))
    found = arrays((plan.prepare().frame, plan.display))
    assert len(found) > 10
    assert not any(array.flags.writeable for array in found)
