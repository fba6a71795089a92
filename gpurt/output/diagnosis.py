"""Checks that this machine's backends work, and agree."""

import bisect
import importlib.util
import platform
import warnings
from typing import Any

import numpy as np

from gpurt.backends import NAMES, backend_for_small_job, get_backend
from gpurt.backends.gpu import amd, gpu_extra, nvidia
from gpurt.backends.kernel.cache import writable_folders
from gpurt.errors import BackendError, GpurtWarning, install_hint
from gpurt.output.image import render
from gpurt.physics import Array
from gpurt.rendering.cost import GPU_START_SECONDS
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import configure
from gpurt.system.machine import usable_cores, usable_memory
from gpurt.version import __version__

_EXTRAS = {
    "video": "av",
    "cluster": "distributed",
    "eht": "ehtim",
    "hdr": "imagecodecs",
    "snapshots": "h5py",
}
_AGREEMENT = 0.05  # the mean difference allowed between two backends' pictures, of 255


def doctor() -> dict[str, Any]:
    """Try each backend on a small render, against the numpy backend.

    Each one's `state` is "ok", "unavailable" or "wrong", and its `detail` says what to do. `ok` is
    false if one is wrong, or if there is none to render with. Where the `default` is a GPU,
    `small_jobs` says which renders stay on the CPU.
    """
    reference = render(res=96, backend="numpy").rgb
    backends = {name: _check(name, reference) for name in NAMES}
    try:
        with warnings.catch_warnings(action="ignore", category=GpurtWarning):
            default = get_backend().name
    except BackendError:
        default = None
    return {
        "version": __version__,
        "python": platform.python_version(),
        "cores": usable_cores(),
        "memory": usable_memory(),
        "cache": _cache(),
        "default": default,
        "small_jobs": _small_jobs() if default == "cuda" else "",
        "backends": backends,
        "extras": {
            extra: "installed" if importlib.util.find_spec(module) else install_hint(extra)
            for extra, module in _EXTRAS.items()
        },
        "ok": bool(default) and all(check["state"] != "wrong" for check in backends.values()),
    }


def _small_jobs() -> str:
    if backend_for_small_job(None, None) != "cpu":
        return ""
    sides = range(100, 65536, 100)
    small = bisect.bisect(
        sides, False, key=lambda s: not Plan(*configure({"res": s})).is_small_job()
    )
    return (
        f"A GPU takes about {GPU_START_SECONDS} s to start, so `gpurt render` keeps shorter work "
        f"on the CPU: here, a plain picture of up to {sides[small - 1]} pixels a side."
    )


def _cache() -> str:
    return str(next(writable_folders(), "none; set GPURT_CACHE_DIR to a folder"))


def _check(name: str, reference: Array) -> dict[str, str]:
    try:
        difference = np.abs(render(res=96, backend=name).rgb - reference.astype(int)).mean()
        description = get_backend(name).describe()
    except BackendError as error:
        detail = str(error)
        if name == "cuda" and not gpu_extra():
            absent = f"found no NVIDIA GPU with a driver; with one, {install_hint('cuda13')}"
            if amd.has_driver():
                absent = (
                    f"an AMD GPU needs ROCm 7, and access to /dev/kfd; then {install_hint('rocm')}"
                )
            detail = nvidia.driver_fault() or absent
        return {"state": "unavailable", "detail": detail}
    if difference > _AGREEMENT:
        advice = f"delete {_cache()} or set CXX" if name == "cpu" else "reinstall CuPy"
        detail = f"its picture differs from numpy's by {difference:.2f} of 255; {advice}"
        return {"state": "wrong", "detail": detail}
    result = "the reference" if name == "numpy" else f"agrees with numpy to {difference:.3f} of 255"
    return {"state": "ok", "detail": f"{description}; {result}"}
