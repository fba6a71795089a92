import gc
import json
import os

import numpy as np
import pytest

import gpurt
from gpurt.backends import cuda as cuda_backend
from gpurt.backends.source import ENTRY_POINTS, all_variants

from bench import machine_code
from support import cannot_check, on_pretend_gpus


def variants():
    for one in all_variants():
        for v in (one, one._replace(many=True))[: 1 + one.shares_launches]:
            slow = v.many or not v.shares_launches
            yield pytest.param(v, marks=[pytest.mark.slow] * slow, id="-".join(map(str, v)))


@pytest.mark.parametrize("variant", list(variants()))
def test_machine_code(cuda, variant):
    import cupy

    if not machine_code.disassembler():
        cannot_check("nvdisasm is not installed")
    for architecture in machine_code.ARCHITECTURES:
        if architecture not in cupy.cuda.nvrtc.getSupportedArchs():
            cannot_check(f"this NVRTC does not know sm_{architecture}")
        built = machine_code.compile_for(variant, architecture)
        assert set(built.kernels) == set(ENTRY_POINTS[variant.file])
        assert "warning" not in built.log
        for name, kernel in built.kernels.items():
            assert kernel.local_bytes == 0, (name, architecture)
            assert kernel.registers <= variant.registers, (name, architecture)
        if architecture in (75, 120):
            code = sum(machine_code.disassemble(built.cubin).values(), [])  # noqa: RUF017
            assert any(map(machine_code.FP64.search, code)) == variant.double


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
    ],
    ids=["moving", "double", "polarized", "formula"],
)
def test_each_family_of_kernels_under_this_cupy(cuda, options):
    """.ci/other-cupys runs this file alone, and each CuPy has its own NVRTC and options."""
    scenes = [options | {"inclination": angle} for angle in (40, 75)]
    gpu, plain = (gpurt.render_stack(scenes, res=24, backend=name) for name in ("cuda", "numpy"))
    assert plain.max() > 100
    assert np.abs(gpu.astype(int) - plain).mean() < 0.1


def test_a_device_that_is_not_there(cuda):
    with pytest.raises(gpurt.InputError, match="devices"):
        gpurt.render(res=8, devices=[99])


def test_three_bytes_a_pixel_cross_the_bus(pretend):
    gpurt.backends.get_backend("cuda")
    pretend.copied_to_host.clear()  # of the probe
    gpurt.render(res="1022x64", samples=1, backend="cuda")
    assert 3 <= sum(pretend.copied_to_host) / (1022 * 64) < 3.01


def test_short_launches_give_the_same_pixels(pretend, monkeypatch):
    usual = gpurt.render(res=40, backend="cuda", sky="grid").rgb
    count = len(pretend.launches)
    monkeypatch.setattr(cuda_backend, "LAUNCH_STEPS", 1e4)
    monkeypatch.setattr(cuda_backend, "THREAD_STEPS", 3e3)
    assert (gpurt.render(res=40, backend="cuda", sky="grid").rgb == usual).all()
    assert len(pretend.launches) > 3 * count


@pytest.mark.slow
def test_smaller_bands_when_memory_runs_out(cuda):
    import cupy

    options = {"res": "640x800", "backend": "cuda", "devices": [0], "threads": 1}
    usual = gpurt.render(**options).rgb
    backend, pool = gpurt.backends.get_backend("cuda", (0,)), cupy.get_default_memory_pool()

    def limit(spare):
        for _ in range(backend.spare_threads):
            with backend.workspace() as space:
                space.release()
        gc.collect()
        pool.free_all_blocks()
        pool.set_limit(pool.total_bytes() + spare)

    try:
        limit(1_000_000)  # a whole band needs twice that
        assert np.array_equal(gpurt.render(**options).rgb, usual)
        limit(1000)
        with pytest.raises(gpurt.BackendError, match="no memory"):
            gpurt.render(**options)
    finally:
        pool.set_limit(0)


@pytest.fixture
def afresh(pretend, monkeypatch):
    monkeypatch.setattr(gpurt.backends, "_opened", gpurt.backends._Opened())
    monkeypatch.setattr("gpurt.backends.nvidia.cuda_extra", lambda: "cuda13")
    return pretend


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


def test_small_commands_do_not_import_cupy(pretend):
    lines = ["render --res 2000", "render --res 500 --spin 0.5 --sky grid", "ray 5", "line"]
    code = f"from gpurt.cli import run\nfor line in {lines}: assert run(line.split()) == 0\n"
    done = on_pretend_gpus(code + "assert 'cupy' not in sys.modules")
    assert (done.returncode, done.stderr.count("cpu backend")) == (0, 2), done.stderr


@pytest.mark.parametrize(
    "line",
    [
        "render --res 4000 --fov 1000 --samples 1",
        "render --res 100 --samples 21 --fov 1000",
        "render --res 8 --backend cuda",
        "render --res 8 --devices 1",
        "batch job.toml -o out",
        "animate --vary r_out=7:8 --frames 2 --res 8 -o a.gif",
    ],
)
def test_other_commands_go_to_the_gpu(afresh, cli, tmp_path, line):
    (tmp_path / "job.toml").write_text("res = 8")
    assert cli(line)[0] == 0
    assert "sample" in {launch.kernel for launch in afresh.launches}
