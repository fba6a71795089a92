"""The rays of a camera that is boosted, orbits or falls."""

import csv
import math

import numpy as np
import pytest

import gpurt
from gpurt import Fate, InputError, Scene

from support import B_CRITICAL, DATA, ingoing, warnings_of

with open(DATA / "moving-camera.csv") as file:
    ROWS = list(csv.DictReader(file))
FATES = {"disk": Fate.DISK, "dark": Fate.CAPTURED, "sky": Fate.ESCAPED}
AROUND = {"projection": "equirectangular", "disk": "power-law"}


def aimed(scene, longitude, latitude, backend=None, **more):
    x, y = (scene.camera_distance * np.asarray(angle) for angle in (longitude, latitude))
    return gpurt.trace(scene, x, y, backend=backend, **more)


@pytest.mark.parametrize("camera", range(13))
def test_the_reference_rays(backend, camera):
    rows = [row for row in ROWS if row["camera"] == str(camera)]
    own = rows[0]

    def column(name):
        return np.array([float(row[name] or "nan") for row in rows])

    scene = Scene(
        **{name: own[name] for name in ("spin", "inclination", "r_in", "r_out")},
        camera_distance=own["distance"],
        camera_motion=own["motion"].replace("rain", "fall"),
        camera_velocity=[own["v_right"], own["v_up"], own["v_ahead"]],
        **AROUND,
    )
    hits = aimed(scene, *np.radians([column("longitude"), column("latitude")]), backend)
    assert hits.fate.tolist() == [FATES[row["fate"]] for row in rows]
    assert hits.order.tolist() == np.nan_to_num(column("order"), nan=-1).tolist()
    found = hits.radius, hits.redshift, hits.sky_redshift
    for values, name in zip(found, ("radius", "g", "sky_shift"), strict=True):
        assert values == pytest.approx(column(name), rel=1e-7, nan_ok=True)
    for values, name in (hits.sky_longitude, "sky_longitude"), (hits.sky_latitude, "sky_latitude"):
        assert values == pytest.approx(np.radians(column(name)), abs=1e-7, nan_ok=True)


@pytest.mark.parametrize("r", [30, 1.5, 1.0005, 1, 0.9999, 0.4, 0.02])
def test_the_falling_cameras_shadow(backend, r):
    """That of a camera at rest, carried over by aberration. It is 42.103449° at the horizon."""
    speed = r**-0.5
    cosine = math.copysign(math.sqrt(max(1 - (B_CRITICAL / r) ** 2 * (1 - 1 / r), 0)), r - 1.5)
    edge = math.acos((cosine + speed) / (1 + speed * cosine) if r != 1 else 23 / 31)
    scene = Scene(camera_motion="fall", camera_distance=r, **AROUND | {"disk": "none"})
    hits = aimed(scene, [0, edge - 1e-6, edge + 1e-6, np.pi], 0, backend, step=0.02)
    assert hits.fate.tolist() == [Fate.CAPTURED] * 2 + [Fate.ESCAPED] * 2
    assert hits.sky_redshift[-1] == pytest.approx(1 / (1 + speed))


@pytest.mark.parametrize(("spin", "r"), [(0, 2), (0, 0.3), (0.9, 3), (0.9, 0.4), (-0.6, 0.9)])
def test_a_fall_sees_the_gas_at_its_place_and_time(backend, spin, r):
    """The last is at the horizon. The camera's `time` is v − 2 (r + 2 ln r), with lengths in M."""
    scene = Scene(
        spin=spin, camera_motion="fall", camera_distance=r, inclination=65, r_in="horizon", r_out=9,
        camera_azimuth=40, **AROUND,
    )  # fmt: skip
    longitude, latitude = np.reshape(
        np.meshgrid([-2, -1.2, 0.2, 1.3, 1.7], [-1, -0.55, -0.3]), (2, -1)
    )
    hits, theta = aimed(scene, longitude, latitude, backend), math.radians(65)
    azimuth = math.radians(40) + ingoing.fall(spin, theta, 1e8, 2 * r)[2]
    looks = np.array([np.sin(longitude), np.tan(latitude), np.cos(longitude)]).T
    found = [ingoing.first_hit(spin, 2 * r, theta, tuple(n), 2 * scene.r_in, 18) for n in looks]
    assert [bool(hit) for hit in found] == (hits.order >= 0).tolist()
    radius, t, phi = np.transpose([hit for hit in found if hit])
    assert radius.size >= 3
    met = hits.order >= 0
    assert hits.radius[met] == pytest.approx(radius / 2, rel=1e-7)
    assert np.exp(1j * hits.azimuth[met]) == pytest.approx(np.exp(1j * (azimuth + phi)), abs=1e-6)
    assert hits.delay[met] == pytest.approx(-t / 2 - (2 * r + 2 * math.log(2 * r)), abs=1e-6)


