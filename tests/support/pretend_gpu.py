"""Two pretend GPUs under real CuPy, for machines that have none.

CuPy's lowest calls to the CUDA runtime and driver are replaced as its modules load. Its compiler,
argument packing, memory pools and streams stay real, and NVRTC's PTX runs on the CPU. This shows
nothing of speed, of true concurrency or of a real driver. It reaches into CuPy, whose version
scripts/environment.py therefore pins, and it changes the whole test process.
"""

import ctypes
import dataclasses
import importlib.machinery
import itertools
import os
import re
import threading
from typing import NamedTuple

from gpurt.backends.cpu import compiler, toolchain

from support.ptx import translate

_C_TYPES = {
    "PyObject *": ctypes.py_object,
    "int": ctypes.c_int,
    "unsigned int": ctypes.c_uint,
    "intptr_t": ctypes.c_ssize_t,
    "size_t": ctypes.c_size_t,
}


@dataclasses.dataclass
class Hardware:
    """What both devices report. A test may change it before it opens the backend."""

    multiprocessors: int = 1
    watchdog: bool = True
    double_slowdown: int = 32

    def attribute(self, number, device):
        known = {16: self.multiprocessors, 17: self.watchdog, 87: self.double_slowdown}
        return int((known | {75: 8, 76: 6}).get(number, 0))  # compute capability 8.6


class Launch(NamedTuple):
    device: int
    stream: int
    kernel: str
    blocks: int


hardware = Hardware()
launches = []
contexts = set()  # the devices on which a real driver would have created one
copied_to_host, copied_to_device = [], []  # in bytes
waits = []  # the streams that the host has waited for
# Streams whose launches are recorded and not run. A stream stays so for good: a kernel that ran
# after a skipped one would read indices that nobody wrote.
recorded_only = set()
_current = threading.local()
_memory, _modules, _functions, _kept = {}, {}, {}, []
_handles = itertools.count(8)


def _register(table, value):
    table[handle := next(_handles)] = value
    return handle


def _allocate(size, flags=0):
    """Fresh memory is full of NaN, so a kernel that reads what nobody wrote shows it."""
    contexts.add(_device())
    block = ctypes.create_string_buffer(b"\xff" * (size + 256))
    _memory[address := ctypes.addressof(block) + -ctypes.addressof(block) % 256] = block
    return address


def _free(address):
    _memory.pop(address, None)


def _copy(target, source, size, kind, stream=0):
    ctypes.memmove(target, source, size)
    if kind in (1, 2):
        (copied_to_device if kind == 1 else copied_to_host).append(size)


def _function(module, name):
    library, _ = compiler.load(translate(_modules[module], name), name, toolchain.find_compilers())
    return _register(_functions, (name, library))


def _launch(function, blocks, y, z, threads, ty, tz, shared, stream, arguments, extra):
    name, library = _functions[function]
    launches.append(Launch(_device(), stream, name, blocks))
    if stream not in recorded_only:
        library.launch(blocks, threads, ctypes.c_void_p(arguments))


def _device():
    return getattr(_current, "device", 0)


def _set_device(device):
    contexts.add(device)
    _current.device = device


def _new_handle(*options):
    contexts.add(_device())
    return next(_handles)


def _ignore(*arguments):
    return None


_REPLACEMENTS = {
    "cupy_backends.cuda.api.runtime": {
        "getDeviceCount": lambda: 2,
        "getDevice": _device,
        "setDevice": _set_device,
        "getDeviceProperties": lambda device: {"name": b"pretend GPU"},
        "deviceGetAttribute": hardware.attribute,
        "memsetAsync": lambda address, value, size, stream: ctypes.memset(address, value, size),
        **dict.fromkeys(("malloc", "hostAlloc"), _allocate),
        **dict.fromkeys(("free", "freeHost"), _free),
        **dict.fromkeys(("memcpy", "memcpyAsync"), _copy),
        **dict.fromkeys(("streamIsCapturing", "eventQuery", "pointerGetMemoryType"), lambda _: 0),
        **dict.fromkeys(
            (
                "streamCreate",
                "streamCreateWithFlags",
                "streamCreateWithPriority",
                "eventCreateWithFlags",
            ),
            _new_handle,
        ),
        "streamSynchronize": lambda stream: waits.append(stream),
        **dict.fromkeys(("streamDestroy", "deviceSynchronize"), _ignore),
        **dict.fromkeys(
            ("eventRecord", "eventSynchronize", "eventDestroy", "_ensure_context"), _ignore
        ),
    },
    "cupy_backends.cuda.api.driver": {
        "moduleLoadData": lambda ptx: _register(_modules, ptx.decode()),
        "moduleGetFunction": _function,
        "moduleUnload": _ignore,
        "launchKernel": _launch,
    },
}


def _replace(module, name, function):
    """Python callers see the attribute. Cython ones take a pointer from the module's capsules."""
    setattr(module, name, function)
    if name not in module.__pyx_capi__:
        return
    signature = re.search(r'"(.*)"', repr(module.__pyx_capi__[name]))[1]
    result, parameters = re.fullmatch(r"(.*?) ?\((.*)\)", signature).groups()
    kinds = [
        _C_TYPES[p] for p in parameters.split(", ") if p != "void" and "skip_dispatch" not in p
    ]
    callback, label = ctypes.PYFUNCTYPE(_C_TYPES[result], *kinds)(function), signature.encode()
    _kept.append((callback, label))
    new_capsule = ctypes.PYFUNCTYPE(
        ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
    )
    module.__pyx_capi__[name] = new_capsule(("PyCapsule_New", ctypes.pythonapi))(
        callback, label, None
    )


def install():
    """Must come before the first import of CuPy."""
    os.environ["CUPY_COMPILE_WITH_PTX"] = "1"
    loader = importlib.machinery.ExtensionFileLoader
    execute = loader.exec_module

    def execute_and_replace(self, module):
        execute(self, module)
        for name, function in _REPLACEMENTS.get(module.__name__, {}).items():
            _replace(module, name, function)

    loader.exec_module = execute_and_replace
