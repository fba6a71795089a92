"""What polarisation, other metrics and X-ray models cost beside plainer work, on one core."""

import functools
import itertools
from typing import Any

import numpy as np

import gpurt

from bench.report import SCENE, Report

_FORMULAS = (
    "1 - 2*M/r + q^2/r^2",
    "bardeen",
    "hayward",
    "1 - 2*M*exp(-q/r)/r",
    "1 - 2*M/r + q/r^1.5",
    "1 - 2*M*(1 + q*exp(-r/4))/r",
    "1 - 2*M/r + q*log(r)/r",
    "1 - 2*M/r - q/r^0.4",
    "1 - 2*M/r - q/r^0.25",
)
_GENERAL = (  # each with its q and its spin
    ("a hole with its own R", "simpson-visser", 1.5, 0),
    ("a wormhole", "simpson-visser", 2.5, 0),
    ("a throat that is the photon sphere", "simpson-visser", 4, 0),
    ("a singularity that attracts", "jnw", 0.7, 0),
    ("a singularity that repels", "jnw", 0.4, 0),
    ("a singularity within a photon sphere", "reissner-nordstrom", 1.03, 0),
    ("one whose photon sphere has just gone", "reissner-nordstrom", 1.062, 0),
    ("one with no last stable orbit", "reissner-nordstrom", 1.2, 0),
    ("a regular centre", "bardeen", 0.8, 0),
    ("one whose photon sphere has just gone", "bardeen", 0.86, 0),
    ("a spin of 0.8", "kerr-newman", 0.5, 0.8),
    ("a spin of 0.6", "bardeen", 0.4, 0.6),
    ("a spin of 0.6", "hayward", 0.4, 0.6),
)


def _flux(**options: Any) -> object:
    """For a polarised scene, the intensity brings Q and U with it."""
    return gpurt.render_stack([options], "intensity", threads=1)


def polarization(report: Report) -> None:
    thermal = SCENE | {"disk": "page-thorne", "polarization": "scattering"}
    scenes: dict[str, dict[str, Any]] = {
        "scattering": thermal,
        "scattering, spin 0.9": thermal | {"spin": 0.9, "r_in": None},
        "synchrotron, `m87`": {"preset": "m87", "polarization": "synchrotron"},
    }
    rows, ratios = [], []
    for name, scene in scenes.items():
        for res in (64, 1000):
            both = {"I": scene | {"polarization": None}, "IQU": scene}
            works = {k: functools.partial(_flux, **v, res=res) for k, v in both.items()}
            alone, full = report.best_seconds(works).values()
            ratios.append(full / alone)
            rows.append([f"{name}, {res}²", f"{1e3 * alone:.0f}", f"{ratios[-1]:.2f}×"])
    report.table("Polarisation, on one core", ["scene", "ms for I", "I, Q and U"], rows)
    report.target("I, Q and U against I alone, at worst", max(ratios), "≤", 2)


def metrics(report: Report) -> None:
    disk: dict[str, Any] = SCENE | {"disk": "power-law", "threads": 1}
    runs: dict[str, dict[str, Any]] = {
        "a 2000² picture": {"res": 2000},
        "with `samples=1`": {"res": 2000, "samples": 1},
        "200² in double precision": {"res": 200, "precision": "double"},
    }
    ratios: dict[str, list[float]] = {name: [] for name in _FORMULAS}
    holes: dict[str, Any] = {name: {"metric": name, "metric_parameter": 0.3} for name in ratios}
    holes["kerr"] = {}
    for run in runs.values():
        works = {k: functools.partial(gpurt.render, **disk, **run, **v) for k, v in holes.items()}
        seconds = report.best_seconds(works)
        for name, row in ratios.items():
            row.append(seconds[name] / seconds["kerr"])
    rows = [[f"`{name}`", *(f"{ratio:.1f}×" for ratio in row)] for name, row in ratios.items()]
    report.table("Other metrics at q = 0.3, over the built-in one", ["metric", *runs], rows)
    worst = max(max(row[:2]) for row in ratios.values())
    report.target("a formula against the built-in metric, at worst", worst, "≤", 4)


def general_metrics(report: Report) -> None:
    """Each is timed beside the built-in hole of its spin, with the same view and disk."""
    view: dict[str, Any] = SCENE | {"disk": "power-law", "r_in": None, "threads": 1}
    runs: dict[str, dict[str, Any]] = {
        "a 2000² picture": {"res": 2000},
        "with `samples=1`": {"res": 2000, "samples": 1},
        "1000² with stars": {"res": 1000, "sky": "stars"},
    }
    rows, worst = [], 0.0
    for kind, metric, q, spin in _GENERAL:
        holes: dict[str, Any] = {"own": {"metric": metric, "metric_parameter": q}, "kerr": {}}
        rows.append([kind, f"`{metric}`, {q:g}"])
        for run in runs.values():
            render = functools.partial(gpurt.render, **view, **run, spin=spin)
            works = {name: functools.partial(render, **hole) for name, hole in holes.items()}
            own, built_in = report.best_seconds(works).values()
            rows[-1].append(f"{own / built_in:.1f}×")
            worst = max(worst, own / built_in)
    report.table("General metrics, over the built-in one", ["kind", "metric, q", *runs], rows)
    report.target("a general metric against the built-in one, at worst", worst, "≤", 5)


def observers(report: Report) -> None:
    """Each call has a new spin, so nothing comes from a cache."""
    spins, edges = (0.9 + 1e-6 * k for k in itertools.count()), np.linspace(0, 1.8, 181)

    def scene(disk: str, **more: Any) -> gpurt.Scene:
        return gpurt.Scene(disk=disk, spin=next(spins), inclination=40, r_out=500, **more)

    def line(disk: str, **more: Any) -> object:
        return gpurt.line_profile(scene(disk, **more), edges, threads=1)

    def visibilities(preset: str, longest: float) -> object:
        ring = gpurt.Scene(preset=preset, spin=next(spins))
        return gpurt.visibilities(ring, np.linspace(0, longest, 1000), 0, threads=1)

    delays, times = np.linspace(0, 100, 201), np.linspace(0, 100, 50)
    flare: dict[str, Any] = {"spot_flux": 1, "spot_radius": 4.5, "spot_decay": 50}
    seconds = report.best_seconds(
        {
            "the line of a power law, in 180 bins": lambda: line("power-law"),
            "the line of a lamp post": lambda: line("lamp-post"),
            "its impulse response, in 200 delays": lambda: gpurt.impulse_response(
                scene("lamp-post"), delays, edges, threads=1
            ),
            "the line of `page-thorne`": lambda: line("page-thorne"),
            "with `returning_radiation`": lambda: line("page-thorne", returning_radiation=True),
            "a flare's curve, at 50 times": lambda: gpurt.light_curve(
                scene("none", **flare), times, threads=1
            ),
            "1,000 visibilities of `m87`, to 10 Gλ": lambda: visibilities("m87", 1e10),
            "to 100 Gλ": lambda: visibilities("m87", 1e11),
            "those of `m87-riaf`, to 100 Gλ": lambda: visibilities("m87-riaf", 1e11),
        }
    )
    plain, _, response, thermal, returning, *_ = seconds.values()
    rows = [[name, f"{1e3 * each:.1f}", f"{each / plain:.1f}×"] for name, each in seconds.items()]
    report.table("Observers' models, on one core", ["work", "ms", "lines"], rows)
    report.target("an impulse response against the plainest line", response / plain, "≤", 5)
    report.target("what returning radiation adds, in lines", (returning - thermal) / plain, "≤", 10)
