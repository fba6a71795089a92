"""Pictures as other programs write them, and what ours say to those programs."""

import io
import struct
import sys
from pathlib import Path
from xml.etree import ElementTree

import av
import imagecodecs
import numpy as np
import OpenEXR
import pytest
import tifffile
from astropy.io import fits
from PIL import Image, ImageCms, PngImagePlugin

import gpurt
from gpurt.formats.pictures import read_picture
from gpurt.physics.colour import linear_to_srgb

from support import linear, most_apart

COLOURS = [[200, 60, 40], [40, 160, 70], [50, 80, 200], [128] * 3, [20, 20, 25], [230, 200, 120]]
CODES = np.kron(np.reshape(COLOURS, (2, 3, 3)), np.ones((16, 16, 1))).astype(np.uint8)
LIGHT = linear(CODES).astype(np.float32)
ADOBE = (0.64, 0.33, 0.21, 0.71, 0.15, 0.06, 0.3127, 0.329)
TO_ADOBE = np.array([[0.71513, 0.28487, 0], [0, 1, 0], [0, 0.04116, 0.95884]])
VIEW = {"disk": "none", "camera_distance": 20, "projection": "equirectangular", "res": 96}


def shown(path):
    """In levels of sRGB, over black."""
    pixels = read_picture(Path(path))
    white = np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1
    light = linear(pixels[..., :3] / white * 255) if white > 1 else pixels[..., :3].astype(float)
    light = light * (pixels[..., 3:] / white if pixels.shape[2] == 4 else 1)
    return 255 * linear_to_srgb(light.clip(0))


def samples(dtype):
    if np.dtype(dtype).kind == "f":
        return LIGHT.astype(dtype)
    return np.round(CODES / 255 * np.iinfo(dtype).max).astype(dtype)


@pytest.mark.parametrize("dtype", ["u1", "u2", "u4", "i2", "i4", "f2", "f4", "f8"])
@pytest.mark.parametrize("compression", [None, "zlib", "lzw", "zstd", "packbits", "lzma"])
@pytest.mark.parametrize(
    "layout", [{}, {"byteorder": ">", "tile": (16, 16)}, {"planarconfig": 2, "bigtiff": True}]
)
def test_tiffs_of_every_kind(dtype, compression, layout):
    pixels = np.moveaxis(samples(dtype), -1, 0) if "planarconfig" in layout else samples(dtype)
    predictor = bool(compression in ("zlib", "lzw") and not layout)
    tifffile.imwrite(
        "a.tif", pixels, photometric="rgb", compression=compression, predictor=predictor, **layout
    )
    assert most_apart(shown("a.tif"), CODES) < 0.51


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
@pytest.mark.parametrize(
    "kinds", [["unspecified"], ["unassalpha"], ["assocalpha"], ["unspecified", "unassalpha"]]
)
def test_extra_channels(dtype, kinds):
    pixels, fraction = samples(dtype), 0.6
    extra = np.full(
        (32, 48, len(kinds)), fraction * (np.iinfo(dtype).max if dtype != "f4" else 1), dtype
    )
    if "assocalpha" in kinds:
        pixels = (pixels * fraction + 0.5 * (dtype != "f4")).astype(dtype)
    tifffile.imwrite("a.tif", np.dstack([pixels, extra]), photometric="rgb", extrasamples=kinds)
    expected = CODES if kinds == ["unspecified"] else 255 * linear_to_srgb(LIGHT * fraction)
    assert most_apart(shown("a.tif"), expected) < 1


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("mode", ["L", "P", "RGB", "CMYK", "I;16"])
def test_turned_tiffs(orientation, mode):
    grey = CODES[..., 0]
    stored = np.rot90(grey, (0, 0, 2, 2, 1, 1, 3, 3)[orientation - 1])
    if orientation in (2, 4, 5, 7):
        stored = stored[:, ::-1] if orientation < 5 else stored[::-1]
    picture = (
        Image.fromarray(stored * np.uint16(257))
        if mode == "I;16"
        else Image.fromarray(stored).convert(mode)
    )
    picture.save("a.tif", tiffinfo={274: orientation})
    assert most_apart(shown("a.tif")[..., 1], grey) < 0.51


def test_colour_tags_and_depth():
    profile = imagecodecs.cms_profile("adobergb")
    adobe = (LIGHT @ TO_ADOBE.T) ** (256 / 563)
    Image.fromarray(np.uint8(adobe * 255 + 0.5)).save("adobe.png", icc_profile=profile)
    tifffile.imwrite("adobe.tif", np.uint16(adobe * 65535 + 0.5), iccprofile=profile)
    (gamma := PngImagePlugin.PngInfo()).add(b"gAMA", struct.pack(">I", 100000))
    Image.fromarray(np.uint8(LIGHT * 255 + 0.5)).save("linear.png", pnginfo=gamma)
    imagecodecs.imwrite("deep.png", samples("u2") + np.uint16(100))
    OpenEXR.File({}, {"RGBA": np.dstack([LIGHT, LIGHT[..., 0]]).astype("f2")}).write("a.exr")
    OpenEXR.File({"chromaticities": ADOBE}, {"RGB": (LIGHT @ TO_ADOBE.T).astype("f4")}).write(
        "adobe.exr"
    )
    Path("a.hdr").write_bytes(imagecodecs.rgbe_encode(LIGHT))
    for name, allowed in {
        "adobe.png": 3,
        "adobe.tif": 0.3,
        "a.exr": 0.2,
        "adobe.exr": 0.1,
        "a.hdr": 3,
    }.items():
        assert most_apart(shown(name), CODES) <= allowed, name
    assert most_apart(linear(shown("linear.png")), LIGHT) < 0.5 / 255
    assert most_apart(shown("deep.png"), CODES + 100 / 257) < 0.01


