"""Rays through wormholes, round naked singularities and round spinning holes other than Kerr's."""

import functools

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ellipk

import gpurt
from gpurt import Fate, Scene

from support import DATA, centres, most_apart, static
from support.static import TOLERANCE, named

precisions = pytest.mark.parametrize(
    "precision", ["single", pytest.param("double", marks=pytest.mark.slow)]
)
REFERENCE = np.genfromtxt(
    DATA / "general-metrics.csv", None, delimiter=",", names=True, encoding=None, filling_values=-1
)
ISOTROPIC = {
    "metric": "((1 - M/(2*r)) / (1 + M/(2*r)))^2",
    "metric_radial": "(1 + M/(2*r))^-4",
    "metric_areal": "r * (1 + M/(2*r))^2",
}
ELLIS = {"metric": "1", "metric_areal": "sqrt(r^2 + q^2)", "metric_parameter": 2}


def reference_scenes():
    keys = ["metric", "q", "spin", "inclination", "r_out"]
    names = ["metric", "metric_parameter", *keys[2:]]
    for values in np.unique(REFERENCE[keys]):
        scene = Scene(**dict(zip(names, values.tolist(), strict=True)))
        yield scene, REFERENCE[REFERENCE[keys] == values]


def test_reference_radii_and_edges():
    for scene, rows in reference_scenes():
        found = gpurt.radii(scene)
        radii = [-1 if found.horizon is None else found.horizon, found.photon_sphere, found.isco]
        assert radii == pytest.approx(rows["radius"][:3], abs=1e-8)
        edge = rows[rows["kind"] == "edge"]
        hole = {"metric": scene.metric, "metric_parameter": scene.metric_parameter}
        x, y = gpurt.critical_curve(scene.spin, scene.inclination, 20_001, **hole)
        angle = np.arctan2(edge["y"], edge["x"]) % (2 * np.pi)
        distance = np.interp(angle, np.linspace(0, 2 * np.pi, x.size), np.hypot(x, y))
        assert distance == pytest.approx(np.hypot(edge["x"], edge["y"]), abs=1e-7)


@precisions
def test_reference_rays(backend, precision):
    fates = {"disk": Fate.DISK, "sky": Fate.ESCAPED, "throat": Fate.THROAT}
    for scene, rows in reference_scenes():
        rays = rows[rows["kind"] == "ray"]
        hits = gpurt.trace(scene, rays["x"], rays["y"], backend=backend, precision=precision)
        assert hits.fate.tolist() == [fates.get(name, Fate.CAPTURED) for name in rays["fate"]]
        assert (hits.order == rays["order"]).all()
        hit = hits.order >= 0
        allowed = np.take(TOLERANCE[precision], hits.order[hit])
        assert (abs(1 / hits.radius - 1 / rays["radius"])[hit] <= allowed).all()
        assert (abs(hits.redshift - rays["g"])[hit] <= 20 * allowed).all()


# The options; A, B and R; where the integration ends, in M; and the disk's inner edge.
WITHOUT_HORIZON = {
    "a throat inside a photon sphere": (
        named("simpson-visser", 2.5), static.simpson_visser(2.5), -np.inf, 0.3
    ),
    "a throat that is the photon sphere": (
        named("simpson-visser", 5), static.simpson_visser(5), -np.inf, 0.3
    ),
    "a singularity that attracts": (named("jnw", 0.6), static.jnw(0.6), 3.34, 1.75),
    "a singularity that repels": (named("jnw", 0.25), static.jnw(0.25), 8.000001, 4.1),
    "a null singularity": (
        {"metric": "(1 + M/r)^-2"}, static.with_one_function(lambda r: (1 + 1 / r) ** -2), 0.01, 0.1
    ),
    "too much charge": (
        named("reissner-nordstrom", 1.03),
        static.with_one_function(lambda r: 1 - 2 / r + (1.03 / r) ** 2), 0, 0.2
    ),
    "a regular centre": (
        named("hayward", 1.5),
        static.with_one_function(lambda r: 1 - 2 * r * r / (r**3 + 4.5)), 0, 0.2
    ),
    "several photon spheres": (
        {"metric": "1 - 2/r - 0.5*exp(-(r - 8)^2/4)"},
        static.with_one_function(lambda r: 1 - 2 / r - 0.5 * np.exp(-((r - 8) ** 2) / 4)),
        2.02, 1.05
    ),
}  # fmt: skip


