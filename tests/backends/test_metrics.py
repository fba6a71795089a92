"""Rays in other metrics, on every backend."""

import functools

import numpy as np
import pytest

import gpurt
from gpurt import Scene

from support import DATA, centres, most_apart, static
from support.static import TOLERANCE

precisions = pytest.mark.parametrize("precision", TOLERANCE)
FORMULAS = {
    "1 - 2/r + 1/r^2": lambda r: (1 - 1 / r) ** 2,
    "1 - 2*exp(-0.6/r)/r": lambda r: 1 - 2 * np.exp(-0.6 / r) / r,
    "1 - 2*(1 + 0.3*exp(-r/4))/r": lambda r: 1 - 2 * (1 + 0.3 * np.exp(-r / 4)) / r,
    "1 - 2/r + 0.4/r^1.37": lambda r: 1 - 2 / r + 0.4 / r**1.37,
    "1 - 2/r - 0.1/r^0.4": lambda r: 1 - 2 / r - 0.1 / r**0.4,
    "1 - 2*(1 - exp(-r^3/2))/r": lambda r: 1 - 2 * (1 - np.exp(-(r**3) / 2)) / r,
    "1 - 20/(r^1.5 + 9)^(2/3)": lambda r: 1 - 20 / (r**1.5 + 9) ** (2 / 3),
}
CHARGED = {"metric": "reissner-nordstrom", "metric_parameter": 0.8}


def wide(r_out=1e4, **options):
    bare = Scene(**{name: options[name] for name in CHARGED if name in options})
    edges = {"r_in": 1.02 * gpurt.radii(bare).horizon, "r_out": r_out}
    return Scene(disk="power-law", **edges, **options)


@precisions
def test_reference_rays(backend, precision):
    table = np.genfromtxt(DATA / "rays-metric.csv", None, delimiter=",", names=True, encoding=None)
    keys = ["metric", "q", "inclination", "order"]
    for values in np.unique(table[keys]):
        rays, (metric, q, inclination, order) = table[table[keys] == values], values
        scene = wide(metric=metric, metric_parameter=q, inclination=inclination)
        run = {"order": order, "backend": backend, "precision": precision}
        hits, allowed = gpurt.trace(scene, rays["x"], rays["y"], **run), TOLERANCE[precision][order]
        assert np.abs(1 / hits.radius - 1 / rays["radius"]).max() <= allowed
        assert np.abs(hits.redshift - rays["redshift"]).max() <= 20 * allowed


@functools.cache
@np.errstate(invalid="ignore")  # a ray that misses has a radius of NaN
def integrated(formula, inclination, order):
    """x, y, radius and redshift; NaN for a miss."""
    f, hole = FORMULAS[formula], gpurt.radii(metric=formula)
    last, random, found = static.isco(f, 2 * hole.isco), np.random.default_rng(order), []
    spread = random.uniform(*[(-2.5, 2.5), (-0.07, 0.2), (-0.003, 0.008)][order], 30 - 8 * order)
    for b in hole.critical_impact_parameter * np.exp(spread):
        x, y = b * np.cos(turn := random.uniform(0, 7)), b * np.sin(turn)
        angle = static.angle_to_disk(x, y, inclination, order)
        r, way, _ = static.follow(f, 2 * hole.horizon, 2 * b, angle) or (np.nan,) * 3
        g = static.redshift(f, r, way, 2 * b, -2 * x * np.sin(np.radians(inclination)), last)
        found.append([x, y, r / 2, g] if r > 2.04 * hole.horizon else [x, y, np.nan, np.nan])
    return np.transpose(found)


@precisions
@pytest.mark.parametrize("formula", FORMULAS)
def test_formulas_against_an_integration_of_their_own(backend, precision, formula):
    for inclination, order in ((30, 0), (86, 0), (120, 1), (70, 2)):
        x, y, radius, redshift = integrated(formula, inclination, order)
        scene, allowed = wide(metric=formula, inclination=inclination), TOLERANCE[precision][order]
        hits = gpurt.trace(scene, x, y, order=order, backend=backend, precision=precision)
        assert (np.isnan(hits.radius) == np.isnan(radius)).all()
        assert np.nanmax(np.abs(1 / hits.radius - 1 / radius)) <= allowed
        assert np.nanmax(np.abs(hits.redshift - redshift)) <= 20 * allowed


@pytest.mark.parametrize(
    "formula",
    [
        "1 - 2/r + 0.37*log(r)/r",
        "1 - 2/r + 0.25/r^0.36",
        "1 - 2/r - 6.17/r^3",
        "1 - 2*(1 - 0.32*exp(-r/9.6))/r",
    ],
)
def test_single_precision_holds_over_many_rays(backend, formula):
    """Forces that are not smooth at infinity, an unstable ring, and a small hole."""
    scene, random = wide(25, metric=formula, inclination=86), np.random.default_rng(0)
    critical, count = gpurt.radii(scene).critical_impact_parameter, 2000
    for order, spread in enumerate([(-2.5, 2.5), (-0.07, 0.2), (-0.003, 0.008)]):
        b, turn = critical * np.exp(random.uniform(*spread, count)), random.uniform(0, 7, count)
        single, double = (
            gpurt.trace(scene, b * np.cos(turn), b * np.sin(turn), order=order, **run).radius
            for run in ({"backend": backend, "precision": "single"}, {"backend": "numpy"})
        )
        assert np.nanmax(np.abs(1 / single - 1 / double)) <= TOLERANCE["single"][order]


