"""Films that follow a fall, an orbit or a path."""

import math
import os
from pathlib import Path

import numpy as np
import pytest

import gpurt
from gpurt import InputError, Scene
from gpurt.scene.files import read_options

from support import ingoing, pixels_of, warnings_of

FIXED = {"exposure_temperature": 9000, "res": 4, "samples": 1}


def frames_of(folder="out"):
    return [gpurt.load_scene(path) for path in sorted(Path(folder).glob("*.png"))]


def filmed(*names, **arguments):
    gpurt.animate(None, "out", **FIXED | arguments)
    return [np.array([getattr(scene, name) for scene in frames_of()]) for name in names]


def test_a_fall_without_spin_has_the_textbooks_radii():
    """τ = ⅔ (r₀^1.5 − r^1.5), in R_S. It ends at a fiftieth of the horizon's radius."""
    (radii,) = filmed("camera_distance", camera_motion="fall", camera_distance=9, frames=7)
    assert radii**1.5 == pytest.approx(np.linspace(27, 0.02**1.5, 7), rel=1e-10)


@pytest.mark.parametrize(("spin", "inclination"), [(0, 80), (0.9, 20), (-0.7, 90)])
def test_a_fall_keeps_the_cameras_own_time(spin, inclination):
    view = {"spin": spin, "inclination": inclination, "camera_distance": 3, "time": 5, "spot": 2}
    radii, times, azimuths = filmed(
        "camera_distance", "time", "camera_azimuth", camera_motion="fall", fall_to="0.8M", frames=6,
        camera_azimuth=30, **view,
    )  # fmt: skip
    proper, v, _ = np.transpose(
        [ingoing.fall(spin, math.radians(inclination), 6, 2 * r) for r in radii]
    )
    assert radii[-1] == 0.4 and proper == pytest.approx(np.linspace(0, proper[-1], 6), abs=1e-8)
    assert times == pytest.approx(5 + v / 2 - 2 * (radii - 3 + np.log(radii / 3)), abs=1e-8)
    assert (azimuths == 30).all()  # from which the fall set out


def test_a_fall_at_a_pace_of_ones_own_still_has_its_times():
    fall = {"camera_motion": "fall", "spin": 0.5, "spot": 2}
    radii, times = filmed("camera_distance", "time", camera_distance=5, frames=4, **fall)
    keys = [
        {"second": k, "camera_distance": r, "camera_motion": "fall"} for k, r in enumerate(radii)
    ]
    assert filmed("time", keys=keys, fps=1, spin=0.5, spot=2)[0] == pytest.approx(times, abs=1e-8)
    assert filmed("camera_distance", vary={"time": (0, 9)}, camera_distance=5, frames=4, **fall)[
        0
    ] == pytest.approx(5)


def test_a_fall_keeps_the_angles_of_its_lens():
    lens = {"fov": 12, "center": (2, 1), "blur": 0.5, "camera_motion": "fall", "camera_distance": 6}
    distances, *lengths = filmed("camera_distance", "fov", "blur", "center", frames=3, **lens)
    assert np.column_stack(lengths) == pytest.approx(np.outer(distances / 6, [12, 0.5, 2, 1]))
    assert Scene(preset="cinema", camera_motion="fall", camera_distance=0.5).center == (0, 0)


def test_a_fall_in_another_metric_ends_above_the_horizon():
    metric = {"metric": "bardeen", "metric_parameter": 0.5}
    (radii,) = filmed(
        "camera_distance", camera_motion="fall", camera_distance=4, frames=3, **metric
    )
    assert radii[-1] == pytest.approx(1.001 * gpurt.radii(**metric).horizon)


@pytest.mark.parametrize(("rotation", "sign"), [("ccw", 1), ("cw", -1)])
def test_an_orbit_keeps_pace_with_the_gas(rotation, sign):
    """So a spot on the camera's own orbit stands still in the film, which loops."""
    view = {"spin": 0.6, "camera_distance": 4, "inclination": 90, "rotation": rotation}
    view |= {"spot": 50, "spot_radius": 4, "spot_azimuth": 180, "res": 24, "samples": 2}
    azimuths, times = filmed(
        "camera_azimuth", "time", camera_motion="orbit", orbits=2, frames=5, loop=True, **view
    )
    assert azimuths == pytest.approx(sign * 144 * np.arange(5))
    assert times == pytest.approx(0.4 * math.pi * (8**1.5 + 0.6) * np.arange(5))
    first, *others = (pixels_of(path).astype(int) for path in sorted(Path("out").glob("*.png")))
    assert first.max() > 100 and np.abs(np.array(others) - first).max() <= 1


