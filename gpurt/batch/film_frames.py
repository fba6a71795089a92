"""The scene and the settings of each frame of a film."""

import functools
import math
from collections.abc import Collection
from typing import Any

import numpy as np

from gpurt.batch import film_exposure
from gpurt.batch.timeline import Timeline
from gpurt.errors import InputError, errors_at, warn
from gpurt.output.stacks import Configured
from gpurt.physics import Array
from gpurt.rendering.beam_exposure import beam_stops
from gpurt.rendering.plan import Plan
from gpurt.scene import Scene
from gpurt.scene.conditions import Output
from gpurt.scene.disks.simulation import is_series, is_snapshot
from gpurt.scene.groups.camera_place import moves
from gpurt.scene.groups.look import field_of_view
from gpurt.scene.groups.motion import PERIOD, changes, has_spot, spot_rate
from gpurt.scene.idle_options import IdleOptions
from gpurt.scene.motion_blur import BLURRED
from gpurt.scene.settings import Settings, configure, on_this_machine
from gpurt.scene.sources import Options, Source, source_of
from gpurt.scene.units import KELVINS, STOPS

_SAMPLED = 200  # frames, to find an exposure and a field that suit them all
_SAMPLED_SNAPSHOTS = 16  # the same where each may have to be read
_METERED = 64  # of those, for an exposure that adapts
_CUT = 4  # the ratio of an option's steps on either side of a frame, beyond which one is a cut


