"""What follows from A, B and R, from a spin, and from named parameters; and what is refused."""

import json
import math
import pickle

import numpy as np
import pytest
from astropy.io import fits

import gpurt
from gpurt import Scene
from gpurt.backends.kernel.source import Variant
from gpurt.compile.geometry import geometry_of
from gpurt.scene.groups.hole import hole_of

from support import most_apart, static
from support.static import named

TWO_PARAMETERS = {
    "metric": "1 - 2M/r + alpha/r^2 + b_1/r^3",
    "metric_alpha": 0.3,
    "metric_b_1": 0.2,
}
GAUSS_BONNET = "1 + r^2/(2*q) * (1 - sqrt(1 + 8*M*q/r^3))"


@pytest.mark.parametrize("q", [0, 1.2, 2 - 1e-9, 2, 2 + 1e-8, 2.9, 3.001, 5.9, 6.1, 60])
def test_the_radii_of_simpson_and_visser(q):
    """Each is where the areal radius is Schwarzschild's, if the throat is narrower than that."""

    def at(areal):
        return math.sqrt(areal**2 - q * q) / 2 if q <= areal else None

    found = gpurt.radii(**named("simpson-visser", q))
    shadow = 27**0.5 / 2 if q < 3 else q / 2 / math.sqrt(1 - 2 / q)
    assert found[:4] == pytest.approx([at(2), at(3) or 0, shadow, at(6)], abs=1e-7)
    assert (found.throat, found.singularity) == (0 if q > 2 else None, None)


@pytest.mark.parametrize("q", [0.01, 0.3, 0.44, 0.45, 0.499, 0.501, 0.8, 1 - 1e-6])
def test_the_radii_of_jnw(q):
    found = gpurt.radii(**named("jnw", q))
    sphere = (1 + 2 * q) / (2 * q) if q > 0.5 else None
    isco = (1 + 3 * q + math.sqrt(5 * q * q - 1)) / (2 * q) if 5 * q * q > 1 else None
    expected = [None, 1 / q, sphere, isco]
    assert [found.horizon, found.singularity, found.photon_sphere, found.isco] == pytest.approx(
        expected, abs=1e-7
    )
    assert (found.shadow_diameter_uas is None) == (q < 0.5)


@pytest.mark.parametrize(("spin", "q"), [(0.6, 0.5), (-0.3, 0.9), (0.6, 0.8), (0.99, 0.1)])
def test_the_radii_of_kerr_newman(spin, q):
    found = gpurt.radii(**named("kerr-newman", q), spin=spin)
    assert 2 * found.horizon == pytest.approx(1 + math.sqrt(abs(1 - spin**2 - q * q)), abs=1e-7)
    r = 2 * found.photon_sphere
    assert r * r - 3 * r + 2 * q * q + 2 * spin * math.sqrt(r - q * q) == pytest.approx(0, abs=1e-7)
    r = 2 * found.isco
    stability = r * (6 * r - r * r - 9 * q * q + 3 * spin**2) + 4 * q * q * (q * q - spin**2)
    assert stability - 8 * spin * (r - q * q) ** 1.5 == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "singularity", "shadow"),
    [
        ({"metric": "(1 + M/r)^-2"}, 0, 1),
        (named("jnw", 0.5), 4, 4),
        ({"metric": "1 - 2/r", "metric_areal": "sqrt(r*(r - 2))"}, 2, 2),
    ],
)
def test_a_shadow_with_no_photon_sphere(options, singularity, shadow):
    found = gpurt.radii(**options)
    assert (found.horizon, found.photon_sphere) == (None, None)
    assert 2 * found.singularity == pytest.approx(singularity, abs=1e-9)
    assert 2 * found.critical_impact_parameter == pytest.approx(shadow, rel=1e-6)


def test_a_zero_of_f_at_a_pole_of_b_is_no_horizon():
    h = "(1 - 12/r^3)"
    found = gpurt.radii(metric=f"(1 - 2/r) * {h}", metric_radial=f"(1 - 2/r) / {h}")
    assert (found.horizon, 2 * found.singularity) == (None, pytest.approx(12 ** (1 / 3)))


def test_radii_says_what_is_missing(cli):
    found = json.loads(cli("radii --metric simpson-visser --metric-parameter 7 --json")[1])
    assert (found["horizon"], found["isco"], found["throat"]) == (None, None, 0)
    lines = cli("radii --metric reissner-nordstrom --metric-parameter 1.5")[1].splitlines()
    rows = {line[:27].strip(): line[27:].split()[-1] for line in lines[1:8]}
    assert rows["horizon"] == rows["photon sphere"] == rows["last stable orbit"] == "none"
    assert (float(rows["singularity"]), float(rows["stable orbits from"])) == pytest.approx(
        (0, 2.25)
    )
    several = gpurt.radii(metric="1 - 2/r - 0.5*exp(-(r - 8)^2/4)")
    assert len(several.photon_spheres) == 2 and several.photon_sphere in several.photon_spheres