@pytest.mark.parametrize("motion", ["orbit", "fall"])
def test_a_clockwise_disk_is_the_mirror_image(backend, motion):
    view = {"camera_motion": motion, "camera_distance": 3, "spin": 0.7, "inclination": 90} | AROUND
    longitude, latitude = np.meshgrid(np.linspace(-3, 3, 6), [-0.5, 0.2])
    one, other = (
        aimed(
            Scene(rotation=rotation, camera_velocity=(0.3 * sign, 0.1, 0), **view),
            *(sign * longitude, latitude, backend),
            step=0.05,
        )
        for rotation, sign in (("ccw", 1), ("cw", -1))
    )
    assert other.redshift == pytest.approx(one.redshift, nan_ok=True)
    assert np.sin(other.azimuth) == pytest.approx(-np.sin(one.azimuth), nan_ok=True)
    assert other.sky_longitude == pytest.approx(-one.sky_longitude, nan_ok=True)


@pytest.mark.parametrize("motion", ["orbit", "fall"])
def test_another_metric_has_its_own_speeds(backend, motion):
    """In Reissner-Nordström's, a fall has v² = 1 − f, and an orbit v² = r f′ / 2f."""
    q, r = 0.8, 5.0
    f, half_r_df = 1 - 2 / r + (q / r) ** 2, 1 / r - (q / r) ** 2
    speed = math.sqrt(half_r_df / f if motion == "orbit" else 1 - f)
    scene = Scene(
        metric="reissner-nordstrom", metric_parameter=q, camera_distance=r / 2, inclination=90,
        camera_motion=motion, **AROUND | {"disk": "none"},
    )  # fmt: skip
    hits = aimed(scene, np.pi, 0, backend) if motion == "fall" else aimed(scene, 1.6, 0, backend)
    along = -1 if motion == "fall" else math.sin(1.6)
    expected = math.sqrt((1 - speed**2) / f) / (1 - speed * along)
    assert hits.sky_redshift == pytest.approx(expected, rel=1e-8)


def test_the_sky_is_met_on_the_map_as_it_is_turned():
    """Far from the hole, a ray that passes beside it goes straight on."""
    view = {"camera_distance": 1e8, "inclination": 60, "camera_azimuth": 30, "sky_rotation": 100}
    scene = Scene(**view, **AROUND)
    assert not warnings_of(aimed, scene, 0, 0.1)
    hits = aimed(scene, 0, 0.1)
    assert (hits.sky_longitude, hits.sky_latitude) == pytest.approx(
        (math.radians(100 - 30), 0.1 - math.radians(30)), abs=1e-5
    )
    far = gpurt.trace(Scene(inclination=90, disk="none"), [100, 1], 0)
    assert far.sky_redshift == pytest.approx([1, np.nan], nan_ok=True)
    assert far.sky_longitude[0] == pytest.approx(-gpurt.deflection(100))


def test_saved_hits_still_find_the_sky():
    hits = aimed(Scene(camera_motion="fall", camera_distance=0.7, **AROUND), [1, 2], 0.4)
    assert gpurt.Hits.load(hits.save("a.npz")).sky_latitude == pytest.approx(hits.sky_latitude)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"camera_motion": "fall"}, "give camera_distance"),
        ({"camera_velocity": "0,0,0.5"}, "give camera_distance"),
        ({"camera_distance": 0.9}, "unless camera_motion = fall"),
        ({"camera_distance": 0.9, "camera_velocity": (0, 0, 0.9)}, "outside the horizon"),
        ({"camera_distance": 5, "camera_velocity": (0.8, 0.7, 0)}, "speed of at most 0.9999"),
        ({"camera_distance": 5, "camera_velocity": 0.5}, "three numbers"),
        ({"camera_distance": 5, "camera_motion": "orbit"}, "inclination must be 90, not 80"),
        ({"camera_distance": 1.5, "camera_motion": "orbit", "tilt": 0}, "itself orbits at 1.5"),
        ({"camera_distance": 1.9, "camera_motion": "orbit", "tilt": 0, "spin": -0.9}, "at 1.955"),
        ({"camera_distance": 0.019, "camera_motion": "fall"}, "0.02 R_S, just above the singul"),
        ({"camera_distance": 0.2, "camera_motion": "fall", "spin": 0.8}, "0.212 R_S, just above"),
        (
            {"camera_distance": 0.5, "camera_motion": "fall", "metric": "bardeen",
             "metric_parameter": 0.3},
            "outside the horizon.* in this metric",
        ),
    ],
)  # fmt: skip
def test_cameras_that_cannot_be(options, message):
    with pytest.raises(InputError, match=message):
        Scene(**options)
