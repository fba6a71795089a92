"""The page, driven in a real browser."""

import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gpurt
from gpurt.cli import run
from gpurt.scene.settings import ALL_OPTIONS, HARDWARE

from support import most_apart, pixels_of
from support.pages import enter, expect, opened, options, shown

WIDTH, HEIGHT = 500, 480  # of the picture, beside the panel


@pytest.fixture
def page(browser):
    with (
        gpurt.view(gpurt.Scene(inclination=80, fov=16), browser=False) as viewer,
        opened(browser, viewer.url, WIDTH + 300, HEIGHT, permissions=["clipboard-read"]) as page,
    ):
        shown(page)
        yield page


def assert_shows(page, **scene):
    assert most_apart(shown(page), gpurt.render(**scene, res=(WIDTH, HEIGHT)).rgb) == 0


def drop(page, path, name=None):
    transfer = page.evaluate_handle(
        """([bytes, name]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([new Uint8Array(bytes)], name));
            return transfer;
        }""",
        [list(Path(path).read_bytes()), name or path],
    )
    page.dispatch_event("#stage", "drop", {"dataTransfer": transfer})


def test_drag_scroll_reload_and_back(page):
    assert_shows(page, inclination=80, fov=16)
    page.mouse.move(250, 200)
    page.mouse.down()
    page.mouse.move(250, 320, steps=6)
    page.mouse.up()
    options(page, lambda now: now.get("inclination") == 50)
    assert_shows(page, inclination=50, fov=16)

    page.wait_for_timeout(1000)  # so that the scroll gets an entry of its own in the history
    page.mouse.wheel(0, -200)
    closer = options(page, lambda now: now["fov"] < 16)
    page.reload()
    assert_shows(page, **closer)
    page.go_back()
    options(page, lambda now: now["fov"] == 16)
    assert_shows(page, inclination=50, fov=16)


def test_a_sideways_drag_flies_round_and_idle_controls_are_grey(page):
    control = page.locator(".control:has(#option-camera_azimuth)")
    expect(control).to_have_class(re.compile(r"\bidle\b"))
    expect(control).to_contain_text("Needs a sky, a spot or turbulence")
    page.select_option("#option-sky", "grid")
    expect(control).not_to_have_class(re.compile(r"\bidle\b"))
    page.mouse.move(300, 200)
    page.mouse.down()
    page.mouse.move(180, 200, steps=6)
    page.mouse.up()
    options(page, lambda now: now.get("camera_azimuth") == 30)
    assert_shows(page, inclination=80, fov=16, sky="grid", camera_azimuth=30)


def test_every_option_has_a_control_and_a_bad_value_is_shown_by_it(page):
    for name in ALL_OPTIONS:
        assert page.locator(f"#option-{name}").count() == (name not in HARDWARE), name
    enter(page, "spin", "0.9")
    options(page, lambda now: "spin" in now)
    page.select_option("#option-shading", "redshift")
    options(page, lambda now: "shading" in now)
    good = {"inclination": 80, "fov": 16, "spin": 0.9, "shading": "redshift"}
    assert_shows(page, **good)

    enter(page, "spin", "<img src=x>")
    expect(page.locator("#option-spin-message")).to_contain_text("<img src=x>")
    assert page.locator("img").count() == 0
    enter(page, "r_in", "9")
    expect(page.locator("#option-r_in-message")).to_contain_text("r_out")
    assert_shows(page, **good)

    enter(page, "spin", "0.9")
    enter(page, "r_out", "12")  # which makes the waiting r_in right
    options(page, lambda now: "r_in" in now)
    expect(page.locator("#option-r_in-message")).to_be_empty()
    assert_shows(page, **good, r_in=9, r_out=12)


def test_a_formulas_parameters_get_sliders(page):
    formula = "1 - 2*M/r + alpha/r^2"
    enter(page, "metric", formula)
    expect(page.locator("#option-metric-message")).to_contain_text("give metric_alpha")
    page.get_by_role("slider", name="Its parameter alpha").fill("0.5")
    options(page, lambda now: now.get("metric") == formula and now.get("metric_alpha") == 0.5)
    assert_shows(page, inclination=80, fov=16, metric=formula, metric_alpha=0.5)
    page.reload()
    expect(page.locator("#option-metric_alpha")).to_have_value("0.5")


