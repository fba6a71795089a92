import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import integrate, ndimage, optimize

import gpurt
from gpurt.compile import stars as compiled_stars
from gpurt.physics.colour import linear_to_srgb

from support import B_CRITICAL, centres, geodesics, linear, most_apart, psnr, slow_on_numpy

BARE = {"disk": "none", "inclination": 90}


def save(pixels, name="sky.png", **options):
    Image.fromarray(np.asarray(pixels, np.uint8)).save(name, **options)
    return name


def directions(height):
    """The unit vector of each texel of a map."""
    longitude, latitude = np.radians(centres(2 * height, height, 360))
    return np.stack(
        [
            -np.cos(latitude) * np.cos(longitude),
            np.cos(latitude) * np.sin(longitude),
            np.sin(latitude),
        ],
        axis=-1,
    )


@pytest.mark.parametrize("spin", [0, 1e-6])
@pytest.mark.parametrize("distance", [1.2, 1.5, 3, 50])
def test_the_shadow_is_a_circle_of_the_right_size(backend, distance, spin):
    radius = np.degrees(np.arcsin(min(B_CRITICAL * np.sqrt(1 - 1 / distance) / distance, 1)))
    radius, res = 180 - radius if distance < 1.5 else radius, 61
    view = {"camera_distance": distance, "projection": "fisheye", "view_angle": 2.6 * radius}
    picture = gpurt.render(
        **BARE, **view, spin=spin, sky=save(np.full((4, 8), 255)), res=res, backend=backend
    ).rgb
    pixels_out = np.hypot(*centres(res, res, res)) - res / 2.6
    assert (picture[pixels_out < -0.75] == 0).all()
    assert (picture[(pixels_out > 0.75) & (pixels_out < 5)] == 255).all()


@pytest.mark.filterwarnings("ignore:inclination does nothing")
def test_a_pinhole_sees_a_45_degree_shadow_from_3():
    alpha = gpurt.render(
        **BARE, camera_distance=3, view_angle=120, res=200, transparent_background=True
    ).alpha
    assert np.sqrt(alpha.sum() / 255 / np.pi) == pytest.approx(
        100 / np.tan(np.radians(60)), abs=0.02
    )


@pytest.mark.parametrize("spin", [0, 0.9])
def test_from_afar_is_as_from_infinity(backend, spin):
    far, infinite = (
        gpurt.render(res=80, fov=16, spin=spin, camera_distance=d, backend=backend).rgb
        for d in (1e5, None)
    )
    assert psnr(far, infinite) > 55


@slow_on_numpy
@pytest.mark.parametrize(
    "view",
    [
        {"camera_distance": 6, "spin": 0.9, "inclination": 60},
        {"camera_distance": 6, "spin": 0.9, "inclination": 60, "rotation": "cw"},
        {"camera_distance": 1.3, "spin": 0, "inclination": 20},
        {"camera_distance": 0.9, "spin": 0.95, "inclination": 100},
    ],
    ids=str,
)
def test_a_panorama_shows_the_sky_where_hamiltons_equations_do(backend, view):
    """The map's colour is its direction, so a pixel tells where its ray went."""
    sky = save(255 * linear_to_srgb(0.5 + 0.5 * directions(256)) + 0.5)
    light = linear(
        gpurt.render(
            disk="none", sky=sky, projection="equirectangular", res=240, backend=backend, **view
        ).rgb
    )
    mirror, looks, checked = np.array([1, -1 if "rotation" in view else 1, 1]), directions(120), 0
    for row, column in [
        (60, 0),
        (59, 239),
        (50, 15),
        (70, 220),
        (0, 9),
        (119, 99),
        (60, 60),
        (40, 190),
        (80, 30),
    ]:
        behind, right, up = looks[row, column] * mirror
        fate, *found = geodesics.follow(
            view["spin"],
            2 * view["camera_distance"],
            np.radians(view["inclination"]),
            (right, up, -behind),
        )
        if fate == "sky":
            assert 2 * light[row, column] - 1 == pytest.approx(found[0] * mirror, abs=0.05)
            checked += 1
        else:
            assert not light[row, column].any()
    assert checked >= 4


def test_looking_away_and_across_the_photon_sphere(backend):
    options = BARE | {
        "sky": "grid",
        "camera_yaw": 180,
        "view_angle": 120,
        "res": 41,
        "backend": backend,
    }
    inside, on, outside = (
        gpurt.render(camera_distance=1.5 + d, **options).rgb for d in (-1e-4, 0, 1e-4)
    )
    assert on.max(axis=2).min() > 80
    assert max(most_apart(inside, on), most_apart(outside, on)) <= 2


