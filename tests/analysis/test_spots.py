"""Hot spots, in light curves and in renders, against a plain sum over `trace`'s crossings."""

import json

import numpy as np
import pytest
from astropy import units

import gpurt
from gpurt import Scene

from support import centres, most_apart

SPOT = {"disk": "power-law", "r_out": 7, "spot": 40, "spot_radius": 4.5, "spot_width": 0.4}


def period(scene):
    return np.pi * ((2 * scene.spot_radius) ** 1.5 + scene.spin)


def summed(scene, times, res=700):
    """The flux over the steady disk's, and the centroid, of an r⁻³ disk."""
    x, y = centres(res, res, 17)
    orders = range(4) if scene.transparent else [None]
    images = [gpurt.trace(scene, x, y, order=order) for order in orders]
    r, azimuth, g, delay, x, y = (
        np.concatenate([getattr(hits, name)[hits.order >= 0] for hits in images])
        for name in ("radius", "azimuth", "redshift", "delay", "x", "y")
    )
    steady, found = g ** (3 if scene.frequency else 4) / r**3, []
    for time in times:
        turned = 2 * np.pi * (time - delay) / period(scene) * (-1 if scene.rotation == "cw" else 1)
        middle = scene.spot_radius * np.exp(1j * (np.radians(scene.spot_azimuth) + turned))
        d = np.abs(r * np.exp(1j * azimuth) - middle)
        light = steady * (1 + scene.spot * np.exp(-(d**2) / (2 * scene.spot_width**2)))
        found.append([light.sum() / steady.sum(), light @ x / light.sum(), light @ y / light.sum()])
    return np.transpose(found)


@pytest.mark.parametrize(
    "view",
    [
        {"inclination": 60},
        {"inclination": 80, "spin": 0.9, "r_in": 2, "rotation": "cw", "spot_azimuth": 70},
        {"inclination": 130, "spin": -0.5, "transparent": True, "frequency": 2e11},
    ],
)
def test_curves_and_frames_against_a_sum_over_rays(view):
    scene = Scene(**SPOT, **view, total_flux=1)
    times = np.linspace(0, period(scene), 9)[:-1] + 1e5 * period(scene)
    flux, x, y = summed(scene, times)
    curve = gpurt.light_curve(scene, times)
    assert np.ptp(flux) > 0.5
    assert curve.flux == pytest.approx(flux, rel=0.005)
    assert np.abs([curve.x - x, curve.y - y]).max() < 0.02
    frames = gpurt.render_stack([scene.replace(time=t) for t in times], "intensity", res=40)
    assert frames.sum(axis=(1, 2)) == pytest.approx(flux, rel=0.005)


@pytest.mark.parametrize("precision", ["single", pytest.param("double", marks=pytest.mark.slow)])
def test_every_backend_shows_the_spot_that_the_hits_do(backend, precision):
    scene, x_y = Scene(**SPOT, spin=0.6, fov=16, time=20, transparent=True), centres(24, 24, 16)
    picture = gpurt.render(scene, res=24, samples=1, backend=backend, precision=precision).rgb
    assert most_apart(picture, gpurt.trace(scene.replace(time=0), *x_y).shade(time=20)) <= 1
    assert most_apart(picture, gpurt.trace(scene, *x_y).shade(time=60)) > 50


@pytest.mark.parametrize(
    ("res", "width"), [(1, 0.3), pytest.param(40, 0.12, marks=pytest.mark.slow)]
)
def test_a_spot_smaller_than_a_pixel_keeps_its_flux(res, width):
    spot = {"spot": 5 / width**2, "spot_radius": 6, "spot_width": width, "limb_darkening": True}
    scene = Scene(disk="page-thorne", r_out=20, inclination=75, **spot)
    times = np.array([0, 0.3, 0.5, 0.7]) * period(scene)
    frames = [gpurt.render(scene, time=t, res=res).intensity.sum() for t in times]
    assert frames == pytest.approx(gpurt.light_curve(scene, times).flux, rel=0.005, abs=0)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::gpurt.GpurtWarning")
