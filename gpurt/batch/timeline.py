"""How many frames a film has, and the options that change from one to the next."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpurt.batch import flights
from gpurt.batch.jobs import MAX_FRAMES
from gpurt.batch.keyframes import along_path, between, interpolated
from gpurt.batch.paths import Track
from gpurt.errors import InputError, errors_at, warn
from gpurt.scene import Scene
from gpurt.scene.disks.simulation import is_series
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
        self.chosen = {name: track.keys[:1] for name, track in path.items()}  # the first frame's
        self.chosen |= {k: interpolated(k, keys, 1, False, False) for k, keys in vary.items()}
        self._motion = self._followed_motion(path)
        is_even = not (timing.frames or timing.duration or timing.ease or timing.loop or path)
        times = [] if self._motion or "time" in path else self._snapshots(vary, is_even)
        if not (vary or path or times or self._motion):
            raise InputError(
                "vary: needs at least one option, as in inclination=10:85; or give a path, or a "
                "camera_motion"
            )

        end = float(max((track.seconds[-1] for track in path.values()), default=0))
        usual = len(times) or _USUAL_FRAMES
        if path:
            usual = max(round(end * timing.fps), 1) + (not timing.loop)
        elif self._motion:
            usual = max(round(_USUAL_FLIGHT * timing.fps), 1)
        self.count = count = timing.count(usual)
        self.chosen = {
            k: interpolated(k, v, count, timing.ease, timing.loop) for k, v in vary.items()
        }
        self.chosen |= self._along(path, end)
        if times:
            self.chosen["time"] = [times[round(k)] for k in np.linspace(0, len(times) - 1, count)]
        self.followed = self._follow()
        self.loop_times = self._loop_times(vary, path) if timing.loop else None

    def _followed_motion(self, path: Mapping[str, Track]) -> str | None:
        """`fall` or `orbit`, unless the user sets the time, or the motion changes on the way."""
        motions = {self._scene(0).camera_motion}
        if "camera_motion" in path:
            motions |= set(map(Scene.camera_motion.read, path["camera_motion"].keys))
        is_followed = motions in ({"fall"}, {"orbit"}) and "time" not in self.chosen
        return motions.pop() if is_followed else None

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
        place = {"fall": "camera_distance", "orbit": "camera_azimuth"}.get(motion or "")
        for name, needed in ("fall_to", "fall"), ("orbits", "orbit"):
            if getattr(timing, name) and (motion != needed or place in self.chosen):
                raise InputError(
                    f"{name}: needs camera_motion = {needed}, and a film in which neither time nor "
                    f"the camera's place on its {needed} is varied"
                )
        if not place:
            return {}
        scenes = [self._scene(k) for k in indices] if self.chosen else [self._scene(0)] * self.count
        if place in self.chosen:
            places = [getattr(scene, place) for scene in scenes]
            if motion == "fall":
                return {"time": flights.times_of_fall(scenes[0], places)}
            return {"time": flights.times_of_orbit(scenes, places)}
        ends, even = np.arange(2.0), np.linspace(0, 1, self.count, endpoint=not timing.loop)
        steps = zip(scenes, between(ends, ends, even, timing.ease).tolist(), strict=True)
        if motion == "fall":
            rows = [flights.in_fall(*step, timing.fall_to) for step in steps]
            return {name: [row[name] for row in rows] for name in rows[0]}
        degrees = 360 * (timing.orbits or 1)
        places = [flights.azimuth_in_orbit(scene, degrees * part) for scene, part in steps]
        return {place: places, "time": flights.times_of_orbit(scenes, places)}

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
        first = self._scene(0)
        last = flights.azimuth_in_orbit(first, 360 * (self._timing.orbits or 1))
        if "camera_azimuth" in self.chosen:
            last = Scene.camera_azimuth.read(ends("camera_azimuth")[1])
        return flights.times_of_orbit([first] * 2, [first.camera_azimuth, last])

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
