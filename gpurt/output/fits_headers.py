"""What a FITS file says of a render. With no position angle, the disk's axis points north."""

import cmath
import math
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any, TypeAlias
from urllib.parse import quote

import numpy as np

from gpurt.analysis.polarimetry import Polarimetry
from gpurt.compile.camera import axes_of
from gpurt.errors import warn
from gpurt.physics.camera import longitude_latitude
from gpurt.rendering.brightness import BrightnessUnit
from gpurt.rendering.plan import Plan
from gpurt.scene import Scene
from gpurt.scene.dates import modified_julian
from gpurt.scene.groups.camera import radians_per_rs
from gpurt.scene.groups.hole import seconds_per_rs
from gpurt.scene.groups.look import is_elliptical
from gpurt.scene.groups.metric import metric_label
from gpurt.scene.groups.motion import changes
from gpurt.scene.metric_parameters import parameters_in
from gpurt.version import __version__

Card: TypeAlias = tuple[Any, ...]  # a keyword, its value, and any comment

_NOMINAL_DATE = "2000-01-01"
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


def layer_cards(plan: Plan, name: str, brightness: BrightnessUnit) -> list[Card]:
    """The coordinates and the unit of one array."""
    if name in _LAYER_UNITS:
        return [*_coordinates(plan), ("BUNIT", *_LAYER_UNITS[name])]
    comment = "flux in each pixel; blank if not calibrated" * brightness.is_per_pixel
    cards = [*_coordinates(plan), ("BUNIT", brightness.unit, comment)]
    # Beside a flux in each pixel, radio software would take these to mean a flux in each beam.
    if plan.scene.blur and not brightness.is_per_pixel:
        cards += _beam(plan.scene, "BMAJ", "BMIN", "BPA")
    return cards


def source_cards(plan: Plan, summary: Polarimetry | None, of_gas: Mapping[str, Any]) -> list[Card]:
    """What the first header says besides."""
    cards = _source(plan) + _time(plan, of_gas.get("snapshot_time", plan.scene.time))
    cards += [(_OF_GAS[k][0], _printable(v), _OF_GAS[k][1]) for k, v in of_gas.items()]
    return cards + (_polarimetry(summary) if summary else [])


def _beam(scene: Scene, major: str, minor: str, angle: str) -> list[Card]:
    degrees = math.degrees(radians_per_rs(scene))
    return [
        (major, scene.blur * degrees, "[deg]"),
        (minor, scene.blur_minor * degrees, "[deg]"),
        (angle, 90 - (90 - scene.blur_angle) % 180, "[deg] from north through east"),
    ]


def _time(plan: Plan, time: float) -> list[Card]:
    """A radio layout always has a date, which is a nominal one unless it is given."""
    seconds, settings = time * seconds_per_rs(plan.scene), plan.settings
    start = settings.date or _NOMINAL_DATE * (settings.fits_layout == "radio")
    cards: list[Card] = [("TIME_RS", time, "in R_S/c = 2 GM/c^3"), ("TIME_S", seconds, "[s]")]
    if not start:
        return cards if time or changes(plan.scene) else []
    try:
        date = datetime.fromisoformat(start) + timedelta(seconds=seconds)
    except OverflowError:
        warn(f"time = {time:g}: lies beyond the years 1 to 9999, so the file has no date")
        return cards
    return [
        *cards,
        ("DATE-OBS", date.isoformat(timespec="microseconds")),
        ("MJD-OBS", modified_julian(date)),
        ("MJD", modified_julian(date), "as ehtim reads it"),
        ("TIMESYS", "UTC"),
    ]


def _printable(value: Any) -> Any:
    """A card holds only plain ASCII, so a file's name is written as in a URL."""
    return (
        quote(value, safe=" ()+,=@[]", errors="surrogateescape")
        if isinstance(value, str)
        else value
    )


def _polarimetry(summary: Polarimetry) -> list[Card]:
    cards = [
        ("POLNET", summary.net, "net linear polarisation"),
        ("POLEVPA", math.degrees(summary.evpa), "[deg] its angle, from north through east"),
        ("POLMEAN", summary.mean, "mean linear polarisation of the pixels"),
        ("BETA2ABS", abs(summary.beta2), "of the mode m = 2 about the hole"),
        ("BETA2ARG", math.degrees(cmath.phase(summary.beta2)), "[deg]"),
    ]
    return [card for card in cards if math.isfinite(card[1])]


def _coordinates(plan: Plan) -> list[Card]:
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


def _pointing(plan: Plan) -> list[Card]:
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


def _source(plan: Plan) -> list[Card]:
    scene = plan.scene
    cards: list[Card] = [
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
        more = {"METRIC_B": scene.metric_radial, "METRIC_R": scene.metric_areal}
        more["METRIC_P"] = metric_label(scene) * bool(parameters_in(scene.given))
        cards += [card for card in more.items() if card[1]]
    if scene.frequency:
        cards.append(("FREQ", scene.frequency, "[Hz]"))
    if scene.source_redshift:
        cards.append(("REDSHIFT", scene.source_redshift, "cosmological"))
    if scene.blur:
        cards += _beam(scene, "BLURFWHM", "BLURMIN", "BLURPA")[: 3 if is_elliptical(scene) else 1]
    return cards
