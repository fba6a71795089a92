"""AMD GPUs: finding one, and what hipRTC makes of the kernels. None of this runs a kernel."""

import importlib.util
import json
import platform
import subprocess
import sys
import types

import pytest

import gpurt
from gpurt.backends.gpu import amd, device, gpu_extra
from gpurt.backends.kernel.quadtree import SUBDIVISION
from gpurt.backends.kernel.source import ENTRY_POINTS, Variant

from support import ROOT, cannot_check

HIPRTC = ROOT / ".venv-hip" / "lib" / "libhiprtc.so"
RDNA, CDNA = "gfx1100", "gfx90a"
# Every file of entry points, and every switch.
VARIANTS = [
    *map(Variant, ("probe", "tonemap", "sky", "filter", "prefix_sum")),
    SUBDIVISION,
    Variant("picture", batched=True),
    Variant("picture", kerr=True, gas_effects=True, polarized=True),
    Variant("points", kerr=True, gas_effects=True, thick_disk=True, checkerboard=True),
    Variant("sky", sky_shift=True, streaks=True),
    Variant("escape", kerr=True, ingoing=True),
    Variant("points", static_metric=True, gas_effects=True, flare=True, mixed_flow=True),
    Variant("trace", double=True, kerr=True, extrapolate=True, azimuth=True, delay=True),
    Variant("volume", kerr=True, polarized=True, volume=True, snapshot=True),
]


@pytest.fixture
def gpus(monkeypatch):
    """A machine with ROCm, no NVIDIA driver, and the number of GPUs that is put in this list."""
    counts = [1]

    def get_count(pointer):
        pointer._obj.value = counts[0]
        return 0 if counts[0] else 100

    monkeypatch.setattr(amd, "_runtime", lambda: types.SimpleNamespace(hipGetDeviceCount=get_count))
    monkeypatch.setattr("gpurt.backends.gpu.nvidia._driver", lambda: None)
    return counts


def test_the_extra_follows_the_hardware(gpus, monkeypatch):
    assert gpu_extra() == "rocm"
    gpus[0] = 0
    assert gpu_extra() == ""
    gpus[0] = 1
    monkeypatch.setattr("gpurt.backends.gpu.nvidia.cuda_extra", lambda: "cuda13")
    assert gpu_extra() == "cuda13"


def test_a_driver_without_rocm_is_no_gpu(monkeypatch):
    monkeypatch.setattr(amd, "_DRIVER", ".")
    monkeypatch.setattr(amd, "_RUNTIME", "no-such-library.so")
    assert (amd.has_driver(), amd.is_installed(), amd.rocm_extra()) == (True, False, "")


def test_an_amd_gpu_without_cupy_gets_a_hint(gpus, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name: None if name == "cupy" else find(name)
    )
    with pytest.warns(gpurt.GpurtWarning, match=r"an AMD GPU.*gpurt\[rocm\]"):
        assert gpurt.backends._first_that_works().name != "cuda"


def test_hip_is_not_asked_for_cudas_attributes():
    properties = {"multiProcessorCount": 48}
    runtime = types.SimpleNamespace(is_hip=True, getDeviceProperties=lambda number: properties)
    assert device._limits_of(runtime, 0) == (48, 32, True)


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="hipRTC is built for x86-64 Linux")
@pytest.mark.parametrize(
    ("variant", "architecture"),
    [*((variant, RDNA) for variant in VARIANTS), *((variant, CDNA) for variant in VARIANTS[5:8])],
    ids=lambda value: getattr(value, "file", value),
)
def test_hiprtc_builds_the_kernels(variant, architecture):
    if not HIPRTC.exists():
        cannot_check("hipRTC is not installed; .ci/system-packages does that, with micromamba")
    options = *device.OPTIONS, "-fcuda-flush-denormals-to-zero"  # which CuPy adds
    line = [sys.executable, ROOT / "tests/support/hiprtc.py", HIPRTC, architecture, *options]
    built = json.loads(subprocess.check_output(line, input=variant.source(), text=True))
    assert built == {"log": "", "kernels": sorted(ENTRY_POINTS[variant.file])}


def test_those_variants_have_every_file_and_switch():
    assert {variant.file for variant in VARIANTS} == set(ENTRY_POINTS)
    assert all(any(column) for column in zip(*VARIANTS, strict=True))