def test_a_sky_keeps_its_whole_range(backend):
    Image.fromarray(CODES).save("plain.png")
    sunny = LIGHT.copy()
    sunny[0, 0] = 1e5
    tifffile.imwrite("sun.tif", sunny, photometric="rgb")
    plain, sun = (
        gpurt.render(sky=sky, backend=backend, **VIEW).rgb for sky in ("plain.png", "sun.tif")
    )
    assert most_apart(plain[30:], sun[30:]) <= 1
    tifffile.imwrite("faint.tif", LIGHT / 2**20, photometric="rgb")
    assert (
        most_apart(
            gpurt.render(sky="faint.tif", sky_exposure=20, backend=backend, **VIEW).rgb, plain
        )
        <= 1
    )


def test_without_the_extra(monkeypatch, cli):
    tifffile.imwrite("a.tif", samples("u2"), compression="lzw", photometric="rgb")
    tifffile.imwrite("b.tif", LIGHT, compression="lzw", photometric="rgb")
    tifffile.imwrite("c.tif", CODES, compression="png")
    monkeypatch.setitem(sys.modules, "imagecodecs", None)
    with pytest.warns(gpurt.GpurtWarning, match=r"8 bits.*gpurt\[hdr\]"):
        assert most_apart(shown("a.tif"), CODES) < 0.51
    for name in ("b.tif", "c.tif"):
        status, _, said = cli(f"render --sky {name} --res 8")
        assert (status, "gpurt[hdr]" in said) == (1, True)


def test_skies_that_are_refused_from_their_headers(monkeypatch):
    fits.writeto("a.fits", samples("u2")[..., 0])
    tifffile.imwrite("huge.tif", shape=(1, 40000, 3), dtype="u1")
    monkeypatch.setattr("gpurt.scene.record.file_digest", None)
    for name, message in (("a.fits", "is FITS"), ("huge.tif", "up to 32768x16384")):
        with pytest.raises(gpurt.InputError, match=message):
            gpurt.render_to_file(None, "a.png", sky=name)


@pytest.mark.parametrize("ending", ["png", "jpg", "webp", "tif"])
def test_a_panorama_and_a_print_say_what_they_are(ending):
    path = gpurt.render_to_file(None, f"a.{ending}", dpi=150, **VIEW | {"sky": "grid"})
    data = path.read_bytes()
    packet = ElementTree.fromstring(
        data[data.index(b"<x:xmpmeta") : data.index(b"</x:xmpmeta>") + 12]
    )
    said = {tag.tag.rpartition("panorama/}")[2]: tag.text for tag in packet.iter()}
    assert said["ProjectionType"] == "equirectangular"
    assert said["FullPanoWidthPixels"] == said["CroppedAreaImageWidthPixels"] == "96"
    with Image.open(path) as picture:
        assert picture.info.get("dpi", [picture.getexif().get(282)])[0] == pytest.approx(
            150, abs=0.1
        )
    assert b"GPano:Proj" not in gpurt.render_to_file(None, path, res=8).read_bytes()


@pytest.mark.parametrize(("depth", "middle"), [(32, 188), (16, 128)])
def test_a_tiff_has_its_colour_profile(depth, middle):
    with tifffile.TiffFile(gpurt.render_to_file(None, "a.tif", res=16, depth=depth)) as tiff:
        profile = ImageCms.ImageCmsProfile(io.BytesIO(tiff.pages.first.iccprofile))
        stored = tiff.asarray()
    colour = ImageCms.profileToProfile(
        Image.new("RGB", (1, 1), (255, 128, 0)), profile, ImageCms.createProfile("sRGB")
    )
    assert colour.getpixel((0, 0)) == pytest.approx((255, middle, 0), abs=1)
    assert np.array_equal(read_picture(Path("a.tif")), stored)


@pytest.mark.parametrize("ending", ["mp4", "webm", "gif"])
def test_a_film_holds_its_scene_and_starts_at_once(cli, ending):
    line = "animate --vary sky_rotation=5:30 --frames 40 --spin 0.5 --camera-distance 9 --sky grid"
    assert cli(f"{line} --projection equirectangular --res 64 -o a.{ending}")[0] == 0
    assert cli(f"render a.{ending} -o a.png")[0] == 0
    assert (gpurt.load_scene("a.png").spin, gpurt.load_scene("a.png").sky_rotation) == (0.5, 5)
    with av.open(f"a.{ending}") as film:
        frames = list(film.decode(video=0))
    data = Path(f"a.{ending}").read_bytes()
    assert (len(frames), b"<GSpherical:Spherical>true" in data) == (40, ending != "gif")
    if ending == "mp4":
        assert data.index(b"moov") < data.index(b"sv3d") < data.index(b"mdat")
        assert frames[0].side_data.get("SPHERICAL") is not None
