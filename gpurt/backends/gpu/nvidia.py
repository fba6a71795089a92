"""Finds an NVIDIA driver without CuPy. scripts/run runs this file too, so it imports no gpurt."""

from __future__ import annotations

import ctypes
import sys

_NO_GPU = (34, 100)  # the answers of cuInit from a toolkit's stub, and from a driver with no GPU
_NOT_INITIALISED = 3


def _driver() -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return None


def driver_version() -> int:
    """The version, as 13000 for CUDA 13.0; 0 with no driver. This does not initialise CUDA."""
    version = ctypes.c_int()
    if driver := _driver():
        driver.cuDriverGetVersion(ctypes.byref(version))
    return version.value


def driver_fault() -> str:
    """What is wrong with a driver that is there and does not start, or ""."""
    driver = _driver()
    status = driver.cuInit(0) if driver else 0
    if not status or status in _NO_GPU:
        return ""
    forked = '; after a fork, use multiprocessing.get_context("spawn")'
    advice = forked if status == _NOT_INITIALISED else "; see nvidia-smi"
    return f"the NVIDIA driver does not start (error {status}){advice}"


def cuda_extra() -> str:
    """The extra that suits this machine's driver and GPUs, or "" if it has none."""
    driver = _driver()
    count, major, minor = (ctypes.c_int() for _ in range(3))
    if not driver or driver.cuInit(0) or driver.cuDeviceGetCount(ctypes.byref(count)):
        return ""
    for device in range(count.value):
        driver.cuDeviceGetAttribute(ctypes.byref(major), 75, device)
        driver.cuDeviceGetAttribute(ctypes.byref(minor), 76, device)
        if (major.value, minor.value) < (7, 5):  # CUDA 13 dropped Pascal and Volta
            return "cuda12"
    return "" if not count.value else "cuda13" if driver_version() >= 13000 else "cuda12"


if __name__ == "__main__":
    print(cuda_extra())
