"""The kernels' shortcuts against the NumPy backend, and what crosses to and from a GPU."""

import numpy as np
import pytest

import gpurt
from gpurt.backends import get_backend
from gpurt.backends.kernel import quadtree
from gpurt.backends.kernel.band import Band
from gpurt.backends.kernel.prefix_sum import prefix_sums
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import configure

from support import most_apart

kernels = pytest.mark.parametrize("backend", ["cpu", "cuda"], indirect=True)
DISK = {"disk": "page-thorne", "r_out": 7, "spin": 0.9}


@kernels
@pytest.mark.parametrize(("room", "length"), [(1, 0), (1, 1), (99, 99), (100, 100), (5000, 3763)])
def test_prefix_sums(backend, room, length):
    rows = np.random.default_rng(0).integers(0, 30, (3, room + 1), np.int32)

    def work(space, part):
        space.upload(values := space.buffer("values", rows.size, np.int32), rows.ravel())
        space.upload(sizes := space.buffer("sizes", 4, np.int32), np.full(4, length, np.int32))
        totals = space.address(sizes)
        prefix_sums(space, space.address(values), totals, 3, room, totals + 12)
        return np.append(space.download(values).copy(), space.download(sizes)[:3])

    found = get_backend(backend).run(work, 1, 0)
    expected = np.cumsum(rows, axis=1) - rows
    assert (found[:-3].reshape(3, -1) == expected)[:, : length + 1].all()
    assert (found[-3:] == expected[:, length]).all()


@kernels
@pytest.mark.parametrize(
    "view",
    [
        {"position_angle": 30, "rotation": "cw", "polarization": "scattering"},
        {"camera_distance": 12, "projection": "fisheye"},
    ],
    ids=["distant", "near"],
)
def test_subdivision_takes_the_rays_of_the_reference(backend, view):
    """Two samples of their own would differ by 1% of the peak in some pixel."""
    options = DISK | view | {"max_order": 0, "res": (21, 14)}
    ours, theirs = (gpurt.render(**options, backend=name).intensity for name in (backend, "numpy"))
    assert np.abs(ours - theirs).max() < 0.002 * theirs.max()


def test_subdivision_does_not_depend_on_the_guessed_sizes(cuda, monkeypatch):
    def intensity():
        return gpurt.render_stack([DISK], "intensity", res=8, fov=300, max_order=0, backend=cuda)

    usual = intensity()
    monkeypatch.setattr(quadtree, "_MIN_GUESS", 5)
    monkeypatch.setattr(quadtree, "_LEVELS_A_WAIT", 3)
    monkeypatch.setattr(quadtree, "_DEVICE_GROUPS", 100)
    assert usual.any()
    assert np.array_equal(intensity(), usual)


@kernels
@pytest.mark.parametrize(
    ("view", "rows"),
    [
        ({"sky": "stars", "camera_distance": 20, "spin": 0.9}, range(200, 212)),
        ({"sky": "stars", "camera_distance": 20, "sky_rotation": 180}, range(450, 456)),
        ({"sky": "grid", "fov": 40, "position_angle": 20, "res": (2600, 900)}, range(271, 275)),
        ({"sky": "grid", "camera_distance": 3000, "view_angle": 60}, range(440, 455)),
    ],
    ids=["stars", "the shadow and the seam", "a wide picture", "a hole within a pixel"],
)
def test_an_interpolated_sky_is_the_traced_one(backend, view, rows):
    options = {"disk": "none", "res": (1200, 900), "samples": 1} | view
    ours, theirs = (
        Plan(*configure(options, {"backend": name})).pixels(rows) for name in (backend, "numpy")
    )
    assert theirs.max() > 100
    assert np.mean(np.abs(ours.astype(int) - theirs) > 1) < 1e-3


def test_the_rim_of_a_fading_gas_needs_no_more_rays(backend):
    plan = Plan(
        *configure({"preset": "cinema", "res": "1080p", "sky": "black", "backend": backend})
    )
    frame, rows = plan.prepare().frame, range(160, 166)  # where the rim passes over the top
    soft, hard = (plan.backend.light(frame._replace(has_soft_rim=s), rows) for s in (True, False))
    assert frame.has_soft_rim
    assert not np.array_equal(soft, hard)
    assert most_apart(soft, hard) < 1e-5
    assert not Plan(*configure({"opacity": 1e5, "res": 1000})).prepare().frame.has_soft_rim


def test_a_calibrated_frame_waits_for_the_gpu_at_most_four_times(pretend):
    gpurt.render_stack([DISK | {"spin": 0.87}], "intensity", res=64, backend="cuda", devices=0)
    pretend.waits.clear()
    gpurt.render_stack([DISK | {"spin": 0.88}], "intensity", res=64, backend="cuda", devices=0)
    assert 0 < len(pretend.waits) <= 4


@pytest.mark.parametrize("res", [(256, 144), pytest.param((3840, 2160), marks=pytest.mark.slow)])
def test_only_the_pixels_of_cinema_come_back(afresh, res):
    get_backend("cuda")
    afresh.copied_to_host.clear()
    afresh.copied_to_device.clear()
    gpurt.render_stack([{"preset": "cinema"}], res=res, samples=1, backend="cuda")
    padded_width = -(-(res[0] + 2) // 64) * 64
    assert sum(afresh.copied_to_host) < 3.02 * padded_width * res[1]
    assert sum(afresh.copied_to_device) < 15e6  # the stars and the noise, for each of two GPUs


@pytest.mark.parametrize(
    "view",
    [
        {"res": (300, 90)},
        {"res": (256, 30), "metric": "bardeen", "metric_parameter": 0.5},
        {"res": (257, 61), "rotation": "cw", "transparent": True, "limb_darkening": True},
        {"res": (318, 40), "samples": 2, "sky": "grid", "center": (0, 1), "position_angle": 180},
        {"res": (383, 50), "disk": "power-law", "r_in": 1.2, "transparent_background": True},
    ],
    ids=str,
)
def test_tracing_half_a_symmetric_picture_changes_no_bit(cpu, view, monkeypatch):
    def light():
        plan = Plan(*configure({"fov": 16, "backend": cpu} | view))
        return plan.light(range(plan.height))

    answers, is_mirrored = [], Band._is_mirrored
    monkeypatch.setattr(
        Band, "_is_mirrored", lambda *a: answers.append(is_mirrored(*a)) or answers[-1]
    )
    halved = light()
    assert all(answers)
    monkeypatch.setattr(Band, "_is_mirrored", lambda *arguments: False)
    assert halved.any()
    assert np.array_equal(light(), halved)
