"""OpenEXR, ProRes and ten-bit MP4, as their own libraries read them."""

import os
from pathlib import Path

import numpy as np
import pytest

import gpurt
from gpurt import InputError, Scene
from gpurt.formats.registry import read_record

from support import centres, sky_light, warnings_of

OpenEXR, av = pytest.importorskip("OpenEXR"), pytest.importorskip("av")


def opened(path):
    with OpenEXR.File(str(path), separate_channels=True) as file:
        return dict(file.header()), {k: v.pixels.copy() for k, v in file.channels().items()}


def planes(channels, names):
    return np.stack([channels[name] for name in names], axis=-1)


@pytest.mark.parametrize(("depth", "dtype", "error"), [(None, "f4", 0), (16, "f2", 1e-3)])
def test_an_exr_has_linear_light_alpha_and_its_settings(depth, dtype, error):
    scene = Scene(transparent_background=True, opacity=1, bloom=0.1, exposure=3)
    _, channels = opened(gpurt.render_to_file(scene, "a.exr", res=(40, 21), depth=depth))
    assert {name: plane.dtype for name, plane in channels.items()} == dict.fromkeys("RGBA", dtype)
    light, alpha = (
        gpurt.render_stack([scene], k, res=(40, 21), depth=32)[0] for k in ("rgb", "alpha")
    )
    assert planes(channels, "RGB") == pytest.approx(light, rel=error, abs=error / 1e4)
    assert channels["A"] == pytest.approx(alpha, abs=error) and light.max() > 4
    assert gpurt.load_scene("a.exr") == scene


def test_an_exr_renders_again_and_an_image_saves_one(cli):
    assert cli("render --res 20 --sky stars --layers radius -o a.exr")[0] == 0
    assert cli("render a.exr -o b.exr")[0] == cli("render a.exr -o b.png")[0] == 0
    gpurt.render(sky="stars", res=20, layers="radius").save("c.exr")
    first, *others = (planes(opened(f"{name}.exr")[1], [*"RGBA", "radius"]) for name in "abc")
    np.testing.assert_array_equal(others, [first] * 2)
    assert (first[..., 3] == 1).all()


def test_passes_are_the_layers_and_the_skys_direction(backend):
    scene = Scene(
        camera_distance=0.8, camera_motion="fall", view_angle=140, sky_rotation=20, spin=0.5
    )
    names = "redshift", "order", "sky_longitude", "sky_latitude", "sky_redshift"
    path = gpurt.render_to_file(scene, "a.exr", res=12, layers=names, depth=16, backend=backend)
    _, channels = opened(path)
    hits = gpurt.trace(scene, *centres(12, 12, scene.fov))
    free = gpurt.trace(scene.replace(disk="none"), hits.x, hits.y)
    for name in names:
        expected = getattr(free if "sky" in name else hits, name)
        assert channels[name].dtype == "f4" and np.isfinite(expected).any()
        assert channels[name] == pytest.approx(expected, abs=2e-3, nan_ok=True)


def test_the_sky_layers_go_into_data_files_too():
    fits = pytest.importorskip("astropy.io.fits")
    scene = Scene(disk="page-thorne", r_out=7, sky_rotation=30, camera_azimuth=10)
    assert not warnings_of(gpurt.render_to_file, scene, "a.fits", res=8, layers="sky_longitude")
    assert fits.getheader("a.fits", "SKY_LONGITUDE")["BUNIT"] == "rad"


def test_a_panorama_is_marked_and_serves_as_a_sky():
    view = {"disk": "none", "sky": "grid", "camera_distance": 1e5, "projection": "equirectangular"}
    header, channels = opened(gpurt.render_to_file(Scene(inclination=90, **view), "a.exr", res=256))
    assert header["envmap"] == OpenEXR.ENVMAP_LATLONG
    assert sky_light("a.exr").mean() == pytest.approx(planes(channels, "RGB").mean(), rel=0.03)


def test_a_folder_of_exr_frames_mends_one_that_is_cut_short():
    film = {"vary": {"spin": (0, 0.5)}, "frames": 2, "res": 40, "layers": "sky_latitude"}
    last = gpurt.animate(None, "out", **film) / "frame-0001.exr"
    whole = last.read_bytes()
    assert "sky_latitude" in opened(last)[1]
    last.write_bytes(whole[:-9])
    with pytest.raises(InputError, match="cut short"):
        read_record(last, whole=True)
    gpurt.animate(None, "out", **film)
    assert last.read_bytes() == whole


