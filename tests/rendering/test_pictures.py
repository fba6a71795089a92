import numpy as np
import pytest

import gpurt
from gpurt import Scene
from gpurt.physics import colour, disks
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import configure

from support import B_CRITICAL, centres, linear, most_apart, psnr, slow_on_numpy, warnings_of

sizes = pytest.mark.parametrize("res", [64, 65])


def test_paper_shading_is_hellands_colour_at_the_observed_temperature(backend):
    scene = Scene(shading="paper", fov=14, center=(1, 0.5), rotation="cw")
    x, y = centres(48, 20, 14)
    hits = gpurt.trace(scene, x + 1, y + 0.5)
    kelvins = hits.redshift * disks.shakura_sunyaev(hits.radius, 3, 6.5e9, 3e-5, 0.1)
    expected = (
        np.nan_to_num(255 * np.moveaxis(colour.helland(kelvins), 0, -1))
        * (hits.order >= 0)[..., None]
    )
    assert (
        most_apart(gpurt.render(scene, res="48x20", samples=1, backend=backend).rgb, expected) < 0.6
    )


def test_the_approaching_side_is_left_brighter_and_bluer(backend):
    light = linear(gpurt.render(res=64, backend=backend).rgb)
    left, right = light[:, :32].sum(axis=(0, 1)), light[:, 32:].sum(axis=(0, 1))
    assert left.sum() > 2 * right.sum()
    assert left[2] / left[0] > right[2] / right[0]
    assert light[:32].sum() > light[32:].sum()


@pytest.mark.parametrize("shading", ["blackbody", "paper", "intensity", "redshift", "order"])
@pytest.mark.parametrize(
    "scene",
    [
        {},
        {
            "spin": 0.9,
            "disk": "ring",
            "r_in": 0.8,
            "ring_radius": 2,
            "transparent": True,
            "limb_darkening": True,
        },
    ],
)
def test_backends_agree(backend, shading, scene):
    picture = gpurt.render(res=48, shading=shading, backend=backend, **scene).rgb
    assert picture.max() > 100
    assert (
        psnr(
            picture,
            gpurt.render(res=48, shading=shading, precision="double", step=0.05, **scene).rgb,
        )
        > 55
    )


@sizes
@pytest.mark.parametrize("spin", [0, 0.9])
def test_cw_mirrors_ccw(backend, res, spin):
    ccw, cw = (
        gpurt.render(res=res, spin=spin, rotation=r, backend=backend).rgb for r in ("ccw", "cw")
    )
    assert (ccw == cw[:, ::-1]).all()
    assert (ccw != cw).any()


