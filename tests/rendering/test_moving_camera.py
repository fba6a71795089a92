"""Pictures from a camera that moves: the horizon, the shifted sky, and `doppler`."""

import math

import numpy as np
import pytest
from PIL import Image

import gpurt
from gpurt import Gas, InputError, Scene
from gpurt.compile.camera import camera_of
from gpurt.physics.colour import blackbody

from support import ingoing, most_apart, slow_on_numpy

AROUND = {"projection": "equirectangular"}
BLOB = Gas(
    emissivity=lambda r, theta, phi: (
        1e-20 * np.exp(-((r - 3) ** 2) - (3 * np.cos(theta)) ** 2) * (1.2 + np.cos(phi))
    ),
    absorptivity=lambda r, theta, phi: 1e-16 * np.exp(-((r - 3) ** 2)),
    emission_index=1,
    velocity=(0, 0, 0.4),
)
LOOKS = {
    "gas": {"turbulence": 1, "opacity": 2, "spot": 9, "r_out": 9, "exposure_temperature": 2e4},
    "sky": {"disk": "none", "sky": "grid"},
    "volume": {"disk": BLOB, "r_in": 1.2, "r_out": 6, "exposure_temperature": 1e9},
}


def light(backend=None, res=32, samples=1, **scene):
    return gpurt.render_stack([scene], res=res, samples=samples, depth=32, backend=backend)[0]


def apart(a, b):
    return np.abs(a - b).sum() / np.abs(b).sum()


@slow_on_numpy
@pytest.mark.parametrize("look", LOOKS)
def test_a_fall_is_a_boosted_camera_at_its_azimuth_and_time(backend, look):
    """Outside the horizon. The two cameras' rays are traced in different coordinates."""
    a, r, theta = 0.9, 2.4, math.radians(70)
    speed = math.sqrt(2 * r * (r * r + a * a))
    speed /= math.sqrt((r * r + a * a) ** 2 - (r * r - 2 * r + a * a) * (a * math.sin(theta)) ** 2)
    t, phi = ingoing.to_boyer_lindquist(a, r, 0, ingoing.fall(a, theta, 1e8, r)[2])
    view = {"spin": a, "camera_distance": r / 2, "inclination": 70} | AROUND | LOOKS[look]
    boosted = {"camera_velocity": (0, 0, speed), "camera_azimuth": math.degrees(phi)}
    if look == "gas":  # whose finest eddies depend on the camera's estimate of a footprint
        boosted["time"], view["turbulence"] = (t + r + 2 * math.log(r)) / 2, 0
    falling = light(backend, camera_motion="fall", **view)
    assert apart(falling, light(backend, **boosted, **view)) < 3e-3
    assert apart(falling, light(backend, **boosted | {"camera_azimuth": 0}, **view)) > 0.02


@pytest.mark.parametrize("spin", [0, 0.9, -0.9])
@pytest.mark.parametrize("look", ["cinema", "volume"])
def test_nothing_happens_at_the_horizon(cpu, spin, look):
    """Steps across it, and across the change of coordinates, are like those before and after."""
    view = {"spin": spin, "camera_motion": "fall", "inclination": 75} | AROUND
    view |= LOOKS["volume"] if look == "volume" else {"preset": "cinema", "bloom": 0, "spot": 5}
    radii = gpurt.radii(spin=spin).horizon * (1 + 7e-4 * np.arange(-3, 5))
    frames = np.array([light(cpu, 240, None, camera_distance=r, **view) for r in radii])
    steps = np.abs(np.diff(np.tanh(frames), axis=0)).mean(axis=(1, 2, 3))
    assert 0 < steps[2:5].max() < 1.25 * np.median(steps)


@pytest.mark.parametrize("spin", [0, 0.9, -0.9])
@pytest.mark.parametrize("inclination", [0, 50, 90])
def test_a_whole_fall_has_no_flash(cpu, spin, inclination):
    horizon = gpurt.radii(spin=spin).horizon
    end = 1 - horizon + 0.02 * (2 * horizon - 1)
    view = {"spin": spin, "inclination": inclination, "camera_motion": "fall", "sky": "grid"}
    radii = sorted([*np.geomspace(4, end, 24), horizon], reverse=True)
    frames = np.array([light(cpu, 66, camera_distance=r, **view, **AROUND) for r in radii])
    assert np.isfinite(frames).all() and frames.min() >= 0
    shown = np.tanh(frames).mean(axis=(1, 2, 3))
    assert np.abs(np.diff(np.log(shown))).max() < 0.4


@pytest.mark.parametrize("spin", [0, 0.5, -0.9])
def test_exposure_changes_smoothly_all_through_a_fall(spin):
    """Without spin, the light at the shadow's edge has g = (1 + 27/4) / 2 at the horizon."""
    scene = Scene(spin=spin, camera_motion="fall", camera_distance=gpurt.radii(spin=spin).horizon)
    assert camera_of(scene).blueshift == pytest.approx(31 / 8)
    cameras = (camera_of(scene.replace(camera_distance=r)) for r in np.geomspace(0.3, 9, 200))
    assert np.abs(np.diff(np.log([camera.blueshift for camera in cameras]), 2)).max() < 1e-3


