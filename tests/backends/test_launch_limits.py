"""Launches fill the GPU and stay short, and no result depends on how they are split."""

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

import gpurt
from gpurt.backends.gpu import launch_limits
from gpurt.backends.gpu.launch_limits import BLOCK, LAUNCH_STEPS, LaunchLimits

A100 = {"multiprocessors": 108, "watchdog": False, "double_slowdown": 2}
DISPLAY = {"multiprocessors": 108, "watchdog": True, "double_slowdown": 64}


@pytest.fixture
def plug_in(afresh, monkeypatch):
    """Opens the backend anew, on a GPU with these attributes."""

    def open_backend(runs_kernels=True, **attributes):
        for name, value in attributes.items():
            monkeypatch.setattr(afresh.hardware, name, value)
        gpurt.backends._opened.backends.clear()
        backend = gpurt.backends.get_backend("cuda", (0,))
        if not runs_kernels:
            for _ in range(backend.streams):
                with backend.workspace() as space:
                    afresh.recorded_only.add(space.stream.ptr)
        afresh.launches.clear()
        return afresh.launches

    return open_backend


@pytest.mark.parametrize(
    "line",
    [
        "--res 2000 --samples 8 --spin 0.9 --precision double",
        "--preset cinema --res 4k --samples 16",
    ],
)
@pytest.mark.parametrize(
    "gpu", [A100, pytest.param(DISPLAY, marks=pytest.mark.slow)], ids=["A100", "display"]
)
def test_the_costliest_renders_fill_a_large_gpu(plug_in, cli, gpu, line):
    launches = plug_in(**gpu, runs_kernels=False)
    assert cli(f"render {line} --devices 0")[0] == 0
    assert np.median([launch.blocks for launch in launches]) >= 400


def test_the_rays_of_edge_pixels_have_threads_of_their_own(plug_in):
    launches = plug_in(**A100)
    gpurt.render(res=64, devices=[0])
    pixels = sum(launch.blocks for launch in launches if launch.kernel == "sum_samples")
    rays = sum(launch.blocks for launch in launches if launch.kernel == "sample")
    assert rays > 50 * pixels > 0


@pytest.mark.parametrize(
    "options",
    [
        {"sky": "grid"},
        {"samples": 5, "transparent_background": True},
        {"spin": 0.9, "precision": "double"},
        {"turbulence": 1, "opacity": 1, "transparent_background": True},
    ],
    ids=["edges", "samples", "double", "gas"],
)
def test_the_light_is_the_same_to_the_bit_however_it_is_launched(plug_in, monkeypatch, options):
    def light(full_blocks, steps, **gpu):
        monkeypatch.setattr(launch_limits, "_FULL_BLOCKS", full_blocks)
        monkeypatch.setattr(launch_limits, "LAUNCH_STEPS", steps)
        launches = plug_in(**gpu)
        path = gpurt.render_to_file(None, "a.tif", res=(24, 16), depth=32, devices=[0], **options)
        return tifffile.imread(path), [launch.kernel for launch in launches]

    whole, by_pixel = light(0, 1e12, multiprocessors=1)
    assert "sum_samples" not in by_pixel
    assert whole.max() > 0.5
    for full_blocks, steps, multiprocessors in ((0, 1e5, 1), (16, 1e12, 108), (16, 1e5, 2)):
        split, kernels = light(full_blocks, steps, multiprocessors=multiprocessors)
        assert ("sum_samples" in kernels) == bool(full_blocks)
        assert len(kernels) > len(by_pixel)
        np.testing.assert_array_equal(split, whole, strict=True)


def test_slow_double_precision_and_a_watchdog_shorten_the_launches(plug_in):
    def largest(**gpu):
        launches = plug_in(**gpu, multiprocessors=4, runs_kernels=False)
        gpurt.render(res=300, samples=1, precision="double", step=0.001, devices=[0])
        return max(launch.blocks for launch in launches if launch.kernel == "sample")

    fast = largest(watchdog=True, double_slowdown=2)
    unwatched = largest(watchdog=False, double_slowdown=64)
    watched = largest(watchdog=True, double_slowdown=64)
    assert fast > unwatched > 4 * watched >= 4 * 4


@settings(max_examples=200)
@given(
    limits=st.builds(LaunchLimits, st.integers(1, 200), st.sampled_from([2, 64]), st.booleans()),
    pixels=st.integers(1, 1 << 21),
    samples=st.integers(1, 4096),
    cost=st.floats(10, 1e6),
    double=st.booleans(),
)
def test_launches_cover_the_work_and_keep_to_their_time(limits, pixels, samples, cost, double):
    split = limits.split_samples(pixels, samples, cost, double)
    assert 1 <= split.per_launch <= samples
    if split.thread_per_ray:
        span = range(pixels * split.per_launch)
    else:
        span, cost = range(64, 64 + pixels), cost * split.per_launch
    parts = limits.split_span(span, cost, double)
    assert [span.start, *(part.stop for part in parts)] == [*(p.start for p in parts), span.stop]
    assert len(parts) == 1 or split.per_launch == 1  # samples are split before pixels are
    blocks_each = np.ceil(len(parts[0]) / BLOCK / limits.multiprocessors)
    steps = blocks_each * BLOCK * cost * (limits.double_slowdown if double else 1)
    assert steps <= LAUNCH_STEPS * 1.001 or blocks_each <= (1 if limits.watchdog else 16)
