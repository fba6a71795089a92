"""Turbulence and opacity, and the hit cache that serves while only the time changes."""

import functools

import numpy as np
import pytest

import gpurt
from gpurt import Scene
from gpurt.backends import hit_cache
from gpurt.backends.cpu import backend as host
from gpurt.backends.reference import thin_disk
from gpurt.compile.gas import gas_of
from gpurt.compile.geometry import geometry_of
from gpurt.physics.hit_record import HitRecord
from gpurt.physics.shader import modulation

from support import HANG_SECONDS, centres, most_apart, pixels_of, psnr, slow_on_numpy

GAS = {"turbulence": 1, "opacity": 1.2, "r_out": 12}
pytestmark = pytest.mark.filterwarnings("ignore:the (field of view|picture is nearly)")
RADII, ANGLES = np.geomspace(3.2, 11, 300), np.linspace(0, 2 * np.pi, 1024, endpoint=False)


@pytest.fixture(autouse=True)
def _the_cache_lasts_however_slow_the_machine(monkeypatch):
    monkeypatch.setattr(hit_cache, "_IDLE_SECONDS", HANG_SECONDS)


def pattern(scene, blur=0.004):
    """The factor on the emissivity, by radius and azimuth, at emission time `scene.time`."""
    azimuth, radius = (values.ravel() for values in np.meshgrid(ANGLES, RADII))
    one = np.ones(radius.size)
    hits = HitRecord(0 * one, radius, azimuth, delay=0 * one)
    hits = hits._replace(radial_footprint=one, azimuthal_footprint=one)
    hotter, _ = np.swapaxes(modulation(None, gas_of(scene), scene.r_in, hits, blur), 0, 1)
    return (hotter**4).mean(axis=0).reshape(RADII.size, -1)


def cached_bytes():
    return sum(view.size for view in hit_cache._pool.views.values())


@functools.cache
def reference_picture(scene):
    return gpurt.render(scene, res=(24, 16), backend="numpy").rgb


@pytest.mark.parametrize(
    "view",
    [
        {"inclination": 60, "fov": 20},  # pixels over 1 R_S are subdivided, and not cached
        pytest.param(
            {"spin": 0.9, "camera_distance": 9, "rotation": "cw", "sky": "grid"},
            marks=pytest.mark.slow,
        ),
        pytest.param(
            {"spin": -0.6, "inclination": 90, "spot": 9, "fov": 20}, marks=pytest.mark.slow
        ),
    ],
)
def test_backends_agree_and_the_hit_cache_changes_nothing(backend, view):
    scene = Scene(**GAS, **view, time=1e5)
    fresh = gpurt.render(scene, res=(24, 16), backend=backend).rgb
    assert most_apart(fresh, reference_picture(scene)) <= 2
    hit_cache._pool.views.clear()
    frames = [gpurt.render(scene, time=t, res=(24, 16), backend=backend).rgb for t in (0, 9, 1e5)]
    assert (cached_bytes() > 0) == (backend != "numpy")  # the reference has no cache
    assert (frames[-1] == fresh).all()
    assert most_apart(frames[0], fresh) > 20


def test_a_film_traces_its_sky_no_more_than_twice_and_keeps_to_its_budget(cpu, monkeypatch):
    launched, launch = [], host.HostWorkspace.launch
    monkeypatch.setattr(
        host.HostWorkspace, "launch", lambda *all: launched.append(all[2]) or launch(*all)
    )
    film = {"vary": {"time": (0, 50)}, "frames": 6, "res": 32, "threads": 1, "backend": cpu}
    gpurt.animate(Scene(**GAS, sky="grid"), "kept", **film)
    bands = launched.count("sky_grid") / 6
    assert launched.count("sky_corners") == 2 * bands > 0
    hit_cache._pool.views.clear()
    monkeypatch.setattr(hit_cache, "MAX_BYTES", 100_000)
    gpurt.animate(Scene(**GAS, sky="grid"), "cramped", **film)
    assert 0 < cached_bytes() <= 100_000
    assert (pixels_of("kept/frame-0005.png") == pixels_of("cramped/frame-0005.png")).all()


