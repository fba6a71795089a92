"""Finds an AMD GPU without CuPy. scripts/run runs this file too, so it imports no gpurt."""

from __future__ import annotations

import ctypes
import os

_DRIVER = "/dev/kfd"  # the kernel's interface for computing on AMD GPUs
_RUNTIME = "libamdhip64.so.7"  # of ROCm 7, which CuPy's build links to


def has_driver() -> bool:
    return os.path.exists(_DRIVER)


def _runtime() -> ctypes.CDLL | None:
    """Only one that the loader finds by itself will do, as CuPy must load it too."""
    try:
        return ctypes.CDLL(_RUNTIME) if has_driver() else None
    except OSError:
        return None


def is_installed() -> bool:
    """Whether the driver and ROCm 7 are there. This does not start a GPU."""
    return _runtime() is not None


def rocm_extra() -> str:
    """The extra for this machine's AMD GPUs, or "" if it has none that ROCm can use."""
    runtime, count = _runtime(), ctypes.c_int()
    found = runtime and not runtime.hipGetDeviceCount(ctypes.byref(count)) and count.value
    return "rocm" if found else ""
