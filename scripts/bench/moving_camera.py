"""What a camera's motion and a shutter cost, beside a camera at rest and a sharp picture."""

import functools
import itertools
from typing import Any

import gpurt

from bench.report import Report

_RUN: dict[str, Any] = {"res": (960, 540), "backend": "cpu", "threads": 1}
_SCENES: dict[str, dict[str, Any]] = {
    "a plain disk": {"r_out": 10},
    "a plain disk among stars": {"r_out": 10, "sky": "stars"},
    "the same with spin": {"r_out": 10, "sky": "stars", "spin": 0.9},
    "the preset `fall`": {"preset": "fall"},
    "hot gas": {"disk": "riaf", "r_out": 10, "spin": 0.9},
}
_OUTSIDE = 3  # R_S
_BLURS: dict[str, tuple[dict[str, Any], str]] = {
    "the fall at 3 R_S": (
        {"preset": "fall", "camera_distance": 3},
        "camera_distance=-0.02 time=0.04",
    ),
    "`cinema`, turning": ({"preset": "cinema"}, "time=0.5"),
    "a spot on a plain disk": ({"spot": 30, "camera_distance": 30}, "time=0.5"),
    "`cinema`, in a fast flight round": ({"preset": "cinema"}, "camera_azimuth=2 time=2"),
}
_SETTINGS = ("res", "motion_blur")
_COUNT = itertools.count()


def _picture(**options: Any) -> object:
    """From a new distance each time, so that nothing comes from a cache."""
    distance = gpurt.Scene(
        **{k: v for k, v in options.items() if k not in _SETTINGS}
    ).camera_distance
    options["camera_distance"] = (distance or 0) * (1 + 1e-9 * next(_COUNT))
    return gpurt.render(**_RUN | options).rgb


def _times(report: Report, view: dict[str, Any], cameras: dict[str, Any]) -> dict[str, float]:
    works = {name: functools.partial(_picture, **view | own) for name, own in cameras.items()}
    return report.best_seconds(works)


def cameras_in_motion(report: Report) -> None:
    """All see the whole sphere, so that aberration moves nothing out of view. An orbit lies in the
    plane, and so does the camera at rest that it is compared with."""
    rows = []
    for name, scene in _SCENES.items():
        view = scene | {"camera_distance": _OUTSIDE, "projection": "equirectangular"}
        horizon = gpurt.radii(spin=gpurt.Scene(**scene).spin).horizon
        end = 1 - horizon + 0.02 * (2 * horizon - 1)
        cameras = {
            "at rest": {"camera_motion": "rest"},
            "boosted": {"camera_motion": "rest", "camera_velocity": (0.5, 0, 0)},
            "falling": {"camera_motion": "fall"},
            "inside": {"camera_motion": "fall", "camera_distance": (horizon + end) / 2},
            "at the end": {"camera_motion": "fall", "camera_distance": end},
            "in the plane": {"camera_motion": "rest", "inclination": 90},
            "orbiting": {"camera_motion": "orbit", "inclination": 90},
        }
        times = _times(report, view, cameras)
        rest, in_plane = times.pop("at rest"), times.pop("in the plane")
        ratios = {k: time / (in_plane if k == "orbiting" else rest) for k, time in times.items()}
        rows.append([name, f"{1e3 * rest:.0f}", *(f"{ratio:.2f}" for ratio in ratios.values())])
        inside = max(ratios.pop("inside"), ratios.pop("at the end"))
        report.target(f"a moving camera: {name}", max(ratios.values()), "≤", 1.5)
        report.target(f"a camera inside the horizon: {name}", inside, "≤", 3)
    header = ["scene", "at rest, ms", *times]
    report.table("A panorama from a moving camera, over one at rest", header, rows)

    rows = []
    for name, (scene, blur) in _BLURS.items():
        pair = {"sharp": {}, "blurred": {"motion_blur": blur}}
        times = _times(report, scene | {"res": "720p"}, pair)
        rows.append([name, f"`{blur}`", f"{times['blurred'] / times['sharp']:.1f}"])
    report.table("Motion blur at 720p", ["scene", "motion", "time, in sharp frames"], rows)
