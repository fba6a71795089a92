import gc

import numpy as np
import pytest

import gpurt
from gpurt.backends import cuda as cuda_backend
from gpurt.backends.source import ENTRY_POINTS, all_variants

from bench import machine_code
from support import cannot_check


@pytest.mark.parametrize("variant", all_variants(), ids=lambda v: "-".join(map(str, v)))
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
            assert variant.double or kernel.registers <= 64, (name, architecture)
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


def test_a_device_that_is_not_there(cuda):
    with pytest.raises(gpurt.InputError, match="devices"):
        gpurt.render(res=8, devices=[99])


def test_three_bytes_a_pixel_cross_the_bus(pretend):
    gpurt.render(res="1022x64", samples=1, backend="cuda")
    assert 3 <= sum(pretend.copied_to_host) / (1022 * 64) < 3.01


def test_short_launches_give_the_same_pixels(pretend, monkeypatch):
    usual = gpurt.render(res=40, backend="cuda", sky="grid").rgb
    count = len(pretend.launches)
    monkeypatch.setattr(cuda_backend, "LAUNCH_STEPS", 1e4)
    monkeypatch.setattr(cuda_backend, "THREAD_STEPS", 3e3)
    assert (gpurt.render(res=40, backend="cuda", sky="grid").rgb == usual).all()
    assert len(pretend.launches) > 3 * count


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
