"""Every backend against the reference rays, and against Hamilton's equations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpurt
from gpurt import Fate, Scene

from support import B_CRITICAL, DATA, geodesics

TOLERANCE = {"single": [5e-6, 5e-5, 1e-3, 2e-2], "double": [1e-9, 1e-9, 1e-7, 1e-5]}
precisions = pytest.mark.parametrize("precision", TOLERANCE)


def turned(a, b):
    return np.abs((a - b + np.pi) % (2 * np.pi) - np.pi)


@precisions
@pytest.mark.parametrize("name", ["schwarzschild", "kerr", "plunge", "gyoto"])
def test_reference_rays(backend, precision, name):
    table = np.genfromtxt(DATA / f"rays-{name}.csv", delimiter=",", names=True)
    keys = ["spin", "inclination", "r_in", "r_out"]
    for values in np.unique(table[keys]):
        rays = table[table[keys] == values]
        scene = Scene(**dict(zip(keys, values, strict=True)), disk="power-law", max_order=3)
        hits = gpurt.trace(scene, rays["x"], rays["y"], backend=backend, precision=precision)
        assert (hits.order == rays["order"]).all()
        hit = hits.order >= 0
        allowed = np.take(TOLERANCE[precision], hits.order[hit])
        allowed *= 5 if scene.spin or name == "plunge" else 1
        assert (np.abs(1 / hits.radius - 1 / rays["radius"])[hit] <= allowed).all()
        assert (turned(hits.azimuth, rays["azimuth"])[hit] <= 20 * allowed).all()
        assert (np.abs(hits.redshift - rays["redshift"])[hit] <= 20 * allowed).all()
        assert ((hits.azimuth[hit] >= 0) & (hits.azimuth[hit] < 2 * np.pi)).all()
        assert np.isnan([hits.radius[~hit], hits.azimuth[~hit], hits.redshift[~hit]]).all()


@pytest.mark.parametrize("spin", [0.9999, -0.9999, 0])
def test_single_precision_holds_down_to_the_horizon(backend, spin):
    scene = Scene(
        spin=spin, inclination=60, disk="power-law", r_in=gpurt.horizon_radius(spin) * 1.05
    )
    x, y = np.random.default_rng(1).uniform(-4, 4, (2, 1500)).astype("f4")
    fine = gpurt.trace(scene, x, y, step=0.02, backend=backend)
    fast = gpurt.trace(scene, x, y, precision="single", backend=backend)
    assert (fine.order == fast.order).all()
    direct = fine.order == 0
    assert np.abs(1 / fine.radius - 1 / fast.radius)[direct].max() < 2.5e-5
    assert turned(fine.azimuth, fast.azimuth)[direct].max() < 5e-4
    assert np.abs(fine.redshift - fast.redshift)[direct].max() < 5e-4


@pytest.mark.parametrize(
    ("spin", "distance", "inclination"),
    [(0, 4, 70), (0, 1.3, 50), (0.9, 5, 110), (0.95, 0.85, 80), (-0.7, 2, 30)],
)
def test_near_camera_against_hamiltons_equations(backend, spin, distance, inclination):
    scene = Scene(
        spin=spin,
        inclination=inclination,
        camera_distance=distance,
        projection="fisheye",
        view_angle=360,
        r_out=9,
    )
    rng = np.random.default_rng(2)
    off_axis, around = rng.uniform(0.2, 3.1, 14), rng.uniform(0, 2 * np.pi, 14)
    x, y = distance * off_axis * np.cos(around), distance * off_axis * np.sin(around)
    hits = gpurt.trace(scene, x, y, backend=backend)
    for i, look in enumerate(
        zip(
            np.sin(off_axis) * np.cos(around),
            np.sin(off_axis) * np.sin(around),
            np.cos(off_axis),
            strict=True,
        )
    ):
        fate, *found = geodesics.follow(
            spin, 2 * distance, np.radians(inclination), look, 2 * scene.r_in, 18
        )
        assert hits.fate[i] == {"disk": Fate.DISK, "hole": Fate.CAPTURED, "sky": Fate.ESCAPED}[fate]
        if fate == "disk":
            assert hits.order[i] == found[0]
            assert hits.radius[i] == pytest.approx(found[1] / 2, rel=1e-7)
            assert turned(hits.azimuth[i], found[2]) < 1e-7
            assert hits.redshift[i] == pytest.approx(found[3], rel=1e-7)


@precisions
@pytest.mark.parametrize("spin", [0, 1e-6])
def test_escape_angle_is_pi_plus_the_deflection(backend, precision, spin):
    b = np.array([2.7, 3, 5, 20, 1000])
    scene = Scene(disk="none", spin=spin)
    hits = gpurt.trace(scene, 0.6 * b, 0.8 * b, backend=backend, precision=precision)
    allowed = 1e-4 if precision == "single" else 1e-5 if spin else 1e-9
    assert hits.escape_angle - np.pi == pytest.approx(gpurt.deflection(b, "exact"), abs=allowed)


@pytest.mark.parametrize("inclination", [0, 80, 90, 180])
def test_fate_on_both_sides_of_the_critical_ray(backend, inclination):
    b = [0, 1e-300, B_CRITICAL * (1 - 1e-9), B_CRITICAL * (1 + 1e-9)]
    hits = gpurt.trace(Scene(inclination=inclination), b, 0, backend=backend)
    assert hits.fate.tolist() == [Fate.CAPTURED] * 3 + [Fate.ESCAPED]
    assert hits.escape_angle[3] - np.pi == pytest.approx(gpurt.deflection(b[3], "exact"), abs=0.1)
    rounded = gpurt.trace(Scene(inclination=inclination), b, 0, backend=backend, precision="single")
    assert (rounded.order == -1).all()
    assert (rounded.fate[:2] == Fate.CAPTURED).all()


@pytest.mark.parametrize(
    ("spin", "inclination"), [(0.9, 75), (0.9999, 90), (-0.5, 20), (0.998, 0), (0.7, 180)]
)
def test_shadow_lies_on_the_critical_curve(backend, spin, inclination):
    """To a tenth of a pixel of a picture 1000 wide."""
    x, y = gpurt.critical_curve(spin, inclination, 73)
    fraction = np.array([[-0.1], [0.1]]) * 16 / 1000 / np.hypot(x, y)
    scene = Scene(spin=spin, inclination=inclination, disk="none")
    inside, outside = gpurt.trace(
        scene, x * (1 + fraction), y * (1 + fraction), backend=backend, precision="single"
    ).fate
    assert (inside == Fate.CAPTURED).all()
    assert (outside == Fate.ESCAPED).all()


def test_a_static_disk_has_only_gravitational_redshift(backend):
    scene = Scene(rotation="static", disk="power-law", r_in=1, inclination=40)
    hits = gpurt.trace(scene, np.linspace(-7, 7, 50), 0.5, backend=backend)
    assert (hits.order >= 0).sum() > 30
    assert hits.redshift == pytest.approx(np.sqrt(1 - 1 / hits.radius), nan_ok=True)


def test_a_disk_out_to_1000_is_nearly_flat_space(backend):
    hits = gpurt.trace(
        Scene(r_out=1000, inclination=60),
        [900, 0, 1100],
        [0, -450, 0],
        backend=backend,
        precision="single",
    )
    assert hits.radius == pytest.approx([900, 900, np.nan], rel=2e-3, nan_ok=True)
    assert hits.azimuth[:2] == pytest.approx([np.pi / 2, 0], abs=1e-6)


@given(st.floats(0, 180), st.floats(3.01, 300), st.integers(0, 99))
def test_the_two_metrics_agree_without_spin(inclination, r_out, seed):
    """The two kernels have no stepping code in common, and only the one without spin drops rays."""
    x, y = np.random.default_rng(seed).normal(0, [[3] * 500 + [r_out] * 500], (2, 1000))
    flat, spinning = (
        gpurt.trace(Scene(inclination=inclination, r_out=r_out, spin=spin), x, y, step=0.02)
        for spin in (0, 1e-12)
    )
    assert (flat.order == spinning.order).all()
    assert flat.redshift == pytest.approx(spinning.redshift, rel=1e-5, nan_ok=True)
