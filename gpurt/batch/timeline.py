"""How many frames a film has, and the options that change from one to the next."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpurt.batch import worldlines
from gpurt.batch.jobs import MAX_FRAMES
from gpurt.batch.keyframes import along_path, between, interpolated
from gpurt.batch.paths import Track
from gpurt.errors import InputError, errors_at, warn
from gpurt.scene import Scene
from gpurt.scene.disks.simulation import is_series
from gpurt.scene.groups.disk import rotation_sign
from gpurt.scene.settings import configure
from gpurt.scene.sources import Options, Source, merge, source_of

_USUAL_FRAMES = 120
_USUAL_FLIGHT = 12  # seconds, of a fall or an orbit


class Timing(NamedTuple):
    """The checked arguments of `animate` that set a film's length and its pace."""

    frames: int | None
    duration: float | None
    fps: float
    ease: bool
    loop: bool
    fall_to: float | None
    orbits: float | None

    def count(self, usual: int) -> int:
        if self.frames and self.duration:
            raise InputError(f"duration = {self.duration:g}: give it or frames, not both")
        count = self.frames or (max(round(self.duration * self.fps), 1) if self.duration else usual)
        if count > MAX_FRAMES:
            raise InputError(f"the film would have {count:,} frames: must have at most a million")
        return count


class Timeline:
    """`given` has the film's other options.

    `chosen` has each frame's value of the options that the user varies or has keys for. `followed`
    has those of the options that follow the camera's worldline.
    """

    def __init__(
        self,
        given: Options,
        vary: Mapping[str, Sequence[Any]],
        path: Mapping[str, Track],
        timing: Timing,
    ) -> None:
        self._given, self._timing = given, timing
        for name in sorted(vary.keys() & path.keys()):
            raise InputError(f"vary {name}: it has keys in the path too")
        self.chosen = {name: track.keys[:1] for name, track in path.items()}
        self.chosen |= {k: interpolated(k, keys, 1, False, False) for k, keys in vary.items()}
        motion = self._scene(0).camera_motion
        switches = len(path["camera_motion"].keys) > 1 if "camera_motion" in path else False
        self._motion = "rest" if switches or "time" in self.chosen else motion

        is_even = not (timing.frames or timing.duration or timing.ease or timing.loop or path)
        times = [] if self._motion != "rest" or "time" in path else self._snapshots(vary, is_even)
        if not (vary or path or times or self._motion != "rest"):
            raise InputError(
                "vary: needs at least one option, as in inclination=10:85; or give a path, or a "
                "camera_motion"
            )
        end = max((track.seconds[-1] for track in path.values()), default=0)
        usual = len(times) or _USUAL_FRAMES
        if path or self._motion != "rest":
            usual = max(round((end or _USUAL_FLIGHT) * timing.fps), 1) + bool(
                end and not timing.loop
            )
        self.count = timing.count(usual)
        self.chosen = {k: interpolated(k, v, self.count, *timing[3:5]) for k, v in vary.items()}
        self.chosen |= self._along(path, end)
        if times:
            self.chosen["time"] = [
                times[round(k)] for k in np.linspace(0, len(times) - 1, self.count)
            ]
        self.followed: dict[str, list[Any]] = self._follow()
        self.loop_times = self._loop_times(vary, path) if timing.loop else None

    @property
    def names(self) -> set[str]:
        return {*self.chosen, *self.followed}

    def options_of(self, index: int) -> Options:
        followed = Options({name: own[index] for name, own in self.followed.items()}, Source.RECORD)
        return merge({name: own[index] for name, own in self.chosen.items()}, followed)

    def _scene(self, index: int) -> Scene:
        """Of that frame, before its camera follows a worldline."""
        with errors_at(f"frame {index}"):
            return configure(self._given, {k: own[index] for k, own in self.chosen.items()})[0]

    def _along(self, path: Mapping[str, Track], end: float) -> dict[str, list[Any]]:
        """A given number of frames spans the path. Else each is at its own second."""
        timing = self._timing
        seconds = np.arange(self.count) / timing.fps
        if timing.frames:
            seconds = np.linspace(0, end, self.count, endpoint=not timing.loop)
        elif timing.duration and timing.duration < end:
            warn(f"duration = {timing.duration:g} cuts off the path, which takes {end:g} s")
        return {
            k: along_path(k, own.keys, own.seconds, seconds, timing.ease) for k, own in path.items()
        }

    def _follow(self) -> dict[str, list[Any]]:
        """Where the user moves the camera along its worldline, only the time follows."""
        timing, motion, indices = self._timing, self._motion, range(self.count)
        place = {"fall": "camera_distance", "orbit": "camera_azimuth"}.get(motion)
        for name, needed in ("fall_to", "fall"), ("orbits", "orbit"):
            if getattr(timing, name) and (motion != needed or place in self.chosen):
                raise InputError(
                    f"{name}: needs camera_motion = {needed}, and a film in which neither time nor "
                    f"the camera's place on its {needed} is varied"
                )
        if not place:
            return {}
        first = self._scene(0)
        if place in self.chosen:
            places = [getattr(self._scene(index), place) for index in indices]
            if motion == "fall":
                return {"time": worldlines.times_of_fall(first, places)}
            angles = (rotation_sign(first) * (each - places[0]) for each in places)
            return {"time": [worldlines.in_orbit(first, angle)["time"] for angle in angles]}
        ends, even = np.arange(2.0), np.linspace(0, 1, self.count, endpoint=not timing.loop)
        rows = [
            self._on_worldline(self._scene(index) if self.chosen else first, fraction)
            for index, fraction in enumerate(between(ends, ends, even, timing.ease).tolist())
        ]
        return {name: [row[name] for row in rows] for name in rows[0]}

    def _on_worldline(self, scene: Scene, fraction: float) -> dict[str, Any]:
        if self._motion == "orbit":
            return worldlines.in_orbit(scene, 360 * (self._timing.orbits or 1) * fraction)
        return worldlines.in_fall(scene, fraction, self._timing.fall_to)

    def _loop_times(
        self, vary: Mapping[str, Sequence[Any]], path: Mapping[str, Track]
    ) -> list[Any] | None:
        """The `time` at the start, and in the frame that a loop leaves out, if it runs."""

        def ends(name: str) -> list[Any]:
            if name in vary:
                return interpolated(name, vary[name], 2, False, False)
            own = path[name]
            return along_path(name, own.keys, own.seconds, own.seconds[[0, -1]], False)

        if "time" in vary or "time" in path:
            return ends("time")
        if self._motion != "orbit":
            return None
        first, degrees = self._scene(0), 360 * (self._timing.orbits or 1)
        if "camera_azimuth" in self.chosen:
            degrees = first.replace(camera_azimuth=ends("camera_azimuth")[1]).camera_azimuth
            degrees -= first.camera_azimuth
        return [first.time, worldlines.in_orbit(first, degrees)["time"]]

    def _snapshots(self, vary: Mapping[str, Sequence[Any]], is_even: bool) -> list[float]:
        """The times of those that the film runs through, unless its time is fixed or keyframed."""
        given = self._given
        if not is_series(series := given.get("disk", "")):
            return []
        if "time" not in vary:
            source = source_of(given, "time")
            return (
                list(series.times) if not source or (source is Source.RECORD and not vary) else []
            )
        ends = {name: interpolated(name, keys, 2, False, False) for name, keys in vary.items()}
        if not is_even or len(vary["time"]) > 2:
            return []
        scenes = (configure(given, {name: ends[name][k] for name in ends})[0] for k in (0, 1))
        return list(series.between(*(scene.time for scene in scenes)))
