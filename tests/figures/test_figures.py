import json
import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gpurt
from gpurt.figures import rays
from gpurt.figures.annotated import annotated_figure
from gpurt.figures.style import drawing
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import configure

from support import B_CRITICAL, pixels_of


@pytest.mark.slow
def test_the_paper(cli):
    Image.new("P", (30, 20)).save("eht.gif")
    assert cli("paper -o out --eht-image eht.gif")[0] == 0
    results = json.loads(Path("out/results.json").read_text())
    assert results["convergence_slopes"] == pytest.approx([4] * 4, abs=0.15)
    assert abs(results["critical_impact_parameter"] - B_CRITICAL) < 3e-14
    # The deflection's next terms are 15π / (16 b²) and 16 / (3 b³).
    b = results["impact_parameter_at_3_degrees"]
    assert results["weak_field_error_at_3_degrees"] == pytest.approx(
        (15 * np.pi / 16 / b**2 + 16 / 3 / b**3) / np.radians(3), rel=0.01
    )
    assert sorted(os.listdir("out")) == sorted(
        [*results["figures"], *results["points"], "results.json"]
    )
    assert results["figure_numbers"] == [1, 3, 4, 5, 7, 8, 9, 10]
    bent = np.genfromtxt("out/deflection.csv", delimiter=",", names=True)
    assert bent["rk4"] == pytest.approx(gpurt.deflection(bent["b"], "exact"), abs=1e-5)
    paths = np.genfromtxt("out/trajectories.csv", delimiter=",", names=True)
    assert paths["r"][paths["b"] == 4].min() == pytest.approx(3.35026174, abs=1e-5)
    shift = np.load("out/rotating-disks.npz")["b_redshift"]
    left, right = map(np.nanmean, np.array_split(shift, 2, axis=1))
    assert left < 0.8 < 1 < right  # it turns clockwise
    assert all(pixels_of(f"out/{name}").std() > 10 for name in results["figures"])


def test_the_paper_checks_its_input_first(cli):
    assert [cli(f"paper -o out {flag}")[0] for flag in ("--eht-image no.png", "--format bmp")] == [
        2,
        2,
    ]
    assert not os.path.exists("out")


def test_ray(cli):
    status, text, _ = cli("ray 5 2.6 1M --json --plot paths.pdf")
    wide, looping, captured = json.loads(text)
    assert (status, wide["fate"], looping["loops"], captured["fate"]) == (
        0,
        "escapes",
        1,
        "captured",
    )
    assert wide["deflection"]["rk4"] == pytest.approx(0.59039578760582732, abs=1e-12)
    assert captured["closest_approach"] is None
    assert Path("paths.pdf").read_bytes().startswith(b"%PDF")
    assert "4.3944253" in cli("ray 5")[1]


def test_axes_and_the_critical_curve_follow_the_view():
    view = {
        "res": "60x40",
        "fov": 12,
        "center": (1, 0),
        "spin": 0.9,
        "rotation": "cw",
        "contours": "critical",
    }
    axes = annotated_figure(Plan(*configure(view))).axes[0]
    assert (*axes.get_xlim(), *axes.get_ylim()) == pytest.approx((-5, 7, -4, 4))
    assert axes.lines[0].get_xdata() == pytest.approx(-gpurt.critical_curve(0.9, 80)[0])
    on_sky = annotated_figure(Plan(*configure({"preset": "m87", "res": 32}))).axes[0]
    assert on_sky.get_xlim() == pytest.approx((64, -64))
    assert "µas" in on_sky.get_xlabel()


@pytest.mark.parametrize("shading", ["blackbody", "paper", "intensity", "redshift", "order"])
def test_annotate(cli, shading):
    assert (
        cli(f"render --res 48 --shading {shading} --contours radius,redshift,flux,critical")[0] == 0
    )
    assert pixels_of("blackhole.png")[0, 0].tolist() == [255, 255, 255]


def test_a_figure_traces_once_for_each_kind_of_layer(monkeypatch):
    passes, assemble = [], Plan.assemble
    monkeypatch.setattr(Plan, "assemble", lambda *task: passes.append(task[1]) or assemble(*task))
    annotated_figure(
        Plan(*configure({"preset": "m87", "res": 32, "contours": "radius,redshift,flux"}))
    )
    assert len(passes) == len(set(passes)) == 2


def test_arrows_point_along_the_rays():
    figure, _ = rays.trajectories_figure()
    for axes in figure.axes:
        (tail, height), (head, _) = axes.texts[0].xyann, axes.texts[0].xy
        assert (len(axes.texts), head < tail, height > 2) == (3, True, True)


def test_the_thin_ring_has_no_contour_lines():
    plan = Plan(*configure({"shading": "redshift", "contours": "redshift", "res": 600}))
    with drawing():
        direct, second = annotated_figure(plan).axes[0].collections
    x, y = np.vstack([path.vertices for path in second.get_paths()]).T
    assert direct.get_paths() and (y < -2).any() and not (y > 0.2).any()
    assert np.hypot(x, y).min() > 2.7


def test_axes_in_m():
    def figure(axes):
        options = {"r_out": 9, "fov": 20, "contours": "radius", "side_view": True, "axes": axes}
        with drawing():
            return annotated_figure(Plan(*configure(options, {"res": 60})))

    in_rs, in_m = ([a for a in figure(axes).axes if a.get_title()] for axes in ("rs", "m"))
    assert (in_m[0].get_xlim(), in_m[0].get_xlabel()) == ((-20, 20), "$x$ ($M$)")
    assert "from 6 to 18 $M$" in in_m[0].get_title()
    assert max(float(text.get_text()) for text in in_m[0].texts) > 12
    for short, long in zip(in_rs[1].lines, in_m[1].lines, strict=True):
        np.testing.assert_allclose(long.get_xydata(), 2 * short.get_xydata(), atol=1e-9)


def test_a_logarithmic_colour_scale(backend):
    scene = gpurt.Scene(preset="m87", colormap="gray", color_scale="log", color_decades=4)
    view = {"res": 48, "samples": 2, "backend": backend}
    light = gpurt.render_stack([scene], depth=32, **view)[0, ..., 0]
    expected = 255 * np.clip(1 + np.log10(light + 1e-30) / 4, 0, 1)
    assert abs(gpurt.render(scene, **view).rgb[..., 0] - expected).max() < 0.8
    with drawing():
        image = annotated_figure(Plan(*configure(scene, {"res": 16}))).axes[0].images[0]
    assert image.norm(image.norm.vmax / 100) == pytest.approx(0.5)
