import gc
import json
import os
import tomllib

import numpy as np
import pytest
from packaging.requirements import Requirement

import gpurt
from gpurt.backends.gpu import backend as cuda_backend

from support import ROOT, most_apart, on_pretend_gpus


def test_two_devices_give_the_pixels_of_one(pretend):
    one = gpurt.render(res=120, devices=[1], spin=0.5).rgb
    assert {launch.device for launch in pretend.launches} == {1}
    pretend.launches.clear()
    both = gpurt.render(res=120, devices="0,1", spin=0.5).rgb
    work = [launch for launch in pretend.launches if launch.kernel == "sample"]
    assert {launch.device for launch in work} == {0, 1}
    assert len({launch.stream for launch in work}) == 4
    assert (one == both).all()


@pytest.mark.parametrize(
    "options",
    [
        {"preset": "cinema", "spot": 5, "samples": 1},
        {"spin": 0.9, "precision": "double"},
        {"preset": "m87", "polarization": "synchrotron", "samples": 1},
        {"metric": "1 - 2*M*exp(-q/r)/r", "metric_parameter": 0.3},
        {"disk": "riaf", "electron_temperature": 4e11, "samples": 1, "max_order": 1},
    ],
    ids=["moving", "double", "polarized", "formula", "hot gas"],
)
def test_each_family_of_kernels_under_this_cupy(cuda, options):
    """.ci/other-releases runs this file alone, and each CuPy has its own NVRTC and options."""
    scenes = [options | {"inclination": angle} for angle in (40, 75)]
    gpu, plain = (gpurt.render_stack(scenes, res=24, backend=name) for name in ("cuda", "numpy"))
    assert plain.max() > 100
    assert np.abs(gpu.astype(int) - plain).mean() < 0.1
    assert most_apart(gpu, plain) <= 2


def test_a_gpu_that_is_not_named_gets_no_context(afresh):
    scenes = [{"inclination": angle} for angle in (20, 70)]
    gpurt.render(res=100, devices=[1])
    gpurt.render(res=8, devices=[1]).intensity  # noqa: B018, on this very thread
    gpurt.render_stack(scenes, res=8, devices=[1], threads=1)
    gpurt.trace(gpurt.Scene(), 5, 1, devices=[1], precision="single")
    assert afresh.contexts == {1}


def test_the_callers_device_and_stream_stay_current(pretend):
    import cupy

    with cupy.cuda.Device(0), cupy.cuda.Stream() as own:
        gpurt.render(res=8, devices=[1])
        assert (cupy.cuda.Device().id, cupy.cuda.get_current_stream()) == (0, own)


@pytest.mark.parametrize("extra", ["cuda12", "cuda13"])
def test_the_extras_bring_a_cupy_that_finds_their_nvrtc(extra):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    cupy = Requirement(project["optional-dependencies"][extra][0])
    assert list(cupy.specifier.filter(["13.6.0", "14.0.0", "14.2.0"])) == ["14.0.0", "14.2.0"]


def test_an_old_cupy_without_nvrtc_is_told_to_upgrade(afresh, monkeypatch):
    def missing(*arguments):
        raise RuntimeError("CuPy failed to load libnvrtc.so.13: OSError")

    monkeypatch.setattr("cupy.__version__", "13.6.0")
    monkeypatch.setattr("cupy.RawKernel", missing)
    with pytest.raises(gpurt.BackendError, match=r"CUDA Toolkit.*upgrade CuPy"):
        gpurt.render(res=8, backend="cuda")


def test_a_device_that_is_not_there(cuda):
    with pytest.raises(gpurt.InputError, match="devices"):
        gpurt.render(res=8, devices=[99])


def test_three_bytes_a_pixel_cross_the_bus(pretend):
    gpurt.backends.get_backend("cuda")
    pretend.copied_to_host.clear()  # of the probe
    gpurt.render(res="1022x64", samples=1, backend="cuda")
    assert 3 <= sum(pretend.copied_to_host) / (1022 * 64) < 3.01


