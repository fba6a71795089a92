"""The cpu backend with Windows libraries, which a small Windows program loads under wine.

All buffers lie in one arena. For each launch the arena goes down a pipe to that program, which
keeps it at a fixed address, and comes back changed.
"""

import contextlib
import os
import struct
import subprocess

import numpy as np

from gpurt.backends.cpu import compiler, toolchain
from gpurt.backends.cpu.backend import HostWorkspace
from gpurt.backends.kernel.backend import KernelBackend

_BASE, _SIZE = 0x50000000, 1 << 22
_CALL = struct.Struct("128s32sQQii")
_HOST = f"""
extern "C" {{
void* GetStdHandle(int);
void* VirtualAlloc(unsigned long long, unsigned long long, int, int);
void* LoadLibraryA(const char*);
void* GetProcAddress(void*, const char*);
int ReadFile(void*, char*, unsigned, unsigned*, void*);
int WriteFile(void*, char*, unsigned, unsigned*, void*);
void ExitProcess(int);
struct Call {{ char library[128], kernel[32]; void *first, *second; int start, end; }};
void mainCRTStartup() {{
  char* arena = (char*)VirtualAlloc({_BASE}, {_SIZE}, 0x3000, 4);
  for (unsigned moved;;) {{
    for (unsigned at = 0; at < {_SIZE}; at += moved)
      if (!ReadFile(GetStdHandle(-10), arena + at, {_SIZE} - at, &moved, 0) || !moved)
        ExitProcess(0);
    Call& c = *(Call*)arena;
    void* kernel = GetProcAddress(LoadLibraryA(c.library), c.kernel);
    if (!kernel) ExitProcess(1);
    ((void (*)(void*, void*, int, int))kernel)(c.first, c.second, c.start, c.end);
    for (unsigned at = 0; at < {_SIZE}; at += moved)
      WriteFile(GetStdHandle(-11), arena + at, {_SIZE} - at, &moved, 0);
  }}
}}
}}
"""


class _Arena(HostWorkspace):
    def __init__(self, host, library_of):
        super().__init__(None)
        self._host, self._library_of = host, library_of
        self._memory, self._used = np.zeros(_SIZE, np.uint8), 256

    def allocate(self, size):
        start, self._used = self._used, self._used + size + -size % 64
        assert self._used <= _SIZE
        return self._memory[start : start + size]

    def constant(self, array):
        copy = self.allocate(array.nbytes)
        copy[:] = np.frombuffer(array.tobytes(), np.uint8)
        return copy

    def address(self, array):
        return _BASE + array.ctypes.data - self._memory.ctypes.data

    def launch(self, variant, kernel, first, second, span, cost):
        structs = (self.address(self.constant(each)) for each in (first, second))
        names = self._library_of(variant).encode(), kernel.encode()
        _CALL.pack_into(self._memory, 0, *names, *structs, span.start, span.stop)
        self._host.stdin.write(self._memory.data)
        self._host.stdin.flush()
        assert self._host.stdout.readinto(self._memory.data) == _SIZE


class _WineBackend(KernelBackend):
    def __init__(self, space):
        self.space = space

    def describe(self):
        return "wine"

    def run(self, work, count, axis, device=None):
        return work(self.space, slice(0, count))


@contextlib.contextmanager
def windows_backend(zig, folder, builder=None):
    """`builder` is a compiler with its target flags, if the libraries are not to be zig's."""
    target = ["-target", "x86_64-windows-gnu"]
    (folder / "host.cpp").write_text(_HOST)
    line = ["-O1", "-g0", "-nostdlib", "-fno-stack-protector", "-lkernel32", "-o", "host.exe"]
    entry = "-Wl,--entry,mainCRTStartup,--subsystem,console"
    subprocess.run([*zig, *target, "host.cpp", entry, *line], cwd=folder, check=True)
    program, own = builder or (zig, target)
    flags, built = [*toolchain.flags_for(program, "win32"), *own, "-march=native"], {}

    def library_of(variant):
        if variant not in built:
            built[variant] = compiler.build(variant.host_source(), program, flags, folder, "k")
        return built[variant].name

    environment = os.environ | {
        "WINEPREFIX": str(folder / "prefix"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "mscoree,mshtml=",  # or a new prefix offers to download them
    }
    with subprocess.Popen(
        ["wine", "host.exe"],
        cwd=folder,
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as host:
        yield _WineBackend(_Arena(host, library_of))
