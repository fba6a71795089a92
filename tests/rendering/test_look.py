"""The galaxy, tone curves, dither, bloom's radius and threshold, and the presets that use them."""

import numpy as np
import pytest

import gpurt
from gpurt import Scene
from gpurt.physics.colour import LUMINANCE, linear_to_srgb

from support import linear, most_apart, psnr, slow_on_numpy

pytestmark = pytest.mark.filterwarnings("ignore:the picture is nearly")
SKY = {"disk": "none", "sky": "milky-way", "camera_distance": 1e7, "inclination": 90}
UPRIGHT = SKY | {"position_angle": -35}  # in which the band is level


def light(scene, **options):
    return gpurt.render_stack([scene | options], depth=32)[0].astype(float)


@pytest.mark.parametrize(
    "view",
    [
        {"camera_distance": 15, "view_angle": 70, "spin": 0.7, "sky_seed": 3},
        pytest.param(
            {"camera_distance": 6, "camera_motion": "fall", "motion_blur": "camera_azimuth=3"},
            marks=pytest.mark.slow,
        ),
    ],
)
@pytest.mark.parametrize("backend", ["cpu", "cuda"], indirect=True)
def test_the_galaxy_matches_the_reference(backend, view):
    own, reference = (
        gpurt.render(**SKY | view, res=(64, 40), backend=each).rgb for each in (backend, "numpy")
    )
    assert own.mean() > 20
    assert psnr(own, reference) > 48


def test_the_galaxy_has_a_bulge_a_band_and_a_lane_of_dust(cpu):
    picture = light(UPRIGHT, projection="equirectangular", res=720)
    glow = picture @ LUMINANCE
    poles, band = np.median(glow[:60]), np.median(glow[170:190, :200])
    assert np.median(glow[170:190, 350:370]) > 3 * band > 30 * poles
    # Towards the centre, the plane itself is darker than the sky a few degrees from it.
    assert np.median(glow[179:181, 280:440]) < 0.7 * np.median(glow[[173, 186], 280:440])
    bulge, arm = (np.median(picture[170:190, part], axis=(0, 1)) for part in np.s_[350:370, :200])
    assert bulge[0] > bulge[2] and arm[0] < arm[2]
    other = light(UPRIGHT, projection="equirectangular", res=720, sky_seed=1) @ LUMINANCE
    assert np.median(np.abs(np.log(glow / other))[170:190]) > 0.3


def test_the_galaxy_is_as_bright_at_any_size_and_has_detail_at_any_zoom(cpu):
    small, large = (light(SKY, view_angle=30, res=(n, n)).mean() for n in (60, 900))
    assert small == pytest.approx(large, rel=0.1)
    for angle in (30, 1, 0.1):  # the last is 60 times as fine as a dome at 8K
        glow = light(SKY, view_angle=angle, camera_yaw=5, camera_pitch=3, res=(256, 256))[..., 1]
        assert np.median(np.abs(np.diff(np.log(glow)))) > 0.03


def test_bright_stars_of_the_galaxy_have_soft_edges(cpu):
    def halo_over_core(sky):
        picture = light(SKY, sky=sky, view_angle=40, camera_pitch=80, res=(1500, 1500))[..., 1]
        row, column = np.unravel_index(picture[30:-30, 30:-30].argmax(), (1440, 1440))
        star = picture[row + 10 : row + 51, column + 10 : column + 51]
        return (star > 0.02 * star.max()).sum() / (star > 0.5 * star.max()).sum()

    assert halo_over_core("milky-way") > 3 * halo_over_core("stars")


@pytest.mark.parametrize(
    ("name", "curve"),
    [
        ("exponential", lambda x: 1 - np.exp(-x)),
        ("reinhard", lambda x: x / (1 + x)),
        ("logarithmic", lambda x: np.log(1 + 5.9 * x) / np.log(1 + 5.9 * 64)),
    ],
)
def test_a_tone_curve_is_its_formula(backend, name, curve):
    scene = {"exposure": 2, "saturation": 1, "res": 24, "samples": 1, "backend": backend}
    assert light(scene).max() > 8
    shown = gpurt.render(**scene, tone_curve=name).rgb
    assert most_apart(shown, 255 * linear_to_srgb(curve(light(scene)))) < 0.55