@sizes
@pytest.mark.parametrize("inclination", [0, 90, 180])
@pytest.mark.parametrize("samples", [1, "auto"])
def test_a_static_disk_is_round_with_no_stripe(backend, res, inclination, samples):
    picture = gpurt.render(
        res=res, inclination=inclination, rotation="static", samples=samples, backend=backend
    ).rgb
    assert picture[res // 2].max() > 200
    assert not picture[res // 2, res // 2].any()
    if samples == "auto" and res % 2:  # the middle row's pattern of samples has no mirror image
        assert psnr(picture, np.rot90(picture)) > 50
    else:
        assert most_apart(picture, np.rot90(picture)) <= 1
    assert most_apart(picture, picture.transpose(1, 0, 2)) <= 1


def test_seen_from_below_is_upside_down_and_position_angle_turns_left(backend):
    above = gpurt.render(res=64, inclination=70, spin=0.6, backend=backend).rgb
    assert (
        most_apart(
            gpurt.render(res=64, inclination=110, spin=0.6, backend=backend).rgb, above[::-1]
        )
        <= 1
    )
    plain, turned = (
        gpurt.render(res=64, center=(2, 1), position_angle=angle, samples=2, backend=backend).rgb
        for angle in (0, 90)
    )
    assert most_apart(turned, np.rot90(plain)) <= 1


@pytest.mark.parametrize(
    "scene",
    [{}, {"spin": 0.9, "sky": "stars", "camera_distance": 12}, {"bloom": 0.3, "blur": 0.05}],
)
@slow_on_numpy
def test_pixels_depend_on_neither_threads_nor_bands(backend, scene):
    options = {"res": "90x70", "backend": backend, **scene}
    one = gpurt.render(threads=1, **options).rgb
    assert (gpurt.render(threads=5, **options).rgb == one).all()
    plan = Plan(*configure(options))
    assert (np.concatenate([plan.pixels(range(1)), plan.pixels(range(1, 70))]) == one).all()


@pytest.mark.parametrize(
    "scene",
    [
        {"step": 3},
        {"step": 3, "spin": 0.9, "sky": "grid"},
        {"r_out": 1000},
        {"r_out": 1000, "spin": -0.9},
        {"disk": "power-law", "r_in": 1},
        {"disk": "power-law", "r_in": 1, "rotation": "static"},
        {"spin": 0.9999, "inclination": 90},
        {"spin": 0.6, "r_in": 0.9, "disk": "power-law", "transparent": True},
        {"peak_temperature": 300},
        {"peak_temperature": 1e9},
        {"camera_distance": 5, "inclination": 90},
    ],
    ids=str,
)
def test_hard_scenes_are_finite_and_not_empty(backend, scene):
    plan = Plan(*configure({"res": 33, "backend": backend}, scene))
    light = plan.light(range(33))
    assert np.isfinite(light).all()
    assert light.min() >= 0
    assert light[:3].max() > 1e-4


@sizes
def test_a_deep_zoom_takes_double_precision(backend, res):
    """Face-on, the outer edge of the second-order ring is a circle, all but straight here."""
    scene = Scene(inclination=0, shading="order")
    inside, outside = 2.605, 2.62
    for _ in range(30):
        middle = (inside + outside) / 2
        inside, outside = (
            (middle, outside) if gpurt.trace(scene, middle, 0).order == 2 else (inside, middle)
        )
    zoom = {
        "fov": 1e-4,
        "center": (inside + 1e-4 / res / 4, 0),
        "res": res,
        "samples": 1,
        "backend": backend,
    }
    lit = gpurt.render(scene, **zoom).rgb.any(axis=2)
    assert (lit == (np.arange(res) < res // 2)).all()
    with pytest.warns(gpurt.GpurtWarning, match="needs double"):
        gpurt.render(scene, precision="single", **zoom)


def test_a_thin_ring_is_whole_and_even(backend):
    ring = gpurt.render(inclination=0, fov=16, res=256, backend=backend).layer("n2")
    x, y = centres(256, 256, 16)
    sectors = np.bincount(
        (np.arctan2(y, x) % (2 * np.pi) / (2 * np.pi) * 24).astype(int).ravel(), ring.ravel()
    )
    assert sectors.max() / sectors.min() < 1.2
    assert np.abs(np.hypot(x, y)[ring > 0] - B_CRITICAL).max() < 0.07


@pytest.mark.parametrize(
    "scene",
    [
        {"inclination": 3, "spin": 0.9},
        {"spin": 0.9},
        {"inclination": 89.8},
    ],
)
def test_auto_finds_thin_things_wherever_they_are(cpu, scene):
    auto, dense = (
        gpurt.render(res=100, samples=n, transparent=True, **scene) for n in ("auto", 40)
    )
    for layer, allowed in (("n0", 0.01), ("n1", 0.01), ("n2", 0.05)):
        assert auto.layer(layer).sum() == pytest.approx(dense.layer(layer).sum(), rel=allowed)


NARROW_RING = Scene(disk="ring", ring_width=0.01, inclination=40, peak_temperature=1e4)


@pytest.fixture(scope="module")
def narrow_rings_flux():
    return gpurt.render(NARROW_RING, res=1500).layer("n0").sum()


@slow_on_numpy
def test_auto_finds_a_narrow_ring_on_a_wide_disk(backend, narrow_rings_flux):
    coarse = gpurt.render(NARROW_RING, res=100, backend=backend)
    assert coarse.layer("n0").sum() == pytest.approx(narrow_rings_flux, rel=0.01, abs=0)


@slow_on_numpy
def test_auto_is_as_good_as_256_samples(backend):
    assert (
        psnr(gpurt.render(res=400, backend=backend).rgb, gpurt.render(res=400, samples=16).rgb) > 45
    )


@pytest.mark.parametrize("inclination", [0, 80, 90, 180])
def test_the_least_spin_gives_the_picture_of_none(backend, inclination):
    none, least = (
        gpurt.render(res=65, spin=spin, inclination=inclination, backend=backend).rgb
        for spin in (0, 1e-6)
    )
    assert psnr(none, least) > 55


@pytest.mark.parametrize("inclination", [0, 17, 75])
def test_no_line_down_the_axis(backend, inclination):
    scene = Scene(spin=0.9, inclination=inclination)
    y = centres(65, 65, 16)[1][:, :1]
    hits = gpurt.trace(scene, [-1e-3, 0, 1e-3], y, precision="single", backend=backend)
    assert (hits.order == hits.order[:, :1]).all()
    for values in (hits.radius, hits.redshift, np.sin(hits.azimuth)):
        assert np.nanmax(np.abs(values[:, 0] + values[:, 2] - 2 * values[:, 1])) < 1e-3


@pytest.mark.parametrize(
    ("res", "scene"),
    [
        ((96, 54), {}),
        ((96, 20), {"position_angle": 60}),
        ((60, 90), {"spin": -0.9}),
        ((96, 54), {"inclination": 10, "camera_distance": 12}),
        ((64, 64), {"r_out": 0.9, "spin": 0.998}),
    ],
)
def test_the_default_field_fits_the_disk(res, scene):
    lit = gpurt.render(res=res, shading="order", **scene).rgb.any(axis=2)
    assert not lit[[0, -1]].any()
    assert not lit[:, [0, -1]].any()
    assert max(lit.any(axis=0).mean(), lit.any(axis=1).mean()) > 0.5


@pytest.mark.parametrize(
    ("view", "cause"),
    [
        ({"preset": "cinema", "camera_distance": 1}, "shadow fills the view"),
        ({"camera_distance": 2, "view_angle": 20}, "shadow fills the view"),
        ({"camera_distance": 30, "camera_yaw": 180}, "faces away"),
        ({"fov": 1, "inclination": 10}, "lies in the hole's shadow"),
    ],
)
def test_a_picture_that_misses_the_disk_says_so(view, cause):
    (said,) = warnings_of(gpurt.render_to_file, None, "a.png", res=16, **view)
    assert cause in said


def test_darkness_is_no_concern_of_the_numbers():
    images = []
    view = {"disk": "page-thorne", "r_out": 7, "res": 130}
    assert warnings_of(lambda: images.append(gpurt.render(**view))) == []
    assert warnings_of(lambda: (images[0].intensity, images[0].save("a.fits"))) == []
    assert "nearly black" in warnings_of(lambda: images[0].rgb)[0]
