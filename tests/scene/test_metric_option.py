"""What follows from f(r), and what is refused."""

import json
import math
import pickle
import re

import numpy as np
import pytest
from astropy.io import fits
from hypothesis import given
from hypothesis import strategies as st

import gpurt
from gpurt import Scene
from gpurt.scene.groups.hole import hole_of

from support import ROOT, most_apart, static

CHARGED = Scene(metric="reissner-nordstrom", metric_parameter=0.8)


@pytest.mark.parametrize("q", [0, 1e-4, 0.5, -0.8, 0.99, 1 - 1e-7, 1 - 1e-12, 1])
@pytest.mark.parametrize("metric", ["Reissner–Nordström", "f(r) = 1 − 2*M/r + Q²/r²"])
def test_the_radii_of_a_charged_hole(metric, q):
    found = gpurt.radii(metric=metric, metric_parameter=q)
    sphere = (3 + math.sqrt(9 - 8 * q * q)) / 2
    isco = np.roots([1, -6, 9 * q * q, -4 * q**4]).real.max()
    f = 1 - 2 / sphere + (q / sphere) ** 2
    expected = [1 + math.sqrt(1 - q * q), sphere, sphere / math.sqrt(f), isco]
    assert 2 * np.array(found[:4]) == pytest.approx(expected, abs=1e-8)
    energy = (1 - 2 / isco + (q / isco) ** 2) / math.sqrt(1 - 3 / isco + 2 * (q / isco) ** 2)
    assert found.efficiency == pytest.approx(1 - energy, abs=1e-8)


@pytest.mark.parametrize("q", [-2, 0.01, 0.5, 1])
def test_a_formula_that_is_lost_to_rounding_far_away(q):
    usual, rearranged = (
        gpurt.radii(metric=gauss_bonnet, metric_parameter=q)
        for gauss_bonnet in (
            "1 + r^2/(2*q) * (1 - sqrt(1 + 8*M*q/r^3))",
            "1 - 4*M/r / (1 + sqrt(1 + 8*M*q/r^3))",
        )
    )
    assert usual == pytest.approx(rearranged, abs=1e-8)
    assert 2 * usual.horizon == pytest.approx(1 + math.sqrt(1 - q), abs=1e-8)


def test_the_radii_of_kerr(cli):
    assert gpurt.radii() == pytest.approx([1, 1.5, 27**0.5 / 2, 3, 1 - (8 / 9) ** 0.5, 39.69], 1e-3)
    found = json.loads(cli("radii --spin 0.998 --inclination 90 --json")[1])
    assert found["efficiency"] == pytest.approx(0.321, abs=1e-3)
    x, _ = gpurt.critical_curve(0.998, 90, 721)
    assert found["critical_impact_parameter"] == pytest.approx(-x.min())
    assert "last stable orbit" in cli("radii --metric bardeen --metric-parameter 0.5")[1]


@given(st.floats(0, 0.76))
def test_the_page_thorne_flux_of_bardeens_hole(q):
    def f(r):
        return 1 - 2 * r**2 / (r**2 + q**2) ** 1.5

    hole = hole_of(Scene(metric="bardeen", metric_parameter=q))
    assert 2 * hole.isco == pytest.approx(static.isco(f, 2 * hole.isco), abs=1e-8)
    radii = hole.isco * np.array([1.01, 1.5, 30, 1e4])
    expected = [static.page_thorne(f, 2 * r, 2 * hole.isco) for r in radii]
    assert hole.page_thorne_flux(radii) / expected == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize(
    "metric",
    [
        CHARGED.given,
        pytest.param({"metric": "1 - 30/r + 200/r^2"}, marks=pytest.mark.slow),
        {"metric": "1 - 0.4/r"},
        {"metric": "1 - 2/r - 1.63/r^3 - 5.64*exp(-(r-3)^2)"},  # its last ring is below rounding
    ],
)
def test_pictures_add_up_to_the_spectrum(metric):
    scene = Scene(**metric, disk="page-thorne", mass=10, mdot=1e-9, r_out=80, frequency="0.1 keV")
    for res in (5, 100):
        total = gpurt.render(scene, res=res).intensity.sum()
        assert total / gpurt.spectrum(scene, scene.frequency) == pytest.approx(1, rel=0.003)


def test_an_image_with_a_fold_has_no_transfer_function():
    with pytest.raises(gpurt.InputError, match="twice in one image"):
        gpurt.line_profile(Scene(metric="1 - 2/r + 1.13*exp(-(r-3)^2) - 12*exp(-r)"), [0, 1])


