"""What a sky's file states of its colours, layers and coverage is honoured, or it is refused."""

import struct
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image, PngImagePlugin, features

import gpurt
from gpurt import GpurtWarning, InputError
from gpurt.formats.pictures import read_picture

from support import sky_light

ORANGE = np.array([0.5, 0.1, 0.03])
# From linear sRGB, as the standards' own tables have them.
TO_P3 = np.array([[0.822462, 0.177538, 0], [0.033194, 0.966806, 0], [0.017083, 0.072397, 0.91052]])
TO_2020 = np.array([[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.088, 0.8956]])
TO_AP1 = np.array([[0.6131, 0.3395, 0.0474], [0.0702, 0.9164, 0.0135], [0.0206, 0.1096, 0.8698]])
TO_AP0 = np.array([[0.4396, 0.383, 0.1774], [0.0898, 0.8134, 0.0968], [0.0175, 0.1115, 0.8709]])
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
TO_ADOBE = np.array([[0.71513, 0.28487, 0], [0, 1, 0], [0, 0.04116, 0.95884]])
P3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.3127, 0.329)


def flat(colour, dtype="f4", shape=(16, 32)):
    return np.ascontiguousarray(np.broadcast_to(colour, (*shape, 3)), dtype)


def srgb(light):
    return 1.055 * light ** (1 / 2.4) - 0.055


def pq(light):
    power = (light * 203 / 10000) ** 0.1593017578125
    return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375


def hlg(light):
    shown = light * 0.203
    scene = shown * (shown @ [0.2627, 0.678, 0.0593]) ** (-0.2 / 1.2)
    bright = 0.17883277 * np.log(np.maximum(12 * scene - 0.28466892, 1e-9)) + 0.55991073
    return np.where(scene < 1 / 12, np.sqrt(3 * scene), bright)


def png(signal, chunk, data, name="a.png"):
    """Of 16 bits, which Pillow cannot write."""
    whole = imagecodecs.png_encode(flat(np.round(signal * 65535), "u2"))
    with open(name, "wb") as file:
        file.write(whole[:33])
        PngImagePlugin.putchunk(file, chunk, data)
        file.write(whole[33:])
    return name


def exr(channels, **header):
    OpenEXR.File(header, channels if isinstance(channels, dict) else {"RGB": channels}).write(
        "a.exr"
    )
    return "a.exr"


def hdr(light, *lines):
    data = imagecodecs.rgbe_encode(flat(light))
    Path("a.hdr").write_bytes(data.replace(b"\n", b"\n" + b"".join(a + b"\n" for a in lines), 1))
    return "a.hdr"


def tiff(pixels, *tags):
    tifffile.imwrite("a.tif", pixels, photometric="rgb", extratags=tags)
    return "a.tif"


def rationals(code, values):
    return code, "2I", len(values), [term for x in values for term in (round(x * 1e4), 10_000)]


def adobe_jpeg():
    exif = Image.Exif()
    exif[0x8769] = {0xA001: 0xFFFF, 0xA005: {1: "R03"}}
    codes = flat(255 * (TO_ADOBE @ ORANGE) ** (256 / 563) + 0.5, "u1")
    Image.fromarray(codes).save("a.jpg", exif=exif, quality=100, subsampling=0)
    return "a.jpg"


def profile_with_cicp():
    tag = b"cicp" + bytes(4) + bytes([9, 16, 0, 1])
    profile = struct.pack(">I124xI4sII", 156, 1, b"cicp", 144, 12) + tag
    pixels = flat(65535 * pq(TO_2020 @ ORANGE), "u2")
    tifffile.imwrite("a.tif", pixels, photometric="rgb", iccprofile=profile)
    return "a.tif"


XYZ = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3)
LAYER = {name: flat(ORANGE)[..., k].copy() for k, name in enumerate("RGB")}
WHITE = dict.fromkeys("RGB", np.ones((16, 32), "f4"))


def layers(**named):
    return {f"{k.replace('_', '.')}.{c}": v for k, rgb in named.items() for c, v in rgb.items()}


