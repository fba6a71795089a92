"""Travel times, and single crossings."""

import numpy as np
import pytest
from astropy.io import fits

import gpurt
from gpurt import Scene

from support import DATA, centres, geodesics


def wide(spin, **options):
    """A disk that fills nearly all of its plane."""
    edges = {"r_in": gpurt.horizon_radius(spin) * 1.01, "r_out": 1e4}
    return Scene(spin=spin, disk="power-law", **edges | options)


@pytest.mark.parametrize("precision", ["single", "double"])
def test_reference_crossings(backend, precision):
    table = np.genfromtxt(DATA / "rays-light.csv", delimiter=",", names=True)
    keys = ["spin", "inclination", "order"]
    for values in np.unique(table[keys]):
        rays, (spin, inclination, order) = table[table[keys] == values], values
        run = {"order": int(order), "backend": backend, "precision": precision}
        hits = gpurt.trace(wide(spin, inclination=inclination), rays["x"], rays["y"], **run)
        assert (hits.order == order).all()
        assert hits.delay.dtype == hits.radius.dtype
        allowed = 1e-7 if precision == "double" else 1e-4
        assert hits.delay == pytest.approx(rays["delay"], abs=allowed, rel=1e-8)
        if precision == "double":
            assert 1 / hits.radius == pytest.approx(1 / rays["radius"], abs=5e-7)


@pytest.mark.parametrize(
    ("spin", "distance", "inclination"),
    [(0, 1.2, 70), (0, 8, 60), (0.9, 3, 100), (-0.5, 20, 85), (0.998, 0.62, 75)],
)
def test_near_cameras_against_hamiltons_equations(backend, spin, distance, inclination):
    view = {"camera_distance": distance, "inclination": inclination, "projection": "fisheye"}
    scene = wide(spin, r_in=gpurt.horizon_radius(spin) * 1.05, r_out=50, **view)
    random = np.random.default_rng(0)
    off_axis, turn = np.arccos(random.uniform(-1, 1, 400)), random.uniform(0, 2 * np.pi, 400)
    across = np.array([np.cos(turn), np.sin(turn)])
    hits = gpurt.trace(scene, *across * off_axis * distance, backend=backend)
    looks = np.vstack([across * np.sin(off_axis), np.cos(off_axis)]).T
    assert np.isnan(hits.delay[hits.order < 0]).all()
    # From left to right, as light of negative energy comes from one side.
    hit = np.flatnonzero(hits.order >= 0)
    some = hit[np.argsort(looks[hit, 0])][np.linspace(0, hit.size - 1, 5).astype(int)]
    assert np.isfinite(hits.delay[hit]).all()
    for look, delay in zip(map(tuple, looks[some]), hits.delay[some], strict=True):
        r = 2 * distance
        *_, time = geodesics.follow(spin, r, np.radians(inclination), look, 2 * scene.r_in, 100)
        assert delay == pytest.approx((time - r - 2 * np.log(r)) / 2, abs=1e-6)


@pytest.mark.parametrize("inclination", [0, 60, 90])
def test_a_far_pinhole_gives_the_delays_from_infinity(backend, inclination):
    x, y = centres(12, 12, 16)
    far, infinite = (
        gpurt.trace(wide(0.7, inclination=inclination, camera_distance=d), x, y, backend=backend)
        for d in (1e8, None)
    )
    assert np.isfinite(infinite.delay).sum() == (infinite.order >= 0).sum() > 20
    assert far.delay == pytest.approx(infinite.delay, abs=1e-4, rel=1e-5, nan_ok=True)


def test_one_more_turn_takes_the_period_of_the_photon_orbit():
    """Face-on, each half turn takes π b_c, and brings a ray e^π times as near to b_c."""
    critical = 27**0.5 / 2
    x = critical + np.geomspace(1e-8, 1e-2, 4000)
    at_four = []
    for order in (3, 4):
        hits = gpurt.trace(wide(0, inclination=0), x, 0, order=order)
        seen = (hits.order == order) & (hits.radius < 20)
        at_four.append(np.interp(4, hits.radius[seen], hits.delay[seen]))
    assert at_four[1] - at_four[0] == pytest.approx(np.pi * critical, rel=1e-3)


def test_an_order_passes_what_is_in_front_and_is_saved():
    scene, (x, y) = Scene(inclination=80, spin=0.5, r_out=30), centres(40, 40, 16)
    first, second = gpurt.trace(scene, x, y), gpurt.trace(scene, x, y, order=1)
    assert set(np.unique(second.order)) == {-1, 1}
    assert ((first.order == 0) & (second.order == 1)).any()
    same = first.order == 1
    assert second.delay[same] == pytest.approx(first.delay[same])
    np.testing.assert_array_equal(gpurt.Hits.load(second.save("hits.npz")).delay, second.delay)
    assert gpurt.trace(scene, 6, 0).delay.shape == ()
    with pytest.raises(gpurt.InputError, match="order = -1"):
        gpurt.trace(scene, x, y, order=-1)


@pytest.mark.parametrize("rotation", ["ccw", "cw"])
def test_the_layer_is_the_trace_of_the_centres(backend, cli, rotation):
    line = f"render --spin 0.5 --res 16 --fov 16 --rotation {rotation} --backend {backend}"
    assert cli(f"{line} --layers delay -o a.fits")[0] == 0
    x, y = centres(16, 16, 16)
    expected = gpurt.trace(Scene(spin=0.5), x if rotation == "ccw" else -x, y).delay
    assert fits.getdata("a.fits", "delay")[::-1] == pytest.approx(expected, abs=1e-4, nan_ok=True)