def test_the_mass_in_a_formula_only_scales_the_lamp_post():
    edges = np.linspace(0, 1.5, 31)
    lamp = {"disk": "lamp-post", "inclination": 40}
    own = gpurt.line_profile(Scene(**lamp, source_height=2, r_in=1.5, r_out=20), edges)
    large = Scene(**lamp, metric="1 - 6/r", source_height=6, r_in=4.5, r_out=60)
    assert gpurt.line_profile(large, edges) == pytest.approx(own, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metric": "1 - 2/r - 1e-20*r^2"}, "not flat"),
        ({"metric": "1 - 2/r + r^2/400"}, "not flat"),
        ({"metric": "0.99999 - 2/r"}, "not flat"),
        ({"metric": "1 - 4/r^2"}, "no stable orbits"),
        ({"metric": "1 - 4*exp(-r)/r^3"}, "no stable orbits"),
        ({"metric": "1 - 2/r - 0.5*exp(-(r - 8)^2/4)", "spin": 0.1}, "several photon spheres"),
        ({"metric": "1 - 2/r + 0.01*abs(r - 5)/r^2"}, "not smooth"),
        ({"metric": "1 - 2000/r"}, "horizon at 2000"),
        ({"metric": "1 - 2*exp(-r/30)/r", "r_out": 100}, "stable orbits end at"),
        ({"metric_parameter": 0.5}, "^metric_parameter"),
        ({"metric": "bardeem"}, "bardeen"),
        ({"metric": "1 - 2M/r + q^2/4r^2"}, "two ways"),
        ({"metric": "1 - 2*M/(r"}, "brackets"),
        ({"metric": "1 - 2*a/r"}, "'a' is none"),
        ({"metric": "1 - gamma(r)"}, "no functions but"),
        ({"metric": "1 - r.real"}, "a formula of"),
        ({"metric": "open('made', 'w')"}, "which has no"),
        ({"metric": "1 if r else 2"}, "a formula such as"),
        ({"metric": "9^9^9^9^9"}, "not flat"),
        ({"metric": "-" * 400 + "1"}, "nested"),
        ({"metric": "1" + "+0" * 1000}, "2000 characters"),
        ({"metric": {"terms": [1]}}, "damaged"),
        ({"metric": {"terms": [2, 1], "horizon": 2, "roots": 0, "q": 0}}, "does not rise"),
        ({"metric": lambda r: r.nothing}, "function failed"),
        ({"metric": lambda r: 1 - 2 / r, "metric_parameter": 1}, r"f\(r, q\)"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(gpurt.InputError, match=message):
        Scene(**options)


@given(st.text("rMq0129.+-*/^() exp", max_size=14))
def test_any_text_is_a_metric_or_is_refused(text):
    try:
        assert gpurt.radii(metric=f"1 - 2/r + {text}").horizon > 0
    except gpurt.InputError as error:
        assert "metric" in str(error)


@pytest.mark.parametrize(
    "metric",
    [
        "1 - 2*M/r + q**2/r**2",
        lambda r, q: 1 - 2 / r + q * q / r**2,
        lambda r, M, q: 1 - 2 * M / r + math.pow(q / r, 2),
    ],
)
@pytest.mark.parametrize("ending", ["png", "jpg", "fits"])
def test_a_picture_keeps_its_metric(metric, ending):
    scene = Scene(metric=metric, metric_parameter=0.8, disk="page-thorne", mdot=1, r_out=7)
    image = gpurt.render(scene, res=32)
    stored = gpurt.load_scene(image.save(f"a.{ending}"))
    assert pickle.loads(pickle.dumps(stored)) == scene
    assert most_apart(gpurt.render(stored, res=32).rgb, image.rgb) == 0
    assert gpurt.radii(scene.replace(metric_parameter=0.6)).horizon == pytest.approx(0.9)
    if ending == "fits":
        assert fits.getheader("a.fits")["METRIC"] == ("function" if callable(metric) else metric)
    if callable(metric):
        with pytest.raises(gpurt.InputError, match="give the function again"):
            stored.replace(metric_parameter=0.6)


def test_rays(cli):
    b = np.array([2.2, 2.3, 3, 100])
    stepped, exact = (gpurt.deflection(b, way, **CHARGED.given) for way in ("rk4", "exact"))
    assert stepped == pytest.approx(exact, abs=1e-9, nan_ok=True)
    assert exact[-1] == pytest.approx(4 / 200 + 0.75 * np.pi * (5 - 0.64) / 200**2, rel=5e-4)
    assert gpurt.trajectory(2.2, **CHARGED.given).r[-1] == pytest.approx(0.8)
    flags = "--metric reissner-nordstrom --metric-parameter 0.8 --json --plot rays.png"
    captured, bent = json.loads(cli(f"ray 2.2 3 {flags}")[1])
    assert (captured["fate"], list(bent["deflection"])) == ("captured", ["rk4", "exact"])
    r = bent["closest_approach"]
    assert r / math.sqrt(1 - 1 / r + 0.16 / r**2) == pytest.approx(3)
    with pytest.raises(gpurt.InputError, match="for this metric"):
        gpurt.deflection(3, "weak", metric="hayward")


def test_sweeps_and_films(tmp_path):
    sweep = {"metric": ["hayward", "1 - 2*M/r + q**2/r**2"], "metric_parameter": [0.2, 0.7]}
    job = {"res": 16, "sweep": sweep, "output": "{metric}-{metric_parameter}.png"}
    gpurt.run_batch(job, "frames")
    assert gpurt.load_scene("frames/1-2xM_r+q^2_r^2-0.7.png").metric == sweep["metric"][1]
    gpurt.animate(CHARGED, "film", vary={"metric_parameter": (0, 1)}, frames=3, res=16)
    frames = sorted(tmp_path.glob("film/*.png"))
    assert [gpurt.load_scene(frame).r_in for frame in frames][::2] == pytest.approx([3, 2])


@pytest.mark.parametrize(
    "written",
    [
        "1-2M/r+q^2/r^2",
        "1 − 2M/r + Q²/r²",
        "F(r)=1 - 2 M / r + q^{2}/r^{2}",
        r"$f(r) = 1-\frac{2M}{r}+\frac{Q^2}{r^2},$",
        r"\left(1 - \dfrac{2\,m}r\right) + q^2 r^{-2}",
        "lambda r, q: 1 - 2/r + np.exp(2*np.log(q/r))",
        "1 - r_s/r + (q/r)(q/r)",
        "1 - 2GM/(c^2 r) + q²r⁻²",
        "1 - 2Mr²/(r²)^1.5 + Exp[2Log[q/r]]",
        r"1 - 2/\sqrt{r^2} + \sqrt[3]{q^6}/√(r⁴)",
        "𝑓(𝑟) = 1 − 2𝑀/𝑟 + ½ · 2𝑞²/𝑟²",
        "1 + q^2/r^2" + " - 2*M/(60*r)" * 60,
    ],
)
def test_formulas_as_people_write_them(written):
    scene = Scene(metric=written, metric_parameter=0.8)
    assert gpurt.radii(scene) == pytest.approx(gpurt.radii(CHARGED), rel=1e-8)
    assert scene.metric.isascii() and Scene(**scene.to_dict()) == scene


@pytest.mark.parametrize(
    "written",
    [
        *("1 - 2/r + 1/2r^3", "1 - 2e^-2r/r", "1 - 2/r + q2/r2", "1 - 2/r + c/r^2", "1 - 2 3/r"),
        *(r"1 - 2/r \pm q", r"1 - \frac{2M}{r", "1 - 2/r + ln r/r^3", "1 - __import__(r)"),
    ],
)
def test_formulas_that_could_be_misread(written):
    with pytest.raises(gpurt.InputError, match=r"^metric = .*must be a formula"):
        Scene(metric=written)


def test_the_manuals_table_can_be_pasted():
    page = (ROOT / "docs/metrics.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `([a-z-]+)` \| (1 − [^|]*q[^|]*) \|", page, re.M)
    assert len(rows) >= 3
    for name, formula in rows:
        pasted, named = (gpurt.radii(metric=m, metric_parameter=0.5) for m in (formula, name))
        assert pasted == pytest.approx(named, rel=1e-10)
    assert Scene(metric="Schwarzschild") == Scene()


@pytest.mark.parametrize("peak", ["0.01*exp(-1e6*(r-8)^2)", "1e-4*exp(-100*(r-90)^2)"])
def test_a_narrow_peak_is_not_passed_over(peak):
    with pytest.raises(gpurt.InputError, match="sharp peak"):
        Scene(metric=f"1 - 2/r + {peak}")


def test_a_parameter_of_zero_overrides_a_functions_default():
    def charged(r, q=0.8):
        return 1 - 2 / r + q * q / r**2

    given = gpurt.radii(metric=charged, metric_parameter=0)
    assert given.critical_impact_parameter == pytest.approx(27**0.5 / 2)
    assert gpurt.radii(metric=charged) == pytest.approx(gpurt.radii(CHARGED))
    assert gpurt.deflection(3, metric=charged) == pytest.approx(
        gpurt.deflection(3, **CHARGED.given)
    )
    with pytest.raises(gpurt.InputError, match=r"f\(r, q\)"):
        Scene(metric=lambda r, charge=0.8: charged(r, charge), metric_parameter=0)
