"""A blurred picture is the mean of many sharp ones."""

import numpy as np
import pytest

import gpurt
from gpurt import InputError, Scene

NEAR = {"camera_distance": 12, "view_angle": 70, "exposure_temperature": 9000}
CASES = {
    "gas": ({"spot": 30, "turbulence": 1, "exposure_temperature": 2e4}, {"time": 12}),
    "zoom": ({"fov": 16, "transparent_background": True}, {"fov": 4, "center": (1, 0)}),
    "stars": ({"disk": "none", "sky": "stars", "camera_distance": 1e4, "view_angle": 4,
                      "camera_yaw": 90},
              {"camera_yaw": 0.4, "sky_rotation": -0.2}),
    "map": (NEAR | {"sky": "grid", "camera_yaw": 120}, {"camera_pitch": 8}),
    "dome": ({"camera_distance": 9, "projection": "fisheye", "sky": "grid", "disk": "none"},
             {"camera_azimuth": 8}),
    "fall": (NEAR | {"camera_motion": "fall", "camera_distance": 1, "view_angle": 130, "spin": 0.1},
             {"camera_distance": -0.4}),
    "beam": ({"fov": 20, "blur": 1, "spot": 30, "exposure_temperature": 2e4}, {"time": 12}),
    "large pixels": ({"fov": 60}, {"center": (8, 0)}),
    "volume": ({"disk": "riaf", "r_out": 6, "fov": 14}, {"center": (2, 0)}),
}  # fmt: skip


def light(scenes, backend=None, **more):
    options = {"res": 100, "depth": 32, "backend": backend} | more
    return gpurt.render_stack(scenes, **options).mean(axis=0)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.filterwarnings("ignore:.* does nothing without")
def test_it_is_the_mean_of_sharp_pictures(cpu, case):
    scene, changes = Scene(**CASES[case][0]), CASES[case][1]
    instants = [
        scene.replace(**{k: getattr(scene, k) + t * np.array(v) for k, v in changes.items()})
        for t in (np.arange(32) + 0.5) / 32 - 0.5
    ]
    mean, sharp = light(instants, cpu), light([scene], cpu)
    blurred = light([scene], cpu, motion_blur=changes)
    assert blurred.sum() == pytest.approx(mean.sum(), rel=0.01)
    assert np.abs(blurred - mean).sum() < 0.22 * np.abs(sharp - mean).sum()


@pytest.mark.parametrize("case", ["stars", "dome", pytest.param("gas", marks=pytest.mark.slow)])
def test_the_backends_agree(cpu, backend, case):
    scene, changes = CASES[case]
    found, expected = (light([scene], each, res=24, motion_blur=changes) for each in (backend, cpu))
    assert np.abs(found - expected).sum() < 0.005 * expected.sum()


@pytest.mark.parametrize("samples", [None, 1, 3, 8])
def test_no_band_and_no_cache_changes_it(cpu, samples):
    scene = Scene(preset="cinema", bloom=0)
    options = {"motion_blur": "time=3", "samples": samples, "res": (48, 27), "backend": cpu}
    alone = gpurt.render(scene, time=2, threads=1, **options).rgb
    *_, cached = (gpurt.render(scene, time=time, **options).rgb for time in (0, 1, 2))
    assert (alone == cached).all()


def test_the_instants_at_a_limit_stay_within_it():
    view = {
        "camera_motion": "fall",
        "camera_distance": 0.02,
        "sky": "grid",
        "projection": "fisheye",
    }
    assert np.isfinite(light([view], res=8, motion_blur="camera-distance = -0.01")).all()


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("spin=0.1", "with names among time"),
        ("2", "as in time=2"),
        ("time=1 time=2", "each name once"),
        ("center=1", "2 numbers for center"),
        ("time=soon", "a number"),
        ("view_angle=1", "the scene has none"),
        ("inclination=900", "motion_blur: inclination"),
    ],
)
def test_bad_values(value, message):
    with pytest.raises(InputError, match=message):
        light([{}], res=4, motion_blur=value)
