import json
import os
import pickle
import zlib

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from astropy.wcs import WCS
from matplotlib.figure import Figure
from PIL import Image

import gpurt
from gpurt import InputError, Scene
from gpurt.formats import png
from gpurt.formats.registry import read_record
from gpurt.scene.settings import configure

from support import DATA, centres, linear, most_apart, pixels_of, psnr

VIEW = {"res": "75x50", "spin": 0.5, "position_angle": 20}


@pytest.mark.parametrize(("ending", "least"), [("png", 99), ("TIF", 99), ("jpg", 35), ("webp", 30)])
def test_pictures_hold_the_pixels(ending, least):
    image = gpurt.render(**VIEW)
    assert psnr(pixels_of(image.save(f"a.{ending}")), image.rgb) > least
    assert (
        pixels_of(gpurt.render_to_file(None, f"b.{ending}", **VIEW)) == pixels_of(f"a.{ending}")
    ).all()
    assert image._repr_png_().startswith(png.SIGNATURE)


def test_sixteen_bits(backend, tmp_path):
    for name in ("a.png", "a.tif"):
        gpurt.render_to_file(None, name, depth=16, backend=backend, **VIEW)
    deep = tifffile.imread("a.tif")
    assert len(np.unique(deep)) > 1000
    assert most_apart(deep / 257, gpurt.render(backend=backend, **VIEW).rgb) <= 0.51
    stream = zlib.decompress(
        b"".join(data for kind, data in png._chunks(tmp_path / "a.png") if kind == b"IDAT")
    )
    filtered = np.frombuffer(stream, np.uint8).reshape(50, -1)[:, 1:].reshape(50, 75, 6)
    assert (filtered.cumsum(axis=1, dtype=np.uint8).view(">u2") == deep).all()


def test_float_tiff_is_linear_light():
    dim, bright = (
        tifffile.imread(
            gpurt.render_to_file(None, "a.tif", depth=32, samples=2, exposure=stops, **VIEW)
        )
        for stops in (0, 1)
    )
    assert dim.dtype == np.float32
    assert dim.max() > 1
    assert bright == pytest.approx(2 * dim)
    assert (
        most_apart(1 - np.exp(-dim), linear(gpurt.render(saturation=1, samples=2, **VIEW).rgb))
        < 0.006
    )


@pytest.mark.parametrize("ending", ["png", "jpg", "webp", "tif", "fits", "npz", "pdf", "svg"])
def test_every_file_records_its_scene_and_shows_when_it_is_cut(ending, tmp_path):
    sky = tmp_path / "it's <a> & (b) é.png"
    Image.new("RGB", (4, 2)).save(sky)
    scene = Scene(preset="m87", center=(0.1, 0.2), sky=sky, tilt=-33.3)
    path = gpurt.render_to_file(
        scene, tmp_path / f"a.{ending}", res=24, annotate=ending in ("pdf", "svg")
    )
    assert gpurt.load_scene(path) == scene
    assert json.loads(read_record(path, whole=True))["format"] == 1
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError):
        read_record(path, whole=True)


def test_files_of_format_1_still_open():
    """The files in data/format-1 are never made again: every later release must read them."""
    folder = DATA / "format-1"
    scene = Scene(spin=0.5, inclination=60, r_out=9, fov="160 uas", frequency=230e9)
    for name in ("picture.png", "data.fits", "scene.toml"):
        assert gpurt.load_scene(folder / name) == scene
    assert psnr(gpurt.render(scene, res=24).rgb, pixels_of(folder / "picture.png")) > 50
    assert gpurt.Hits.load(folder / "hits.npz").order.tolist() == [-1, 0, -1]


def test_pickles_of_the_first_release_still_load():
    stored = pickle.loads((DATA / "format-1" / "objects.pickle").read_bytes())
    scene, table = stored["scenes"]
    assert scene == gpurt.load_scene(DATA / "format-1" / "scene.toml", total_flux=0.6)
    assert scene.replace(mass=13e9).fov == pytest.approx(scene.fov / 2)
    assert gpurt.render(table, res=16).intensity.sum() == pytest.approx(1e-12)
    assert stored["hits"].shade().any(axis=1).tolist() == [False, True, False]
    assert (stored["image"].intensity.sum(), stored["path"].b) == pytest.approx((0.6, 5))


def test_pickles_of_the_second_release_still_load():
    stored = pickle.loads((DATA / "format-1" / "objects-1.1.pickle").read_bytes())
    scene, hits, image = stored["scene"], stored["hits"], stored["image"]
    assert scene == Scene(preset="sgra", polarization="synchrotron", spot=5)
    again = gpurt.trace(scene, hits.x, hits.y)
    for name in ("radius", "evpa", "pitch_angle", "delay", "fate"):
        assert getattr(hits, name) == pytest.approx(getattr(again, name), nan_ok=True)
    assert np.array_equal(hits.shade(), again.shade())
    assert image.polarimetry == stored["polarimetry"]
    assert gpurt.radii(stored["metric"]) == pytest.approx(stored["radii"])
    assert stored["curve"].q == pytest.approx([0.15656423619735815, 0.16060306465937202])
    # That release read the ring's profile from a table, whose interpolation erred by 8e-6.
    assert gpurt.light_curve(scene, [0, 10]).q == pytest.approx(stored["curve"].q, rel=2e-5)
    assert gpurt.trajectory(5, step=0.5).r == pytest.approx(stored["trajectory"].r)


