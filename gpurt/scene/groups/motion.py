"""What moves on the disk, and when it is seen."""

import math
from typing import Any

from gpurt.scene.conditions import (
    DISK,
    EMITTER,
    PROFILE,
    THIN_DISK,
    Output,
    Use,
    When,
    making,
    option_given,
)
from gpurt.scene.disks import model_of
from gpurt.scene.disks.simulation import is_series
from gpurt.scene.groups.disk import DiskOptions, flow_of, is_thick, rotation_sign
from gpurt.scene.groups.hole import hole_of
from gpurt.scene.options import Option
from gpurt.scene.sources import ConflictError
from gpurt.scene.units import ANGLE, LENGTH, RADIUS, TIME, Number, flux_or_zero, is_below

PERIOD = Number(1e-3, 1e12, TIME.unit)
_NARROWEST = 1e-3  # of a spot, over its radius
_FLARE_WIDTHS = 4.5  # from its orbit, beyond which a flare has under 1e-5 of its light


def shows_spot(use: Use) -> bool:
    return bool(has_spot(use.scene) and PROFILE.holds(use))


def shows_turbulence(use: Use) -> bool:
    return bool(use.scene.turbulence and _TURBULENT_LIGHT.holds(use))


def _moves(use: Use) -> bool:
    scene = use.scene
    fades = scene.spot_flux and (scene.spot_rise or scene.spot_decay)
    spot_changes = shows_spot(use) and bool(fades or spot_rate(scene))
    return spot_changes or shows_turbulence(use) or is_series(use.scene.given.get("disk"))


def _shows_an_instant(use: Use) -> bool:
    in_spectrum = use.model.is_volume and use.makes(Output.SPECTRUM)
    return in_spectrum or use.makes(Output.INSTANT)


_TURBULENT_LIGHT = When(PROFILE.needs, lambda use: PROFILE.holds(use) or use.scene.opacity)
_MOVING = When("an orbiting spot or turbulence, or a series of snapshots", _moves)
_INSTANT = When("a single frame as the output", _shows_an_instant)
_UNSTEADY = making(Output.INSTANT | Output.CURVE, "a frame or a curve as the output")
_OF_TURBULENCE = [option_given("turbulence"), DISK, _TURBULENT_LIGHT, _UNSTEADY]
_SPOT = When("spot or spot_flux", lambda use: has_spot(use.scene), is_heading=True)
_OF_SPOT = [_SPOT, PROFILE, _UNSTEADY]
_OF_FLARE = [option_given("spot_flux"), PROFILE, _UNSTEADY]
_FADING = When("spot_rise or spot_decay", lambda use: use.scene.spot_rise or use.scene.spot_decay)


