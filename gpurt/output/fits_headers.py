"""What a FITS file says of a render. With no position angle, the disk's axis points north."""

import cmath
import math
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import quote

import numpy as np

from gpurt.analysis.polarimetry import Polarimetry
from gpurt.compile.camera import axes_of
from gpurt.physics.camera import longitude_latitude
from gpurt.rendering.plan import Plan
from gpurt.scene.groups.calibration import flux_unit
from gpurt.scene.groups.camera import radians_per_rs
from gpurt.version import __version__

_FLUX_UNITS = {"Jy": "Jy/pixel", "erg/s/cm2": "erg s-1 cm-2 pixel-1", "": ""}
_LAYER_UNITS = {
    "sky_longitude": ("rad", "where the ray meets the sky, on its map"),
    "sky_latitude": ("rad", "where the ray meets the sky, on its map"),
    "sky_redshift": ("", "received over emitted frequency, of the sky"),
    "radius": ("", "Schwarzschild radii"),
    "azimuth": ("rad", "0 towards the observer"),
    "redshift": ("", "received over emitted frequency"),
    "order": ("", "crossings before the hit; -1 is a miss"),
    "temperature": ("K", "where the light was emitted"),
    "delay": ("", "travel time of the light, in R_S/c"),
    "evpa": ("rad", "from north through east"),
    "optical_depth": ("", "along the whole ray, of unpolarised light"),
    "faraday_depth": ("rad", "along the whole ray"),
}
_OF_GAS = {
    "density": ("DENSITY", "[cm-3] of electrons at r = M"),
    "density_factor": ("DENSFACT", "factor on the density of the gas as given"),
    "mass_unit": ("MASSUNIT", "[g] of the simulation"),
    "total_flux": ("TOTFLUX", "[Jy]"),
    "accretion_rate": ("MDOT", "[solMass/yr] through the horizon"),
    "snapshot": ("SNAPSHOT", ""),
    "snapshot_time": ("SNAPTIME", "in R_S/c = 2 GM/c^3"),
    "snapshot_sha256": ("SNAPHASH", ""),
    "bad_cells": ("BADCELLS", "of the snapshot, taken as empty"),
}
_PROJECTIONS = {"pinhole": "TAN", "fisheye": "ARC", "equirectangular": "CAR"}


def headers(
    plan: Plan, names: Sequence[str], summary: Polarimetry | None, of_gas: Mapping[str, Any]
) -> list[list[tuple[Any, ...]]]:
    """The cards for each of those arrays. The first also describes the source."""
    flux = (_FLUX_UNITS[flux_unit(plan.scene)], "flux in each pixel; blank if not calibrated")
    cards = [[*_coordinates(plan), ("BUNIT", *_LAYER_UNITS.get(name, flux))] for name in names]
    cards[0] += _source(plan)
    cards[0] += [(_OF_GAS[k][0], _printable(v), _OF_GAS[k][1]) for k, v in of_gas.items()]
    if summary:
        for name, stokes in (("intensity", "I"), ("q", "Q"), ("u", "U"), ("v", "V")):
            if name in names:
                cards[names.index(name)] += [("STOKES", stokes), ("POLCCONV", "IAU")]
        cards[0] += _polarimetry(summary)
    return cards


def _printable(value: Any) -> Any:
    """A card holds only plain ASCII, so a file's name is written as in a URL."""
    return (
        quote(value, safe=" ()+,=@[]", errors="surrogateescape")
        if isinstance(value, str)
        else value
    )


def _polarimetry(summary: Polarimetry) -> list[tuple[Any, ...]]:
    cards = [
        ("POLNET", summary.net, "net linear polarisation"),
        ("POLEVPA", math.degrees(summary.evpa), "[deg] its angle, from north through east"),
        ("POLMEAN", summary.mean, "mean linear polarisation of the pixels"),
        ("BETA2ABS", abs(summary.beta2), "of the mode m = 2 about the hole"),
        ("BETA2ARG", math.degrees(cmath.phase(summary.beta2)), "[deg]"),
    ]
    return [card for card in cards if math.isfinite(card[1])]


def _coordinates(plan: Plan) -> list[tuple[Any, ...]]:
    scene, grid = plan.scene, plan.grid
    degrees = math.degrees(grid.pixel * radians_per_rs(scene))
    right, up = map(float, grid.position(0, 0))
    projection = _PROJECTIONS[scene.projection]
    return [
        ("CTYPE1", f"RA---{projection}"),
        ("CTYPE2", f"DEC--{projection}"),
        ("CUNIT1", "deg"),
        ("CUNIT2", "deg"),
        *_pointing(plan),
        ("CRPIX1", (grid.width + 1) / 2 + right, "the line of sight"),
        ("CRPIX2", (grid.height + 1) / 2 + up),
        ("CDELT1", -degrees),
        ("CDELT2", degrees),
        ("RADESYS", "ICRS"),
    ]


def _pointing(plan: Plan) -> list[tuple[Any, ...]]:
    """Where the camera looks on the sky, if the hole is to lie at `ra` and `dec`."""
    scene, grid = plan.scene, plan.grid
    if not (scene.camera_yaw or scene.camera_pitch):
        return [("CRVAL1", scene.ra), ("CRVAL2", scene.dec)]
    ra, dec, roll = np.radians([scene.ra, scene.dec, scene.position_angle])
    hole = np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
    west = np.array([np.sin(ra), -np.cos(ra), 0])

    def turned(cos: float, sin: float) -> Any:
        return np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])

    # Its columns are the picture's right, up and ahead. Facing the hole, up is north.
    axes = np.column_stack([west, np.cross(west, hole), hole]) @ turned(np.cos(roll), -np.sin(roll))
    axes = axes @ axes_of(scene) @ turned(grid.cos_roll, grid.sin_roll)
    (x, y, z), (right, up, ahead) = axes[:, 2], axes[2]
    pole: tuple[float, ...] = (math.atan2(-right, -up),)
    if scene.projection == "equirectangular":
        pole = longitude_latitude(-right, up, ahead)
    longitude, latitude = longitude_latitude(y, z, x)
    angles = map(math.degrees, (longitude % math.tau, latitude, *pole))
    return list(zip(("CRVAL1", "CRVAL2", "LONPOLE", "LATPOLE"), angles, strict=False))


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
    if scene.metric != "kerr":
        cards += [("METRIC", str(scene.metric)), ("METRIC_Q", scene.metric_parameter, "in M")]
    if scene.frequency:
        cards.append(("FREQ", scene.frequency, "[Hz]"))
    if scene.source_redshift:
        cards.append(("REDSHIFT", scene.source_redshift, "cosmological"))
    if scene.blur:
        # Not BMAJ and BMIN, from which radio software would take the unit to be Jy a beam.
        cards.append(("BLURFWHM", math.degrees(scene.blur * radians_per_rs(scene)), "[deg]"))
    return cards
