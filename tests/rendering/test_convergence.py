"""The flux in a picture is right at any size, or comes with a warning.

Pixels are summed by subdividing the picture, and `spectrum` by transfer functions on the disk. The
two share only the integrator.
"""

import re
import warnings

import numpy as np
import pytest
import tifffile
from astropy import constants, units
from astropy.io import fits
from astropy.nddata import CCDData
from astropy.wcs import WCS
from scipy import ndimage

import gpurt
from gpurt import Scene
from gpurt.backends.kernel import quadtree
from gpurt.backends.reference import subdivision as reference
from gpurt.physics import colour
from gpurt.physics.disks import depth_taper
from gpurt.physics.hit_record import HitRecord
from gpurt.rendering.layers import temperature_at
from gpurt.rendering.plan import Plan
from gpurt.rendering.sampling import subdivision
from gpurt.scene.groups.camera import radians_per_rs
from gpurt.scene.settings import configure

from support import centres, slow_on_numpy

BINARY = {"disk": "page-thorne", "mass": 10, "mdot": 1e-8, "distance": "2 kpc"}
RADIO = {"disk": "page-thorne", "frequency": "230 GHz", "r_out": 7}


def flux(scene, **options):
    """The sum of the pixels, which must come with no warning."""
    with warnings.catch_warnings(action="error"):
        return np.load(gpurt.render_to_file(scene, "a.npz", **options))["intensity"]


