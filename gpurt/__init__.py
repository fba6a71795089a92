"""A ray tracer for black holes with thin accretion disks, or with hot gas.

The names in `__all__` are the public interface. Each is imported when it is first used, so that a
plain render pays for none of the others.
"""

import importlib
from typing import TYPE_CHECKING, Any

from gpurt.errors import BackendError, GpurtError, GpurtWarning, InputError
from gpurt.system import moved
from gpurt.version import __version__

if TYPE_CHECKING:
    from gpurt.analysis.closed_forms import (
        closest_approach,
        critical_curve,
        effective_potential,
        horizon_radius,
        isco_radius,
    )
    from gpurt.analysis.convolution import convolve
    from gpurt.analysis.echo import echo, impulse_response
    from gpurt.analysis.hits import Fate, Hits, trace
    from gpurt.analysis.light_curves import light_curve
    from gpurt.analysis.radii import radii
    from gpurt.analysis.rays import critical_impact_parameter, deflection, trajectory
    from gpurt.analysis.spectra import line_profile, spectrum
    from gpurt.analysis.visibilities import visibilities
    from gpurt.batch.film import animate
    from gpurt.batch.runner import run_batch
    from gpurt.batch.table_model import table_model
    from gpurt.output.comparison import compare
    from gpurt.output.diagnosis import doctor
    from gpurt.output.image import Image
    from gpurt.output.keywords import render, render_to_file
    from gpurt.output.paper import reproduce_paper
    from gpurt.output.stacks import render_stack
    from gpurt.scene import Scene
    from gpurt.scene.files import load_scene
    from gpurt.scene.gas import Gas
    from gpurt.viewer import view

__all__ = [
    "BackendError", "Fate", "Gas", "GpurtError", "GpurtWarning", "Hits", "Image", "InputError",
    "Scene", "__version__", "animate", "closest_approach", "compare", "convolve", "critical_curve",
    "critical_impact_parameter", "deflection", "doctor", "echo", "effective_potential",
    "horizon_radius", "impulse_response", "isco_radius", "light_curve", "line_profile",
    "load_scene", "radii", "render", "render_stack", "render_to_file", "reproduce_paper",
    "run_batch", "spectrum", "table_model", "trace", "trajectory", "view", "visibilities",
]  # fmt: skip

_HOMES = {
    "analysis.closed_forms": (
        "closest_approach critical_curve effective_potential horizon_radius isco_radius"
    ),
    "analysis.convolution": "convolve",
    "analysis.echo": "echo impulse_response",
    "analysis.hits": "Fate Hits trace",
    "analysis.light_curves": "light_curve",
    "analysis.radii": "radii",
    "analysis.rays": "critical_impact_parameter deflection trajectory",
    "analysis.spectra": "line_profile spectrum",
    "analysis.visibilities": "visibilities",
    "batch.film": "animate",
    "batch.runner": "run_batch",
    "batch.table_model": "table_model",
    "output.comparison": "compare",
    "output.diagnosis": "doctor",
    "output.files": "render_to_file",
    "output.image": "Image render",
    "output.paper": "reproduce_paper",
    "output.stacks": "render_stack",
    "scene": "Scene",
    "scene.files": "load_scene",
    "scene.gas": "Gas",
    "viewer": "view",
}

moved.install_aliases()


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            globals()[name] = getattr(importlib.import_module(f"gpurt.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'gpurt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