@pytest.fixture
def limit_memory(cuda):
    """Frees the buffers of GPU 0, and then allows it so many bytes more."""
    import cupy

    backend, pool = gpurt.backends.get_backend("cuda", (0,)), cupy.get_default_memory_pool()

    def limit(spare):
        for _ in range(backend.streams):
            with backend.workspace() as space:
                space.release()
        gc.collect()
        gc.freeze()  # CuPy collects again at each failure, which is slow with so many objects
        pool.free_all_blocks()
        pool.set_limit(pool.total_bytes() + spare)

    yield limit
    pool.set_limit(0)
    gc.unfreeze()


@pytest.mark.slow
def test_smaller_bands_when_memory_runs_out(limit_memory):
    options = {"res": "640x800", "backend": "cuda", "devices": [0], "threads": 1}
    usual = gpurt.render(**options).rgb
    limit_memory(1_000_000)  # a whole band needs twice that
    assert np.array_equal(gpurt.render(**options).rgb, usual)
    limit_memory(1000)
    with pytest.raises(gpurt.BackendError, match="no memory"):
        gpurt.render(**options)


def test_the_buffers_of_one_stream_do_not_starve_the_other(limit_memory):
    options = {"res": 32, "backend": "cuda", "devices": [0]}
    usual = gpurt.render(**options).rgb
    limit_memory(1_000_000)
    with gpurt.backends.get_backend("cuda", (0,)).workspace() as space:  # the other is next
        cuda_backend._call_on(space, lambda space: space.buffer("unused", 999_000, np.uint8))
    assert np.array_equal(gpurt.render(**options).rgb, usual)


def test_the_probe_fails_where_real_work_would(afresh, monkeypatch):
    def refuse(*arguments):
        raise TypeError("Unsupported type")

    monkeypatch.setattr(cuda_backend.DeviceWorkspace, "launch", refuse)
    with pytest.warns(gpurt.GpurtWarning, match="not using the GPU.*Unsupported type"):
        assert gpurt.render(res=8).backend == "cpu"


@pytest.mark.parametrize("from_the_start", [True, False])
@pytest.mark.parametrize(
    "fault", [RuntimeError("CUDA-capable device(s) is/are busy or unavailable"), MemoryError()]
)
@pytest.mark.parametrize("bad", [0, 1])
def test_a_busy_or_full_gpu_is_left_out_unless_named(
    afresh, monkeypatch, bad, fault, from_the_start
):
    usual = gpurt.render(res=64, devices=[1 - bad]).rgb
    if not from_the_start:
        gpurt.backends.get_backend()
    allocate = cuda_backend.DeviceWorkspace.allocate

    def failing(space, size):
        if space.device.number == bad:
            raise fault
        return allocate(space, size)

    monkeypatch.setattr(cuda_backend.DeviceWorkspace, "allocate", failing)
    with pytest.warns(gpurt.GpurtWarning, match=f"leaving out GPU {bad}") as caught:
        image = gpurt.render(res=64)
    assert (image.backend, len(caught), (image.rgb == usual).all()) == ("cuda", 1, True)
    with pytest.raises(gpurt.BackendError, match=f"GPU {bad}"):
        gpurt.render(res=64, devices=[0, 1])


def test_with_a_home_that_cannot_be_written(pretend, tmp_path):
    (tmp_path / "file").touch()
    code = "from gpurt.cli import run; sys.exit(run(['doctor', '--json']))"
    done = on_pretend_gpus(code, HOME=str(tmp_path / "file"), CUPY_CACHE_DIR="")
    assert (done.returncode, json.loads(done.stdout)["default"]) == (0, "cuda")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_pool_works_and_says_how_to_get_the_gpu(pretend):
    done = on_pretend_gpus("""
import multiprocessing
def work(backend):
    try:
        return gpurt.render(res=16, backend=backend).backend
    except gpurt.BackendError as error:
        return "spawn" in str(error)
print(work(None))
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(*pool.map(work, [None, "cuda"]))
print(work(None))
""")
    assert done.stdout.split() == ["cuda", "cpu", "True", "cuda"]
    assert 'get_context("spawn")' in done.stderr