def parts(**named):
    listed = [OpenEXR.Part({}, dict(channels), name) for name, channels in named.items()]
    OpenEXR.File(listed).write("a.exr")
    return "a.exr"


ORANGE_FILES = {
    "p3": lambda: png(srgb(TO_P3 @ ORANGE), b"cICP", bytes([12, 13, 0, 1])),
    "pq": lambda: png(pq(TO_2020 @ ORANGE), b"cICP", bytes([9, 16, 0, 1])),
    "hlg": lambda: png(hlg(TO_2020 @ ORANGE), b"cICP", bytes([9, 18, 0, 1])),
    "linear": lambda: png(ORANGE, b"cICP", bytes([1, 8, 0, 1])),
    "narrow 709": lambda: png(
        (16 + 219 * (1.099 * ORANGE**0.45 - 0.099)) / 256, b"cICP", bytes([1, 1, 0, 0])
    ),
    "acescg": lambda: exr(flat(TO_AP1 @ ORANGE), colorInteropID="lin_ap1_scene"),
    "aces": lambda: exr(flat(TO_AP0 @ ORANGE), colorInteropID="lin_ap0_scene"),
    "exr with a curve": lambda: exr(flat(srgb(ORANGE)), colorInteropID="srgb_rec709_scene"),
    "xyz": lambda: exr(flat(TO_XYZ @ ORANGE), chromaticities=XYZ),
    "passes": lambda: exr(layers(View_AO=WHITE, View_Combined=LAYER)),
    "one layer": lambda: exr(layers(sky=LAYER) | {"N.X": WHITE["R"], "N.Y": WHITE["R"]}),
    "parts": lambda: parts(albedo=WHITE, beauty=LAYER),
    "exposed hdr": lambda: hdr(
        ORANGE * [8, 4, 4], b"EXPOSURE=2", b"EXPOSURE= 2", b"COLORCORR=2 1 1"
    ),
    "p3 hdr": lambda: hdr(TO_P3 @ ORANGE, b"PRIMARIES= " + " ".join(map(str, P3)).encode()),
    "p3 tiff": lambda: tiff(flat(TO_P3 @ ORANGE), rationals(319, P3[:6]), rationals(318, P3[6:])),
    "tiff with a curve": lambda: tiff(
        flat(255 * ORANGE**0.5 + 0.5, "u1"), (301, "H", 256, np.uint16(np.arange(256) ** 2))
    ),
    "adobe jpeg": adobe_jpeg,
    "pq profile": profile_with_cicp,
}


@pytest.mark.parametrize("kind", ORANGE_FILES)
def test_colours(kind):
    coarse = kind.endswith(("hdr", "jpeg", "tiff with a curve"))  # of 8 bits
    light = sky_light(ORANGE_FILES[kind]())
    assert light[8, 8] == pytest.approx(ORANGE, abs=0.012 if coarse else 0.001)


@pytest.mark.skipif("avif" not in features.get_supported_modules(), reason="Pillow reads no AVIF")
def test_an_avif():
    codes = flat(255 * srgb(TO_P3 @ ORANGE) + 0.5, "u1")
    Image.fromarray(codes).save("a.avif", quality=100, subsampling="4:4:4")
    data = Path("a.avif").read_bytes()
    Path("a.avif").write_bytes(data.replace(b"nclx\0\1", b"nclx\0\x0c"))
    assert sky_light("a.avif")[8, 8] == pytest.approx(ORANGE, abs=0.01)


def window(left, top, right, bottom):
    return np.int32([left, top]), np.int32([right, bottom])


def test_exr_windows(backend):
    half = exr(flat(ORANGE), dataWindow=window(0, 0, 31, 15), displayWindow=window(0, 0, 31, 31))
    light = sky_light(half)
    assert light[:14] == pytest.approx(flat(ORANGE, shape=(14, 64)), abs=1e-3)
    assert not light[18:, :24].any()
    overscan = np.pad(flat(ORANGE), ((2, 2), (3, 3), (0, 0)), constant_values=9)
    exr(overscan, dataWindow=window(-3, -2, 34, 17), displayWindow=window(0, 0, 31, 15))
    assert np.array_equal(read_picture(Path("a.exr")), flat(ORANGE))


