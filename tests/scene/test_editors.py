"""Editors, type checkers and `help` know every option."""

import inspect
import pydoc
import subprocess
import sys
from pathlib import Path

import jedi
import pytest

import gpurt
from gpurt.scene.scene import SCENE_OPTIONS
from gpurt.scene.settings import ALL_OPTIONS

from support import ROOT


@pytest.mark.parametrize(
    ("name", "options"),
    [("Scene", SCENE_OPTIONS), ("render", ALL_OPTIONS), ("render_to_file", ALL_OPTIONS)],
)
def test_completion_and_help(name, options, monkeypatch, tmp_path):
    monkeypatch.setattr(jedi.settings, "cache_directory", tmp_path)  # workers would race on one
    project = jedi.Project(ROOT)
    script = jedi.Script(f"import gpurt\ngpurt.{name}(", project=project)
    assert {f"{option}=" for option in options} <= {found.name for found in script.complete()}
    assert set(options) <= set(inspect.signature(getattr(gpurt, name)).parameters)
    text = pydoc.render_doc(getattr(gpurt, name), renderer=pydoc.plaintext)
    assert all(f"{option.name}: {option.help}" in text for option in options.values())


@pytest.mark.slow
def test_mypy_finds_a_misspelt_option(monkeypatch):
    pytest.importorskip("mypy")
    Path("use.py").write_text(
        """import gpurt
scene = gpurt.Scene(inclination=80, r_out="14M", ring_width=1, transparent=True, center=(1, 2))
gpurt.render(scene.replace(spin=scene.alpha), res=(4, 3)).rgb
gpurt.Scene(inclinaton=80)
gpurt.render(scene, rez=8)
"""
    )
    monkeypatch.setenv("MYPYPATH", str(ROOT))
    line = [sys.executable, "-m", "mypy", "--follow-imports=silent", "--no-site-packages", "use.py"]
    found = subprocess.run(line, capture_output=True, text=True).stdout
    assert [row.split(":")[1] for row in found.splitlines() if "error:" in row] == ["4", "5"]