class FilmFrames:
    """`layers` are the film's scene and its options, as `configure` takes them."""

    def __init__(self, layers: tuple[Any, ...], timeline: Timeline) -> None:
        self._layers, self._timeline, self.count = layers, timeline, timeline.count
        self._held = Options({})
        self._white = 0.0  # as `film_exposure.white_of` gives it
        self._stops: Array | None = None
        self._sharp = functools.lru_cache(maxsize=64)(self._configured)
        most = _SAMPLED_SNAPSHOTS if is_snapshot(self._sharp(0)[0].disk) else _SAMPLED
        self._indices = sorted({*range(0, self.count, -(-self.count // most)), self.count - 1})

    def __getitem__(self, index: int) -> Configured:
        scene, settings = self._sharp(index)
        own: dict[str, Any] = {}
        if self._white:
            kelvins = self._white * film_exposure.exposure_scale(scene)
            own["exposure_temperature"] = min(max(kelvins, KELVINS.low), KELVINS.high)
        if self._stops is not None:
            stops = round(scene.exposure + float(self._stops[index]), 6)
            own["exposure"] = min(max(stops, STOPS.low), STOPS.high)
        if source_of(settings.given, "motion_blur") is Source.RECORD:  # of another film's frame
            own["motion_blur"] = None
        elif settings.motion_blur and settings.shutter:
            raise InputError("motion_blur: a film's shutter sets it, so give only one of them")
        if settings.shutter:
            own["motion_blur"] = self._changes(index, settings.shutter)
        if not own:
            return scene, settings
        return configure(scene, settings.given, Options(own, Source.RECORD))

    def _configured(self, index: int) -> Configured:
        with errors_at(f"frame {index}"):
            return configure(*self._layers, self._held, self._timeline.options_of(index))

    def sampled(self) -> list[Configured]:
        return [self._sharp(index) for index in self._indices]

    def warn_of_idle_options(self, output: Output, requested: Collection[str]) -> None:
        idle = IdleOptions()
        for each in (sampled := self.sampled()):
            idle.add(*each, output | Output.FILM, {*requested, *self._timeline.chosen})
        idle.warn()
        shutter = max(settings.shutter for _, settings in sampled)
        if shutter and not any(self._changes(index, 1) for index in self._indices):
            warn("shutter does nothing without gas, a camera or a sky that moves")

    def hold_still(self, fps: float, loop: bool) -> None:
        """Find the field of view, the exposure and the other values that suit all the frames."""
        (first, settings), names, sampled = self._sharp(0), self._timeline.names, self.sampled()
        width, height = settings.size(first)
        held = _fixed_field([scene for scene, _ in sampled], width / height)
        if is_series(first.given.get("disk")) and "time" in names and first.total_flux:
            held["mass_unit"] = self._common_mass_unit(first, settings)
            self._hold(held)
            sampled = self.sampled()
        if times := self._timeline.loop_times:
            start, end = (configure(first, {"time": time})[0].time for time in times)
            held |= _loop_options(first, abs(end - start), any(s.turbulence for s, _ in sampled))
        # A fixed exposure_temperature turns off the allowance for a beam.
        if "exposure" not in names:
            few = (Plan(*each) for each in sampled[:: len(sampled) // 8 + 1])
            if stops := min(map(beam_stops, few)):
                held["exposure"] = min(first.exposure + stops, STOPS.high)
        self._hold(held)
        if first.exposure_temperature is not None:
            return
        self._white = film_exposure.white_of(sampled)
        shows_light = first.shading in ("blackbody", "intensity")
        if "exposure" not in names and shows_light and any(moves(scene) for scene, _ in sampled):
            indices = sorted(
                {*self._indices[:: -(-len(self._indices) // _METERED)], self.count - 1}
            )
            metered = [self[index] for index in indices]
            self._stops = film_exposure.adapted_stops(metered, indices, self.count, fps, loop)

    def _hold(self, values: dict[str, Any]) -> None:
        self._held = Options(values, Source.RECORD)
        self._sharp.cache_clear()

    def _common_mass_unit(self, first: Scene, settings: Settings) -> float:
        from gpurt.analysis.series import common_mass_unit

        if "total_flux" in self._timeline.names:
            raise InputError("vary total_flux: a series has one mass unit for all; vary mass_unit")
        times = [self._sharp(index)[0].time for index in range(self.count)]
        return common_mass_unit(first, on_this_machine(settings), times)

    def _changes(self, index: int, shutter: float) -> dict[str, Any]:
        """Of the options that move something, in that fraction of a frame's time."""
        scene, names = self._sharp(index)[0], self._timeline.names
        names |= {"inclination"} if "tilt" in names else set()
        names -= set() if changes(scene) else {"time"}  # a series of snapshots has no times between
        around = [self._sharp(k)[0] for k in range(max(index - 1, 0), min(index + 2, self.count))]
        found = {}
        for name in names.intersection(BLURRED):
            values = [getattr(each, name) for each in around]
            if len(values) > 1 and None not in values:
                steps = sorted(np.diff(values, axis=0), key=np.linalg.norm)
                is_cut = np.linalg.norm(steps[-1]) > _CUT * np.linalg.norm(steps[0])
                found[name] = shutter * (steps[0] if is_cut else np.mean(steps, axis=0))
        return {name: change for name, change in found.items() if np.any(change)}


def _fixed_field(scenes: list[Scene], aspect: float) -> dict[str, Any]:
    """A field of view that suits all these frames, unless one is given."""
    first, fixed = scenes[0], dict[str, Any]()
    if "fov" in first.given or first.view_angle:
        return fixed
    if first.camera_distance is None:
        fixed["fov"] = max(field_of_view(scene, aspect) for scene in scenes)
    elif first.projection == "pinhole":  # one lens for the whole flight: that of its far end
        farthest = max(scene.camera_distance or 0 for scene in scenes)
        widest = max(field_of_view(s, aspect) for s in scenes if s.camera_distance == farthest)
        fixed["view_angle"] = 2 * math.degrees(math.atan(widest / (2 * farthest)))
    return fixed


def _loop_options(scene: Scene, span: float, turbulent: bool) -> dict[str, Any]:
    """The options that make the turbulence repeat after that time. A given period is kept."""
    rate = abs(spot_rate(scene)) if has_spot(scene) else 0
    periods = {"the spot's orbit": math.tau / rate if rate else None}
    periods["turbulence_period"] = scene.turbulence_period if turbulent else None
    for name, period in periods.items():
        if period and abs(math.remainder(span, period)) > 2e-3 * min(period, span):
            warn(f"the loop will jump: {name} takes {period:.6g} R_S/c, and the film {span:.6g}")
    if turbulent and not scene.turbulence_period and PERIOD.low <= span <= PERIOD.high:
        return {"turbulence_period": span}
    return {}
