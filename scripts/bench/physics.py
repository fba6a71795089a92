"""What polarisation and other metrics cost, beside the same work without them, on one core."""

import functools
from typing import Any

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
