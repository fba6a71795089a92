"""The black hole, and where it is."""

from gpurt.physics.constants import MICROARCSECOND, PARSEC, C, schwarzschild_radius
from gpurt.scene.options import Option, OptionSet
from gpurt.scene.units import Number


class HoleOptions(OptionSet, title="Black hole"):
    # fmt: off
    spin = Option[float](0.0, Number(-0.9999, 0.9999), "a/M; positive turns with the disk.",
        common=True)
    mass = Option[float](6.5e9, Number(1e-10, 1e15, "Msun"), "The hole's mass.")
    distance = Option[float](16.8e6, Number(1e-15, 1e12, "pc"),
        "Distance from us, for fluxes and angles on the sky.")
    ra = Option[float](0.0, Number(0, 360, "deg", sixtieths="hourangle"),
        "Right ascension, for FITS; or as 12h30m49.4s.")
    dec = Option[float](0.0, Number(-90, 90, "deg", sixtieths="deg"),
        "Declination, for FITS; or as 12d23m28s.")
    # fmt: on


def uas_per_rs(hole: HoleOptions) -> float:
    """The angle on the sky of one Schwarzschild radius."""
    return schwarzschild_radius(hole.mass) / (hole.distance * PARSEC) / MICROARCSECOND


def seconds_per_rs(hole: HoleOptions) -> float:
    """The time that light takes for one Schwarzschild radius."""
    return schwarzschild_radius(hole.mass) / C
