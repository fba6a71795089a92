"""FITS, with a celestial WCS. Row 0 is the bottom; with no position angle, the axis is north."""

import math
import threading
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from gpurt.errors import InputError
from gpurt.physics import Array
from gpurt.pipeline.calibration import flux_unit, radians_per_rs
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
_filtering = threading.Lock()  # warning filters are global, and a batch reads on many threads


def write(file: BinaryIO, record: str, arrays: Mapping[str, Array], plan: Plan) -> None:
    flux = (_FLUX_UNITS[flux_unit(plan.scene)], "flux in each pixel; blank if not calibrated")
    units, coordinates = fits.HDUList(), _coordinates(plan)
    for name, array in arrays.items():
        header = fits.Header([*coordinates, ("BUNIT", *_LAYER_UNITS.get(name, flux))])
        upright = np.ascontiguousarray(array[::-1])
        if name == "intensity":
            header.extend([*_source(plan), ("NEXTEND", len(arrays) - 1)])
            header["LONGSTRN"] = ("OGIP 1.0", "long strings go on in CONTINUE cards")
            header["GPURT"] = record
            units.append(fits.PrimaryHDU(upright, header))
        else:
            units.append(fits.ImageHDU(upright, header, name=name))
    units.writeto(file)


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


def read_record(path: Path, whole: bool) -> str | None:
    with (
        _filtering,
        warnings.catch_warnings(action="ignore"),
        path.open("rb") as file,
        fits.open(file) as units,
    ):
        header = units[0].header
        if whole:
            last = units.fileinfo(len(units) - 1)
            ends = last["datLoc"] + last["datSpan"]
            if len(units) <= header.get("NEXTEND", 0) or ends > path.stat().st_size:
                raise InputError(f"{path} is cut short")
        return str(header["GPURT"]) if "GPURT" in header else None