@pytest.mark.parametrize("view", [{"spin": 0}, {"spin": 0.9}, {"spin": 0.5, "camera_distance": 20}])
def test_footprints_against_neighbouring_rays(view):
    scene, (x, y) = Scene(**view, inclination=70, r_out=10), centres(150, 150, 22)
    for order in (0, 1):
        here, *moved = (
            gpurt.trace(scene, x + dx, y + dy, order=order) for dx, dy in 1e-6 * np.eye(3)[::-1, :2]
        )
        hit = here.order == order
        across = np.hypot(*(np.log(h.radius / here.radius)[hit] for h in moved)) / 1e-6
        geometry, fields = geometry_of(scene, "single", None), ["azimuth", "delay"]
        with np.errstate(all="ignore"):
            record = thin_disk.trace(geometry, (x[hit], y[hit]), fields, order, True).hits[order][1]
        azimuth, delay, found = record.azimuth, record.delay, record.radial_footprint
        assert np.percentile(found / across, [2, 98]) == pytest.approx([1, 1], abs=0.5)
        assert delay == pytest.approx(here.delay[hit], abs=2e-3, rel=3e-4)
        assert np.exp(1j * azimuth) == pytest.approx(np.exp(1j * here.azimuth[hit]), abs=2e-3)


@slow_on_numpy
def test_each_image_shows_the_gas_as_it_was_when_the_light_left(backend):
    """The temperature layer reads the pattern at the exact azimuth and delay."""
    for view in ({"center": (0, 3.5)}, {"center": (0.4, -3.3), "inclination": 75}):
        scene = Scene(disk="page-thorne", spin=0.9, turbulence=1, time=77, fov=0.004, **view)
        image = gpurt.render(scene, res=24, samples=1, backend=backend)
        seen = np.log([image.intensity, image.redshift * image.temperature]).reshape(2, -1)
        assert np.corrcoef(seen)[0, 1] > 0.9
    assert (image.order == 1).all()


@pytest.mark.parametrize("blur", [0.004, 0.1, 10])
def test_the_mean_emissivity_is_kept(blur):
    means = [pattern(Scene(**GAS, turbulence_seed=seed), blur).mean() for seed in range(2)]
    assert np.mean(means) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "view", [{"fov": 24}, {"camera_distance": 3, "projection": "equirectangular"}]
)
@pytest.mark.filterwarnings("ignore::gpurt.GpurtWarning")
def test_large_pixels_do_not_favour_the_dim_eddies(cpu, view):
    scene = Scene(disk="page-thorne", r_out=9, inclination=0, opacity=1, turbulence=1.8, **view)
    small, even = (
        gpurt.render_stack([scene], "intensity", **rays).sum(dtype=float)
        for rays in ({"res": 12}, {"res": 2000 if scene.camera_distance else 500, "samples": 3})
    )
    assert small == pytest.approx(even, rel=0.002, abs=0)


def test_eddies_in_the_wien_tail_come_with_a_warning():
    scene = Scene(disk="page-thorne", r_out=9, frequency=3e14, turbulence=2)
    with pytest.warns(gpurt.GpurtWarning, match="hottest eddies"):
        gpurt.render_stack([scene], "intensity", res=8)


@pytest.mark.slow
def test_the_flux_is_kept_at_any_size():
    scene = Scene(disk="page-thorne", r_out=12, inclination=60, total_flux=1, turbulence=1)
    curve = gpurt.light_curve(scene, np.linspace(0, 3000, 24)).flux
    assert curve.mean() == pytest.approx(1, abs=0.015)
    assert curve.std() > 0.003
    for res in (2, 200):
        total = gpurt.render(scene, res=res, time=3000).intensity.sum()
        assert total == pytest.approx(curve[-1], rel=0.005)


