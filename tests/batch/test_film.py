import os
import sys

import numpy as np
import pytest

import gpurt

from support import psnr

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


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--vary shading=1:2", "not a number"),
        ("--vary spin=0", "FROM:TO"),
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
