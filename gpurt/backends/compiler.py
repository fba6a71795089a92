"""Builds kernel source into a shared library for this processor, and caches it."""

import contextlib
import ctypes
import functools
import hashlib
import importlib.util
import os
import platform
import shlex
import shutil
import sys
from pathlib import Path

from gpurt.errors import BackendError, install_hint, one_line

_FLAGS = (
    "-std=c++17", "-O2", "-shared", "-fPIC", "-fvisibility=hidden", "-fno-exceptions", "-fno-rtti",
    "-fno-math-errno", "-ffp-contract=off", "-w",
)  # fmt: skip
_FEATURE_LINES = ("model name", "flags", "Features", "CPU part")


def find_compilers() -> list[tuple[str, ...]]:
    """The commands to try, best first. CXX, when it is set, is the only one."""
    if chosen := os.environ.get("CXX", "").strip():
        command = shlex.split(chosen, posix=os.name != "nt")
        return [(found, *command[1:])] if (found := shutil.which(command[0])) else []
    names = ("c++", "g++", "clang++")
    system = {os.path.realpath(found): found for found in map(shutil.which, names) if found}
    compilers: list[tuple[str, ...]] = [(found,) for found in system.values()]
    if (zig := importlib.util.find_spec("ziglang")) and zig.origin:
        # Without -nostdlib++, zig first spends minutes building a C++ library that goes unused.
        program = Path(zig.origin).with_name("zig.exe" if os.name == "nt" else "zig")
        compilers.append((str(program), "c++", "-nostdlib++"))
    return compilers


@functools.cache
def processor() -> str:
    """The model and features. Clusters share one home folder among unlike machines."""
    lines = [sys.platform, platform.machine()]
    try:
        with open("/proc/cpuinfo") as info:
            for line in iter(info.readline, ""):
                if not line.strip():
                    break
                if line.startswith(_FEATURE_LINES):
                    lines.append(line.partition(":")[2].strip())
    except OSError:
        lines += [platform.processor(), platform.node()]
    return "\n".join(lines)


def cache_folder() -> Path:
    if chosen := os.environ.get("GPURT_CACHE_DIR"):
        return Path(chosen)
    import platformdirs

    return platformdirs.user_cache_path("gpurt", appauthor=False)


def target_flags() -> list[str]:
    if chosen := os.environ.get("GPURT_CPU_FLAGS"):
        return shlex.split(chosen)
    x86 = platform.machine().lower() in ("x86_64", "amd64")
    return ["-march=native"] if x86 else []


def load(source: str, name: str, compilers: list[tuple[str, ...]]) -> tuple[ctypes.CDLL, str]:
    """The library for some source, and the compiler that made it."""
    if not compilers:
        asked = f" (CXX is {os.environ['CXX']!r})" if os.environ.get("CXX") else ""
        raise BackendError(
            f"found no C++ compiler{asked}; install g++ or clang++, or {install_hint('compiler')}"
        )
    flags = [*_FLAGS, *target_flags()]
    paths = [cache_folder() / f"{name}-{_key(source, c, flags)}.so" for c in compilers]
    for compiler, path in zip(compilers, paths, strict=True):
        with contextlib.suppress(OSError):
            if _is_whole(path):
                return ctypes.CDLL(str(path)), compiler[0]
    failures = []
    for compiler, path in zip(compilers, paths, strict=True):
        try:
            return _build(source, [*compiler, *flags], path), compiler[0]
        except (OSError, BackendError) as error:
            failures.append(f"{compiler[0]} failed ({one_line(error)})")
    raise BackendError(f"{'; '.join(failures)}; mend it, or {install_hint('compiler')}")


def _key(source: str, compiler: tuple[str, ...], flags: list[str]) -> str:
    # The compiler's file stands for its version: asking it would cost more than a small render.
    program = os.stat(compiler[0])
    identity = (os.path.realpath(compiler[0]), compiler[1:], program.st_size, program.st_mtime_ns)
    return hashlib.sha256(repr((source, flags, identity, processor())).encode()).hexdigest()[:24]


def _is_whole(path: Path) -> bool:
    """A library ends with its own digest, because loading a damaged one can crash the process."""
    data = path.read_bytes()
    return hashlib.sha256(data[:-32]).digest() == data[-32:]


def _build(source: str, command: list[str], path: Path) -> ctypes.CDLL:
    import subprocess
    import tempfile

    with tempfile.TemporaryDirectory(prefix="gpurt-", ignore_cleanup_errors=True) as folder:
        text, built = Path(folder, "kernel.cpp"), Path(folder, path.name)
        text.write_text(source)
        run = subprocess.run(
            [*command, text, "-o", built], capture_output=True, text=True, errors="replace"
        )
        if run.returncode:
            lines = run.stderr.splitlines() or [f"exit status {run.returncode}"]
            raise BackendError(next((line for line in lines if "error" in line), lines[-1]))
        # Concurrent first runs each build their own, and the rename makes one of them the cache's.
        staged = path.with_name(f"{Path(folder).name}.part")
        try:
            data = built.read_bytes()
            path.parent.mkdir(parents=True, exist_ok=True)
            staged.write_bytes(data + hashlib.sha256(data).digest())
            staged.replace(path)
            return ctypes.CDLL(str(path))
        except OSError:  # a home folder that is read-only or full only costs the caching
            with contextlib.suppress(OSError):
                staged.unlink()
            return ctypes.CDLL(str(built))