def test_dither_keeps_the_mean_of_a_faint_glow_and_leaves_black_alone(backend):
    scene = {"disk": "power-law", "index": 0, "rotation": "static", "r_in": 500, "r_out": 5000}
    scene |= {"inclination": 0, "fov": 40, "center": (2000, 0), "res": 40, "samples": 1}
    scene |= {"exposure": -11.3, "saturation": 1, "backend": backend}
    true = 255 * linear_to_srgb(-np.expm1(-light(scene))).mean(axis=(0, 1))
    plain, dithered = (gpurt.render(**scene, dither=on).rgb for on in (False, True))
    assert np.abs(plain.mean(axis=(0, 1)) - true).max() > 0.2
    np.testing.assert_allclose(dithered.mean(axis=(0, 1)), true, atol=0.02)
    assert most_apart(plain, dithered) == 1
    assert not gpurt.render(dither=True, res=40, backend=backend).rgb[:4].any()


def test_dither_is_the_same_in_any_bands_and_on_any_backend(cpu):
    scene = {"sky": "grid", "dither": True, "res": (150, 120), "samples": 1}
    one, many = (gpurt.render(**scene, threads=threads).rgb for threads in (1, 3))
    assert most_apart(one, many) == 0
    assert (one != gpurt.render(**scene, backend="numpy").rgb).mean() < 0.01


@slow_on_numpy
@pytest.mark.parametrize("threshold", [0, 0.7])
def test_bloom_blurs_the_light_above_its_threshold_over_its_radius(backend, threshold):
    from scipy.ndimage import gaussian_filter

    scene = {"inclination": 70, "fov": 30, "res": 120, "samples": 1, "backend": backend}
    sharp = light(scene)
    bright = sharp * np.maximum(1 - threshold / (sharp.max(axis=2, keepdims=True) + 1e-9), 0)
    terms = (0.08, 0.4), (0.3, 0.35), (1, 0.25)
    glow = sum(w * gaussian_filter(bright, (12 * s, 12 * s, 0), mode="constant") for s, w in terms)
    found = light(scene, bloom=1, bloom_radius=0.1, bloom_threshold=threshold)
    assert np.abs(found - (sharp + (glow - bright) / 2)).sum() < 0.02 * bright.sum()


@pytest.mark.parametrize("view", [{"blur": 0.01}, {"projection": "fisheye", "camera_distance": 9}])
def test_a_threshold_holds_where_the_glow_is_traced_apart(cpu, view):
    scene = {"sky": "grid", "res": 64} | view
    assert most_apart(light(scene, bloom=1, bloom_threshold=1e3), light(scene)) < 1e-6
    assert most_apart(light(scene, bloom=1, bloom_threshold=1e-9), light(scene, bloom=1)) < 1e-4


def test_blaze_keeps_its_shadow_black_and_its_highlights_textured(cpu):
    blaze, cinema = (gpurt.render(preset=name, res=(480, 270)).rgb for name in ("blaze", "cinema"))
    assert blaze[112:120, 262:275].max() < 6 < cinema[112:120, 262:275].mean()
    assert (blaze.min(axis=2) > 252).sum() < (cinema.min(axis=2) > 252).sum() / 10


@pytest.mark.parametrize("preset", ["blaze", "interstellar", "nasa"])
def test_a_preset_is_about_as_bright_at_any_spin(cpu, preset):
    scene = Scene(preset=preset, sky="black")
    spun = [scene.replace(spin=spin) for spin in (-0.99, 0, 0.6, 0.9, 0.998)]
    assert spun[3] == Scene(preset=preset, sky="black", spin=0.9)
    levels = [linear(gpurt.render(each, res=(96, 54)).rgb).mean() ** (1 / 2.2) for each in spun]
    assert max(levels) < 2 * min(levels)
