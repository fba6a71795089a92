"""Warns of each option that the user gave and that has no effect."""

from collections.abc import Collection

import numpy as np

from gpurt.errors import warn
from gpurt.scene.conditions import Output, Use
from gpurt.scene.disks import model_of
from gpurt.scene.options import built
from gpurt.scene.scene import Scene
from gpurt.scene.settings import ALL_OPTIONS, Settings
from gpurt.scene.sources import Options, Source, merge, source_of


class IdleOptions:
    """Gathers the frames of a job or a film. An option is idle if it has an effect on none."""

    def __init__(self) -> None:
        self._needs: dict[str, str] = {}

    def add(
        self, scene: Scene, settings: Settings, output: Output, requested: Collection[str]
    ) -> None:
        """`requested` names the options that were given for this output, and not in a `Scene`."""
        if "tilt" in requested:  # which a scene keeps as its inclination
            requested = {*requested, "inclination"}
        for given in (scene.given, settings.given):
            for name, value in given.items():
                judged = (Source.USER, Source.USED) if name in requested else (Source.USER,)
                if self._needs.get(name) == "" or source_of(given, name) not in judged:
                    continue
                if not _is_neutral(name, value):
                    outputs = output if name in requested else output | Output.ANY
                    use = Use(scene, model_of(scene), settings.given, outputs)
                    self._needs[name] = ALL_OPTIONS[name].unmet_needs(use)

    def warn(self) -> None:
        for name, needs in self._needs.items():
            if needs:
                warn(f"{name} does nothing without {needs}")


def warn_of_idle_options(
    scene: Scene, settings: Settings, output: Output, requested: Collection[str] = ()
) -> None:
    idle = IdleOptions()
    idle.add(scene, settings, output, requested)
    idle.warn()


def checked_already(scene: Scene) -> Scene:
    """The same scene, whose idle options draw no second warning."""
    own = {k: v for k, v in scene.given.items() if source_of(scene.given, k) is Source.USER}
    return built(Scene, merge(scene.given, Options(own, Source.USED)))


def _is_neutral(name: str, value: object) -> bool:
    """A default such as spot = 0 or sky = black asks for nothing, where index = 3 does."""
    default = ALL_OPTIONS[name].default
    return value == default and not (isinstance(default, float | tuple) and np.any(default))