class MotionOptions(DiskOptions, title="Motion", when=[EMITTER]):
    # fmt: off
    time = Option[float](0.0, TIME,
        'The time at the camera; or as 100M, or "30 min". It picks the nearest of a series.',
        when=[_MOVING, _INSTANT])
    turbulence = Option[float](0.0, Number(0, 3),
        "A pattern in the gas, which the flow carries round; try 1.",
        when=[DISK, THIN_DISK, _TURBULENT_LIGHT])
    turbulence_seed = Option[int](0, Number(0, 1e15, whole=True), "Picks that pattern.",
        when=_OF_TURBULENCE)
    turbulence_period = Option[float | None](None, PERIOD,
        "The pattern repeats after this time.", "never", when=_OF_TURBULENCE)
    spot = Option[float](0.0, Number(0, 1e6),
        "A hot spot, at whose middle the emissivity is 1 + this times the disk's.",
        when=[DISK, THIN_DISK, PROFILE])
    spot_flux = Option[float | None](None, flux_or_zero,
        "A spot that shines by itself, with this mean flux over an orbit, in total_flux's unit.",
        when=[THIN_DISK, PROFILE])
    spot_radius = Option[float](None, RADIUS, "The radius of the spot's circular orbit.",
        "1.5 r_in, or the disk's middle if that is nearer", when=_OF_SPOT)
    spot_width = Option[float](None, LENGTH, "The spot's Gaussian σ.", "a tenth of spot_radius",
        when=_OF_SPOT)
    spot_azimuth = Option[float](0.0, ANGLE,
        "The spot's place at emission time 0. At camera_azimuth it is towards the camera.",
        when=_OF_SPOT)
    spot_peak = Option[float](0.0, TIME, "The emission time at which the spot is brightest.",
        when=[*_OF_FLARE, _FADING])
    spot_rise = Option[float | None](None, PERIOD, "The σ of its Gaussian rise to that peak.",
        when=_OF_FLARE)
    spot_decay = Option[float | None](None, PERIOD, "After the peak, it fades by e in this time.",
        when=_OF_FLARE)
    # fmt: on

    def _complete(self) -> None:
        if self.spot_flux and self.disk == "none":
            self._reset_disk()
        radius = self.spot_radius or min(1.5 * self.r_in, (self.r_in + self.r_out) / 2)
        width = self.spot_width or radius / 10
        self._set(spot_radius=radius, spot_width=width)
        if not has_spot(self):
            return
        if self.spot_flux:
            self._check_flare()
        if self.spot and (is_below(radius, self.r_in) or is_below(self.r_out, radius)):
            raise ConflictError(
                f"spot_radius = {radius:g}: must be on the disk, {self.r_in:.7g} to "
                f"{self.r_out:.7g} R_S",
                "r_in" if radius < self.r_in else "r_out",
            )
        if self.rotation != "static" and radius <= (least := hole_of(self).photon_sphere):
            raise ConflictError(f"spot_radius = {radius:g}: no orbit lies within {least:.7g} R_S")
        if is_below(width, least := _NARROWEST * radius):
            raise ConflictError(f"spot_width = {width:g}: must be {least:.7g} R_S or more")

    def _reset_disk(self) -> None:
        """The options of a disk must not change a flare that shines with none."""
        hole = hole_of(self)
        r_in, r_out = model_of(self).usual_edges(self.disk, hole, None)
        self._set(r_in=r_in, r_out=min(r_out, hole.outermost_orbit))
        self._set(spot=0.0, turbulence=0.0, opacity=None, transparent=False)

    def _check_flare(self) -> None:
        if is_thick(self):
            raise ConflictError("spot_flux: needs a flat disk; leave out thickness", "thickness")
        least, most = _limits_of_gas(self)
        if not least < self.spot_radius <= most:
            span = f"from {least:.7g} to {most:.7g}" if most < math.inf else f"beyond {least:.7g}"
            raise ConflictError(
                f"spot_radius = {self.spot_radius:g}: must be where gas can be, {span} R_S"
            )


def _limits_of_gas(scene: MotionOptions) -> tuple[float, float]:
    hole = hole_of(scene)
    if scene.rotation == "static":
        return hole.innermost, math.inf
    return hole.innermost if hole.plunges else hole.isco, hole.outermost_orbit


def has_spot(scene: MotionOptions) -> bool:
    return bool(scene.spot or scene.spot_flux)


def is_lone_flare(scene: MotionOptions) -> bool:
    """Whether a spot shines with no disk."""
    return bool(scene.spot_flux and not model_of(scene).shines)


def flare_cutoff(scene: MotionOptions) -> float:
    """The distance from its orbit at which a spot's own light ends."""
    return _FLARE_WIDTHS * scene.spot_width


def flare_edges(scene: MotionOptions) -> tuple[float, float]:
    """The radii of the annulus that a spot with its own light sweeps."""
    (least, most), cutoff = _limits_of_gas(scene), flare_cutoff(scene)
    return max(scene.spot_radius - cutoff, least), min(scene.spot_radius + cutoff, most)


def outer_edge(scene: MotionOptions) -> float:
    """Of the disk, or of a flare that reaches beyond it."""
    return max(scene.r_out, flare_edges(scene)[1]) if scene.spot_flux else scene.r_out


def shines(scene: MotionOptions) -> bool:
    return bool(model_of(scene).shines or scene.spot_flux)


def spot_rate(scene: MotionOptions) -> float:
    """How fast the spot's azimuth grows, in radians for each R_S/c."""
    rate = flow_of(scene).pattern_rate(hole_of(scene), scene.spot_radius)
    return rotation_sign(scene) * float(rate)


def changes(scene: MotionOptions) -> bool:
    """Whether the disk looks different from one time to another."""
    return bool(has_spot(scene) or scene.turbulence)


STEADY: dict[str, Any] = {"spot": 0, "spot_flux": None, "turbulence": 0}