@pytest.mark.parametrize("r", [1, 1 + 1e-7, 1 - 1e-7])
def test_the_ray_along_the_horizon_is_dark(backend, r):
    """All its constants vanish, so rounding must not send it to the sky."""
    view = {"camera_motion": "fall", "camera_distance": r, "view_angle": 1, "sky": "grid"}
    assert not light(backend, 5, **view).any()


@pytest.mark.parametrize(
    "more",
    [
        {"camera_distance": 0.5, "spin": 0.7, "preset": "cinema", "bloom": 0, "view_angle": 130},
        {"camera_distance": 0.2, "sky": "grid", "projection": "fisheye", "view_angle": 300},
        pytest.param({"camera_distance": 0.6, **LOOKS["volume"], **AROUND}, marks=pytest.mark.slow),
    ],
)
def test_the_backends_agree_inside_the_horizon(backend, more):
    view = {"camera_motion": "fall", "inclination": 70} | more
    assert apart(light(backend, 24, **view), light("numpy", 24, **view)) < 0.01


@slow_on_numpy
def test_a_boost_multiplies_the_bolometric_flux_by_the_doppler_factor_squared(backend):
    """Intensity goes as D⁴, and the solid angle of a small source as D⁻²."""
    view = {"camera_distance": 2000, "disk": "page-thorne", "r_out": 7, "res": 24, "view_angle": 2}
    at_rest, towards, away = (
        gpurt.render(camera_velocity=(0, 0, v), backend=backend, **view).intensity.sum()
        for v in (0, 0.8, -0.6)
    )
    assert (towards / at_rest, away / at_rest) == pytest.approx((9, 1 / 4), rel=4e-3)


def test_the_flux_is_converged_for_a_camera_that_flies_past(cpu):
    """Aberration puts the hole at asin(v) to the side, where D = 1 / (γ (1 − v²)) = γ."""
    view = {"camera_distance": 2000, "disk": "page-thorne", "r_out": 7, "res": 16} | AROUND
    at_rest, passing = (
        gpurt.render(camera_velocity=(v, 0, 0), **view).intensity.sum() for v in (0, 0.8)
    )
    assert passing / at_rest == pytest.approx(1 / (1 - 0.64), rel=4e-3)


@pytest.mark.slow
def test_the_flux_is_converged_close_to_the_inner_horizon(cpu):
    """Most of it then comes from a small, strongly blueshifted patch."""
    view = {"spin": 0.99, "camera_motion": "fall", "camera_distance": 0.4408, "inclination": 60}
    scene = Scene(disk="page-thorne", r_out=9, **view, **AROUND)
    coarse, fine = (gpurt.render(scene, res=res).intensity.sum() for res in (16, 50))
    assert coarse == pytest.approx(fine, rel=5e-3)


@pytest.mark.parametrize(
    "motion", [{"camera_motion": "orbit", "rotation": "cw"}, {"camera_velocity": (0, -0.03, 0)}]
)
def test_the_usual_field_takes_in_the_hole_that_aberration_has_moved(motion):
    lit = light(res=(160, 90), camera_distance=1000, inclination=90, **motion).any(axis=2)
    assert lit.any() and not (lit[[0, -1]].any() or lit[:, [0, -1]].any())


def seen_black_body(kelvins, g):
    """Its red, green and blue at g T, over those at T."""
    rgb, log = blackbody(np.array([g * kelvins, kelvins]))
    return rgb[:, 0] / rgb[:, 1] * np.exp(log[0] - log[1])


@pytest.mark.parametrize(("speed", "g"), [(0.6, 2), (-0.28, 0.75)])
def test_a_map_shifts_as_white_light_at_6500_kelvins(backend, speed, g):
    Image.new("RGB", (8, 4), (90, 140, 60)).save("a.png")
    view = {"disk": "none", "sky": "a.png", "camera_distance": 1e8, "camera_yaw": 180}
    view |= {"view_angle": 0.1, "camera_velocity": (0, 0, -speed)}
    shifted, plain = (light(backend, 4, sky_shift=on, **view) for on in (None, False))
    assert shifted[1, 1] / plain[1, 1] == pytest.approx(seen_black_body(6500, g), rel=2e-3)


def test_a_camera_at_rest_can_ask_for_the_shift():
    view = {
        "disk": "none",
        "sky": "grid",
        "camera_distance": 4 / 3,
        "camera_yaw": 180,
        "view_angle": 9,
    }
    shifted, plain = (light(res=4, sky_shift=on, **view) for on in (True, None))
    assert shifted[1, 1] / plain[1, 1] == pytest.approx(seen_black_body(6500, 2), rel=2e-3)


