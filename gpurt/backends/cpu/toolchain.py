"""Which C++ compilers there are, and the flags that each needs on each system."""

import functools
import importlib.util
import os
import platform
import shlex
import shutil
import sys
from pathlib import Path

Compiler = tuple[str, ...]

_FLAGS = (
    "-std=c++17", "-O2", "-shared", "-fvisibility=hidden", "-fno-exceptions", "-fno-rtti",
    "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off", "-w",
)  # fmt: skip
_FEATURE_LINES = ("model name", "flags", "Features", "CPU part")


def find_compilers() -> list[Compiler]:
    """The commands to try, best first. CXX, when it is set, is the only one.

    Only a build shows that one works: a Mac has a c++ even when it has no developer tools.
    """
    if chosen := os.environ.get("CXX", "").strip():
        words = [word.strip('"') for word in shlex.split(chosen, posix=os.name != "nt")]
        program, *arguments = [chosen] if os.path.isfile(chosen) else words
        return [(found, *arguments)] if (found := shutil.which(program)) else []
    names = ("c++", "g++", "clang++")
    system = {os.path.realpath(found): found for found in map(shutil.which, names) if found}
    compilers: list[Compiler] = [(found,) for found in system.values()]
    if (zig := importlib.util.find_spec("ziglang")) and zig.origin:
        program = str(Path(zig.origin).with_name("zig.exe" if os.name == "nt" else "zig"))
        # On a Mac, asking the stub first would bring up a dialog that offers Xcode.
        compilers.insert(0 if sys.platform == "darwin" else len(compilers), (program, "c++"))
    return compilers


def is_zig(compiler: Compiler) -> bool:
    return Path(compiler[0]).stem.lower() == "zig" or "ziglang" in compiler


def flags_for(compiler: Compiler, system: str) -> list[str]:
    """Every flag but the processor's. `system` is as in sys.platform."""
    # Left to itself, zig first spends minutes on building libraries that go unused, and MinGW
    # links to libraries that Python will not find. kernels/simd/freestanding.h has the rest.
    no_runtime = ["-nostdlib", "-ffreestanding", "-fbuiltin", "-fno-stack-protector", "-g0"]
    if system != "win32":
        # macOS insists on its own C library.
        lean = ["-nostdlib++", "-g0"] if system == "darwin" else no_runtime
        return [*_FLAGS, "-fPIC", *(lean if is_zig(compiler) else [])]
    freestanding = [*no_runtime, "-DFREESTANDING"]
    if is_zig(compiler) or "clang" in Path(compiler[0]).name:
        return [*_FLAGS, *freestanding]
    # GCC does not align the stack for AVX on Windows (its bug 54412).
    return [*_FLAGS, *freestanding, "-Wa,-muse-unaligned-vector-move"]


def processor_flags() -> list[str]:
    if chosen := os.environ.get("GPURT_CPU_FLAGS"):
        return shlex.split(chosen)
    return ["-march=native"] if is_x86() else []


def is_x86() -> bool:
    return platform.machine().lower() in ("x86_64", "amd64")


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
        # A laptop's name changes with its network, so it counts only where the model matters.
        lines.append(os.environ.get("PROCESSOR_IDENTIFIER") or platform.node() * is_x86())
    return "\n".join(lines)