@functools.cache
def integrated(kind, order):
    """x, y and the radius of that crossing; NaN for a miss."""
    (_, metric, end, r_in), random = WITHOUT_HORIZON[kind], np.random.default_rng(order)
    b, turn = np.exp(random.uniform(order - 1, 2 - order * 0.7, 10)), random.uniform(0, 7, 10)
    x, y, found = b * np.cos(turn), b * np.sin(turn), []
    for each, angle in zip(b, static.angle_to_disk(x, y, 70, order), strict=True):
        r = static.follow_in_general(metric, 2 * each, angle, end)[0]
        found.append(np.nan if isinstance(r, str) or not r_in < r / 2 < 40 else r / 2)
    return x, y, np.array(found)


@precisions
@pytest.mark.parametrize("kind", WITHOUT_HORIZON)
def test_rays_against_an_integration_of_their_own(backend, precision, kind):
    """An error in the radius is measured over R², which is as 1/radius where R = r."""
    options, (_, _, areal), _, r_in = WITHOUT_HORIZON[kind]
    disk = {"disk": "power-law", "rotation": "static", "r_in": r_in, "r_out": 40}
    for order in (0, 1):
        x, y, radius = integrated(kind, order)
        run = {"order": order, "backend": backend, "precision": precision}
        hits = gpurt.trace(Scene(**options, **disk, inclination=70), x, y, **run)
        assert (np.isnan(hits.radius) == np.isnan(radius)).all()
        assert order or np.isfinite(radius).sum() > 3
        error = abs(hits.radius - radius) / np.maximum(areal(2 * radius) / 2, radius) ** 2
        assert not (error > TOLERANCE[precision][order]).any()


@pytest.mark.parametrize("kind", list(WITHOUT_HORIZON)[:-1])
def test_fates_and_swept_angles(backend, kind):
    options, metric, end, _ = WITHOUT_HORIZON[kind]
    b = np.array([0.9, 1.7, 3.6, 8])
    hits = gpurt.trace(Scene(**options, disk="none"), b, 0, backend=backend)
    fates = {"sky": Fate.ESCAPED, "throat": Fate.THROAT, "end": Fate.CAPTURED}
    for each, fate, angle in zip(b, hits.fate, hits.escape_angle, strict=True):
        name, expected = static.follow_in_general(metric, 2 * each, 100, end)
        assert fate == fates[name]
        assert np.isnan(angle) if name == "end" else angle == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("camera", [{}, {"camera_distance": 9}])
@pytest.mark.parametrize(
    "options",
    [
        named("reissner-nordstrom", 1.01),
        named("bardeen", 0.87),
        named("hayward", 1.4),
        named("jnw", 0.505),
        named("jnw", 0.3),
    ],
)
def test_rays_that_skip_their_passage(backend, options, camera):
    """The kernels do that in single precision, where the disk lies outside it."""
    scene = Scene(**options, **camera, r_out=30, inclination=75)
    random, critical = np.random.default_rng(0), gpurt.radii(scene).critical_impact_parameter or 2
    b = critical * np.append(random.uniform(0.1, 1.3, 200), random.uniform(0.99, 1.01, 100))
    x, y = b * np.cos(turn := random.uniform(0, 7, b.size)), b * np.sin(turn)
    single = gpurt.trace(scene, x, y, backend=backend, precision="single")
    double = gpurt.trace(scene, x, y, backend="numpy")
    assert (single.order == double.order).all()
    allowed = np.take(TOLERANCE["single"], double.order, mode="clip")
    assert not (abs(1 / single.radius - 1 / double.radius) > allowed).any()
    some = np.flatnonzero(double.order < 0)[:30]
    rough, exact = (
        gpurt.trace(scene, x[some], y[some], backend=backend, precision=precision).escape_angle
        for precision in TOLERANCE
    )
    assert (np.isnan(rough) == np.isnan(exact)).all()
    assert not (abs(rough - exact) > np.where(exact < 3 * np.pi, *TOLERANCE["single"][1:])).any()


