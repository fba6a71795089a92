"""A scene that is a metric alone, for the functions that need no disk and no camera."""

from typing import Any

from gpurt.errors import InputError, suggestion
from gpurt.scene.conditions import Output
from gpurt.scene.idle_options import warn_of_idle_options
from gpurt.scene.metric_parameters import parameter_option
from gpurt.scene.metrics import METRIC_OPTIONS
from gpurt.scene.scene import Scene
from gpurt.scene.settings import configure
from gpurt.scene.sources import Options, Source


def bare_hole(spin: float = 0, /, **metric: Any) -> Scene:
    """`metric` may have the options that give a metric, and no others."""
    for name in metric:
        if name not in METRIC_OPTIONS and not parameter_option(name):
            raise InputError(f"unknown option {name!r}{suggestion(name, METRIC_OPTIONS)}")
    bare = {"disk": "none", "rotation": "ccw" if spin else "static"}
    scene, settings = configure(Options(bare, Source.PRESET), metric | {"spin": spin})
    warn_of_idle_options(scene, settings, Output.HITS)
    return scene