def test_a_click_shows_the_ray(page):
    page.mouse.click(250, 115)
    expect(page.locator("#ray-story")).to_contain_text("far side")
    cells = [float(text) for text in page.locator("#ray-hits td").all_inner_texts()]
    hits = gpurt.trace(gpurt.Scene(inclination=80), 0, 125 * 16 / WIDTH)
    np.testing.assert_allclose(
        cells[:3] + cells[4:], np.ravel([0, hits.radius, hits.redshift, hits.delay]), rtol=6e-4
    )
    assert cells[3] > 1000
    assert len(page.get_attribute("#ray-side .path", "points").split()) > 20
    page.keyboard.press("Escape")
    page.mouse.click(250, 215)
    expect(page.locator("#ray-story")).to_contain_text("ends in the hole")


def test_keys_and_play(page):
    page.focus("#picture")
    for key in ("ArrowDown", "ArrowDown", "+", "["):
        page.keyboard.press(key)
    now = options(page, lambda now: "position_angle" in now)
    assert now == {"inclination": 76, "fov": 14.4, "position_angle": 2}
    page.keyboard.press("Space")
    options(page, lambda now: now.get("time", 0) > 5)
    page.keyboard.press("Space")

    def is_shown(view):
        return not most_apart(shown(page), gpurt.render(**view, res=(WIDTH, HEIGHT)).rgb)

    options(page, is_shown)  # once the address has caught up with the last frame


def test_a_dropped_picture_gives_its_scene(page):
    scene = {"spin": -0.5, "inclination": 30, "sky": "grid", "center": (1, -1), "fov": 25}
    gpurt.render_to_file(None, "made.png", res=24, **scene)
    drop(page, "made.png")
    options(page, lambda now: "spin" in now)
    assert_shows(page, **scene)

    Image.new("RGB", (4, 4)).save("other.png")
    drop(page, "other.png", "<b>holiday.png")
    expect(page.locator("#notices")).to_contain_text("holiday.png")
    assert page.locator("b").count() == 0
    assert_shows(page, **scene)


def test_what_is_copied_renders_what_is_saved(page):
    name = "it's $(a) sky; <1>.png"
    noise = np.random.default_rng(1).integers(0, 255, (32, 64, 3), np.uint8)
    Image.fromarray(noise).save(name)
    with page.expect_file_chooser() as chooser:
        page.select_option("#option-sky", "upload a file…")
    chooser.value.set_files(name)
    options(page, lambda now: "sky" in now)
    enter(page, "spin", "-0.7")
    enter(page, "r_out", "20M")
    options(page, lambda now: "r_out" in now)

    page.click("#export-open")
    page.fill("#option-res", "333x201")
    with page.expect_download() as download:
        page.click("#save")
    saved = pixels_of(download.value.path())
    assert saved.shape == (201, 333, 3)

    def copied(language):
        page.click(f"[data-language={language}]")
        expect(page.locator("#text-note")).to_be_empty()
        page.click("#copy")
        expect(page.locator("#text-note")).to_contain_text("Copied")
        return page.evaluate("navigator.clipboard.readText()")

    assert run(shlex.split(copied("command"))[1:]) == 0
    assert most_apart(pixels_of("blackhole.png"), saved) == 0
    Path("blackhole.png").unlink()
    exec(copied("python"), {})
    assert most_apart(pixels_of("blackhole.png"), saved) == 0
    assert most_apart(gpurt.render(**tomllib.loads(copied("toml"))).rgb, saved) == 0


def test_a_save_can_be_cancelled(page):
    page.click("#export-open")
    page.fill("#option-res", "60000")
    page.click("#save")
    page.wait_for_selector("#progress:not([value='0'])")
    page.click("#cancel")
    expect(page.locator("#save-message")).to_have_text("Cancelled.")
    page.fill("#option-res", "20")
    with page.expect_download() as download:
        page.click("#save")
    assert pixels_of(download.value.path()).shape == (20, 20, 3)


def test_a_narrow_window(page):
    page.set_viewport_size({"width": 360, "height": 640})
    expect(page.locator("#status")).to_contain_text("360 × ")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    for control in ("#play", "#export-open", "#option-spin"):
        expect(page.locator(control)).to_be_in_viewport(ratio=0.99)
