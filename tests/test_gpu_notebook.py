"""docs/examples/check-gpu.ipynb, run as Colab would run it, on the pretend GPUs."""

import json
import os
import shutil
import subprocess
import sys
import types
from pathlib import Path

import pytest

from support import HANG_SECONDS, PRETEND_GPUS, ROOT

NOTEBOOK = ROOT / "docs/examples/check-gpu.ipynb"
CELLS = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]
SETTINGS, INSTALL, DOCTOR, FEATURES, PICTURE = (
    "".join(cell["source"]) for cell in CELLS if cell["cell_type"] == "code"
)


@pytest.mark.slow
def test_it_runs_and_every_feature_agrees(pretend):
    import nbclient
    import nbformat

    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells[1].source = f"{PRETEND_GPUS}\n{SETTINGS}\nSIZE = 32"
    nbclient.execute(notebook, cwd=".", timeout=HANG_SECONDS)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    printed = "".join(output.get("text", "") for output in outputs)
    assert "pretend GPU" in printed
    assert f"All {printed.count('%  ok')} features agree" in printed
    assert printed.count("%  ok") > 20
    assert "Warning" not in printed
    assert "image/png" in outputs[-1]["data"]


def test_it_notices_a_gpu_that_gives_a_mirror_image(pretend, monkeypatch):
    import gpurt

    backend = gpurt.backends.get_backend("cuda")
    monkeypatch.setattr(backend, "pixels", lambda *band, own=backend.pixels: own(*band)[:, ::-1])
    first_only = FEATURES.replace("in FEATURES.items()", "in list(FEATURES.items())[:1]")
    with pytest.raises(AssertionError, match="disagree on: a plain picture"):
        exec(first_only, {"gpurt": gpurt, "SIZE": 32})


@pytest.mark.slow
@pytest.mark.parametrize("route", ["git", "folder", "upload"])
def test_it_installs_gpurt(route, tmp_path, monkeypatch):
    """With the real pip, which is kept off the network and out of this environment."""
    (checkout := tmp_path / "a checkout").mkdir()
    for folder in ("gpurt", "kernels", "docs/examples"):
        shutil.copytree(ROOT / folder, checkout / folder, ignore=shutil.ignore_patterns("*.pyc"))
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, checkout)
    source = str(checkout)
    if route == "git":
        if not shutil.which("git"):
            pytest.skip("git is not installed")
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
        for step in ("init -q", "add .", "commit -q --no-gpg-sign -m test"):
            subprocess.run([*git, *step.split()], cwd=checkout, check=True)
        source = checkout.as_uri()
    elif route == "upload":
        source, upload = "", Path(shutil.make_archive("gpurt (1)", "zip", checkout)).name
        files = types.SimpleNamespace(upload=lambda: {upload: b""})
        monkeypatch.setitem(sys.modules, "google.colab", types.SimpleNamespace(files=files))
        monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    # PIP_NO_BUILD_ISOLATION holds the value of the setting that this flag turns off.
    pip = {"TARGET": "site", "NO_DEPS": "1", "NO_INDEX": "1", "NO_BUILD_ISOLATION": "0"}
    for name, value in pip.items():
        monkeypatch.setenv(f"PIP_{name}", value)
    exec(INSTALL, {"SOURCE": source})
    assert "picture.cpp" in os.listdir("site/gpurt/kernels/entry")


def test_a_source_that_is_not_there_is_named():
    with pytest.raises(ValueError, match=r"'gpurt\.zip' is neither"):
        exec(INSTALL, {"SOURCE": "gpurt.zip"})