@pytest.mark.parametrize(
    ("options", "metric"),
    [
        (named("simpson-visser", 4), static.simpson_visser(4)),
        (named("jnw", 0.6), static.jnw(0.6)),
        (
            {"metric": "1 - 2/r", "metric_radial": "(1 - 2/r)*(1 + 3/r^2)"},
            (lambda r: 1 - 2 / r, lambda r: (1 - 2 / r) * (1 + 3 / r**2), lambda r: r),
        ),
    ],
)
def test_the_page_thorne_flux(options, metric):
    hole = hole_of(Scene(**options))
    radii = hole.isco * np.array([1.02, 1.5, 30])
    expected = [static.page_thorne_in_general(metric, 2 * r, 2 * hole.isco) for r in radii]
    assert hole.page_thorne_flux(radii) / expected == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        named("simpson-visser", 2.5),
        named("simpson-visser", 7),
        named("jnw", 0.6),
        named("kerr-newman", 0.5) | {"spin": 0.8},
    ],
)
def test_pictures_add_up_to_the_spectrum(options):
    scene = Scene(**options, disk="page-thorne", mass=10, mdot=1e-9, r_out=80, frequency="0.1 keV")
    total = gpurt.render(scene, res=60).intensity.sum()
    assert total / gpurt.spectrum(scene, scene.frequency) == pytest.approx(1, rel=0.003)


@pytest.mark.parametrize("q", [0, 1e-12, -1e-7, 1e-4])
def test_a_formula_that_is_zero_over_zero_takes_its_limit(q):
    rearranged = gpurt.radii(**named("1 - 4*M/r / (1 + sqrt(1 + 8*M*q/r^3))", q))
    assert gpurt.radii(**named(GAUSS_BONNET, q)) == pytest.approx(rearranged, abs=1e-7)

    def function(r, alpha):
        return 1 + r * r / (2 * alpha) * (1 - math.sqrt(1 + 8 * alpha / r**3))

    assert gpurt.radii(metric=function, metric_alpha=q) == pytest.approx(rearranged, abs=1e-7)


def test_named_parameters(cli, tmp_path):
    typed = gpurt.radii(metric="1 - 2/r + 0.3/r^2 + 0.2/r^3")
    assert gpurt.radii(**TWO_PARAMETERS) == pytest.approx(typed)
    flags = "--metric-alpha 0.3 --metric-b-1=0.2"
    found = json.loads(cli(f"radii --json {flags} --metric", "1 - 2M/r + α/r² + b_1/r³")[1])
    assert found["isco"] == pytest.approx(typed.isco)

    job = {"res": 8, "sweep": {"metric_alpha": [0, 0.4]}, "output": "{metric_alpha}.png"}
    gpurt.run_batch(job | {"metric": TWO_PARAMETERS["metric"], "metric_b_1": 0.2}, "sweep")
    assert gpurt.load_scene("sweep/0.4.png") == Scene(**TWO_PARAMETERS | {"metric_alpha": 0.4})
    gpurt.animate(Scene(**TWO_PARAMETERS), "film", vary={"metric_b_1": (0, 1)}, frames=3, res=8)
    frames = sorted(tmp_path.glob("film/*.png"))
    assert [gpurt.load_scene(frame).metric_b_1 for frame in frames] == [0, 0.5, 1]
    assert Scene(**TWO_PARAMETERS) != Scene(**TWO_PARAMETERS).replace(metric_alpha=0.1)


@pytest.mark.parametrize(
    "options",
    [
        TWO_PARAMETERS | {"spin": 0.5},
        {"metric": "1 - 2/sqrt(r^2 + l^2)", "metric_areal": "sqrt(r^2 + l^2)", "metric_l": 3},
        {"metric": static.simpson_visser(3)[0], "metric_areal": static.simpson_visser(3)[2]},
        {"metric": lambda r, beta: 1 - 2 / r + beta / r**2, "metric_beta": 1.2},
        {"metric": lambda r: 1 - 2 / r + 0.2 / r**2, "spin": -0.4},
    ],
)
def test_a_picture_keeps_its_metric(options):
    scene = Scene(**options, disk="page-thorne", mdot=1, r_out=7)
    image = gpurt.render(scene, res=24)
    for ending in ("png", "fits"):
        stored = gpurt.load_scene(image.save(f"a.{ending}"))
        assert pickle.loads(pickle.dumps(stored)) == scene
        assert most_apart(gpurt.render(stored, res=24).rgb, image.rgb) == 0
    if "metric_l" in options:
        header = fits.getheader("a.fits")
        assert (header["METRIC_R"], header["METRIC_P"]) == (options["metric_areal"], "l = 3")