def decoded(path, layout):
    with av.open(path) as film:
        codec = film.streams.video[0].codec_context
        frames = [frame.to_ndarray(format=layout) for frame in film.decode(video=0)]
        return codec.name, codec.pix_fmt, codec.codec_tag, np.array(frames)


FILM = {"vary": {"inclination": (20, 30)}, "frames": 2, "fov": 18, "exposure_temperature": 2e4}


@pytest.mark.parametrize(
    ("name", "more", "form"),
    [
        ("a.mp4", {"depth": 10}, ("hevc", "yuv420p10le", "hvc1")),
        ("a.mov", {}, ("prores", "yuv422p10le", "apch")),
        ("a.mov", {"quality": 10}, ("prores", "yuv422p10le", "apco")),
        ("a.mov", {"quality": 100}, ("prores", "yuv444p12le", "ap4h")),
    ],
)
def test_deep_videos_hold_their_frames_in_ten_bits(name, more, form):
    gpurt.animate(None, name, res=(96, 64), blur=1, **FILM, **more)
    *found, frames = decoded(name, "rgb48le")
    assert tuple(found) == form and gpurt.load_scene(name).blur == 1
    scene = {"inclination": 20, "fov": 18, "exposure_temperature": 2e4, "blur": 1}
    still = gpurt.render_stack([scene], res=(96, 64), depth=16)[0]
    assert np.abs(frames[0] - still.astype(float)).mean() < 0.006 * 65535
    with av.open(name) as film:
        luma = np.frombuffer(next(film.decode(video=0)).planes[0], np.uint16)
    assert np.unique(luma).size > 2.5 * np.unique(luma >> 2).size


def test_white_has_the_code_of_the_standard():
    white = {"camera_distance": 1e5, "camera_yaw": 180, "sky": "grid", "exposure": 20, "res": 16}
    gpurt.animate(None, "a.mov", vary={"sky_rotation": (0, 1)}, frames=1, **white)
    with av.open("a.mov") as film:
        assert np.frombuffer(next(film.decode(video=0)).planes[0], np.uint16)[0] == 940


def test_prores_keeps_alpha_and_marks_a_panorama():
    view = {"camera_distance": 9, "projection": "equirectangular", "transparent_background": True}
    view["exposure_temperature"] = 2e4
    gpurt.animate(None, "a.mov", vary={"spin": (0, 0.1)}, frames=2, res=64, **view)
    alpha = decoded("a.mov", "rgba")[-1][0, ..., 3]
    assert np.abs(alpha - gpurt.render(res=64, **view).alpha.astype(int)).max() <= 2
    with av.open("a.mov") as film:
        assert next(film.decode(video=0)).side_data.get("SPHERICAL") is not None


@pytest.mark.parametrize("name", ["a.mp4", "a.webm", "a.mov"])
def test_quality_buys_fidelity_with_bytes(name):
    still = gpurt.render(inclination=20, fov=18, exposure_temperature=2e4, sky="stars", res=96).rgb
    sizes, errors = [], []
    for quality in (10, 90):
        gpurt.animate(None, name, res=96, sky="stars", quality=quality, **FILM)
        sizes.append(Path(name).stat().st_size)
        errors.append(np.abs(decoded(name, "rgb24")[-1][0] - still.astype(float)).mean())
    assert sizes[0] < sizes[1] and errors[0] > errors[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("render --depth 8 -o a.exr", "16 or 32 for OpenEXR"),
        ("render --depth 10 -o a.png", "8 or 16 for PNG"),
        ("render --annotate -o a.exr", "not OpenEXR"),
        ("render --doppler 0 --layers n1 -o a.exr", "pictures alone"),
        ("animate --depth 10 -o a.webm", "10 in MP4 and MOV"),
        ("animate --depth 16 -o a.mp4", "give a folder"),
        ("animate --depth 10 -o a.mp4", "at least 16 a side"),
        ("animate --transparent-background -o a.mp4", "only a .mov has alpha"),
        ("animate --layers radius -o a.mov", "give a folder"),
        ("animate -o a.exr", "frame_format = exr"),
        ("animate --frame-format exr -o a.mp4", "needs a folder"),
        ("animate --frame-format bmp -o out", "one of png, exr"),
        ("animate --quality 0 -o a.mp4", "from 1 to 100"),
    ],
)
def test_what_a_file_cannot_hold_is_refused(cli, line, message):
    status, _, errors = cli(f"{line} --res 8" + " --vary spin=0:0.1" * ("animate" in line))
    assert (status, os.listdir()) == (2, [])
    assert message in errors
