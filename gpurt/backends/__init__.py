"""The three backends, and the choice among them."""

import functools
import importlib.util
import os
import threading

from gpurt.backends.base import Backend
from gpurt.errors import BackendError, InputError, install_hint, warn

NAMES = ("cuda", "cpu", "numpy")

_choosing = threading.RLock()


def usable_cores() -> int:
    """The cores that this process may use, within its affinity and a container's quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    try:
        with open("/sys/fs/cgroup/cpu.max") as limit:
            quota, period = map(int, limit.read().split())
    except (OSError, ValueError):
        return cores
    return min(cores, -(-quota // period))


def requested_backend(name: str | None) -> str:
    name = name or os.environ.get("GPURT_BACKEND", "").strip().lower() or "auto"
    if name not in ("auto", *NAMES):
        raise InputError(f"GPURT_BACKEND = {name!r}: must be one of auto, {', '.join(NAMES)}")
    return name


def get_backend(name: str | None = None, devices: tuple[int, ...] | None = None) -> Backend:
    """The backend of that name, which never gives way to another, or the first that works."""
    name = requested_backend(name)
    if devices and name not in ("auto", "cuda"):
        raise InputError(f"devices = {devices}: only the cuda backend has devices, not {name}")
    with _choosing:
        if name == "auto" and not devices:
            return _first_that_works()
        return _open("cuda" if devices else name, devices or None)


@functools.cache
def _open(name: str, devices: tuple[int, ...] | None) -> Backend:
    if name == "cuda":
        from gpurt.backends.cuda import CudaBackend

        return CudaBackend(devices)
    if name == "cpu":
        from gpurt.backends.cpu import CpuBackend

        return CpuBackend()
    from gpurt.backends.numpy import NumpyBackend

    return NumpyBackend()


@functools.cache
def _first_that_works() -> Backend:
    from gpurt.backends.nvidia import cuda_extra

    extra = cuda_extra()
    if extra and importlib.util.find_spec("cupy") is None:
        warn(f"this machine has an NVIDIA GPU; to use it, {install_hint(extra)}")
    elif extra:
        try:
            return _open("cuda", None)
        except BackendError as error:
            warn(f"not using the GPU: {error}")
    try:
        return _open("cpu", None)
    except BackendError as error:
        warn(f"using the slower numpy backend: {error}")
    return _open("numpy", None)