def test_saved_hits_keep_the_throat():
    hits = gpurt.trace(Scene(**named("simpson-visser", 4), disk="none"), [1, 5], 0)
    fates = gpurt.Hits.load(hits.save("hits.npz")).fate
    assert fates.tolist() == [gpurt.Fate.THROAT, gpurt.Fate.ESCAPED]


def test_a_new_metric_compiles_nothing():
    def variant(**options):
        return Variant.of("picture", geometry_of(Scene(**options), "single", None))

    static_ones = [named("bardeen", 0.3), named("simpson-visser", 4), named("jnw", 0.3)]
    assert len({variant(**options) for options in [*static_ones, TWO_PARAMETERS]}) == 1
    assert variant(**named("hayward", 0.2), spin=0.5) == variant(**TWO_PARAMETERS, spin=-0.3)
    assert variant(spin=0.5) == Variant("picture", kerr=True)


@pytest.mark.parametrize(
    ("metric", "changes"),
    [
        ("simpson-visser", [2, 3, 6]),
        ("jnw", [5**-0.5, 0.5, 1]),
        ("reissner-nordstrom", [1, 1.125**0.5, 1.25**0.5]),
        ("bardeen", [4 / 27**0.5]),
        ("hayward", [4 / 27**0.5]),
    ],
)
@pytest.mark.filterwarnings("ignore:this disk has no")
def test_the_disks_picture_is_continuous_through_each_change_of_kind(metric, changes):
    """The disk lies outside all that changes, and only its direct image is taken."""
    disk = {"disk": "power-law", "r_in": 4.5, "r_out": 8, "max_order": 0, "fov": 24, "res": 16}
    disk |= {"shading": "intensity"}
    for q in changes:
        values = [q - 1e-4, q - 1e-9, q, *[q + 1e-9, q + 1e-4] * (q < 1 or metric != "jnw")]
        images = [gpurt.render(**named(metric, each), **disk, samples=1) for each in values]
        first, *others = (image.intensity for image in images)
        assert first.max() > 0 and abs(others - first).max() < 2e-3 * first.max()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (named("kerr-newman", 0.9) | {"spin": 0.5}, "no horizon at spin"),
        (named("simpson-visser", 1) | {"spin": 0.5}, "needs B = f and R = r"),
        (named("jnw", 0), "from 0.01 to 1"),
        (named("simpson-visser", 300), "throat at 300"),
        ({"metric": "jnw", "metric_areal": "r + 1"}, "has its own"),
        ({"metric": "1 - 2/r", "metric_areal": "2*r"}, "not flat"),
        ({"metric": "1 - 2/r", "metric_radial": "0.5"}, "not flat"),
        ({"metric": "exp(-2/r)", "metric_areal": "r*exp(1/r)"}, "two sides differ"),
        ({"metric": "1 - 2/r + alpha/r^2"}, "give metric_alpha"),
        ({"metric": "1 - 2/r + 1/(q*r^2)"}, "metric"),
        ({"metric": "1 + 2/r"}, "stable orbits"),
        (named("reissner-nordstrom", 1.02) | {"camera_distance": 0.55}, "trapped"),
        (named("jnw", 0.3) | {"disk": "lamp-post"}, "light comes back"),
        (named("jnw", 0.7) | {"camera_distance": 1}, "camera_distance"),
        (named("jnw", 0.7) | {"disk": "riaf"}, "metric"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(gpurt.InputError, match=message):
        Scene(**options)


def test_a_metric_whose_light_comes_back_has_no_line():
    with pytest.raises(gpurt.InputError, match="twice in one image"):
        gpurt.line_profile(Scene(**named("reissner-nordstrom", 1.2)), [0, 1])


@pytest.mark.parametrize(
    ("options", "end"), [(named("simpson-visser", 3.5), 0.01), (named("reissner-nordstrom", 2), 1)]
)
def test_a_fall_ends_at_a_throat_or_where_it_would_turn_back(tmp_path, options, end):
    scene = Scene(**options, camera_distance=9, camera_motion="fall", disk="none", sky="grid")
    gpurt.animate(scene, "film", frames=3, res=8)
    last = gpurt.load_scene(max(tmp_path.glob("film/*.png")))
    assert last.camera_distance == pytest.approx(end, rel=0.01)