@pytest.mark.slow
def test_the_flow_carries_it_round_and_it_never_winds_up():
    scene = Scene(**GAS, spin=0.5)
    before, after = (np.log(pattern(scene.replace(time=t))) for t in (0, 3))
    lags = np.fft.irfft(np.fft.rfft(after) * np.fft.rfft(before).conj()).argmax(axis=1)
    assert ANGLES[lags] == pytest.approx(6 / ((2 * RADII) ** 1.5 + 0.5), abs=0.015)

    def look(time):
        field = np.log(pattern(scene.replace(time=time)))
        return field.std(), np.diff(field, axis=0).std(), np.diff(field, axis=1).std()

    assert look(1e5) == pytest.approx(look(0), rel=0.1)
    assert look(-1e12) == pytest.approx(look(0), rel=0.1)


def test_a_loop_closes(cli):
    line = "animate --preset cinema --res 96x54 --vary time=5:65 --frames 4 --loop -o"
    assert cli(line, "loop")[0] == 0
    frames = np.array([pixels_of(f"loop/frame-{n:04}.png") for n in range(4)], float)
    scene = gpurt.load_scene("loop/frame-0000.png")
    assert most_apart(gpurt.render(scene, time=65, res=(96, 54)).rgb, frames[0]) <= 1
    assert most_apart(frames[2], frames[0]) > 50
    assert "will jump" in cli(line, "other", "--turbulence-period", 45, "--res", 8)[2]


def test_opacity_against_a_sum_over_crossings(backend):
    scene = Scene(disk="page-thorne", r_out=10, opacity=0.8, inclination=70, spin=0.4, fov=24)
    light, through = 0, 1
    for order in range(5):
        hits = gpurt.trace(scene, *centres(48, 48, 24), order=order)
        r, inner = np.nan_to_num(hits.radius, nan=scene.r_out), scene.r_in
        fade = np.clip((10 - r) / (0.75 * (10 - inner)), 0, 1) ** 3
        fade *= np.clip((r - inner) / (inner / 4), 0, 1) ** 2
        passed = np.exp(-0.8 * fade / np.nan_to_num(hits.emission_cosine, nan=1))
        flux = gpurt.physics.disks.page_thorne_flux(r, 0.4) * np.nan_to_num(hits.redshift) ** 4
        light, through = light + through * (1 - passed) * flux, through * passed
    image = gpurt.render(scene, res=48, samples=1, backend=backend, transparent_background=True)
    assert image.intensity / image.intensity.max() == pytest.approx(light / light.max(), abs=2e-3)
    sky = ~np.isnan(hits.escape_angle)
    assert (image.alpha[sky] / 255 >= 1 - through[sky] - 0.005).all()
    assert (image.alpha[sky & (through < 0.9)] < 250).mean() > 0.05


@pytest.mark.parametrize("more", [{}, {"transparent": True, "inclination": 30}])
def test_a_spectrum_includes_the_opacity(more):
    scene = Scene(disk="page-thorne", r_out=15, opacity=0.3, spin=0.7, frequency=3e14, **more)
    total = gpurt.render(scene, res=32).intensity.sum()
    assert gpurt.spectrum(scene, 3e14) == pytest.approx(total, rel=0.005)
    assert total < 0.8 * gpurt.spectrum(scene.replace(opacity="opaque"), 3e14)


@pytest.mark.slow
def test_a_curve_from_a_near_camera():
    scene = Scene(disk="page-thorne", r_out=10, spot=30, camera_distance=14, spin=0.5)
    times = [0, 20, 45]
    whole = {"projection": "equirectangular", "res": 32}
    frames = [gpurt.render(scene, time=t, **whole).intensity.sum() for t in times]
    assert gpurt.light_curve(scene, times).flux == pytest.approx(frames, rel=0.005)


def test_hits_are_shaded_as_the_picture_is():
    scene = Scene(**GAS, fov=24, time=5)
    shaded = gpurt.trace(scene.replace(time=0), *centres(32, 32, 24)).shade(time=5)
    assert most_apart(shaded, gpurt.render(scene, res=32, samples=1).rgb) <= 2