@pytest.mark.filterwarnings("ignore:inclination does nothing")
def test_turning_the_camera_moves_the_hole_the_other_way():
    view = {"camera_distance": 30, "view_angle": 90, "res": 100, "transparent_background": True}
    for turn, place in (({"camera_yaw": 20}, (49.5, 31.1)), ({"camera_pitch": 20}, (67.9, 49.5))):
        assert ndimage.center_of_mass(gpurt.render(**BARE, **view, **turn).alpha) == pytest.approx(
            place, abs=0.3
        )


def test_einstein_ring(backend):
    distance, res = 30, 151

    def swept(angle):
        b = distance * np.sin(angle) / np.sqrt(1 - 1 / distance)
        beyond = integrate.quad(lambda u: (b**-2 - u * u + u**3) ** -0.5, 0, 1 / distance)[0]
        return np.pi + gpurt.deflection(b, "exact") - beyond

    radius = (
        res
        / 2
        * np.tan(optimize.brentq(lambda angle: swept(angle) - np.pi, 0.15, 1))
        / np.tan(np.radians(25))
    )
    sky = np.zeros((512, 1024))
    sky[255:257, 511:513] = 255
    picture = gpurt.render(
        **BARE, sky=save(sky), camera_distance=distance, view_angle=50, res=res, backend=backend
    ).rgb
    x, y = centres(res, res, res)
    light, r = linear(picture[..., 0]) * (np.hypot(x, y) > radius * 0.6), np.hypot(x, y)
    for quadrant in (x > abs(y), -x > abs(y), y > abs(x), -y > abs(x)):
        assert np.average(r[quadrant], weights=light[quadrant]) == pytest.approx(radius, abs=0.2)


def test_the_sky_reads_the_right_way_round_outside_the_ring(backend):
    sky = np.zeros((90, 180, 3))
    sky[:, 90:, 0], sky[:45, :, 2] = 255, 255  # red on the right, blue above
    picture = gpurt.render(
        **BARE, sky=save(sky), camera_distance=50, view_angle=70, res=80, backend=backend
    ).rgb
    assert picture[[5, 5, 74, 74], [5, 74, 5, 74]].tolist() == [
        [0, 0, 255],
        [255, 0, 255],
        [0, 0, 0],
        [255, 0, 0],
    ]


@pytest.mark.parametrize("size", [(1024, 2048), (999, 2001)])
def test_fine_detail_averages_out_by_the_ring_the_seam_and_the_poles(backend, size):
    checks = np.indices(size).sum(axis=0) % 2 * 255
    view = BARE | {
        "camera_distance": 4,
        "projection": "equirectangular",
        "camera_pitch": 40,
        "res": 40,  # coarse enough that every pixel spans several checks
        "backend": backend,
    }
    seen = linear(gpurt.render(sky=save(checks), **view).rgb)
    white = linear(gpurt.render(sky=save(np.full((2, 4), 255), "white.png"), **view).rgb)
    assert most_apart(seen, white / 2) < 0.03


@slow_on_numpy
def test_stars_are_seeded_points_that_brighten_when_magnified(backend):
    view = BARE | {
        "sky": "stars",
        "camera_distance": 3000,
        "view_angle": 6,
        "res": 200,
        "depth": 32,
        "backend": backend,
    }
    pictures = [
        tifffile.imread(gpurt.render_to_file(None, "a.tif", sky_seed=seed, **view))[..., 1]
        for seed in (1, 1, 2)
    ]
    r = np.hypot(*centres(200, 200, 200))
    assert (pictures[0] == pictures[1]).all()
    assert (pictures[0] != pictures[2]).any()

    # Sweep the sky past the hole. Lensing keeps surface brightness, so where stars are spread
    # thin, by the Einstein ring at 49 pixels, each must be brighter.
    near, far, sizes = [], [], []
    for angle in range(0, 360, 9):
        light = tifffile.imread(gpurt.render_to_file(None, "a.tif", sky_rotation=angle, **view))[
            ..., 1
        ]
        peaks = (light == ndimage.maximum_filter(light, 3)) & (light > 0)
        near += light[peaks & (abs(r - 49) < 4)].tolist()
        far += light[peaks & (r > 100)].tolist()
        spots = ndimage.label((light > 0) & (abs(r - 49) < 6))[0]
        sizes += np.bincount(spots.ravel())[1:].tolist()
    assert np.median(sizes) <= 9  # pixels: a patch of sky would be drawn out into an arc here
    assert np.median(near) > 2.5 * np.median(far)


