"""The labels, the side view, the checkerboard and gravity off."""

import numpy as np
import pytest
from matplotlib.text import Text

import gpurt
from gpurt import Fate, InputError, Scene
from gpurt.analysis.parts import ScenePart, shown_at
from gpurt.analysis.ray_path import ray_paths
from gpurt.figures.annotated import annotated_figure
from gpurt.figures.side_view import fan_of
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import configure

from support import B_CRITICAL, centres, linear, most_apart, pixels_of, psnr

ALL_PARTS = {
    "shadow", "photon ring", "far side, top", "far side, underside", "near side",
    "approaching side", "receding side",
}  # fmt: skip


def plan_of(**options):
    return Plan(*configure({"res": (160, 100)} | options))


def labels_of(**options):
    """x and y of the point that each label names."""
    plan = plan_of(labels=True, **options)
    grid, texts = plan.grid, annotated_figure(plan).axes[0].texts
    places = {
        text.get_text(): (np.array(text.xy) - 0.5) * (grid.width, grid.height) for text in texts
    }
    return {text: np.array(grid.point(*place)) for text, place in places.items()}


@pytest.mark.parametrize(
    "view",
    [
        {},
        {"inclination": 100, "rotation": "cw", "position_angle": 30, "camera_azimuth": 100},
        {"preset": "cinema", "spin": 0},
    ],
)
def test_each_label_points_at_its_part(cpu, view):
    labels, scene = labels_of(**view), Scene(**view)
    assert labels.keys() == ALL_PARTS
    assert gpurt.trace(scene.replace(disk="none"), *labels["shadow"]).fate == Fate.CAPTURED
    assert np.hypot(*labels["photon ring"]) == pytest.approx(B_CRITICAL, abs=0.15)
    seen, hidden = ("top", "underside") if scene.inclination < 90 else ("underside", "top")
    for text, order, side in (
        (f"far side, {seen}", 0, -1),
        (f"far side, {hidden}", 1, -1),
        ("near side", 0, 1),
    ):
        azimuth = gpurt.trace(scene, *labels[text], order=order).azimuth
        assert side * np.cos(azimuth - np.radians(scene.camera_azimuth)) > 0.7
    blue, red = (gpurt.trace(scene, *labels[f"{way} side"]) for way in ("approaching", "receding"))
    assert blue.redshift > 1 > 0.8 > red.redshift


@pytest.mark.parametrize(
    ("view", "parts"),
    [
        ({"inclination": 90}, ALL_PARTS - {"near side"}),
        ({"inclination": 0}, {"shadow", "photon ring", "disk"}),
        ({"metric": "simpson-visser", "metric_parameter": 3}, ALL_PARTS ^ {"shadow", "second sky"}),
        ({"disk": "none", "sky": "grid"}, {"shadow", "photon ring"}),
        ({"gravity": False}, {"black ball", "near side", "far side, top"}),
        ({"center": (100, 0), "sky": "grid", "fov": 10}, set()),
        (
            {"preset": "sgra-riaf", "inclination": 70, "res": 40},
            {t for t in ALL_PARTS if "r s" not in t},
        ),
    ],
)
def test_only_what_is_in_the_picture_is_labelled(cpu, view, parts):
    assert labels_of(**view).keys() == parts


def test_the_fan_has_each_kind_of_ray_and_they_end_on_the_disk(cpu, cli):
    plan = plan_of(r_out=10)
    shown = shown_at(plan, *(fan := fan_of(plan)))
    assert set(shown.parts) == set(ScenePart) - {ScenePart.OUT_OF_VIEW, ScenePart.SECOND_SKY}
    for path, part in zip(ray_paths(plan.scene, *fan, shown.hits), shown.parts, strict=True):
        (_, _, before), (x, _, z) = path.points[-2:]
        if part in (ScenePart.FAR_TOP, ScenePart.FAR_UNDERSIDE):
            assert -10 < x < -3 and z == 0 and (before > 0) == (part == ScenePart.FAR_TOP)
        assert (path.fate == Fate.CAPTURED) == (part == ScenePart.SHADOW)
    assert cli("render --side-view --labels --res 160x100 -o figure.png")[0] == 0
    assert pixels_of("figure.png").shape[0] > 1000
    with pytest.raises(InputError, match="side_view"):
        gpurt.render_to_file(None, "aside.png", side_view=True, center=(50, 0), fov=10, res=20)


