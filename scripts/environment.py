"""Makes the private environments that the scripts run in. It needs nothing but Python."""

from __future__ import annotations

import hashlib
import json
import os
import runpy
import shutil
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parent.parent

# The pretend GPU of the tests replaces parts of CuPy, and the register counts are one compiler's.
CUDA_TOOLS = (
    "cupy-cuda13x==14.2.*",
    "cuda-toolkit[nvrtc,cudart]==13.5.*",
    "nvidia-cuda-nvdisasm==13.5.*",
)


def gpu_extra() -> str:
    return str(runpy.run_path(str(ROOT / "gpurt/backends/nvidia.py"))["cuda_extra"]())


def hardware_extras() -> list[str]:
    """CuPy where there is an NVIDIA driver, and a compiler where the system has none."""
    has_compiler = any(map(shutil.which, ("c++", "g++", "clang++")))
    return [extra for extra in (gpu_extra(), "" if has_compiler else "compiler") if extra]


def cuda_tools() -> tuple[str, ...]:
    """What compiles and reads GPU code without a GPU. An older driver keeps its own CuPy."""
    if gpu_extra() == "cuda12":
        return CUDA_TOOLS[2:]
    return CUDA_TOOLS if sys.platform == "linux" else ()


def prepare(name: str, extras: Iterable[str], packages: Iterable[str] = ()) -> Path:
    """The Python of the environment `name`, with gpurt and these installed."""
    folder = ROOT / name
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = folder / "installed.json"
    project = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    wanted = [f"{ROOT}[{extra}]" for extra in sorted(extras)] + [project, *packages]
    installed = json.loads(stamp.read_text()) if stamp.exists() and python.exists() else []
    if set(wanted) <= set(installed):
        return python

    print(f"Installing gpurt into {folder}; this happens once.", file=sys.stderr)
    if not installed:
        _call(
            [_recent_python(), "-m", "venv", "--clear", str(folder)],
            "On Debian or Ubuntu, install python3-venv.",
        )
    target = f"{ROOT}[{','.join(extras)}]".replace("[]", "")
    _call(
        [str(python), "-m", "pip", "install", "--quiet", "--editable", target, *packages],
        "Is the network up?",
    )
    subprocess.run([python, "-m", "compileall", "-q", ROOT / "gpurt"], stdout=subprocess.DEVNULL)
    stamp.write_text(json.dumps(wanted + (installed if project in installed else [])))
    return python


def hand_over(python: Path, *arguments: str) -> NoReturn:
    """Become that command, so that signals and the exit status are its own."""
    if os.name == "nt":
        sys.exit(subprocess.call([str(python), *arguments]))
    os.execv(python, [str(python), *arguments])


def _recent_python() -> str:
    if sys.version_info[:2] >= (3, 11):  # noqa: UP036
        return sys.executable
    for minor in range(20, 10, -1):
        if found := shutil.which(f"python3.{minor}"):
            return found
    sys.exit(f"gpurt needs Python 3.11 or later, and this is {sys.version.split()[0]}.")


def _call(command: list[str], advice: str) -> None:
    if subprocess.call(command, stdout=sys.stderr):
        sys.exit(f"That failed: {' '.join(command)}\n{advice}")
