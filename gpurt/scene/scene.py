"""What is seen: the hole, its disk, the camera and the look of the picture."""

from collections.abc import Iterable
from typing import Any

from gpurt.scene.conditions import Output, Use
from gpurt.scene.disks import defaults_of, model_of
from gpurt.scene.disks.simulation import is_series
from gpurt.scene.groups.calibration import CalibrationOptions
from gpurt.scene.groups.camera import CameraOptions
from gpurt.scene.groups.camera_place import LENS
from gpurt.scene.groups.disk import DiskOptions
from gpurt.scene.groups.hole import HoleOptions
from gpurt.scene.groups.look import LookOptions
from gpurt.scene.groups.motion import MotionOptions
from gpurt.scene.groups.polarization import PolarizationOptions
from gpurt.scene.groups.sky import SkyOptions
from gpurt.scene.groups.view import ViewOptions
from gpurt.scene.keywords import Keywords
from gpurt.scene.metrics import METRIC_OPTIONS
from gpurt.scene.options import documented, plain
from gpurt.scene.presets import PRESET, PRESETS, StoredPreset, look_at_spin
from gpurt.scene.profiles import Profile
from gpurt.scene.sources import Options, Source, merge, source_of
from gpurt.scene.units import Kilometres, SkyAngle


class Scene(  # type: ignore[misc]
    Keywords,
    PolarizationOptions,
    CalibrationOptions,
    LookOptions,
    SkyOptions,
    CameraOptions,
    ViewOptions,
    MotionOptions,
    DiskOptions,
    HoleOptions,
):
    """A black hole with a thin disk or hot gas, and the view of it. Immutable, and checked.

    Lengths are in Schwarzschild radii and angles in degrees, unless a unit is written
    (`r_out="14M"`, `r_in="40 km"`, `fov="100 uas"`). The attributes hold plain numbers in the
    default units, with automatic values worked out.
    """

    @classmethod
    def _expanded(cls, options: Options) -> Options:
        named = options.pop("preset", None)
        if preset := PRESET.read(named):
            options = merge(Options(PRESETS[preset], Source.PRESET), options)
            if "peak_temperature" in PRESETS[preset]:
                options.preset = preset
            is_stored_cinema = isinstance(named, StoredPreset) and preset == "cinema"
            if is_stored_cinema and _of_preset(options, ["peak_temperature"]):
                options.sources["peak_temperature"] = Source.RECORD
            near = cls.camera_distance.read(options.get("camera_distance"))
            is_pinhole = cls.projection.read(options.get("projection")) in (None, "pinhole")
            if near is None or not is_pinhole:  # a preset's lens suits its own camera alone
                options |= dict.fromkeys(_of_preset(options, LENS))
            elif cls.camera_motion.read(options.get("camera_motion")) == "fall":
                options |= dict.fromkeys(
                    _of_preset(options, ["center"])
                )  # a length, at any distance
        if _of_preset(options, ["peak_temperature"]):
            spin = cls.spin.read(options.get("spin")) or 0
            look = look_at_spin(options.preset or "cinema", spin)  # an old pickle names none
            if not _of_preset(options, ["exposure"]):  # then the sky has nothing to make up for
                look.pop("sky_exposure", None)
            options |= {name: look[name] for name in _of_preset(options, look)}
        return options

    def _complete(self) -> None:
        """Marks the user's options that apply. They draw no warning if a change makes them idle."""
        use = Use(self, model_of(self), {}, Output.ANY)
        for name in self.given.keys() - self.given.sources.keys():
            if not self.OPTIONS[name].unmet_needs(use):
                self.given.sources[name] = Source.USED

    def to_dict(self) -> dict[str, Any]:
        """Every option as plain data, with None for an automatic one: `Scene(**it)` is the same."""
        options = super().to_dict()
        options |= {k: v for k, v in defaults_of(self).items() if k not in self.given}
        del options["tilt"]
        if self.source_redshift and "distance" not in self.given:
            options["distance"] = None
        # A function is stored as its samples, and a series whole.
        disk = self.given["disk"] if is_series(self.given.get("disk")) else self.disk
        metric = {name: plain(getattr(self, name)) for name in METRIC_OPTIONS}
        return options | metric | {"disk": plain(disk)}


def _of_preset(options: Options, names: Iterable[str]) -> list[str]:
    return [name for name in names if source_of(options, name) is Source.PRESET]


def with_lengths_in_rs(scene: Scene) -> Scene:
    """The same scene, in which a change of mass or distance changes no length in R_S."""
    names = [k for k, value in scene.given.items() if isinstance(value, Kilometres | SkyAngle)]
    names += ["disk"] * isinstance(scene.disk, Profile)
    return scene.replace(**{name: getattr(scene, name) for name in names})


SCENE_OPTIONS = {"preset": PRESET} | Scene.OPTIONS
documented(SCENE_OPTIONS)(Scene)