def test_faint_images_of_a_fast_hole_raise_no_warning():
    scene = Scene(**SPOT | {"spot_width": 0.2}, spin=0.998, inclination=89, total_flux=1)
    times = np.array([0, 0.3, 0.5, 0.7]) * period(scene)
    frames = gpurt.render_stack([scene.replace(time=t) for t in times], "intensity", res=40)
    assert gpurt.light_curve(scene, times).flux == pytest.approx(frames.sum(axis=(1, 2)), rel=0.005)


def test_face_on_it_goes_round_in_one_period_and_its_echo_trails():
    scene = Scene(**SPOT | {"r_out": 6}, inclination=0, max_order=0, total_flux=1)
    times = np.linspace(0, period(scene), 3001)  # so many are interpolated
    curve = gpurt.light_curve(scene, times)
    turned = np.unwrap(np.angle(curve.x + 1j * curve.y))
    assert turned - turned[0] == pytest.approx(2 * np.pi * times / period(scene), abs=1e-3)

    x, y = centres(64, 64, 14)
    image = gpurt.render(scene, max_order=1, res=64, fov=14, layers=["n0", "n1"])
    seen = [np.angle((image.layer(f"n{n}") * (x + 1j * y)).sum()) for n in (0, 1)]
    rays = [gpurt.trace(scene, np.linspace(2.6, 6, 20000), 0, order=n) for n in (0, 1)]
    direct, echo = (hits.delay[np.nanargmin(abs(hits.radius - 4.5))] for hits in rays)
    behind = np.pi + 2 * np.pi * (echo - direct) / period(scene)  # it is on the other side, too
    assert np.angle(np.exp(1j * (seen[0] - seen[1] - behind))) == pytest.approx(0, abs=0.02)


def test_a_near_camera_and_the_temperature_layer():
    scene = Scene(spot=15, camera_distance=12, spin=0.5, time=30, inclination=50, r_out=8)
    hot, steady = (gpurt.render(scene, spot=spot, res=96) for spot in (15, 0))
    ratio = hot.temperature / steady.temperature
    assert (np.nanmin(ratio), np.nanmax(ratio)) == pytest.approx((1, 2), rel=0.01)
    place = np.nanargmax(ratio)
    assert hot.intensity.flat[place] / steady.intensity.flat[place] == pytest.approx(16, rel=0.1)


def test_times_in_any_unit(cli):
    scene = Scene(**SPOT, mass=4.3e6)
    assert scene.replace(time="100M").time == 50
    early = scene.replace(time="-30 min")
    assert early.time == pytest.approx(-1800 / 42.359, rel=1e-4)
    assert Scene(**early.to_dict()).replace(mass=8.6e6).time == pytest.approx(early.time / 2)
    assert gpurt.light_curve(scene, -0.5 * units.hour).time == pytest.approx(early.time)

    line = "curve --spot 30 --mass 4.3e6 --disk page-thorne --r-out 20 --points 5"
    table = json.loads(cli(f"{line} --json --to 2hours")[1])
    assert table["time_s"] == pytest.approx([0, 1800, 3600, 5400, 7200])
    assert np.ptp(table["flux_erg_s_cm2"]) > 0
    assert cli(f"{line} -o curve.png")[0] == 0
    assert cli("animate --spot 9 --vary time=0:2h --frames 2 --res 8 -o out")[0] == 0
    assert gpurt.load_scene("out/frame-0001.png").given["time"] == 7200


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"spot_radius": 9}, "on the disk"),
        ({"r_in": 1.1, "spot_radius": 1.4}, "no orbit"),
        ({"spot_width": 0.002}, "spot_width"),
        ({"time": "3 pc"}, "time"),
        ({"disk": "none"}, "needs a disk"),
    ],
)
def test_bad_spots(options, cause):
    with pytest.raises(gpurt.InputError, match=cause):
        gpurt.light_curve(Scene(**SPOT | options), [0])


def test_a_spectrum_says_that_it_leaves_the_spot_out():
    with pytest.warns(gpurt.GpurtWarning, match="without its spot"):
        gpurt.line_profile(Scene(**SPOT), [0, 1, 2])
