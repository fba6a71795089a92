"""What moves on the disk, and when it is seen."""

from typing import Any

from gpurt.errors import InputError
from gpurt.scene.groups.disk import DiskOptions
from gpurt.scene.groups.hole import hole_of, seconds_per_rs
from gpurt.scene.options import Option, checked
from gpurt.scene.units import ANGLE, LENGTH, TIME, Number, Seconds

PERIOD = Number(1e-3, TIME.high, TIME.unit)
_NARROWEST = 1e-3  # of a spot, over its radius


class MotionOptions(DiskOptions, title="Motion"):
    # fmt: off
    time = Option[float](0.0, TIME, 'The time at the camera; or as 100M, or "30 min".')
    turbulence = Option[float](0.0, Number(0, 3),
        "A pattern in the gas, which the flow carries round; try 1.")
    turbulence_seed = Option[int](0, Number(0, 1e15, whole=True), "Picks that pattern.")
    turbulence_period = Option[float | None](None, PERIOD,
        "The pattern repeats after this time.", "never")
    spot = Option[float](0.0, Number(0, 1e6),
        "A hot spot, at whose middle the emissivity is 1 + this times the disk's.")
    spot_radius = Option[float](None, LENGTH, "The radius of the spot's circular orbit.",
        "1.5 r_in, or the disk's middle if that is nearer")
    spot_width = Option[float](None, LENGTH, "The spot's Gaussian σ.", "a tenth of spot_radius")
    spot_azimuth = Option[float](0.0, ANGLE,
        "The spot's place at emission time 0; 0 is towards the camera.")
    # fmt: on

    def _complete(self) -> None:
        radius = self.given.get("spot_radius", min(1.5 * self.r_in, (self.r_in + self.r_out) / 2))
        width = self.given.get("spot_width", radius / 10)
        self._set(time=in_crossing_times(self, self.time), spot_radius=radius, spot_width=width)
        if isinstance(period := self.turbulence_period, Seconds):
            period = checked("turbulence_period", period / seconds_per_rs(self), PERIOD)
            self._set(turbulence_period=period)
        if not self.spot:
            return
        if not self.r_in <= radius <= self.r_out:
            raise InputError(
                f"spot_radius = {radius:g}: must be on the disk, {self.r_in:.7g} to "
                f"{self.r_out:g} R_S"
            )
        if self.rotation != "static" and radius <= (least := hole_of(self).photon_sphere):
            raise InputError(f"spot_radius = {radius:g}: no orbit lies within {least:.7g} R_S")
        if width < _NARROWEST * radius:
            raise InputError(f"spot_width = {width:g}: must be {_NARROWEST * radius:g} R_S or more")


def in_crossing_times(scene: DiskOptions, time: float) -> float:
    """A time in R_S/c. One that was given in seconds is converted, and checked again."""
    if isinstance(time, Seconds):
        time = checked("time", time / seconds_per_rs(scene), TIME)
    return time


def spot_rate(scene: MotionOptions) -> float:
    """How fast the spot's azimuth grows, in radians for each R_S/c."""
    sense = {"ccw": 1, "cw": -1, "static": 0}[scene.rotation]
    return float(sense * hole_of(scene).angular_velocity(scene.spot_radius))


def changes(scene: MotionOptions) -> bool:
    """Whether the disk looks different from one time to another."""
    return bool(scene.spot or scene.turbulence)


STEADY: dict[str, Any] = {"spot": 0, "turbulence": 0}
