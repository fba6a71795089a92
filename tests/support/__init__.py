"""What the tests share."""

import contextlib
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from gpurt import GpurtWarning, render_stack

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests" / "data"
CACHE = ROOT / ".kernel_cache"  # every entry is keyed by its source and its compiler
GPURT = [sys.executable, "-m", "gpurt"]
HANG_SECONDS = 300  # far more than anything here takes, however busy the machine is
B_CRITICAL = 1.5 * np.sqrt(3)

# For a test of every backend that takes seconds on NumPy alone.
slow_on_numpy = pytest.mark.parametrize(
    "backend", [pytest.param("numpy", marks=pytest.mark.slow), "cpu", "cuda"], indirect=True
)


def cannot_check(reason):
    """Skip, except in CI, where every check must run."""
    if os.environ.get("GPURT_TEST_EVERYTHING"):
        pytest.fail(reason)
    pytest.skip(reason)


def command(*arguments, **environment):
    """Run gpurt in a process of its own."""
    line = [*GPURT, *map(str, arguments)]
    return subprocess.run(line, env=os.environ | environment, capture_output=True, text=True)


# The first lines of a program that is to see the pretend GPUs.
PRETEND_GPUS = f"""
import sys
sys.path.insert(0, {str(ROOT / "tests")!r})
from support import pretend_gpu
pretend_gpu.install()
import gpurt, gpurt.backends.gpu.nvidia
gpurt.backends.gpu.nvidia.cuda_extra = lambda: "cuda13"
"""


def on_pretend_gpus(code, **environment):
    """Run Python in a process of its own, which has not imported CuPy yet."""
    environment = os.environ | environment
    return subprocess.run(
        [sys.executable, "-c", PRETEND_GPUS + code],
        timeout=HANG_SECONDS,
        env={name: value for name, value in environment.items() if value},
        capture_output=True,
        text=True,
    )


@contextlib.contextmanager
def paused_batch(frames, *arguments):
    """`gpurt batch` in a process of its own, which waits for a line of input once it has finished
    that many frames. A test can then act in the middle of the batch on a machine of any speed."""
    code = f"""
import contextlib, gpurt.cli, gpurt.cli.batch
def pause(done, total):
    if done == {frames}:
        print(flush=True)
        input()
gpurt.cli.batch.progress_bar = lambda unit: contextlib.nullcontext(pause)
gpurt.cli.main()
"""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    line = [sys.executable, "-c", code, "batch", *arguments]
    with subprocess.Popen(line, **pipes, text=True) as run:
        try:
            assert run.stdout.readline() == "\n", run.stderr.read()
            yield run
        finally:
            run.kill()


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


def warnings_of(call, *arguments, **options):
    """What gpurt warns of during a call."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **options)
    return [str(each.message) for each in caught if each.category is GpurtWarning]


def sky_light(path):
    """A sky's file as a panorama shows it from far away, in linear light."""
    view = {"disk": "none", "camera_distance": 1e5, "projection": "equirectangular", "depth": 32}
    return render_stack([view], sky=path, res=64)[0]