VIEWS = [
    {},
    {"rotation": "static", "inclination": 90, "disk": "ring", "r_in": 1, "transparent": True},
    {"camera_distance": 5, "sky": "grid", "projection": "equirectangular", "rotation": "cw"},
    pytest.param({"spot": 20, "turbulence": 1, "time": 30}, marks=pytest.mark.slow),
    pytest.param({"preset": "m87", "polarization": "synchrotron"}, marks=pytest.mark.slow),
    {"spin": 0.9},
    {"spin": -0.7, "camera_distance": 4, "sky": "grid", "projection": "equirectangular"},
    pytest.param({"spin": 0.998, "disk": "ring", "r_in": 0.55}, marks=pytest.mark.slow),
    pytest.param({"spin": 0.6, "spot": 20, "time": 30}, marks=pytest.mark.slow),
]


@pytest.mark.parametrize("view", VIEWS)
def test_schwarzschilds_formula_gives_the_built_in_picture(backend, view):
    size = 24 if backend == "cuda" or "turbulence" in view else 100
    own, typed = (
        gpurt.render(metric=metric, res=size, backend=backend, **view)
        for metric in (None, "1 - 2*M/r")
    )
    assert most_apart(own.rgb, typed.rgb) <= 1
    assert own.extent == pytest.approx(typed.extent)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the disk ends")
def test_schwarzschilds_formula_gives_the_built_in_numbers(backend):
    own = Scene(disk="page-thorne", mass=10, mdot=1e-9, r_out=30, polarization="scattering")
    typed = own.replace(metric="1 - 2*M/r")
    images = [gpurt.render(scene, res=12, backend=backend) for scene in (own, typed)]
    for name in ("intensity", "q"):
        assert images[1].layer(name).sum() / images[0].layer(name).sum() == pytest.approx(1, 1e-3)
    lines = [gpurt.line_profile(s, np.linspace(0, 1.5, 30), backend=backend) for s in (own, typed)]
    assert lines[1] == pytest.approx(lines[0], abs=1e-4)
    plunging = {"disk": "ring", "r_in": 1.01, "polarization": "synchrotron", "field": "2,-1,2"}
    hits = [
        gpurt.trace(scene.replace(**plunging), *centres(31, 31, 14), backend=backend)
        for scene in (own, typed)
    ]
    for name in ("radius", "azimuth", "redshift", "delay", "pitch_angle", "escape_angle"):
        assert getattr(hits[1], name) == pytest.approx(
            getattr(hits[0], name), abs=1e-6, nan_ok=True
        )


@pytest.mark.parametrize(
    ("formula", "distance"), list(zip(FORMULAS, (0.7, 9, 3, 2, 40, 1.2, 30), strict=True))
)
def test_near_cameras_and_their_delays(backend, formula, distance):
    view = {"camera_distance": distance, "projection": "fisheye", "inclination": 70}
    scene, f, r = (
        wide(metric=formula, inclination=70).replace(**view),
        FORMULAS[formula],
        2 * distance,
    )
    random = np.random.default_rng(0)
    off_axis, turn = random.uniform(0, np.pi, 200), random.uniform(0, 2 * np.pi, 200)
    x, y = off_axis * distance * np.array([np.cos(turn), np.sin(turn)])
    hits = gpurt.trace(scene, x, y, backend=backend)
    hit = np.flatnonzero(hits.order >= 0)
    for k in hit[np.argsort(off_axis[hit])][np.linspace(0, hit.size - 1, 5).astype(int)]:
        angle = static.angle_to_disk(x[k], y[k], 70, hits.order[k])
        b = r * np.sin(off_axis[k]) / np.sqrt(f(r))
        radius, _, time = static.follow(f, scene.r_in * 1.98, b, angle, r, off_axis[k] < np.pi / 2)
        assert 2 / radius == pytest.approx(1 / hits.radius[k], abs=5e-9)
        assert hits.delay[k] == pytest.approx((time - r - 2 * np.log(r)) / 2, rel=1e-7, abs=1e-6)


def test_the_shadow_of_a_near_camera(backend):
    scene = Scene(**CHARGED, disk="none", camera_distance=3, projection="fisheye")
    edge = np.arcsin(
        gpurt.radii(scene).critical_impact_parameter * np.sqrt(1 - 1 / 3 + 0.64 / 36) / 3
    )
    fate = gpurt.trace(scene, 3 * edge * np.array([0.99999, 1.00001]), 0, backend=backend).fate
    assert list(fate) == [gpurt.Fate.CAPTURED, gpurt.Fate.ESCAPED]


@pytest.mark.slow
def test_a_spot_is_where_trace_has_it(backend):
    scene = Scene(**CHARGED, disk="power-law", spot=30, time=40, inclination=60, fov=16)
    image = gpurt.render(scene, res=40, samples=1, backend=backend)
    assert most_apart(image.rgb, gpurt.trace(scene, *centres(40, 40, 16)).shade()) <= 1
