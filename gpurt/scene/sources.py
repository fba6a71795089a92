"""Options from several sources, merged so that each is remembered with its source."""

import enum
from collections.abc import Mapping
from typing import Any

from gpurt.errors import InputError

# Pairs of options that set the same thing. A later layer that gives one drops the other.
ALTERNATIVES = {
    "inclination": "tilt",
    "tilt": "inclination",
    "fov": "view_angle",
    "view_angle": "fov",
    "mass_unit": "total_flux",
    "total_flux": "mass_unit",
}

_WHOLE_RECORD = 40  # `Scene.to_dict` of every release has more options than this


class Source(enum.Enum):
    USER = "user"  # a flag, a keyword, a scene file or a job
    USED = "used"  # the user's too, and known to apply in the scene for which it was given
    RECORD = "record"  # the settings that gpurt stored
    PRESET = "preset"


class Options(dict[str, Any]):
    """Values by name. `sources` lists those that are not USER."""

    preset: str | None = None  # the name of the one whose look follows the spin

    def __init__(self, values: Mapping[str, Any], source: Source = Source.USER) -> None:
        super().__init__(values)
        self.sources: dict[str, Source] = dict.fromkeys(
            () if source is Source.USER else values, source
        )


def source_of(options: Mapping[str, Any], name: str) -> Source | None:
    """None if the option is not there. A mapping that lists nearly all options is a record."""
    if options.get(name) is None:
        return None
    if isinstance(options, Options):
        return options.sources.get(name, Source.USER)
    return Source.RECORD if len(options) > _WHOLE_RECORD else Source.USER


def merge(*layers: Mapping[str, Any]) -> Options:
    """Each layer overrides those before it."""
    merged = Options({})
    for layer in layers:
        for name in layer.keys() & ALTERNATIVES.keys():
            if layer[name] is not None:
                merged.pop(ALTERNATIVES[name], None)
        merged.update(layer)
        for name in layer.keys() & merged.sources.keys():
            del merged.sources[name]
        if isinstance(layer, Options):
            merged.sources |= layer.sources
            merged.preset = layer.preset or merged.preset
        elif len(layer) > _WHOLE_RECORD:
            merged.sources |= dict.fromkeys(layer, Source.RECORD)
    return merged


class ConflictError(InputError):
    """Options that do not go together. Of those named in `yielding`, a preset's give way."""

    def __init__(self, message: str, *yielding: str) -> None:
        super().__init__(message)
        self.yielding = yielding