@pytest.mark.slow
def test_a_pickled_image_of_the_second_release_computes_new_layers():
    image = pickle.loads((DATA / "format-1" / "objects-1.1.pickle").read_bytes())["image"]
    assert 0 < image.layer("n1").sum() < image.intensity.sum()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gpurt.GpurtWarning")
def test_scenes_of_the_second_release_keep_their_pixels(backend):
    """To one level, but where rounding changes how an edge is sampled.

    That release drew stars wrongly beside the shadow and on the Einstein ring. So their scenes are
    compared in the picture's sides and on the bright disk, and by their mean light.

    Its glow came from coarse renders, which averaged the eddies away. So a glowing, turbulent disk
    is held to two levels, with no pixel excepted.
    """
    with np.load(DATA / "format-1" / "pictures-1.1.npz") as stored:
        for name, options in json.loads(str(stored["scenes"])).items():
            picture = gpurt.render(**options, res=(48, 32), backend=backend).rgb
            levels = np.abs(picture.astype(int) - stored[name]).max(axis=2)
            if (scene := configure(options)[0]).sky == "stars":
                bare = gpurt.render(**options | {"sky": "black"}, res=(48, 32), backend=backend)
                kept = (np.hypot(*centres(48, 32, 48)) > 23) | (bare.rgb.max(axis=2) > 100)
                assert picture.mean() == pytest.approx(stored[name].mean(), rel=0.02), name
                levels = levels[kept]
            if scene.bloom and scene.turbulence:
                assert levels.max() <= 2, name
            else:
                assert (levels > 1).mean() < 0.005, name


def test_an_image_suits_numpy_and_imshow():
    image = gpurt.render(res="60x40", fov=12, center=(1, 0.5))
    assert image.extent == pytest.approx((-5, 7, -3.5, 4.5))
    assert np.array_equal(np.asarray(image), image.rgb)
    assert not np.shares_memory(np.array(image), image.rgb)
    assert np.asarray(gpurt.render(res=8, transparent_background=True), float).shape == (8, 8, 4)
    assert Figure().subplots().imshow(image, extent=image.extent).get_array().shape == (40, 60, 3)


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "new.toml").write_text("format = 2")
    with pytest.raises(InputError, match="upgrade"):
        gpurt.load_scene("new.toml")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.filterwarnings("ignore:s.toml was read as Windows-1252")
def test_scene_files_as_people_save_them(tmp_path, encoding, newline):
    lines = [
        "# été",
        "R_OUT = '18M'",
        "r-in = 4",
        "Shading = “Paper”",
        "center = [1, 2]",
        "res = 50",
    ]
    (tmp_path / "s.toml").write_bytes(newline.join(lines).encode(encoding))
    assert gpurt.load_scene("s.toml") == Scene(r_out=9, r_in=4, shading="paper", center=(1, 2))


def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch):
    (tmp_path / "a.png").write_text("earlier")

    def full(pixels):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(png, "compress", full)
    with pytest.raises(gpurt.GpurtError, match="No space left"):
        gpurt.render_to_file(None, "a.png", res=16)
    assert os.listdir() == ["a.png"]
    assert (tmp_path / "a.png").read_text() == "earlier"


def test_data_files_agree_with_the_picture():
    scene = Scene(preset="m87", fov=20, center=(1, 0.5), position_angle=0, inclination=60)
    image = gpurt.render(
        scene, res="60x40", layers="radius,azimuth,redshift,order,temperature,n0,n1,n2"
    )
    arrays = np.load(image.save("a.npz"))
    with fits.open(image.save("a.fits")) as units:
        units.verify("exception")
        assert units[0].header["BUNIT"] == "Jy/pixel"
        assert [unit.name.lower() for unit in units[1:]] == arrays.files[2:-1]
        for unit, name in zip(units, arrays.files[1:-1], strict=True):
            np.testing.assert_array_equal(unit.data[::-1], arrays[name])
            np.testing.assert_array_equal(arrays[name], image.layer(name))
        wcs = WCS(units[0].header)
    assert wcs.world_to_pixel_values(scene.ra, scene.dec) == pytest.approx(
        (29.5 - 3, 19.5 - 1.5), abs=0.1
    )
    assert np.abs(wcs.wcs.cdelt) * 3.6e9 == pytest.approx(7.638 / 3, rel=1e-3)
    assert wcs.wcs.cdelt[0] < 0
    assert (
        np.corrcoef(
            pixels_of(image.save("a.png")).sum(axis=2).ravel(), arrays["intensity"].ravel()
        )[0, 1]
        > 0.95
    )
