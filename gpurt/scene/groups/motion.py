"""What moves on the disk, and when it is seen."""

from typing import Any

from gpurt.scene.conditions import DISK, PROFILE, THIN_DISK, Output, Use, When, making, option_given
from gpurt.scene.disks.simulation import is_series
from gpurt.scene.groups.disk import DiskOptions
from gpurt.scene.groups.hole import hole_of
from gpurt.scene.options import Option
from gpurt.scene.sources import ConflictError
from gpurt.scene.units import ANGLE, LENGTH, RADIUS, TIME, Number, is_below

PERIOD = Number(1e-3, 1e12, TIME.unit)
_NARROWEST = 1e-3  # of a spot, over its radius


def shows_spot(use: Use) -> bool:
    return bool(use.scene.spot and PROFILE.holds(use))


def shows_turbulence(use: Use) -> bool:
    return bool(use.scene.turbulence and _TURBULENT_LIGHT.holds(use))


def _moves(use: Use) -> bool:
    orbits = shows_spot(use) and use.scene.rotation != "static"
    return orbits or shows_turbulence(use) or is_series(use.scene.given.get("disk"))


def _shows_an_instant(use: Use) -> bool:
    in_spectrum = use.model.is_volume and use.makes(Output.SPECTRUM)
    return in_spectrum or use.makes(Output.FRAME | Output.VISIBILITIES)


_TURBULENT_LIGHT = When(PROFILE.needs, lambda use: PROFILE.holds(use) or use.scene.opacity)
_MOVING = When("an orbiting spot or turbulence, or a series of snapshots", _moves)
_INSTANT = When("a single frame as the output", _shows_an_instant)
_UNSTEADY = making(
    Output.FRAME | Output.VISIBILITIES | Output.CURVE, "a frame or a curve as the output"
)
_OF_TURBULENCE = [option_given("turbulence"), _TURBULENT_LIGHT, _UNSTEADY]
_OF_SPOT = [option_given("spot"), PROFILE, _UNSTEADY]


class MotionOptions(DiskOptions, title="Motion", when=[DISK]):
    # fmt: off
    time = Option[float](0.0, TIME,
        'The time at the camera; or as 100M, or "30 min". It picks the nearest of a series.',
        when=[_MOVING, _INSTANT])
    turbulence = Option[float](0.0, Number(0, 3),
        "A pattern in the gas, which the flow carries round; try 1.",
        when=[THIN_DISK, _TURBULENT_LIGHT])
    turbulence_seed = Option[int](0, Number(0, 1e15, whole=True), "Picks that pattern.",
        when=_OF_TURBULENCE)
    turbulence_period = Option[float | None](None, PERIOD,
        "The pattern repeats after this time.", "never", when=_OF_TURBULENCE)
    spot = Option[float](0.0, Number(0, 1e6),
        "A hot spot, at whose middle the emissivity is 1 + this times the disk's.",
        when=[THIN_DISK, PROFILE])
    spot_radius = Option[float](None, RADIUS, "The radius of the spot's circular orbit.",
        "1.5 r_in, or the disk's middle if that is nearer", when=_OF_SPOT)
    spot_width = Option[float](None, LENGTH, "The spot's Gaussian σ.", "a tenth of spot_radius",
        when=_OF_SPOT)
    spot_azimuth = Option[float](0.0, ANGLE,
        "The spot's place at emission time 0. At camera_azimuth it is towards the camera.",
        when=_OF_SPOT)
    # fmt: on

    def _complete(self) -> None:
        radius = self.spot_radius or min(1.5 * self.r_in, (self.r_in + self.r_out) / 2)
        width = self.spot_width or radius / 10
        self._set(spot_radius=radius, spot_width=width)
        if not self.spot:
            return
        if is_below(radius, self.r_in) or is_below(self.r_out, radius):
            raise ConflictError(
                f"spot_radius = {radius:g}: must be on the disk, {self.r_in:.7g} to "
                f"{self.r_out:.7g} R_S",
                "r_in" if radius < self.r_in else "r_out",
            )
        if self.rotation != "static" and radius <= (least := hole_of(self).photon_sphere):
            raise ConflictError(f"spot_radius = {radius:g}: no orbit lies within {least:.7g} R_S")
        if is_below(width, least := _NARROWEST * radius):
            raise ConflictError(f"spot_width = {width:g}: must be {least:.7g} R_S or more")


def spot_rate(scene: MotionOptions) -> float:
    """How fast the spot's azimuth grows, in radians for each R_S/c."""
    sense = {"ccw": 1, "cw": -1, "static": 0}[scene.rotation]
    return float(sense * hole_of(scene).angular_velocity(scene.spot_radius))


def changes(scene: MotionOptions) -> bool:
    """Whether the disk looks different from one time to another."""
    return bool(scene.spot or scene.turbulence)


STEADY: dict[str, Any] = {"spot": 0, "turbulence": 0}