def photo_sphere(left, projection="equirectangular"):
    tags = {"FullPanoWidthPixels": 256, "FullPanoHeightPixels": 128, "ProjectionType": projection}
    tags |= {"CroppedAreaImageWidthPixels": 64, "CroppedAreaImageHeightPixels": 32}
    tags |= {"CroppedAreaLeftPixels": left, "CroppedAreaTopPixels": 16}
    listed = " ".join(f'GPano:{name}="{value}"' for name, value in tags.items())
    return f'<x:xmpmeta><rdf:Description xmlns:GPano="urn:" {listed}/></x:xmpmeta>'.encode()


@pytest.mark.parametrize("left", [96, 224])
@pytest.mark.parametrize("ending", ["png", "tif", "webp"])
def test_a_part_of_a_panorama_that_was_halved_in_size(ending, left):
    path, white = Path(f"a.{ending}"), flat(255, "u1")
    if ending == "tif":
        tiff(white, (700, "B", 0, photo_sphere(left)))
    else:
        (chunks := PngImagePlugin.PngInfo()).add_itxt(
            "XML:com.adobe.xmp", photo_sphere(left).decode(), zip=True
        )
        Image.fromarray(white).save(path, pnginfo=chunks, xmp=photo_sphere(left), lossless=True)
    expected = np.zeros((64, 128, 3), "u1")
    expected[8:24, :32] = 255
    assert np.array_equal(read_picture(path), np.roll(expected, left // 2, axis=1))


@pytest.mark.parametrize("ending", ["png", "jpg", "webp", "tif"])
def test_our_own_part_of_a_panorama_goes_back_in_its_place(ending):
    view = {"disk": "none", "sky": "grid", "camera_distance": 99, "projection": "equirectangular"}
    whole = read_picture(gpurt.render_to_file(None, f"a.{ending}", view_angle=90, res=32, **view))
    assert whole.shape == (64, 128, 3)
    assert whole[24:40, 48:80].sum() == whole.sum() > 0


def six_pages():
    tifffile.imwrite("a.tif", np.zeros((6, 8, 8, 3), "u1"), photometric="rgb")
    return "a.tif"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: exr(layers(diffuse=WHITE, specular=LAYER)), "layers.*diffuse, specular"),
        (lambda: exr(layers(A_Combined=WHITE, B_Combined=LAYER)), "A.Combined, B.Combined"),
        (lambda: exr(flat(ORANGE, shape=(48, 8)), envmap=OpenEXR.ENVMAP_CUBE), "cube map"),
        (lambda: exr(flat(ORANGE), colorInteropID="ocio:acescct_ap1_scene"), "acescct"),
        (lambda: png(ORANGE, b"cICP", bytes([1, 9, 0, 1])), "transfer curve"),
        (lambda: hdr(ORANGE, b"VIEW= -vta -vh 180"), "equirectangular"),
        (lambda: tiff(flat(9, "u1"), (700, "B", 0, photo_sphere(0, "cylindrical"))), "cylindrical"),
        (lambda: tiff(flat(9, "u1", (9, 64)), (700, "B", 0, photo_sphere(0))), "GPano"),
        (six_pages, "cube map"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(InputError, match=rf"a\.\w+: .*{message}"):
        sky_light(make())


def test_values_that_are_no_light():
    assert sky_light(exr(flat(np.inf, "f2")))[8, 8] == pytest.approx(1, abs=1e-3)
    with pytest.warns(GpurtWarning, match="100% of .* is NaN"):
        assert not sky_light(tiff(flat(np.nan))).any()
    with pytest.warns(GpurtWarning, match="primaries"):
        light = sky_light(exr(flat(ORANGE), chromaticities=(0.0,) * 8))
    assert light[8, 8] == pytest.approx(ORANGE, abs=1e-3)


def test_an_untagged_cube_map_is_named():
    cross = np.zeros((24, 32, 3), "u1")
    cross[8:16] = cross[:, 8:16] = 200
    for pixels in (cross, flat(200, "u1", (8, 48))):
        with pytest.warns(GpurtWarning, match="cube map"):
            read_picture(Path(tiff(pixels)))