def test_elliss_wormhole(backend):
    """A ray sweeps 2 K(q/b) on its way past the throat, and 2 (b/q) K(b/q) through it."""
    b = np.array([1e-3, 0.4, 0.999, 1.001, 3])
    hits = gpurt.trace(Scene(**ELLIS, disk="none"), b, 0, backend=backend)
    assert hits.fate.tolist() == [Fate.THROAT] * 3 + [Fate.ESCAPED] * 2
    expected = 2 * np.minimum(b, 1) * ellipk(np.minimum(b, 1 / b) ** 2)
    assert hits.escape_angle == pytest.approx(expected, abs=1e-6)


def test_a_throat_in_the_areal_radius_is_the_same_wormhole(backend):
    """Morris and Thorne's form, in which r turns back at the throat."""
    view = {"sky": "grid", "disk": "none", "fov": 6, "res": 24, "backend": backend}
    own = gpurt.render(metric="1", metric_radial="1 - 4/r^2", **view)
    assert most_apart(own.rgb, gpurt.render(**ELLIS, **view).rgb) <= 1
    assert own.rgb[8:16, 8:16].max(axis=-1).min() > 0  # the second sky


def isotropic(areal):
    return (areal - 0.5 + np.sqrt(areal * (areal - 1))) / 2


@pytest.mark.parametrize(
    ("view", "lengths"),
    [
        ({}, {}),
        ({"disk": "page-thorne", "mdot": 1e-3, "inclination": 60, "fov": 20}, {"r_out": 9}),
        (
            {"sky": "grid", "projection": "equirectangular", "disk": "power-law"},
            {"camera_distance": 5, "r_in": 1.2},
        ),
        pytest.param({"disk": "lamp-post"}, {"source_height": 3}, marks=pytest.mark.slow),
        pytest.param({"polarization": "synchrotron"}, {}, marks=pytest.mark.slow),
    ],
)
def test_isotropic_coordinates_give_the_built_in_picture(backend, view, lengths):
    view = view | {"res": 24 if backend == "cuda" else 64, "backend": backend}
    own = gpurt.render(**view, **lengths)
    typed = gpurt.render(**view, **ISOTROPIC, **{k: isotropic(v) for k, v in lengths.items()})
    assert most_apart(own.rgb, typed.rgb) <= 1


def test_isotropic_coordinates_give_the_built_in_hits(backend):
    view, rays = {"disk": "power-law", "inclination": 70}, centres(15, 15, 16)
    own = gpurt.trace(Scene(**view, r_in=1.05, r_out=9), *rays, backend=backend)
    edges = {"r_in": isotropic(1.05), "r_out": isotropic(9)}
    typed = gpurt.trace(Scene(**view, **edges, **ISOTROPIC), *rays, backend=backend)
    assert typed.radius == pytest.approx(isotropic(own.radius), abs=1e-7, nan_ok=True)
    for name in ("azimuth", "redshift", "emission_cosine", "delay", "escape_angle"):
        assert getattr(typed, name) == pytest.approx(getattr(own, name), abs=1e-6, nan_ok=True)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the disk ends")
