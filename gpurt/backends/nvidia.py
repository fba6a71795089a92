"""Finds an NVIDIA driver without CuPy. scripts/run runs this file too, so it imports no gpurt."""

import ctypes
import sys


def cuda_extra() -> str:
    """The extra that suits this machine's driver and GPUs, or "" if it has none."""
    try:
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return ""
    version, count, major, minor = (ctypes.c_int() for _ in range(4))
    if driver.cuInit(0) or driver.cuDeviceGetCount(ctypes.byref(count)) or not count.value:
        return ""
    driver.cuDriverGetVersion(ctypes.byref(version))
    for device in range(count.value):
        driver.cuDeviceGetAttribute(ctypes.byref(major), 75, device)
        driver.cuDeviceGetAttribute(ctypes.byref(minor), 76, device)
        if (major.value, minor.value) < (7, 5):  # CUDA 13 dropped Pascal and Volta
            return "cuda12"
    return "cuda13" if version.value >= 13000 else "cuda12"


if __name__ == "__main__":
    print(cuda_extra())
