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

# A scene is a description that may serve many outputs, so its own options are judged by all.
_ANY_OUTPUT = ~Output.HITS


def unmet_needs(name: str, use: Use) -> str:
    """What the option lacks to have an effect, in words; empty if it has one."""
    return " and ".join(when.needs for when in ALL_OPTIONS[name].conditions if not when.holds(use))


def use_of(scene: Scene, settings: Settings, output: Output = _ANY_OUTPUT) -> Use:
    return Use(scene, settings, model_of(scene), output)


class IdleOptions:
    """Gathers the frames of a job or a film. An option is idle if it has an effect on none."""

    def __init__(self) -> None:
        self._needs: dict[str, str] = {}

    def add(
        self, scene: Scene, settings: Settings, output: Output, requested: Collection[str]
    ) -> None:
        """`requested` names the options that were given for this output, and not in a `Scene`."""
        for given in (scene.given, settings.given):
            for name, value in given.items():
                if self._needs.get(name) == "" or source_of(given, name) is not Source.USER:
                    continue
                if not _is_neutral(name, value):
                    judged_by = output if name in requested else output | _ANY_OUTPUT
                    self._needs[name] = unmet_needs(name, use_of(scene, settings, judged_by))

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
    """The same scene, whose idle options draw no second warning. It counts as a scene file's."""
    own = {k: v for k, v in scene.given.items() if source_of(scene.given, k) is Source.USER}
    return built(Scene, merge(scene.given, Options(own, Source.SCENE_FILE)))


def _is_neutral(name: str, value: object) -> bool:
    """A default such as spot = 0 or sky = black asks for nothing, where index = 3 does."""
    default = ALL_OPTIONS[name].default
    return value == default and not (isinstance(default, float | tuple) and np.any(default))