def test_pictures_are_taken_as_they_come():
    grey = np.kron([[40, 90, 140, 190], [240, 0, 120, 60]], np.ones((16, 16))).astype(np.uint8)
    rgb, exif = np.dstack([grey] * 3), Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(grey).convert("P").save("palette.png")
    Image.fromarray(grey.astype(np.uint16) * 257).save("deep.png")
    Image.fromarray(grey).convert("CMYK").save("print.tif")
    tifffile.imwrite(
        "deep.tif", np.rot90(rgb).astype(np.uint16) * 257, extratags=[(274, "H", 1, 6)]
    )
    tifffile.imwrite("float.tif", linear(rgb).astype("f4"), photometric="rgb")
    clear = np.dstack([np.where(rgb, rgb, 200), (grey > 0) * 255])
    names = [
        save(grey, "grey.png"),
        save(clear, "alpha.png"),
        save(np.rot90(rgb), "turned.png", exif=exif),
        save(np.rot90(rgb), "turned.tif", exif=exif),
    ]
    view = BARE | {"camera_distance": 20, "projection": "equirectangular", "res": 96}
    clean = gpurt.render(sky=save(rgb), **view).rgb
    for name in [*names, "palette.png", "deep.png", "print.tif", "deep.tif", "float.tif"]:
        assert most_apart(gpurt.render(sky=name, **view).rgb, clean) <= 1, name


def test_bad_skies(tmp_path):
    Image.new("1", (32769, 1)).save("wide.png")
    (tmp_path / "text.png").write_text("no picture")
    data = (tmp_path / save(np.random.default_rng(0).integers(0, 255, (64, 128)))).read_bytes()
    (tmp_path / "short.png").write_bytes(data[:3000])
    for name, message in (
        ("wide.png", "32768x16384"),
        ("text.png", "not a picture"),
        ("short.png", "truncated"),
        ("no.png", "exists"),
    ):
        with pytest.raises(gpurt.InputError, match=message):
            gpurt.render(sky=name, res=8)
    with pytest.raises(gpurt.InputError, match="must not be the input"):
        gpurt.render_to_file(None, "sky.png", sky="sky.png")


@pytest.mark.parametrize("look", [{}, {"transparent": True, "bloom": 0.3}])
@slow_on_numpy
def test_a_transparent_background_over_black_is_the_picture(backend, look):
    view = {"res": 64, "backend": backend, **look}
    with Image.open(gpurt.render_to_file(None, "a.png", transparent_background=True, **view)) as a:
        over = Image.alpha_composite(Image.new("RGBA", a.size, "black"), a)
        assert (a.getpixel((0, 0))[3], a.getpixel((32, 28))[3]) == (0, 255)
    assert most_apart(np.asarray(over)[..., :3], gpurt.render(**view).rgb) <= 1


def test_bloom_spreads_light_and_keeps_its_sum(backend):
    plain, glowing = (
        tifffile.imread(
            gpurt.render_to_file(
                None, "a.tif", res=120, fov=24, depth=32, bloom=bloom, backend=backend
            )
        )
        for bloom in (0, 0.5)
    )
    assert glowing.sum() == pytest.approx(plain.sum(), rel=3e-3)
    assert plain[25, 45].sum() == 0 < glowing[25, 45].sum()


@slow_on_numpy
def test_a_dome_master_is_black_outside_its_circle(backend):
    dome = {"camera_distance": 5, "projection": "fisheye", "sky": "grid", "bloom": 1}
    lit = gpurt.render(**dome, res="80x60", backend=backend).rgb.any(axis=2)
    r = np.hypot(*centres(80, 60, 80))
    assert not lit[r > 31].any()
    assert lit[r < 29].all()
    clear = gpurt.render(
        **dome | {"sky": None}, transparent_background=True, res="80x60", backend=backend
    )
    assert not clear.alpha[r > 31].any()


def starlight(res, **view):
    return linear(gpurt.render(disk="none", sky="stars", res=res, **view).rgb)


@pytest.mark.slow
def test_the_skys_light_depends_on_neither_size_nor_distance(cpu):
    view = {"camera_distance": 22, "view_angle": 40}
    preview, poster = starlight((400, 100), **view), starlight((8000, 2000), **view)
    assert poster.mean() == pytest.approx(preview.mean(), rel=0.15)
    scaled = poster.reshape(25, 80, 100, 80, 3).mean(axis=(1, 3, 4))
    assert (
        np.corrcoef(scaled.flat, preview.reshape(25, 4, 100, 4, 3).mean(axis=(1, 3, 4)).flat)[0, 1]
        > 0.9
    )
    far, infinite = (starlight(400, fov=16, camera_distance=d) for d in (1e4, None))
    assert far.mean() == pytest.approx(infinite.mean(), rel=0.15)