@pytest.mark.filterwarnings("ignore:camera_azimuth does nothing")
@pytest.mark.parametrize("view", [{}, {"spin": 0.9, "rotation": "cw", "camera_azimuth": 13}])
def test_the_checkerboard_is_that_of_the_hits(backend, view):
    scene = Scene(inclination=30, r_in=3, r_out=9, fov=12, center=(4, 0), disk="power-law", **view)
    run = {"res": (90, 45), "samples": 1, "backend": backend}
    board, plain = (
        linear(gpurt.render(scene, shading=name, **run).rgb[..., 2])
        for name in ("checkerboard", "order")
    )
    x, y = centres(90, 45, 12)
    hits = gpurt.trace(scene, x + 4, y)
    ring, sector = 6 * np.log(hits.radius / 3) / np.log(3), np.degrees(hits.azimuth) / 10
    inner = (hits.order == 0) & (abs(ring % 1 - 0.5) < 0.25) & (abs(sector % 1 - 0.5) < 0.25)
    expected = np.where((ring // 1 + sector // 1) % 2, 0.1, 1)
    assert inner.sum() > 400
    np.testing.assert_allclose(board[inner] / plain[inner], expected[inner], atol=0.01)


@pytest.mark.parametrize("distance", [None, 12])
def test_with_gravity_off_rays_are_straight(backend, distance):
    scene = Scene(gravity=False, spin=0.6, inclination=70, camera_distance=distance)
    x, y = centres(61, 41, 15)
    hits, ball = gpurt.trace(scene, x, y, backend=backend), gpurt.horizon_radius(0.6)
    sin, cos = np.sin(np.radians(70)), np.cos(np.radians(70))
    towards, point = np.array([sin, 0, cos])[:, None, None], np.array([-y * cos, x, y * sin])
    way = point - distance * towards if distance else -towards
    along = -point[2] / way[2]  # to the disk's plane
    radius = np.linalg.norm(point + along * way, axis=0)
    nearest = -(point * way).sum(axis=0) / (way * way).sum(axis=0)
    meets_ball = np.linalg.norm(point + nearest * way, axis=0) < ball
    on_disk = (scene.r_in < radius) & (radius < 7) & ~(meets_ball & (nearest < along))
    on_disk &= along > -1 if distance else True
    expected = np.select([on_disk, meets_ball], [Fate.DISK, Fate.CAPTURED], Fate.ESCAPED)
    assert (hits.fate == expected).all() and (meets_ball & ~on_disk).sum() > 10
    np.testing.assert_allclose(hits.radius[on_disk], radius[on_disk], rtol=5e-5)
    np.testing.assert_allclose(hits.redshift[on_disk], 1, rtol=1e-6)


def test_with_gravity_off_the_sky_is_not_bent_and_the_disk_is_even(backend):
    view = {"camera_distance": 9, "view_angle": 60, "res": (48, 32), "backend": backend}
    off = gpurt.render(gravity=False, sky="grid", disk="none", **view).rgb
    far = gpurt.render(sky="grid", disk="none", **view | {"camera_distance": 1e8}).rgb
    assert not off[15:17, 23:25].any() and most_apart(off[:10], far[:10]) <= 1
    disk = gpurt.render(gravity=False, **view).rgb
    assert disk.max() > 100 and psnr(disk, disk[:, ::-1]) > 50


def test_gravity_off_is_for_pictures(cli):
    scene = Scene(preset="blaze", gravity=False)
    assert not scene.thickness
    with pytest.raises(InputError, match="gravity = off"):
        gpurt.line_profile(Scene(gravity=False), [0, 1, 2])
    assert cli("render --no-gravity --res 16 -o a.fits")[0] == 2
    for more in ({"disk": "riaf"}, {"camera_motion": "fall", "camera_distance": 9}):
        with pytest.raises(InputError, match="needs gravity"):
            Scene(gravity=False, **more)
    assert cli("render --preset fall --no-gravity --res 16 -o a.png")[0] == 0
    assert gpurt.load_scene("a.png").gravity is False


def test_ray_and_radii_say_what_their_rows_are(cli):
    for line in ("ray 5", "radii"):
        rows, meanings = cli(line)[1].split("\n\n")
        for row in rows.splitlines()[1:]:
            name = row.strip().split("  ")[0].removeprefix("deflection, ")
            assert f"\n{name}: " in f"\n{meanings}"


def test_a_figure_with_no_disk_claims_none():
    (axes,) = annotated_figure(plan_of(disk="none", sky="grid")).axes
    assert axes.get_title().endswith("no disk") and not axes.child_axes


def test_labels_keep_clear_of_the_dots_of_a_side_view():
    figure = annotated_figure(plan_of(res=(400, 250), labels=True, side_view=True))
    figure.draw_without_rendering()
    picture = figure.axes[0]
    dots = picture.transAxes.transform(picture.collections[0].get_offsets())
    assert {label.get_text() for label in picture.texts} == ALL_PARTS
    assert not any(Text.get_window_extent(label).count_contains(dots) for label in picture.texts)