@slow_on_numpy
def test_each_star_shifts_by_its_own_temperature(backend):
    view = {"disk": "none", "sky": "stars", "camera_distance": 1e8, "camera_yaw": 180}
    view |= {"view_angle": 1, "camera_velocity": (0, 0, -0.6), "sky_exposure": -20}
    shifted, plain = (
        light(backend, 96, sky_shift=on, **view).reshape(-1, 3) for on in (True, False)
    )
    kelvins = np.geomspace(3600, 13000, 64)
    red, _, blue = blackbody(kelvins)[0]
    brightest = np.argsort(plain[:, 1])[-40:]
    own = np.interp(plain[brightest, 2] / plain[brightest, 0], blue / red, kelvins)
    errors = shifted[brightest] / plain[brightest] / [seen_black_body(each, 2) for each in own] - 1
    assert np.ptp(own) > 2000 and np.median(np.abs(errors)) < 2e-3


def test_the_mean_of_crowded_stars_shifts_as_they_do(cpu):
    view = {"disk": "none", "sky": "stars", "camera_distance": 1e8, "camera_velocity": (0, 0.3, 0)}
    coarse, fine = (light(cpu, res, **view, **AROUND).mean(axis=(0, 1)) for res in (24, 1200))
    assert coarse == pytest.approx(fine, rel=0.1)


def test_without_doppler_the_disk_looks_like_one_at_rest(backend):
    view = {"opacity": 1, "limb_darkening": True, "camera_distance": 9}
    assert (
        apart(light(backend, doppler=0, **view), light(backend, rotation="static", **view)) < 1e-4
    )


def test_doppler_turns_the_asymmetry_on_by_degrees(backend):
    pictures = [light(backend, 128, doppler=d, shading="intensity") for d in (0, 0.5, 1)]
    none, half, full = (np.log(each[:, :64].sum() / each[:, 64:].sum()) for each in pictures)
    assert abs(none) < 1e-4 and half == pytest.approx(full / 2, rel=0.1) and full > 1


def test_without_doppler_the_gas_still_turns():
    view = {"doppler": 0, "spot": 30, "inclination": 0, "fov": 16}
    quarter = np.pi * 9**1.5 / 4
    first, later = (gpurt.render(time=time, res=32, **view).rgb for time in (0, quarter))
    assert most_apart(later, np.rot90(first)) <= 2 < 50 < most_apart(later, first)


@slow_on_numpy
def test_without_doppler_hot_gas_looks_like_gas_at_rest(backend):
    def emissivity(r, theta, phi):
        return 1e-20 * np.exp(-((r - 3) ** 2) - (3 * np.cos(theta)) ** 2)

    view = {"spin": 0.8, "r_out": 6, "exposure_temperature": 1e9, "res": 16}
    moving, at_rest = (Gas(emissivity=emissivity, velocity=(0, 0, v)) for v in (0.5, 0))
    found = light(backend, disk=moving, doppler=0, **view)
    assert apart(found, light(backend, disk=at_rest, **view)) < 1e-3


def test_hits_are_true_and_shade_with_any_doppler():
    x, y = np.meshgrid(np.linspace(-7, 7, 8), [1.0, 3.5])
    true, off = (gpurt.trace(Scene(doppler=doppler), x, y) for doppler in (1, 0))
    assert off.redshift == pytest.approx(true.redshift, nan_ok=True)
    assert most_apart(off.shade(), true.shade(doppler=0)) == 0
    assert most_apart(off.shade(), gpurt.trace(Scene(rotation="static"), x, y).shade()) <= 1


@pytest.mark.parametrize(
    "make",
    [
        lambda scene: gpurt.render(scene, res=8).intensity,
        lambda scene: gpurt.render(scene.replace(disk="riaf"), res=8).intensity,
        lambda scene: gpurt.render_to_file(scene, "a.fits", res=8),
        lambda scene: gpurt.render_stack([scene], "n1", res=8),
        lambda scene: gpurt.spectrum(scene, [1e14]),
        lambda scene: gpurt.line_profile(scene, [0.5, 1]),
        lambda scene: gpurt.light_curve(scene.replace(spot=3), [0, 1]),
    ],
)
def test_calibrated_data_refuses_doppler(make):
    with pytest.raises(InputError, match=r"doppler = 0\.5: is for pictures alone"):
        make(Scene(doppler=0.5))


def test_the_layers_of_hits_keep_the_whole_doppler_effect(backend):
    faded, whole = (gpurt.render(doppler=d, res=12, backend=backend) for d in (0.5, 1))
    np.testing.assert_array_equal(faded.redshift, whole.redshift)
    assert np.nanmax(faded.redshift) > 1


def test_blaze_has_passes_for_a_compositor(cli):
    assert cli("render --preset blaze --layers redshift,sky_longitude --res 16 -o a.exr")[0] == 0
