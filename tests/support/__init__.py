"""What the tests share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests" / "data"
GPURT = [sys.executable, "-m", "gpurt"]
B_CRITICAL = 1.5 * np.sqrt(3)


def cannot_check(reason):
    """Skip, except in CI, where every check must run."""
    if os.environ.get("GPURT_TEST_EVERYTHING"):
        pytest.fail(reason)
    pytest.skip(reason)


def command(*arguments, **environment):
    """Run gpurt in a process of its own."""
    line = [*GPURT, *map(str, arguments)]
    return subprocess.run(line, env=os.environ | environment, capture_output=True, text=True)


def on_pretend_gpus(code, **environment):
    """Run Python in a process of its own, which has not imported CuPy yet."""
    start = (
        "from support import pretend_gpu; pretend_gpu.install()\n"
        "import sys, gpurt, gpurt.backends.nvidia as nvidia; nvidia.cuda_extra = lambda: 'cuda13'\n"
    )
    path = os.pathsep.join([str(ROOT / "tests"), os.environ.get("PYTHONPATH", "")])
    environment = os.environ | {"PYTHONPATH": path} | environment
    return subprocess.run(
        [sys.executable, "-c", start + code],
        env={name: value for name, value in environment.items() if value},
        capture_output=True,
        text=True,
    )


def stub_compiler(folder):
    """A PATH with only the c++ of a Mac that has no developer tools. It logs each call."""
    (stub := folder / "stubs" / "c++").parent.mkdir()
    stub.write_text(f"#!/bin/sh\necho >> '{folder}/asked'\necho 'no developer tools' >&2\nexit 1\n")
    stub.chmod(0o755)
    return str(stub.parent)


def pixels_of(path):
    with Image.open(path) as picture:
        return np.asarray(picture)


def linear(codes):
    c = codes / 255
    return np.where(c <= 0.04045, c / 12.92, ((c + 0.055) / 1.055) ** 2.4)


def centres(width, height, fov):
    """x and y of every pixel."""
    pixel = fov / width
    return np.meshgrid(
        (np.arange(width) + 0.5 - width / 2) * pixel, (height / 2 - np.arange(height) - 0.5) * pixel
    )


def psnr(a, b):
    return 10 * np.log10(255**2 / max(np.mean((a.astype(float) - b) ** 2), 1e-12))


def most_apart(a, b):
    assert a.shape == b.shape
    return np.abs(a.astype(float) - b).max()
