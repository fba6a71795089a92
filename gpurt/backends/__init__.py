"""The three backends, and the choice among them."""

import importlib.util
import os
import threading

from gpurt.backends.base import Backend
from gpurt.backends.gpu import gpu_extra, nvidia
from gpurt.errors import BackendError, InputError, install_hint, warn

NAMES = ("cuda", "cpu", "numpy")

_AFTER_FORK = (
    "CUDA was started before this process was forked, and does not survive that; to use the GPU "
    'here, start the workers with multiprocessing.get_context("spawn")'
)


class _Opened:
    """The backends of one process."""

    def __init__(self, parent: "_Opened | None" = None) -> None:
        self.lock = threading.RLock()
        self.backends: dict[tuple[str, tuple[int, ...] | None], Backend] = {}
        self.cuda_started: bool = False
        self.cuda_lost: bool = bool(parent and (parent.cuda_started or parent.cuda_lost))


_opened = _Opened()


def _reset_after_fork() -> None:
    global _opened
    _opened = _Opened(_opened)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_after_fork)


def requested_backend(name: str | None) -> str:
    name = name or os.environ.get("GPURT_BACKEND", "").strip().lower() or "auto"
    if name not in ("auto", *NAMES):
        raise InputError(f"GPURT_BACKEND = {name!r}: must be one of auto, {', '.join(NAMES)}")
    return name


def get_backend(name: str | None = None, devices: tuple[int, ...] | None = None) -> Backend:
    """The backend of that name, with no fallback; or for auto, the first that works."""
    name = requested_backend(name)
    if devices and name not in ("auto", "cuda"):
        raise InputError(f"devices = {devices}: only the cuda backend has devices, not {name}")
    key = ("cuda" if devices else name, devices or None)
    with _opened.lock:
        if key not in _opened.backends:
            _opened.backends[key] = _open(*key)
        return _opened.backends[key]


def backend_for_small_job(name: str | None, devices: tuple[int, ...] | None) -> str | None:
    """cpu, if it works and no backend was named. It finishes before CuPy would be imported."""
    if devices or requested_backend(name) != "auto":
        return name
    try:
        return get_backend("cpu").name
    except BackendError:
        return name


def _open(name: str, devices: tuple[int, ...] | None) -> Backend:
    if name == "auto":
        return _first_that_works()
    if name == "cuda":
        from gpurt.backends.gpu.backend import CudaBackend

        if _opened.cuda_lost:
            raise BackendError(_AFTER_FORK)
        _opened.cuda_started = True
        return CudaBackend(devices)
    if name == "cpu":
        from gpurt.backends.cpu.backend import CpuBackend

        return CpuBackend()
    from gpurt.backends.reference import ReferenceBackend

    return ReferenceBackend()


def _first_that_works() -> Backend:
    try:
        if _has_gpu():
            return get_backend("cuda")
    except BackendError as error:
        warn(f"not using the GPU: {error}")
    try:
        return get_backend("cpu")
    except BackendError as error:
        warn(f"using the slower numpy backend: {error}")
    return get_backend("numpy")


def _has_gpu() -> bool:
    if _opened.cuda_lost:
        raise BackendError(_AFTER_FORK)
    if not (extra := gpu_extra()):
        if fault := nvidia.driver_fault():
            raise BackendError(fault)
        return False
    if importlib.util.find_spec("cupy") is None:
        maker = "AMD" if extra == "rocm" else "NVIDIA"
        warn(f"this machine has an {maker} GPU; to use it, {install_hint(extra)}")
        return False
    return True