@pytest.mark.parametrize("gas", [{"turbulence": 1}, {"opacity": 1.2}, {"transparent": True}, {}])
def test_hits_of_one_order_are_shaded_as_that_order(backend, gas):
    """Also where the direct image lies in front of them."""
    scene = Scene(r_out=12, inclination=75, shading="order", **gas)
    x, y = centres(32, 32, 16)
    hits, direct = (gpurt.trace(scene, x, y, order=n, backend=backend) for n in (1, 0))
    hidden = (hits.order == 1) & (direct.order == 0)
    assert hidden.sum() > 20
    red, _, blue = hits.shade()[hidden].T.astype(int)  # order 0 is blue, and order 1 orange
    assert (red >= blue).all()
    assert (red > blue + 50).mean() > 0.5
    assert not hits.shade()[hits.order < 0].any()


@pytest.mark.slow
def test_cinema_is_smooth_and_suits_other_cameras():
    small = {"preset": "cinema", "res": (480, 270)}
    assert psnr(gpurt.render(**small).rgb, gpurt.render(**small, samples=12).rgb) > 36
    assert Scene(preset="cinema", projection="fisheye").view_angle is None
    assert Scene(preset="cinema", camera_distance="auto").camera_distance is None


def test_detail_is_left_at_16000_pixels():
    crop = {"fov": 16 * 64 / 16000, "center": (-4.5, 0.3), "res": 64, "samples": 1}
    light = np.log(gpurt.render(turbulence=1, inclination=30, disk="page-thorne", **crop).intensity)
    assert np.abs(np.diff(light, 2)).mean() > 0.01


def test_a_stack_of_moving_frames(backend):
    scenes = [Scene(**GAS, time=t, inclination=i) for t, i in ((0, 60), (5, 60), (9, 70))]
    frames = gpurt.render_stack(scenes, res=8, samples=1, backend=backend, threads=1)
    assert (
        frames == [gpurt.render(s, res=8, samples=1, backend=backend).rgb for s in scenes]
    ).all()


@pytest.mark.slow
def test_a_ragged_curve_is_converged(cpu):
    scene = Scene(
        disk="page-thorne",
        r_out=8,
        inclination=8,
        turbulence=1,
        opacity=1.2,
        spot=1000,
        total_flux=1,
    )
    times = np.linspace(0, 84, 12)
    curve = gpurt.light_curve(scene, times).flux
    frames = gpurt.render_stack([scene.replace(time=t) for t in times], "intensity", res=16)
    assert curve == pytest.approx(frames.sum(axis=(1, 2)), rel=0.003)


def test_a_disk_fades_in_from_an_opacity_of_zero(backend):
    view = {"sky": "grid", "res": 24, "backend": backend, "fov": 16, "samples": 2}
    clear, faint = (gpurt.render(opacity=opacity, **view).rgb for opacity in (0, 1e-7))
    assert most_apart(clear, faint) <= 1
    assert most_apart(clear, gpurt.render(disk="none", **view).rgb) == 0
    with pytest.raises(gpurt.InputError, match="opacity = 0"):
        gpurt.line_profile(Scene(opacity=0), [0, 1])


@pytest.mark.parametrize("gas", [{"turbulence": 1e-3}, {"opacity": 1e6}])
def test_shading_one_order_of_gas(backend, gas):
    x, y = centres(30, 30, 12)
    plain, gassy = (gpurt.trace(Scene(**m), x, y, order=1, backend=backend) for m in ({}, gas))
    within = (plain.radius > 3.2) & (plain.radius < 6.5)
    assert within.sum() > 20 and not gassy.shade()[plain.order < 0].any()
    assert most_apart(gassy.shade()[within], plain.shade()[within]) <= 1


def test_cinema_is_about_as_bright_at_any_spin(cpu):
    usual = gpurt.render(preset="cinema", res=(64, 36)).rgb.mean()
    for spin in (0.8, 0.99, 0.9999):
        scene = Scene(preset="cinema").replace(spin=spin)
        assert scene == Scene(preset="cinema", spin=spin)
        assert gpurt.render(scene, res=(64, 36)).rgb.mean() == pytest.approx(usual, rel=0.25)
    assert Scene(preset="cinema", spin=0.99, peak_temperature=5200).exposure == 1.2