def test_schwarzschilds_formula_with_spin_gives_kerrs_numbers(backend):
    own = Scene(spin=0.8, disk="page-thorne", mass=10, mdot=1e-9, r_out=30, inclination=60)
    scenes = own, own.replace(metric="1 - 2*M/r")
    lines = [gpurt.line_profile(s, np.linspace(0, 1.5, 30), backend=backend) for s in scenes]
    assert lines[1] == pytest.approx(lines[0], abs=1e-4)
    spectra = [gpurt.spectrum(s, [1e16, 3e17], backend=backend) for s in scenes]
    assert spectra[1] == pytest.approx(spectra[0], rel=1e-4)
    plunging = {"disk": "ring", "r_in": 0.81, "polarization": "synchrotron", "field": "2,-1,2"}
    hits = [
        gpurt.trace(s.replace(**plunging), *centres(21, 21, 10), backend=backend) for s in scenes
    ]
    for name in ("radius", "azimuth", "redshift", "delay", "pitch_angle", "sky_longitude"):
        assert getattr(hits[1], name) == pytest.approx(
            getattr(hits[0], name), abs=1e-6, nan_ok=True
        )


@pytest.mark.parametrize(
    "kind", ["a throat that is the photon sphere", "a singularity that attracts"]
)
def test_near_cameras_with_their_redshifts_and_delays(backend, kind):
    """Only the difference of two delays is compared, as their constant is a convention."""
    (options, metric, end, _), camera = WITHOUT_HORIZON[kind], 12
    view = {"camera_distance": camera / 2, "projection": "fisheye", "inclination": 70}
    scene = Scene(**options, **view, disk="power-law", r_out=30)
    off_axis, turn = np.array([0.9, 0.7, 1.3]), np.array([4, 4.9, 5.5])
    x, y = off_axis * camera / 2 * np.array([np.cos(turn), np.sin(turn)])
    hits, (time, _, areal), times = gpurt.trace(scene, x, y, backend=backend), metric, []
    for k, b in enumerate(areal(camera) * np.sin(off_axis) / np.sqrt(time(camera))):
        angle = static.angle_to_disk(x[k], y[k], 70, hits.order[k])
        r, _, travel = static.follow_in_general(metric, b, angle, end, camera)
        omega, energy, _ = static.orbit_in_general(metric, r)
        momentum = -b * np.cos(turn[k]) * np.sin(np.radians(70))
        g = time(r) / energy / (1 - omega * momentum) / np.sqrt(time(camera))
        assert (hits.radius[k], hits.redshift[k]) == pytest.approx((r / 2, g), abs=1e-7)
        times.append(travel / 2)
    assert np.diff(hits.delay) == pytest.approx(np.diff(times), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        named("simpson-visser", 4),
        named("jnw", 0.4),
        named("reissner-nordstrom", 1.04),
        named("kerr-newman", 0.7) | {"spin": 0.7},
    ],
)
def test_the_kernels_draw_what_numpy_draws(cpu, options):
    view = {"sky": "grid", "inclination": 70, "res": 32, "samples": 1, "precision": "double"}
    drawn = [gpurt.render(**options, **view, backend=name).rgb for name in (cpu, "numpy")]
    assert most_apart(*drawn) <= 1


@pytest.mark.parametrize("precision", TOLERANCE)
@pytest.mark.parametrize("leak", [0.3, 0.01])
def test_a_wormhole_that_is_nearly_a_hole(backend, precision, leak):
    """Damour and Solodukhin's. With r = 2 + t², the swept angle's integrand is smooth."""

    def rate(t, b):
        r = 2 + t * t
        time = (t * t / r + leak**2) / (1 + leak**2)
        return 4 * b * r**-1.5 / np.sqrt(1 / time - (b / r) ** 2)

    metric = {"metric": "(1 - 2/r + l^2) / (1 + l^2)", "metric_radial": "1 - 2/r", "metric_l": leak}
    b, run = np.array([0.2, 1.2, 2.2]), {"backend": backend, "precision": precision}
    hits = gpurt.trace(Scene(**metric, disk="none"), b, 0, **run)
    expected = [quad(rate, 0, np.inf, (2 * each,), epsabs=1e-11)[0] for each in b]
    assert (hits.fate == Fate.THROAT).all()
    assert hits.escape_angle == pytest.approx(
        expected, abs={"single": 2.5e-4, "double": 1e-6}[precision]
    )
