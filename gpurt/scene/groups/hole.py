"""The black hole's mass, and where it is."""

import functools
from typing import Any

from gpurt.errors import warn
from gpurt.physics.ball import Ball
from gpurt.physics.constants import MICROARCSECOND, PARSEC, C, schwarzschild_radius
from gpurt.physics.disks import eddington_rate
from gpurt.physics.hole import LEAST_RADIUS, End, Hole
from gpurt.scene.conditions import FITS, Output, Use, When, making
from gpurt.scene.groups.metric import MetricOptions
from gpurt.scene.groups.metric import hole_of as hole_of
from gpurt.scene.options import Option, plain
from gpurt.scene.sources import ConflictError
from gpurt.scene.units import Eddingtons, Kilometres, Number, Seconds, SkyAngle, is_relative, switch

_CM_A_KM = 1e5


def _has_values_in(use: Use, *kinds: type) -> bool:
    given = use.scene.given
    return any(isinstance(value, kinds) for value in [*given.values(), *given.get("center", ())])


def _distance_matters(use: Use) -> bool:
    in_flux = use.shows_flux and use.is_thermal and not use.scene.total_flux
    in_angles = use.makes(Output.FITS | Output.PHYSICAL_AXES | Output.VISIBILITIES | Output.RADII)
    sets_density = bool(use.model.is_volume and use.scene.total_flux)
    on_sky = in_flux or in_angles or use.settings.get("axes") == "uas"
    return (
        sets_density
        or bool(on_sky and not use.scene.camera_distance)
        or _has_values_in(use, SkyAngle)
    )


def _mass_matters(use: Use) -> bool:
    heats = use.model.accretes and not use.scene.peak_temperature and use.shows_temperature
    converts = use.makes(Output.PHYSICAL_AXES) or _has_values_in(use, Kilometres, Seconds)
    absorbs = use.model.is_volume and use.output != Output.RADII
    return heats or absorbs or converts or _distance_matters(use)


def _redshift_matters(use: Use) -> bool:
    converts = use.makes(Output.ENERGIES | Output.PHYSICAL_AXES) or _has_values_in(use, Seconds)
    moves = "distance" not in use.scene.given and _distance_matters(use)
    shines = use.model.shines or use.scene.spot_flux
    return converts or moves or bool(use.shows_temperature and shines)


_MASS = When("a flux, a temperature from accretion, or a value in physical units", _mass_matters)
_DISTANCE = When("a flux or an angle as seen from Earth", _distance_matters)
_REDSHIFT = When("a flux, a temperature, a rest energy, or a time in seconds", _redshift_matters)


class HoleOptions(MetricOptions, title="Black hole"):
    # fmt: off
    gravity = Option[bool](True, switch,
        "Off, it shows the same view along straight rays, round a black ball.",
        when=[making(Output.PICTURE | Output.HITS, "a picture, or rays to trace, as the output")])
    mass = Option[float](6.5e9, Number(1e-10, 1e15, "Msun"), "The hole's mass.", when=[_MASS])
    distance = Option[float](16.8e6, Number(1e-15, 1e12, "pc"),
        "Angular-diameter distance from us, for fluxes and angles on the sky.",
        "16.8 Mpc, or Planck18's at source_redshift", when=[_DISTANCE])
    source_redshift = Option[float](0.0, Number(0, 1100, usual=(0, 10)),
        "Cosmological. It lowers frequencies, dims the light and slows the clock.",
        when=[_REDSHIFT])
    ra = Option[float](0.0, Number(0, 360, "deg", sixtieths="hourangle"),
        "Right ascension; or as 12h30m49.4s.", when=[FITS])
    dec = Option[float](0.0, Number(-90, 90, "deg", sixtieths="deg"),
        "Declination; or as 12d23m28s.", when=[FITS])
    # fmt: on

    def _complete(self) -> None:
        if self.source_redshift:
            self._place(self.source_redshift)
        for name, value in self.given.items():
            if isinstance(parse := self.OPTIONS[name].parse, Number):
                if isinstance(value, str):  # such as horizon
                    self._set(**{name: self._named_radius(name, value)})
                elif is_relative(value) and not (parse.at_camera and isinstance(value, SkyAngle)):
                    self._set_converted(name, in_own_units(self, value, type(value)))

    def _named_radius(self, name: str, word: str) -> float:
        hole = hole_of(self)
        exists = {"horizon": hole.end is End.HORIZON, "isco": hole.has_isco}
        if not exists.get(word, bool(hole.photon_spheres)):
            inner = f"; it ends at {hole.horizon:.7g} R_S, in a {hole.end}" * (word == "horizon")
            raise ConflictError(f"{name} = {word}: this metric has none{inner}", name)
        return max(float(getattr(hole, word.replace("-", "_"))), hole.innermost)

    def _set_converted(self, name: str, value: Any) -> None:
        """Checks and sets what a relative value has come to."""
        try:
            self._set(**{name: self.OPTIONS[name].parse(value)})
        except ValueError as error:
            shown = f"{value:g}" if isinstance(value, float) else plain(self.given[name])
            raise ConflictError(f"{name} = {shown}: must be {error}", name) from None

    def _place(self, z: float) -> None:
        if "distance" not in self.given:
            self._set(distance=self.OPTIONS["distance"].read(_planck_distance(z)))
        elif self.distance == self.OPTIONS["distance"].default and z > 0.01:
            warn(
                f"distance = 16.8 Mpc is far too near for source_redshift = {z:g}; "
                "give distance = auto for that of Planck18"
            )


@functools.lru_cache(maxsize=64)
def _planck_distance(z: float) -> float:
    from astropy.cosmology import Planck18

    return float(Planck18.angular_diameter_distance(z).to_value("pc"))


def lens_of(scene: HoleOptions) -> Hole:
    """What bends the rays. With gravity off that is nothing, though the disk keeps its profile."""
    return hole_of(scene) if scene.gravity else Ball(max(hole_of(scene).horizon, LEAST_RADIUS))


def uas_per_rs(hole: HoleOptions) -> float:
    """The angle on the sky of one Schwarzschild radius."""
    return schwarzschild_radius(hole.mass) / (hole.distance * PARSEC) / MICROARCSECOND


def seconds_per_rs(hole: HoleOptions) -> float:
    """The time that light takes for one Schwarzschild radius, on our clocks."""
    return schwarzschild_radius(hole.mass) / C * (1 + hole.source_redshift)


def in_own_units(hole: HoleOptions, values: Any, kind: type) -> Any:
    """Numbers of a relative kind, in R_S, in R_S/c or in solar masses a year."""
    if kind is Eddingtons:
        return values * eddington_rate(hole.mass)
    if kind is Kilometres:
        return values * _CM_A_KM / schwarzschild_radius(hole.mass)
    return values / (seconds_per_rs(hole) if kind is Seconds else uas_per_rs(hole))