def test_a_looped_orbit_repeats_its_turbulence():
    view = {"camera_motion": "orbit", "camera_distance": 8, "inclination": 90, "turbulence": 1}
    for more in ({}, {"vary": {"camera_azimuth": (10, 370)}}):
        periods, times = filmed("turbulence_period", "time", frames=2, loop=True, **view, **more)
        assert [*periods, 2 * times[1]] == pytest.approx([64 * math.pi] * 3)


def bright_parts(folder):
    pictures = [pixels_of(path).mean(axis=2) for path in sorted(Path(folder).glob("*.png"))]
    return np.array([np.percentile(picture, 99) for picture in pictures])


def test_exposure_adapts_smoothly_unless_it_is_fixed():
    """The gas cools, so that a held exposure would end in the dark."""
    film = {"camera_distance": 30, "camera_velocity": (0, 0, 0.1), "res": 32, "frames": 24}
    film["vary"] = {"peak_temperature": (6000, 3500)}
    gpurt.animate(None, "adapts", **film)
    gpurt.animate(
        None, "fixed", exposure_temperature=frames_of("adapts")[0].exposure_temperature, **film
    )
    stops = np.array([scene.exposure for scene in frames_of("adapts")])
    assert abs(stops[0]) < 0.3 and stops[-1] > 2 and np.abs(np.diff(stops, 2)).max() < 0.03
    assert not any(scene.exposure for scene in frames_of("fixed"))
    assert bright_parts("adapts")[-1] > 1.5 * bright_parts("fixed")[-1]


def test_the_presets_fall_is_lit_from_start_to_end_and_resumes():
    film = {"preset": "fall", "res": (48, 27), "frames": 12, "ease": True, "shutter": 0.5}
    assert not warnings_of(gpurt.animate, None, "out", **film)
    assert bright_parts("out").min() > 64
    made = [path.stat().st_mtime_ns for path in sorted(Path("out").glob("*.png"))]
    gpurt.animate(None, "out", **film)
    assert made == [path.stat().st_mtime_ns for path in sorted(Path("out").glob("*.png"))]


def test_the_fall_preset_follows_the_spin_and_keeps_its_look():
    assert (
        Scene(preset="fall", spin=0.95).peak_temperature
        > 1.3 * Scene(preset="fall").peak_temperature
    )
    assert Scene(preset="fall").replace(camera_motion="rest").peak_temperature == 2900


PATH = """second,camera_distance,camera_azimuth,inclination (rad),sky,field,sky_seed,note
0,100,350,1,stars,radial,1,opening
1,,,,,,,
2,,10,,grid,,9,
4,1e4,730,0.5,,vertical,,
"""


def test_a_path(cli):
    Path("keys.csv").write_text(PATH)
    assert cli("animate --path keys.csv --fps 1 --res 4 -o out")[0] == 0
    frames = frames_of()
    assert [s.camera_distance for s in frames] == pytest.approx(np.geomspace(100, 1e4, 5))
    assert [s.camera_azimuth for s in frames] == [350, 360, 370, 730, 1090]
    assert np.radians([s.inclination for s in frames]) == pytest.approx(np.linspace(1, 0.5, 5))
    assert [(s.sky, s.sky_seed) for s in frames] == [("stars", 1)] * 2 + [("grid", 9)] * 3
    turn = np.linspace(0, np.pi / 2, 5)
    expected = np.transpose([np.cos(turn), 0 * turn, np.sin(turn)])
    assert np.array([s.field for s in frames]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("timing", "spins"),
    [
        ({"fps": 2}, [0, 0, 0, 0.2, 0.4]),
        ({"fps": 2, "loop": True}, [0, 0, 0, 0.2]),
        ({"frames": 3}, [0, 0, 0.4]),
        ({"fps": 1, "duration": "0.07 min"}, [0, 0, 0.4, 0.4]),
        ({"fps": 4, "ease": True}, [0] * 5 + [0.0625, 0.2, 0.3375, 0.4]),
    ],
)
def test_each_key_is_at_its_own_second(timing, spins):
    keys = [{"second": 2, "spin": 0.4}, {"second": "1000 ms", "spin": 0}]
    assert filmed("spin", keys=keys, **timing)[0] == pytest.approx(spins)


