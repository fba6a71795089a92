"""What a teacher does with the page, on a desk and on a phone."""

import contextlib
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import gpurt
from gpurt.batch.paths import read_path
from gpurt.cli import run
from gpurt.scene.presets import PRESETS
from gpurt.scene.settings import ALL_OPTIONS, HARDWARE
from gpurt.viewer.words import LABELS, PRESET_TITLES

from support import ROOT, most_apart, pixels_of
from support.pages import enter, expect, opened, options, shown

pytestmark = pytest.mark.filterwarnings("ignore:(the picture is nearly|doppler does nothing)")
SIZES = {"desk": (760, 420), "phone": (360, 640)}


@pytest.fixture(params=["desk", pytest.param("phone", marks=pytest.mark.slow)])
def visit(browser, request):
    """Opens a viewer on some options."""

    with contextlib.ExitStack() as stack:

        def page_of(**scene):
            viewer = stack.enter_context(gpurt.view(browser=False, **scene))
            touch = {"has_touch": request.param == "phone"}
            page = stack.enter_context(opened(browser, viewer.url, *SIZES[request.param], **touch))
            shown(page)
            return page

        yield page_of


def assert_shows(page, **scene):
    options(page, lambda now: now == scene)
    height, width, _ = (picture := shown(page)).shape
    assert most_apart(picture, gpurt.render(**scene, res=(width, height)).rgb) == 0


def slide(page, name, value):
    page.locator(f".control:has(#option-{name}) input[type=range]").fill(str(value))


def slider(page, name):
    return page.locator(f".control:has(#option-{name}) input[type=range]")


def click_at(page, x, y, fov):
    box = page.locator("#picture").bounding_box()
    scale = box["width"] / fov
    page.mouse.click(box["width"] / 2 + x * scale, box["height"] / 2 - y * scale)


def test_every_option_has_words_and_every_preset_a_thumbnail():
    assert LABELS.keys() == ALL_OPTIONS.keys() - set(HARDWARE)
    assert not any("_" in label for label in LABELS.values())
    assert PRESET_TITLES.keys() == {"", *PRESETS}
    for name in PRESET_TITLES:
        assert pixels_of(ROOT / f"gpurt/viewer/thumbnails/{name or 'default'}.jpg").max() > 100


def test_it_opens_on_the_best_preset_and_offers_the_others(visit, cpu):
    page = visit()
    assert_shows(page, preset="blaze")
    expect(page.locator("[data-preset=blaze]")).to_have_attribute("aria-pressed", "true")
    address = page.locator("[data-preset=nasa] span").evaluate("(own) => own.style.backgroundImage")
    assert page.request.get(address.split('"')[1]).headers["content-type"] == "image/jpeg"
    page.click("[data-preset=nasa]")
    assert_shows(page, preset="nasa")
    for control in ("#play", "#fall", "#fit", "#reset", "#fold"):
        expect(page.locator(control)).to_be_in_viewport(ratio=0.99)
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]


def test_distance_exposure_and_doppler_are_at_hand_and_reset_undoes_them(visit):
    page = visit(r_out=8)
    for name, words in (("camera_distance", "Distance"), ("doppler", "Doppler effect")):
        expect(page.locator(f"#front label[for=option-{name}]")).to_contain_text(words)
    expect(slider(page, "saturation")).to_have_value("2.2")
    slide(page, "camera_distance", 1.3)
    slide(page, "exposure", 1)
    slide(page, "doppler", 0.5)
    assert_shows(page, r_out=8, camera_distance=20, exposure=1, doppler=0.5)
    page.uncheck("#option-gravity")
    slide(page, "camera_distance", 2.5)
    changed = {"exposure": 1, "doppler": 0.5, "gravity": False, "camera_distance": "infinity"}
    assert_shows(page, r_out=8, **changed)
    page.click("#reset")
    assert_shows(page, r_out=8)


@pytest.mark.parametrize("scene", [{"r_out": 8}, {"preset": "cinema"}], ids=["far", "near"])
def test_zooming_in_does_not_end_in_black_and_fit_brings_the_hole_back(visit, scene):
    page = visit(**scene)
    page.focus("#picture")
    for _ in range(60):
        page.keyboard.press("+")
    expect(page.locator("#notices")).to_contain_text("the shadow would fill the view")
    assert shown(page).max() > 100
    enter(page, "camera_distance", "1.01")
    enter(page, "camera_yaw", "40")
    options(page, lambda now: "camera_yaw" in now)
    page.click("#fit")
    assert_shows(page, **scene, **{} if "preset" in scene else {"camera_distance": 16})


