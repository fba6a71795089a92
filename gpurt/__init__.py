"""A ray tracer for black holes with thin accretion disks.

The names in `__all__` are the public interface. Each is imported when it is first used, so that a
plain render pays for none of the others.
"""

import importlib
from typing import TYPE_CHECKING, Any

from gpurt.errors import BackendError, GpurtError, GpurtWarning, InputError
from gpurt.version import __version__

if TYPE_CHECKING:
    from gpurt.analysis.eht import compare
    from gpurt.analysis.spectra import line_profile, spectrum
    from gpurt.batch.film import animate
    from gpurt.batch.runner import run_batch
    from gpurt.diagnosis import doctor
    from gpurt.formats.scene_files import load_scene
    from gpurt.hits import Fate, Hits, trace
    from gpurt.image import Image, render
    from gpurt.output import render_to_file
    from gpurt.physics.orbits import (
        closest_approach,
        critical_curve,
        effective_potential,
        horizon_radius,
        isco_radius,
    )
    from gpurt.plots.paper import reproduce_paper
    from gpurt.rays import critical_impact_parameter, deflection, trajectory
    from gpurt.scene import Scene

__all__ = [
    "BackendError", "Fate", "GpurtError", "GpurtWarning", "Hits", "Image", "InputError", "Scene",
    "__version__", "animate", "closest_approach", "compare", "critical_curve",
    "critical_impact_parameter", "deflection", "doctor", "effective_potential", "horizon_radius",
    "isco_radius", "line_profile", "load_scene", "render", "render_to_file", "reproduce_paper",
    "run_batch", "spectrum", "trace", "trajectory",
]  # fmt: skip

_HOMES = {
    "analysis.eht": "compare",
    "analysis.spectra": "line_profile spectrum",
    "batch.film": "animate",
    "batch.runner": "run_batch",
    "diagnosis": "doctor",
    "formats.scene_files": "load_scene",
    "hits": "Fate Hits trace",
    "image": "Image render",
    "output": "render_to_file",
    "physics.orbits": (
        "closest_approach critical_curve effective_potential horizon_radius isco_radius"
    ),
    "plots.paper": "reproduce_paper",
    "rays": "critical_impact_parameter deflection trajectory",
    "scene": "Scene",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            globals()[name] = getattr(importlib.import_module(f"gpurt.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'gpurt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