def test_a_duration_counts_the_frames_and_warns_if_it_cuts_a_path():
    assert filmed("spin", vary={"spin": (0, 0.5)}, duration=1.5, fps=4)[0].size == 6
    keys = [{"second": 0, "spin": 0}, {"second": 9, "spin": 0.9}]
    (said,) = warnings_of(gpurt.animate, None, "cut", keys=keys, duration=2, fps=1, res=4)
    assert "cuts off the path" in said and frames_of("cut")[1].spin == pytest.approx(0.1)


def test_a_path_may_be_a_data_frame_and_move_a_velocity():
    pandas = pytest.importorskip("pandas")
    keys = pandas.DataFrame(
        {
            "second": [0, 1, 2],
            "camera_velocity": ["0,0,0", None, "0.4,0,0.8"],
            "spin": [0, 0.5, None],
        }
    )
    velocities, spins = filmed("camera_velocity", "spin", keys=keys, fps=1, camera_distance=9)
    assert (velocities[1].tolist(), spins.tolist()) == ([0.2, 0, 0.4], [0, 0.5, 0.5])


@pytest.mark.parametrize(
    ("table", "flags", "message"),
    [
        ("time,spin\n0,0\n1,0.5", "", "row 2: needs one second"),
        ("second,spin\n0,0\n,0.5", "", "row 3: needs one second"),
        ("second,spin\n-1,0\n1,0.5", "", "second = '-1'"),
        ("second,spin\n1,0\n1,0.5", "", "row 3: spin has a key at second 1 already"),
        ("second,spin\n0,0\n1,2", "", "row 3: spin = '2'"),
        ("second,spun\n0,0\n1,0.5", "", "unknown column 'spun'"),
        ("second,spin\n0,0.5", "", "at a second after 0"),
        ("second,res\n0,4\n1,8", "", "the same for a whole film"),
        ("second,tilt,inclination\n0,4,\n1,,8", "", "not both"),
        ('second,field\n0,vertical\n1,"0,0,-1"', "", "put a key between"),
        ("second,spin\n0,0\n1,0.5", "--spin 0.2", "a flag cannot set it too"),
        ("second,spin\n0,0\n1,0.5", "--vary spin=0:0.1", "has keys in the path too"),
        ("second,spin\n0,0\n1,0.5", "--frames 3 --duration 2", "not both"),
        ("second,spin\n0,0\n1e6,0.5", "", "at most a million"),
        ("second,projection\n0,pinhole\n1,equirectangular", "--camera-distance 9",
         "frame 30: its size"),
        ("second,spin\n0,0\n1,0.5", "--orbits 2", "needs camera_motion = orbit"),
        ("second,spin\n0,0\n1,0.5", "--preset fall --fall-to 0.03", "a fall into this hole ends"),
        ("second,spin\n0,0\n1,0.5", "--preset fall --fall-to 9", "must be above the fall's end"),
    ],
)  # fmt: skip
def test_bad_paths(cli, table, flags, message):
    Path("keys.csv").write_text(table)
    status, _, errors = cli(f"animate --path keys.csv --res 4 -o a.gif {flags}")
    assert (status, os.listdir()) == (2, ["keys.csv"])
    assert message in errors


def test_a_shutter_blurs_each_frame_by_its_share_of_the_motion():
    """But not across a cut, and not by the options that move nothing."""
    yaws = {0: 0, 2: 4, 3: 90, 5: 96}
    keys = [{"second": k, "camera_yaw": yaw, "exposure": k / 9} for k, yaw in yaws.items()]
    gpurt.animate(
        None, "out", keys=keys, fps=1, shutter=0.5, camera_distance=9, sky="grid", **FIXED
    )
    stored = [read_options(path) for path in sorted(Path("out").glob("*.png"))]
    assert [each["motion_blur"] for each in stored] == ["camera_yaw=1"] * 3 + ["camera_yaw=1.5"] * 3
    again = gpurt.render_to_file(None, "again.png", **stored[4])
    assert (pixels_of(again) == pixels_of("out/frame-0004.png")).all()

    gpurt.animate(read_options(again), "sharp", vary={"spin": (0, 0.1)}, frames=2, shutter=0)
    assert read_options(Path("sharp/frame-0000.png"))["motion_blur"] is None


def test_a_shutter_needs_motion_and_a_film():
    film = {"vary": {"r_out": (7, 9)}, "frames": 2, "res": 4, "shutter": 0.5}
    assert "shutter does nothing" in warnings_of(gpurt.animate, None, "out", **film)[0]
    assert warnings_of(gpurt.render, res=4, shutter=1) == [
        "shutter does nothing without a film as the output"
    ]
    with pytest.raises(InputError, match="only one of them"):
        gpurt.animate(None, "other", motion_blur="fov=1", **film)