def test_the_fall_passes_the_horizon(visit):
    page = visit(r_out=8, sky="grid")
    page.evaluate(  # a clock that runs ten times as fast
        "{ const own = requestAnimationFrame;"
        "window.requestAnimationFrame = (step) => own((now) => step(10 * now)); } 0"
    )
    page.click("#fall")
    expect(page.locator("#notices")).to_contain_text("inside the horizon")
    inside = options(page, lambda now: now.get("camera_distance") == 0.6)
    assert inside["camera_motion"] == "fall"
    assert_shows(page, **inside)
    page.click("#fit")
    assert_shows(page, r_out=8, sky="grid", camera_distance=16)


def test_play_keeps_a_loop_of_frames_that_have_every_pixel(visit):
    page = visit(turbulence=1, r_out=8)
    size = shown(page).shape
    page.evaluate(
        """{ const canvas = document.getElementById("picture"); window.widths = new Set();
        const note = () => /keep|loop/.test(canvas.dataset.state) && widths.add(canvas.width);
        new MutationObserver(note).observe(canvas, { attributes: true });
        const own = WebSocket.prototype.send; window.sent = [];
        WebSocket.prototype.send = function (text) { sent.push(text); own.call(this, text); };
        } 0"""
    )
    page.click("#play")
    page.wait_for_selector("#picture[data-state=looping]")
    sent = page.evaluate("sent.length")
    first = options(page)["time"]
    options(page, lambda now: now["time"] != first)
    assert page.evaluate("[sent.length, ...widths]") == [sent, size[1]]
    page.click("#play")
    height, width, _ = (picture := shown(page)).shape

    def is_shown(view):
        return not most_apart(picture, gpurt.render(**view, res=(width, height)).rgb)

    paused = options(page, is_shown)  # once the address has caught up with the last frame
    assert 0 <= paused["time"] < paused["turbulence_period"]


def test_play_loops_a_flare_and_adds_no_turbulence(visit):
    page = visit(disk="none", spot_flux=1, inclination=40)
    page.set_viewport_size({"width": 360, "height": 400})
    page.click("#play")
    page.wait_for_selector("#picture[data-state=looping]")
    assert "turbulence" not in options(page, lambda now: "time" in now)


def test_kept_views_become_a_path_that_animate_follows(visit):
    page = visit(r_out=8, camera_distance=20, sky="grid")
    page.click("#film summary")
    expect(page.locator("#save-path")).to_be_disabled()
    page.click("#keep")
    enter(page, "inclination", "40")
    enter(page, "fov", "12")
    options(page, lambda now: "fov" in now)
    page.click("#keep")
    page.reload()
    page.click("#film summary")
    page.locator("#key-list input").nth(1).fill("1")
    page.locator("#key-list input").nth(1).blur()
    with page.expect_download() as download:
        page.click("#save-path")
    download.value.save_as("keys.csv")
    assert read_path("keys.csv")["inclination"].seconds.tolist() == [0, 1]
    command = shlex.split(page.inner_text("#path-message code"))[1:-2]
    assert run([*command, "--res", "48x32", "--fps", "2", "-o", "frames"]) == 0
    end = gpurt.load_scene(max(Path("frames").glob("*.png")))
    assert (end.inclination, end.r_out, end.sky) == (40, 8, "grid")
    assert end.fov == pytest.approx(12)
    page.click("[aria-label='Go to key 1']")
    assert_shows(page, r_out=8, camera_distance=20, sky="grid")


def test_the_card_tells_of_the_crossing_that_gives_most_light(visit):
    """Under the shadow, a ray passes the near side's faint rim, and then the bright far side."""
    page = visit(preset="cinema", position_angle=0, center=(0, 0), fov=24, camera_azimuth=130)
    click_at(page, 0, -3.2, 24)
    expect(page.locator("#ray-story")).to_contain_text("underside of the disk's far side")
    assert page.locator("#ray-hits td.main").first.inner_text() == "1"
    assert float(page.locator("#ray-hits td.main").last.inner_text()) > 80
    for view in ("side", "top"):
        for part in ("camera", "arrow", "sphere", "main"):
            assert page.locator(f"#ray-{view} .{part}").count()
    expect(page.locator("#ray-terms")).to_contain_text(re.compile("frequency.*delay", re.S))


def test_the_card_keeps_its_ray_when_the_window_turns(visit):
    page = visit(fov=16)
    click_at(page, 1, 4, 16)
    expect(page.locator("#ray-story")).to_contain_text("top of the disk's far side")
    title, cells = page.inner_text("#ray-title"), page.inner_text("#ray-hits")
    before = page.locator("#marker").get_attribute("style")
    page.set_viewport_size(dict(zip(("height", "width"), page.viewport_size.values(), strict=True)))
    expect(page.locator("#marker")).not_to_have_attribute("style", before)
    assert (page.inner_text("#ray-title"), page.inner_text("#ray-hits")) == (title, cells)
    box, marker = (page.locator(name).bounding_box() for name in ("#picture", "#marker"))
    place = np.array([marker["x"] + 7 - box["width"] / 2, box["height"] / 2 - marker["y"] - 7])
    np.testing.assert_allclose(place * 16 / box["width"], (1, 4), atol=0.1)
