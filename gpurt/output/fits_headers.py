"""What a FITS file says of a render. With no position angle, the disk's axis points north."""

import math
from collections.abc import Iterable
from typing import Any

from gpurt.pipeline.calibration import flux_unit
from gpurt.scene.groups.camera import radians_per_rs
from gpurt.pipeline.plan import Plan
from gpurt.version import __version__

_FLUX_UNITS = {"Jy": "JY/PIXEL", "erg/s/cm2": "erg s-1 cm-2 pixel-1", "": ""}
_LAYER_UNITS = {
    "radius": ("", "Schwarzschild radii"),
    "azimuth": ("rad", "0 towards the observer"),
    "redshift": ("", "received over emitted frequency"),
    "order": ("", "crossings before the hit; -1 is a miss"),
    "temperature": ("K", "where the light was emitted"),
}
_PROJECTIONS = {"pinhole": "TAN", "fisheye": "ARC", "equirectangular": "CAR"}


def headers(plan: Plan, names: Iterable[str]) -> list[list[tuple[Any, ...]]]:
    """The cards for each of those arrays. The first also describes the source."""
    flux = (_FLUX_UNITS[flux_unit(plan.scene)], "flux in each pixel; blank if not calibrated")
    cards = [[*_coordinates(plan), ("BUNIT", *_LAYER_UNITS.get(name, flux))] for name in names]
    return [cards[0] + _source(plan), *cards[1:]]


def _coordinates(plan: Plan) -> list[tuple[Any, ...]]:
    scene, grid = plan.scene, plan.grid
    degrees = math.degrees(grid.pixel * radians_per_rs(scene))
    projection = _PROJECTIONS[scene.projection]
    return [
        ("CTYPE1", f"RA---{projection}"),
        ("CTYPE2", f"DEC--{projection}"),
        ("CUNIT1", "deg"),
        ("CUNIT2", "deg"),
        ("CRVAL1", scene.ra),
        ("CRVAL2", scene.dec),
        ("CRPIX1", grid.hole_column + 1, "the black hole"),
        ("CRPIX2", grid.height - grid.hole_row),
        ("CDELT1", -degrees),
        ("CDELT2", degrees),
        ("RADESYS", "ICRS"),
    ]


def _source(plan: Plan) -> list[tuple[Any, ...]]:
    scene = plan.scene
    cards: list[tuple[Any, ...]] = [
        ("CREATOR", f"gpurt {__version__}"),
        ("OBJECT", "black hole model"),
        ("OBSRA", scene.ra, "[deg]"),
        ("OBSDEC", scene.dec, "[deg]"),
        ("MASS", scene.mass, "[solMass]"),
        ("DISTANCE", scene.distance, "[pc]"),
        ("SPIN", scene.spin, "a/M"),
        ("INCLIN", scene.inclination, "[deg] from the axis of the disk"),
        ("PIXEL_RS", plan.grid.pixel, "pixel size in Schwarzschild radii"),
    ]
    if scene.frequency:
        cards.append(("FREQ", scene.frequency, "[Hz]"))
    if scene.blur:
        # Not BMAJ and BMIN, from which radio software would take the unit to be Jy a beam.
        cards.append(("BLURFWHM", math.degrees(scene.blur * radians_per_rs(scene)), "[deg]"))
    return cards
