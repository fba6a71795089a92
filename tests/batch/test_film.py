import errno
import io
import os
import sys
from pathlib import Path

import numpy as np
import pytest

import gpurt
from gpurt.formats import video
from gpurt.formats.tags import Tags

from support import pixels_of, psnr

av = pytest.importorskip("av")


def decoded(path):
    with av.open(str(path)) as film:
        codec = film.streams.video[0].codec_context
        return (
            codec.name,
            codec.pix_fmt,
            [f.to_ndarray(format="rgb24") for f in film.decode(video=0)],
        )


@pytest.mark.parametrize(
    ("ending", "codec", "shape"),
    [("mp4", "h264", (82, 122)), ("webm", "vp9", (82, 122)), ("gif", "gif", (81, 121))],
)
def test_films_hold_their_frames(cli, ending, codec, shape):
    line = "animate --vary inclination=10:85 --vary r-out=7:12M --frames 5 --res 121x81"
    line += " --fov 24 --exposure-temperature 6000"
    assert cli(f"{line} -o a.{ending}")[0] == 0
    name, pixel_format, frames = decoded(f"a.{ending}")
    assert (name, len(frames), frames[0].shape[:2]) == (codec, 5, shape)
    assert pixel_format == "yuv420p" or ending == "gif"
    for frame, inclination, r_out in ((frames[0], 10, 7), (frames[-1], 85, 6)):
        still = gpurt.render(
            inclination=inclination, r_out=r_out, res="121x81", fov=24, exposure_temperature=6000
        )
        assert psnr(frame[:81, :121], still.rgb) > 30


def test_exposure_and_field_hold_still():
    _, _, (dim, bright) = decoded(
        gpurt.animate(None, "a.gif", vary={"mdot": (5e-6, 3e-5)}, frames=2, res=64)
    )
    assert psnr(bright, gpurt.render(res=64).rgb) > 40
    assert dim.mean() < bright.mean() / 3
    _, _, frames = decoded(
        gpurt.animate(None, "a.gif", vary={"r_out": (7, 14)}, frames=2, res=64, shading="order")
    )
    small, large = (np.count_nonzero(frame.any(axis=(0, 2))) for frame in frames)
    assert large / small == pytest.approx(14.5 / 7.56, rel=0.1)


def values(name, folder="out"):
    return [getattr(gpurt.load_scene(path), name) for path in sorted(Path(folder).glob("*.png"))]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("40:24M:40 --frames 5", [40, 26, 12, 26, 40]),
        ("40:12:40 --frames 4 --loop", [40, 26, 12, 26]),
        ("8:40 --frames 5 --ease", [8, 13, 24, 35, 40]),  # 3t² − 2t³
        ("8:16:24 --frames 5 --ease", [8, 11, 16, 21, 24]),  # which does not stop at 16
        ("8:16 --frames 1", [8]),
    ],
)
def test_keyframes(cli, line, expected):
    assert cli(f"animate --res 8 -o out --vary camera_distance={line}")[0] == 0
    assert values("camera_distance") == expected


def test_keyframes_of_pairs_and_whole_numbers_stay_within_their_limits():
    vary = {"center": [(0, 0), (2, 4), (0, 0)], "max_order": (0, 4), "inclination": (0, 180, 179)}
    gpurt.animate(None, "out", vary=vary, frames=9, ease=True, res=8)
    assert values("center")[2:5:2] == [(1, 2), (2, 4)]
    assert values("max_order")[::4] == [0, 2, 4]
    assert max(values("inclination")) == 180


def test_a_folder_holds_the_films_frames_and_resumes():
    film = {"vary": {"r_out": (7, 14)}, "frames": 3, "res": 64}
    *_, frames = decoded(gpurt.animate(None, "a.gif", **film))
    paths = sorted(gpurt.animate(None, "out", **film).glob("*.png"))
    assert min(psnr(pixels_of(p), frame) for p, frame in zip(paths, frames, strict=True)) > 40
    kept, lost = paths[0].stat().st_mtime_ns, paths[1].read_bytes()
    paths[1].unlink()
    gpurt.animate(None, "out", **film)
    assert (paths[0].stat().st_mtime_ns, paths[1].read_bytes()) == (kept, lost)

    paths[2].unlink()
    paths[2].mkdir()
    with pytest.raises(gpurt.GpurtError, match=r"1 of 3 frames failed; frame-0002\.png"):
        gpurt.animate(None, "out", **film)


def test_only_a_folder_takes_deep_or_transparent_frames(cli):
    line = "animate --vary spin=0:0.5 --frames 2 --res 8 --transparent-background"
    assert "give a folder" in cli(f"{line} -o a.gif")[2]
    assert cli(f"{line} -o out")[0] == 0
    assert values("transparent_background") == [True, True]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--vary shading=1:2", "not a number"),
        ("--vary spin=0", "FROM:TO"),
        ("--vary spin=0:2:0", "spin = "),
        ("--vary r_out=7:2 -o out", "frame "),
        ("--vary r_out=7:2", "frame "),
        ("--vary spin=0:0.5 -o a.avi", "ending"),
        ("--vary spin=0:0.5 --frames 0", "frames = 0"),
    ],
)
def test_bad_films(cli, line, message):
    status, _, errors = cli(f"animate {line}")
    assert (status, os.listdir()) == (2, [])
    assert message in errors


def test_a_missing_extra_is_one_line(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    status, _, errors = cli("animate --vary spin=0:0.5 --frames 2")
    assert (status, errors.count("\n"), os.listdir()) == (1, 1, [])
    assert "gpurt[video]" in errors


@pytest.mark.parametrize("vary", [{"camera_distance": (32, 1)}, {"spin": (0.6, 0.99)}])
def test_the_end_of_a_film_does_not_dim_its_start(vary):
    gpurt.animate(None, "film", vary=vary, preset="cinema", frames=3, res=(48, 27))
    still = gpurt.render(preset="cinema", res=(48, 27)).rgb
    assert pixels_of("film/frame-0000.png").mean() == pytest.approx(still.mean(), rel=0.15)


@pytest.mark.parametrize("ending", ["mp4", "webm"])
def test_a_panorama_of_odd_width_is_whole_and_marked(ending):
    view = {"camera_distance": 9, "projection": "equirectangular", "sky": "grid", "res": 63}
    assert gpurt.render(**view).rgb.shape == (32, 64, 3)
    gpurt.animate(None, f"a.{ending}", vary={"camera_azimuth": (0, 9)}, frames=2, **view)
    with av.open(f"a.{ending}") as film:
        frames = list(film.decode(video=0))
        assert "title" not in film.streams.video[0].metadata
    assert len(frames) == 2 and frames[0].side_data.get("SPHERICAL") is not None


@pytest.mark.parametrize("ending", [".mp4", ".webm", ".gif"])
def test_a_full_disk_gives_one_error_and_no_traceback(capfd, ending):
    class Full(io.BytesIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    frames = np.random.default_rng(0).integers(0, 256, (40, 64, 64, 3), np.uint8)
    with pytest.raises(OSError, match="No space left"):
        video.write(Full(), ending, video.VideoSpec(40, 64, 64, 30), Tags("{}"), frames)
    assert capfd.readouterr().err == ""
