"""Builds kernel source into a shared library for this processor, and caches it."""

import contextlib
import ctypes
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from gpurt.backends.cpu.toolchain import (
    Compiler,
    find_compilers,
    flags_for,
    is_zig,
    processor,
    processor_flags,
)
from gpurt.backends.kernel import cache
from gpurt.errors import BackendError, announce, install_hint, one_line

_ENDING = ".dll" if sys.platform == "win32" else ".so"
_FULL = re.compile("no ?space|quota", re.IGNORECASE)


class NotBuiltError(Exception):
    """The cache lacks a library, and `load` was not to build it."""


def load(
    source: str, name: str, compilers: Sequence[Compiler] = (), may_build: bool = True
) -> tuple[ctypes.CDLL, Compiler]:
    """The library for some source, and which of the compilers (or of all there are) made it."""
    compilers = compilers or find_compilers()
    if not compilers:
        asked = f" (CXX is {os.environ['CXX']!r})" if os.environ.get("CXX") else ""
        raise BackendError(
            f"found no C++ compiler{asked}; install g++ or clang++, or {install_hint('compiler')}"
        )
    flags = {c: [*flags_for(c, sys.platform), *processor_flags()] for c in compilers}
    stems = {c: f"{name}-{_key(source, c, flags[c])}" for c in compilers}
    failures = {}
    for folder in cache.folders():
        try:
            for compiler, stem in stems.items():
                if entry := cache.find(folder, stem, _ENDING):
                    return ctypes.CDLL(str(path := entry.path)), compiler
        except OSError as error:  # the folder may hold no programs
            failures[compiler] = f"cannot load {path} ({one_line(error)})"
            continue
        if not may_build:
            raise NotBuiltError
        if not cache.can_write(folder):
            continue
        announce("building the kernels for this machine; later runs will not wait for that")
        elsewhere = False
        for compiler, stem in stems.items():
            try:
                built = build(source, compiler, flags[compiler], folder, stem)
                return ctypes.CDLL(str(built)), compiler
            except (OSError, BackendError) as error:
                failures[compiler] = f"{compiler[0]} failed ({one_line(error)})"
                elsewhere |= isinstance(error, OSError) or bool(_FULL.search(str(error)))
        if not elsewhere:
            break
    cache.cache_folder()  # raises if the lack of one is the cause
    raise BackendError(f"{'; '.join(failures.values())}; mend it, or {install_hint('compiler')}")


def _key(source: str, compiler: Compiler, flags: list[str]) -> str:
    # The compiler's file stands for its version: asking it would cost more than a small render.
    program = os.stat(compiler[0])
    identity = (os.path.realpath(compiler[0]), compiler[1:], program.st_size, program.st_mtime_ns)
    return cache.digest((repr((flags, identity, processor())) + source).encode())


def build(source: str, compiler: Compiler, flags: list[str], folder: Path, stem: str) -> Path:
    """Everything is written inside `folder`, the compiler's own scratch files too."""
    import subprocess
    import tempfile

    with tempfile.TemporaryDirectory(".part", dir=folder, ignore_cleanup_errors=True) as scratch:
        environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), scratch)
        if is_zig(compiler):
            for name in ("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"):
                environment.setdefault(name, str(folder / "zig"))
        Path(scratch, "kernel.cpp").write_text(source)
        built = Path(scratch, f"kernel{_ENDING}")
        run = subprocess.run(
            [os.path.abspath(compiler[0]), *compiler[1:], *flags, "kernel.cpp", "-o", built.name],
            cwd=scratch,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
        if run.returncode or not built.exists():
            lines = run.stderr.splitlines() or [f"exit status {run.returncode}"]
            raise BackendError(next((line for line in lines if "error" in line), lines[-1]))
        path = cache.path_for(folder, stem, built.read_bytes(), _ENDING)
        with contextlib.suppress(PermissionError):  # another run made it first, and has it loaded
            built.replace(path)
        return path
