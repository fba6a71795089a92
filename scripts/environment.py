"""Makes the private environments that the scripts run in. It needs nothing but Python."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import json
import os
import platform
import runpy
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NoReturn

ROOT = Path(__file__).resolve().parent.parent

# Typer 0.29 imports pydantic, which adds 0.2 s to every command. gpurt itself accepts it.
FAST_TYPER = "typer==0.28.*"

# The register counts are one compiler's, and the pretend GPU of the tests reaches into CuPy.
CUDA_TOOLS = (
    "cupy-cuda13x==14.2.*",
    "cuda-toolkit[nvrtc,cudart]==13.5.*",
    "nvidia-cuda-nvdisasm==13.5.*",
)

_VISIBLE_DEVICES = ("CUDA_VISIBLE_DEVICES", "HIP_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES")


@functools.lru_cache
def _borrowed(file: str) -> dict[str, Any]:
    """What a file of gpurt defines. It must import nothing that is yet to be installed."""
    return runpy.run_path(str(ROOT / "gpurt" / file))


def _compilers() -> list[list[str]]:
    chosen = os.environ.get("CXX", "").strip()
    commands = [[name] for name in ([chosen] if chosen else ["c++", "g++", "clang++"])]
    if chosen and not os.path.isfile(chosen):
        commands = [[word.strip('"') for word in shlex.split(chosen, posix=os.name != "nt")]]
    return [[found, *rest] for name, *rest in commands if (found := shutil.which(name))]


def _compiles(compiler: list[str]) -> bool:
    # On a Mac with no developer tools, this c++ is a stub that would bring up a dialog.
    with contextlib.suppress(OSError):
        apples = sys.platform == "darwin" and compiler[0].startswith("/usr/bin/")
        if apples and subprocess.run(["xcode-select", "-p"], capture_output=True).returncode:
            return False
        with tempfile.TemporaryDirectory(prefix=".venv-probe-", dir=ROOT) as folder:
            flags = ["-std=c++17", "-shared", "-DDOUBLE=0", "-DSCALAR=0", "-DPARTS=1", "-w"]
            kernels, built = ROOT / "kernels", Path(folder, "probe.so")
            line = [
                *compiler,
                *flags,
                f"-I{kernels}",
                str(kernels / "entry/probe.cpp"),
                "-o",
                str(built),
            ]
            pic = [] if os.name == "nt" else ["-fPIC"]
            subprocess.run([*line, *pic], stdin=subprocess.DEVNULL, capture_output=True)
            return built.exists()
    return False


def hardware_extras() -> list[str]:
    """CuPy where there is a GPU, and a compiler where the system has none that works.

    Finding out starts the driver and a compiler, so the answer is kept until either changes.
    """
    nvidia, compilers = _borrowed("backends/gpu/nvidia.py"), _compilers()
    amd = _borrowed("backends/gpu/amd.py")
    driver = nvidia["driver_version"]() or int(amd["is_installed"]())
    # A cluster's nodes share the checkout, and a job sees only the GPUs that it was given.
    gpus = [platform.node(), *map(os.environ.get, _VISIBLE_DEVICES)] if driver else []
    key = json.dumps([driver, gpus, [[*c, os.stat(c[0]).st_mtime] for c in compilers]])
    memory = ROOT / ".venv-machines.json"
    known: dict[str, list[str]] = _read_json(memory, {})
    if key not in known:
        works = any(map(_compiles, compilers))
        gpu = nvidia["cuda_extra"]() or amd["rocm_extra"]()
        known[key] = list(filter(None, [gpu, "" if works else "compiler"]))
        if not nvidia["driver_fault"]():  # which a restart may cure
            with contextlib.suppress(OSError):
                memory.write_text(json.dumps(known))
    return list(known[key])


def _read_json(path: Path, otherwise: Any) -> Any:
    try:
        return json.loads(path.read_text())
    except (OSError, ValueError):
        return otherwise


def cuda_tools() -> tuple[str, ...]:
    """What compiles and reads GPU code without a GPU. Other GPUs keep their own CuPy."""
    if "rocm" in hardware_extras():
        return ()
    if "cuda12" in hardware_extras():
        return CUDA_TOOLS[2:]
    return CUDA_TOOLS if sys.platform == "linux" else ()


def prepare(
    name: str, extras: Iterable[str], packages: Iterable[str] = (), *, precompile: bool = True
) -> Path:
    """The Python of the environment `name`, with gpurt and these installed.

    Each build of CuPy has an environment of its own, since two in one break each other.
    Without `precompile`, Python compiles only the modules that get imported.
    """
    extras, packages = sorted(extras), [FAST_TYPER, *packages]
    folder = ROOT / "-".join(
        [name, *(extra for extra in extras if extra.startswith(("cuda", "rocm")))]
    )
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = folder / "installed.json"
    project = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    wanted = [f"{ROOT}[{extra}]" for extra in extras] + [project, *packages]

    def present() -> list[str]:
        return list(_read_json(stamp, [])) if python.exists() else []

    if set(wanted) <= set(present()):
        return python
    if not os.access(ROOT, os.W_OK):
        sys.exit(f"Cannot write in {ROOT}. Copy it, or use pip install.")
    # The jobs of an array all start at once.
    with _borrowed("system/locks.py")["holding"](ROOT / f"{folder.name}.lock"):
        if set(wanted) <= set(installed := present()):
            return python
        print(f"Installing gpurt into {folder}; this happens once.", file=sys.stderr)
        if not installed:
            _call(
                [_recent_python(), "-m", "venv", "--clear", str(folder)],
                "On Debian or Ubuntu, install python3-venv.",
            )
        target = f"{ROOT}[{','.join(extras)}]".replace("[]", "")
        install = [str(python), "-m", "pip", "install", "--quiet"]
        install += [] if precompile else ["--no-compile"]
        _call([*install, *packages, "--editable", target], "Is the network up?")
        compile_all = [str(python), "-m", "compileall", "-q", str(ROOT / "gpurt")]
        subprocess.run(compile_all, stdout=subprocess.DEVNULL)
        stamp.write_text(json.dumps(wanted + (installed if project in installed else [])))
    return python


def for_tests() -> Path:
    extras = {"test", "video", "cluster", "eht", "hdr", "view", "snapshots", "compiler"}
    extras |= set(hardware_extras())
    return prepare(".venv-test", extras, cuda_tools(), precompile=False)


def hand_over(python: Path, *arguments: str) -> NoReturn:
    """Become that command, so that signals and the exit status are its own."""
    if os.name == "nt":
        with subprocess.Popen([str(python), *arguments]) as child:
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # the child gets Ctrl-C too
        sys.exit(child.returncode)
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


if __name__ == "__main__":
    print(for_tests().parent)