@pytest.fixture
def rays(monkeypatch):
    """Lists the rays of each step of subdivision, on any backend, and stops it at 1e7."""
    counts, trace, shade = [], quadtree.Quadtree._trace, reference.Quadtree._shade

    def count(rays):
        counts.append(rays)
        assert sum(counts) < 1e7

    def counted_trace(tree, level):
        sizes = tree._space.download(tree._sizes)
        count(8 * sizes[(level.size(quadtree._GROUPS_TO_TRACE) - tree._sizes_address) // 4])
        trace(tree, level)

    def counted_shade(*arguments):
        count((light := shade(*arguments))[0].size)
        return light

    monkeypatch.setattr(quadtree.Quadtree, "_trace", counted_trace)
    monkeypatch.setattr(reference.Quadtree, "_shade", counted_shade)
    return counts


@pytest.mark.parametrize("res", [1000, 1001, 256, 8])
def test_a_disk_that_shines_from_within_one_pixel(res):
    scene = Scene(**BINARY, frequency="1 keV", r_out=1e5)
    assert flux(scene, res=res).sum() == pytest.approx(5.017e-3, rel=0.005)


def test_a_disk_far_smaller_than_a_pixel(backend):
    total = flux(Scene(**RADIO), fov="100 mas", res=128, backend=backend).sum()
    assert total == pytest.approx(7.26e-8, rel=0.005, abs=0)


@pytest.mark.parametrize("blur", ["5 mas", "8 mas", "10 mas"])
def test_a_beam_keeps_the_flux(blur):
    assert flux(Scene(**RADIO), fov="60 mas", res=1000, blur=blur).sum() == pytest.approx(
        7.26e-8, rel=0.005, abs=0
    )


@pytest.mark.parametrize("res", [(200, 200), (201, 170)])
def test_a_beam_takes_the_rays_that_samples_asks_for(res):
    with warnings.catch_warnings(action="ignore"):
        sharp, blurred = (
            gpurt.render(Scene(**RADIO), fov=400, res=res, samples=2, blur=blur).intensity.sum()
            for blur in (0, 80)
        )
    assert blurred == pytest.approx(sharp, rel=1e-3, abs=0)


@slow_on_numpy
@pytest.mark.parametrize("depth", [60, pytest.param(300, marks=pytest.mark.slow)])
def test_far_in_the_wien_tail(backend, depth):
    """Against Planck's law summed over rays, where hν/kT is `depth` for the hottest."""
    scene = Scene(disk="power-law", peak_temperature=1e7, inclination=45, r_out=9, mass=10)
    scene = scene.replace(distance=2000)
    count = 832040  # a Fibonacci lattice, as a grid would lie along the inner edge
    x, y = -1 - 4 * np.arange(count) / count, 4 - 8 * (np.arange(count) * 514229 % count) / count
    hits = gpurt.trace(scene, x, y)
    kelvins = 1e7 * (hits.redshift * (hits.radius / 3) ** -0.75)[hits.order >= 0]
    hertz = (depth * kelvins.max() * units.K * constants.k_B / constants.h).to("Hz")
    size = 2 * constants.G * 10 * units.Msun / constants.c**2 / (scene.distance * units.pc)
    planck = 2 * constants.h * hertz**3 / constants.c**2 * np.exp(-depth * kelvins.max() / kelvins)
    expected = pytest.approx((planck.sum() * 32 / count * size**2).to_value("Jy"), 0.005, abs=0)
    assert gpurt.spectrum(scene, hertz, backend=backend) == expected
    assert flux(scene, frequency=hertz, res=16).sum() == expected


@pytest.mark.parametrize(
    "more",
    [
        {"frequency": 1.03e19, "inclination": 71, "spin": 0.9},
        {"frequency": 5.8e18, "inclination": 7, "index": -10, "opacity": 1},
        {"frequency": 6e17, "inclination": 0, "center": (14, 0), "fov": 1},
    ],
)
def test_too_far_in_the_wien_tail(more):
    scene = Scene(disk="power-law", peak_temperature=1e6, r_out=15, **more)
    with pytest.warns(gpurt.GpurtWarning) as caught:
        gpurt.render_stack([scene], "intensity", res=32, samples=1)
    assert any("Wien tail" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "disk",
    [
        {"disk": "page-thorne", "frequency": 2e18},
        {"disk": "page-thorne", "frequency": 1e15, "opacity": 3e5},
        {"disk": "power-law", "frequency": 2e18, "index": -10},
        {"disk": "power-law", "frequency": 2e18, "index": -10, "opacity": 1},
        {"disk": "power-law", "frequency": 1e18, "index": -2, "break_radius": 5},
        {"disk": "ring", "frequency": 5e17, "ring_width": 0.002},
    ],
)
def test_steep_profiles_against_a_sum_along_one_radius(disk):
    scene = Scene(inclination=0, r_out=15, peak_temperature=3e6, max_order=1, **disk)
    b = 27**0.5 / 2 + np.geomspace(1e-3, 14, 400_000)
    expected, behind = [], 1
    for order in (0, 1):
        hits = gpurt.trace(scene, b, 0, order=order)
        kelvins = hits.redshift * temperature_at(scene, HitRecord(hits.order, hits.radius))
        light = np.exp(colour.log_planck(scene.frequency, np.fmax(kelvins, 1)))
        depth = (scene.opacity or 1e300) * depth_taper(hits.radius, 3, 15) / hits.emission_cosine
        absorbed = np.where(hits.order == order, -np.expm1(-depth), 0)
        expected.append((light * absorbed * behind * b * np.gradient(b)).sum())
        behind = 1 - absorbed
    expected = np.array(expected) * 2 * np.pi * radians_per_rs(scene) ** 2 / 1e-23
    assert gpurt.spectrum(scene, scene.frequency) == pytest.approx(sum(expected), 0.002, abs=0)
    image = gpurt.render(scene, res=15)
    assert image.intensity.sum() == pytest.approx(sum(expected), 0.002, abs=0)
    assert image.layer("n1").sum() == pytest.approx(expected[1], 0.01, abs=0)


@pytest.mark.parametrize("more", [{}, {"turbulence": 1, "spot": 3, "polarization": "scattering"}])
def test_a_disk_too_cold_for_its_frequency_says_so(more):
    scene = Scene(disk="page-thorne", r_out=9, frequency="50 keV", **more)
    with pytest.warns(gpurt.GpurtWarning, match="no light at 1.21e.19 Hz"):
        assert not gpurt.render(scene, res=16).intensity.any()
    with pytest.raises(gpurt.InputError, match="no light"):
        gpurt.light_curve(scene.replace(spot=3), [0])


@pytest.mark.parametrize("seed", range(40))
def test_the_pixels_add_up_to_the_spectrum(cpu, seed):
    rng = np.random.default_rng(seed)
    scene = Scene(
        **BINARY,
        r_out=10 ** rng.uniform(0.7, 6),
        spin=rng.choice([0, rng.uniform(-1, 1), 0.998]),
        inclination=rng.choice([*rng.uniform(0, 180, 3), 0, 90, 90 - 10 ** rng.uniform(-1, 1)]),
        frequency=10 ** rng.uniform(11, 18.3),
        transparent=rng.random() < 0.3,
        limb_darkening=rng.random() < 0.3,
        position_angle=rng.choice([0, rng.uniform(0, 360)]),
    )
    fov = rng.choice([None, min(scene.fov * 10 ** rng.uniform(0.1, 3), 1e9)])
    blur = rng.choice([0, (fov or 50 * scene.fov) * rng.uniform(0, 0.02)])
    total = flux(scene, res=int(10 ** rng.uniform(0.91, 3)), fov=fov, blur=blur).sum()
    assert total == pytest.approx(gpurt.spectrum(scene, scene.frequency), rel=0.005, abs=0)


@pytest.mark.parametrize("res", [*range(64, 131, 6), 126, 129, 500])
def test_the_second_ring_face_on(res):
    image = gpurt.render(disk="power-law", inclination=0, fov=18, res=res, total_flux=1)
    assert image.layer("n2").sum() / image.layer("n0").sum() == pytest.approx(7.669e-4, rel=0.02)


def test_later_rings_converge_on_request_and_warn_otherwise():
    """Each is e^π times as faint as the last."""
    view = {"disk": "power-law", "inclination": 0, "res": 64, "total_flux": 1}
    with warnings.catch_warnings(action="error"):
        rings = np.load(gpurt.render_to_file(None, "a.npz", layers="n3,n4", **view))
    assert rings["n3"].sum() / rings["n4"].sum() == pytest.approx(np.exp(np.pi), rel=0.02)
    with pytest.warns(gpurt.GpurtWarning, match="layers = n3"):
        gpurt.render(**view).layer("n3")


@pytest.mark.parametrize(
    "disk",
    [
        pytest.param({"disk": "power-law", "r_in": 5, "r_out": 5.001}, marks=pytest.mark.slow),
        {"disk": "ring", "ring_width": 0.002, "r_out": 1000},
        {
            "disk": {
                "radius": [3, 5, 5.01, 5.02, 40, 40.1, 40.2, 90],
                "emissivity": [0, 0, 9, 0, 0, 0.1, 0, 0],
            },
            "r_out": 90,
        },
        {"disk": "power-law", "r_in": 0.75, "spin": 0.9, "r_out": 3, "transparent": True},
    ],
)
def test_thin_and_plunging_disks(disk):
    scene = Scene(**disk, peak_temperature=1e4, frequency=3e14, inclination=65)
    assert flux(scene, res=32).sum() == pytest.approx(gpurt.spectrum(scene, 3e14), rel=0.005, abs=0)


def test_each_pixel_is_the_sum_of_its_parts(backend):
    scene = Scene(**RADIO, spin=0.7, position_angle=20)
    parts = flux(scene, res=640).reshape(16, 40, 16, 40).sum(axis=(1, 3))
    assert np.abs(flux(scene, res=16, backend=backend) - parts).max() < 0.01 * parts.max()


def test_subdividing_does_not_depend_on_bands(backend):
    plan = Plan(
        *configure(RADIO, {"res": 24, "fov": 100, "backend": backend}),
        channels=("intensity", "n1", "n2"),
    )
    bands = [plan.light(rows) for rows in (range(12), range(12, 13), range(13, 24))]
    assert np.array_equal(np.concatenate(bands, axis=1), plan.light(range(24)))


@pytest.mark.parametrize(
    "view",
    [
        {"projection": "equirectangular", "camera_pitch": 80, "res": 8},
        {"projection": "fisheye", "camera_yaw": 40, "res": 9},
        {"view_angle": 150, "camera_yaw": 20, "res": 300},
        {"projection": "equirectangular", "camera_pitch": 90, "blur": "10 deg", "res": 200},
    ],
    ids=str,
)
def test_a_near_cameras_flux_is_the_same_in_any_projection(view):
    scene = Scene(**RADIO, camera_distance=25)
    assert flux(scene, **view).sum() == pytest.approx(flux(scene, res=200).sum(), rel=0.005)


def test_a_picture_of_large_pixels_is_a_small_copy_of_a_fine_one():
    coarse, fine = (
        tifffile.imread(gpurt.render_to_file(None, "a.tif", fov=3000, res=res, depth=32)).mean(
            dtype=float
        )
        for res in (30, 1500)
    )
    assert coarse == pytest.approx(fine, rel=0.01)


@pytest.mark.parametrize("fwhm", [0.3, 0.8, 1.5, 4])
def test_a_narrow_beam_has_its_width(fwhm):
    x = centres(64, 64, 64)[0]
    sharp, blurred = (flux(Scene(**RADIO), res=64, fov=64, blur=blur) for blur in (0, fwhm))
    added = np.average(x**2, weights=blurred) - np.average(x**2, weights=sharp)
    assert 2.35482 * np.sqrt(added) == pytest.approx(fwhm, rel=0.05)


@pytest.mark.parametrize("res", [64, (96, 32)])
def test_the_automatic_field_takes_in_the_beam(res):
    assert flux(Scene(**RADIO), blur=10, res=res).sum() == pytest.approx(7.26e-8, rel=0.005, abs=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (RADIO | {"camera_distance": 12, "view_angle": 20}, "cuts off the disk"),
        (RADIO | {"camera_distance": 30, "camera_yaw": 180}, "100.0% of the flux is missing"),
        (RADIO | {"fov": 1, "center": (0, 1.5)}, "cuts off the disk"),
        (BINARY | {"frequency": 1e9, "r_out": 1e6, "fov": 4e5}, "cuts off the disk"),
        ({"preset": "m87", "blur": "100 uas"}, "beam.*total_flux"),
        ({"r_out": 9}, "page-thorne"),
        ({"disk": "page-thorne"}, "ends at 7 R_S by default"),
        (RADIO | {"fov": 300, "samples": 1}, "samples = 1 the flux is not converged"),
    ],
    ids=str,
)
def test_a_doubtful_flux_comes_with_a_warning(options, message):
    with pytest.warns(gpurt.GpurtWarning, match=message):
        gpurt.render_to_file(None, "a.npz", res=32, **options)


@pytest.mark.parametrize(
    ("view", "layer"),
    [
        ({"r_in": 100, "r_out": 120, "fov": 50, "inclination": 10, "max_order": 0}, "intensity"),
        ({"inclination": 90, "max_order": 0}, "intensity"),
        ({"inclination": 90, "max_order": 0, "camera_distance": 10}, "intensity"),
        ({"r_out": 4e4, "spot": 2, "inclination": 20}, "rgb"),
        ({"r_out": 20, "spot": 100, "inclination": 2}, "rgb"),
    ],
)
def test_a_dark_picture_is_not_searched_without_end(cpu, rays, view, layer):
    with warnings.catch_warnings(action="ignore"):
        (frame,) = gpurt.render_stack([view], layer, disk="page-thorne", res=36, backend=cpu)
    assert frame.any() == (view.get("spot") == 100)  # the others show no light, or next to none


def test_a_spot_that_outshines_its_disk(cpu):
    scene = Scene(disk="page-thorne", r_out=20, spot=100, frequency=6e14, time=50)
    assert flux(scene, res=36).sum() == pytest.approx(
        gpurt.light_curve(scene, [50]).flux[0], rel=0.005, abs=0
    )


def test_a_limit_on_subdividing_is_reported(backend, monkeypatch):
    monkeypatch.setattr(subdivision, "_MAX_CELLS", 0)
    with pytest.warns(gpurt.GpurtWarning, match="did not converge"):
        gpurt.render_to_file(Scene(**RADIO), "a.npz", res=8, fov=1e3, backend=backend)


@pytest.mark.parametrize(
    "view", [{"res": 64}, {"res": 300, "fov": 30}, {"res": 64, "blur": 9, "fov": None}]
)
def test_a_blurred_intensity_uses_its_whole_colour_map(view):
    top = gpurt.render(**{"preset": "m87", "blur": "20 uas", "colormap": "gray"} | view).rgb.max()
    dimmer = gpurt.render(
        **{"preset": "m87", "blur": "20 uas", "colormap": "gray"} | view, exposure=-1
    )
    assert top >= 250
    assert abs(int(dimmer.rgb.max()) - 128) <= 3


@pytest.mark.parametrize(
    ("line", "advice"),
    [("--disk page-thorne", "817 K.*mdot"), ("--r-out 1e6", "fov"), ("--blur 300", "exposure")],
)
def test_a_black_picture_says_why(cli, line, advice):
    assert re.search(f"nearly black.*{advice}", cli(f"render --res 100 {line}")[2])


def test_a_lit_picture_says_nothing(cli):
    for line in ("--r-out 60 --exposure 8", "--peak-temperature 2400", "--blur 11"):
        assert "warning" not in cli(f"render --res 32 {line}")[2]


@pytest.mark.parametrize("projection", ["pinhole", "fisheye", "equirectangular"])
@pytest.mark.parametrize(
    "view",
    [
        {"camera_yaw": 25},
        {
            "camera_yaw": -20,
            "camera_pitch": 25,
            "position_angle": 50,
            "center": (99, 50),
            "dec": -70,
        },
    ],
    ids=str,
)
def test_the_wcs_puts_the_hole_where_it_is(projection, view):
    scene = Scene(
        **RADIO | view,
        camera_distance=2000,
        view_angle=100,
        projection=projection,
        ra=187,
        inclination=0,
    )
    with fits.open(gpurt.render_to_file(scene, "a.fits", res=400)) as units:
        row, column = ndimage.center_of_mass(units[0].data)
        place = WCS(units[0].header).world_to_pixel_values(scene.ra, scene.dec)
    assert place == pytest.approx((column, row), abs=0.5)
    assert CCDData.read("a.fits").unit == "Jy / pixel"


@slow_on_numpy
@pytest.mark.parametrize("opacity", [0.01, pytest.param(1e-3, marks=pytest.mark.slow)])
def test_a_thin_gas_seen_exactly_edge_on(backend, opacity):
    scene = Scene(disk="page-thorne", frequency=3e12, inclination=90, opacity=opacity, r_out=7)
    scene = scene.replace(polarization="scattering")
    image = gpurt.render(scene, res=16)
    i, q, _ = gpurt.spectrum(scene, 3e12, stokes=True, backend=backend)
    assert (i / image.intensity.sum(), q / image.q.sum()) == pytest.approx((1, 1), rel=0.005)
    if opacity == 0.01:
        assert i / 1.152e-7 == pytest.approx(1, rel=0.002)


@pytest.mark.parametrize(
    ("res", "more"),
    [
        (64, {"index": -6.62, "frequency": 2e16, "opacity": 6.7e5, "r_out": 42, "spin": 0.9}),
        (8, {"index": -9.7, "frequency": 1.6e16, "opacity": 5.1e5, "r_out": 18}),
        (8, {"outer_index": -2.54, "break_radius": 39, "frequency": 1.1e16, "opacity": 3}),
    ],
)
def test_light_that_rises_to_a_fading_rim(cpu, res, more):
    usual = {"disk": "power-law", "peak_temperature": 1e4, "inclination": 6, "r_out": 1471}
    scene = Scene(**usual | more, max_order=0)
    expected = gpurt.spectrum(scene, scene.frequency)
    assert flux(scene, res=res).sum() / expected == pytest.approx(1, rel=0.003)


@slow_on_numpy
def test_a_spot_in_the_wien_tail_is_sampled_where_it_is(backend, rays):
    scene = Scene(
        disk="page-thorne", r_out=100, inclination=67, frequency="500nm", spot=10, spot_azimuth=12
    )
    scene = scene.replace(max_order=0) if backend == "numpy" else scene  # which is slow on rings
    total = flux(scene, res=64, backend=backend).sum()
    assert total / gpurt.light_curve(scene, 0).flux == pytest.approx(1, rel=0.003)
    assert sum(rays) < 5e6


@pytest.mark.slow
def test_a_curve_counts_a_late_image_that_outshines_the_first(cpu):
    scene = Scene(disk="page-thorne", r_out=42, inclination=35, frequency=1.4e15, transparent=True)
    scene = scene.replace(spot=10, spot_azimuth=306, spot_width=1, rotation="cw")
    curve = gpurt.light_curve(scene, 0).flux
    assert flux(scene, res=8).sum() / curve == pytest.approx(1, rel=0.003)
    assert gpurt.light_curve(scene.replace(max_order=3), 0).flux / curve < 0.992