def test_bright_stars_grow_alike_on_every_backend(backend):
    view = {
        "sky": "stars",
        "camera_distance": 40,
        "view_angle": 20,
        "center": (0, 8),
        "res": (1200, 12),
    }
    assert psnr(gpurt.render(backend=backend, **view).rgb, gpurt.render(**view).rgb) > 50


@pytest.mark.parametrize("kernels", ["cpu", "cuda"])
@pytest.mark.parametrize(
    "more", [{"sky_exposure": -2}, {"sky_exposure": 6, "spin": 0.9}, {"sky": "milky-way"}], ids=str
)
def test_the_search_for_grown_stars_misses_none(kernels, more, request, monkeypatch):
    """The strip crosses the Einstein ring and the shadow's edge. Without a bound on the stars'
    flux, every pixel searches its whole ellipse."""
    view = {"disk": "none", "sky": "stars", "camera_distance": 20, "view_angle": 50} | more
    run = {"res": (3000, 8), "depth": 32, "backend": request.getfixturevalue(kernels)}
    bounded = gpurt.render_stack([view], **run)
    stars = compiled_stars.starry_sky(view["sky"], 0)
    catalogs = {name: getattr(stars, name)._replace(max_flux=1e20) for name in ("faint", "bright")}
    monkeypatch.setattr(compiled_stars, "starry_sky", lambda *_: stars._replace(**catalogs))
    assert bounded.max() > 0.1
    assert (gpurt.render_stack([view], **run) == bounded).all()


@pytest.mark.parametrize("blur", ["170 deg", 1e4])
def test_a_blur_wider_than_a_hemisphere_keeps_the_mean_light(backend, blur):
    def panorama(**look):
        view = {"disk": "none", "sky": "grid", "camera_distance": 50} | look
        run = {"res": 64, "depth": 32, "backend": backend}
        return gpurt.render_stack([view], projection="equirectangular", **run)[0]

    def mean(light):
        return np.average(light.mean(axis=1), 0, np.sin((np.arange(32) + 0.5) * np.pi / 32))

    sharp, blurred = panorama(), panorama(blur=blur)
    assert mean(blurred) == pytest.approx(mean(sharp), rel=0.01)
    assert blurred.std(axis=(0, 1)).max() < (0.001 if blur == 1e4 else 0.5) * sharp.std()


@pytest.mark.parametrize("look", [{"bloom": 1}, {"blur": "25 deg"}])
@pytest.mark.parametrize(
    "turn",
    [
        {"camera_pitch": 90},
        {"camera_yaw": 180, "camera_pitch": 50},
        {"camera_yaw": 60, "projection": "fisheye"},
    ],
    ids=str,
)
def test_a_glow_is_the_same_wherever_it_falls_on_a_panorama(look, turn):
    def glow(**view):
        options = {"camera_distance": 60, "inclination": 0, "projection": "equirectangular"} | view
        light = tifffile.imread(
            gpurt.render_to_file(None, "a.tif", res=360, depth=32, **look, **options)
        )
        hole = gpurt.Scene(**options)
        x, y = np.radians(centres(360, len(light), np.degrees(hole.fov / 60)))
        if hole.projection == "fisheye":
            off = np.hypot(x, y)
            right, up, ahead = x * np.sinc(off / np.pi), y * np.sinc(off / np.pi), np.cos(off)
        else:
            right, up, ahead = np.cos(y) * np.sin(x), np.sin(y), np.cos(y) * np.cos(x)
        yaw, pitch = np.radians([hole.camera_yaw, hole.camera_pitch])
        cosine = np.cos(yaw) * (ahead * np.cos(pitch) - up * np.sin(pitch)) - np.sin(yaw) * right
        return light[..., 0][abs(np.degrees(np.arccos(cosine.clip(-1, 1))) - 25) < 1].mean()

    assert glow(**turn) == pytest.approx(
        glow(projection=turn.get("projection", "equirectangular")), rel=0.05
    )


def test_an_angle_is_the_cameras_own():
    scene = gpurt.Scene(camera_distance=30, blur="1 deg", fov="90 deg")
    assert (scene.blur, scene.fov) == pytest.approx((30 * np.radians(1), 60))
    assert gpurt.render(scene, res=64).rgb.max() > 150
    assert gpurt.Scene(preset="m87", camera_distance=30).fov == gpurt.Scene(preset="m87").fov
