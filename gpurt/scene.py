"""What is seen: the hole, its disk, the camera and the look of the picture."""

import functools
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gpurt import profiles
from gpurt.errors import InputError, suggestion
from gpurt.framing import field_of_view
from gpurt.options import Option, OptionSet, merge
from gpurt.physics import orbits
from gpurt.physics.constants import MICROARCSECOND, PARSEC, schwarzschild_radius
from gpurt.presets import PRESETS
from gpurt.profiles import Profile
from gpurt.units import Bolometric, Choice, Janskys, Number, SkyAngle, flux, point, switch

DISKS = ("shakura-sunyaev", "page-thorne", "power-law", "ring", "none")
SKIES = ("black", "grid", "stars")
MAX_ORDER = 12
PRESET = Option[str]("Scene", None, Choice(tuple(PRESETS)), "A scene to start from.", name="preset")

_LENGTH = Number(1e-3, 1e6, "R_S")
_ANGLE = Number(-1e5, 1e5, "deg")
_STOPS = Number(-40, 40)
_KELVINS = Number(1, 1e13, "K")


def _word_or_file(value: object, words: tuple[str, ...], kind: str) -> str | Path:
    try:
        return Choice(words)(value)
    except ValueError as error:
        path = Path(os.path.expanduser(value)) if isinstance(value, str | os.PathLike) else None
        if path is None or not os.path.isfile(path):
            hint = suggestion(str(value), words)
            raise ValueError(f"{error}, or the path of {kind} that exists{hint}") from None
        return Path(os.path.abspath(path))


def _disk(value: Any) -> Any:
    if isinstance(value, Mapping):
        return profiles.from_columns(value)
    if callable(value):
        return value
    found = _word_or_file(value, DISKS, "a table")
    if isinstance(found, str):
        return found
    status = found.stat()
    return _table_file(found, status.st_mtime_ns, status.st_size)


@functools.lru_cache(maxsize=64)
def _table_file(path: Path, *_version: int) -> Profile:
    return profiles.from_file(path)


def _sky(value: object) -> str:
    return str(_word_or_file(value, SKIES, "a picture"))


@functools.lru_cache(maxsize=64)
def _named_colormap(name: str) -> str:
    from matplotlib import colormaps

    known = {known.lower(): known for known in colormaps}
    if name.lower() not in known:
        raise ValueError(f"the name of a matplotlib colour map{suggestion(name, known)}")
    return name if name in colormaps else known[name.lower()]


@functools.lru_cache(maxsize=256)
def _radii(spin: float) -> tuple[float, float]:
    return float(orbits.horizon_radius(spin)), float(orbits.isco_radius(spin))


class Scene(OptionSet):
    """A black hole with a thin disk, and the view of it. Immutable, and checked on creation.

    Lengths are in Schwarzschild radii and angles in degrees, unless a unit is written
    (`r_out="14M"`, `fov="100 uas"`). `preset` names a scene to start from. The attributes hold
    plain numbers in the default units, with automatic values worked out.
    """

    # fmt: off
    spin = Option[float]("Black hole", 0.0, Number(-0.9999, 0.9999),
        "a/M; positive turns with the disk.")
    mass = Option[float]("Black hole", 6.5e9, Number(1e-10, 1e15, "Msun"), "The hole's mass.")
    distance = Option[float]("Black hole", 16.8e6, Number(1e-15, 1e12, "pc"),
        "Distance from us, for fluxes and angles on the sky.")
    ra = Option[float]("Black hole", 0.0, Number(0, 360, "deg"), "Right ascension, for FITS.")
    dec = Option[float]("Black hole", 0.0, Number(-90, 90, "deg"), "Declination, for FITS.")

    disk = Option[str | Profile]("Disk", "shakura-sunyaev", _disk,
        f"{', '.join(DISKS)}, or a CSV of radius against temperature or emissivity.")
    r_in = Option[float]("Disk", None, _LENGTH, "Inner edge.", "the last stable orbit")
    r_out = Option[float]("Disk", None, _LENGTH, "Outer edge.", "7, or where a table ends")
    rotation = Option[str]("Disk", "ccw", Choice(("ccw", "cw", "static")),
        "With ccw the left side approaches.")
    mdot = Option[float]("Disk", 3e-5, Number(1e-30, 1e10, "Msun/yr"), "Accretion rate.")
    alpha = Option[float]("Disk", 0.1, Number(1e-10, 1e3), "Viscosity of shakura-sunyaev.")
    peak_temperature = Option[float | None]("Disk", None, _KELVINS,
        "Rescales the profile to this peak.", "from the model")
    index = Option[float]("Disk", 3.0, Number(-20, 20), "power-law emits as r^-index.")
    ring_radius = Option[float]("Disk", 4.5, _LENGTH, "Where ring is brightest.")
    ring_width = Option[float]("Disk", 0.5, _LENGTH, "The standard deviation of ring.")
    transparent = Option[bool]("Disk", False, switch, "Add up every crossing of the disk.")
    max_order = Option[int]("Disk", 4, Number(0, MAX_ORDER, whole=True),
        "The last order of image that is followed.")
    limb_darkening = Option[bool]("Disk", False, switch, "Dim the light that leaves at a slant.")
    color_correction = Option[float]("Disk", 1.0, Number(0.1, 10), "Spectral hardening factor.")

    inclination = Option[float]("View", 80.0,
        Number(0, 180, "deg", hint=" (for the paper's angle, use --tilt)"),
        "From the disk's axis: 0 is face-on, 90 edge-on.")
    tilt = Option[float]("View", None, Number(-90, 90, "deg"),
        "The paper's angle i, in place of inclination.", "inclination - 90")
    fov = Option[float]("View", None, Number(1e-10, 1e9, "R_S", on_sky=True),
        "The picture's full width.", "fits the disk")
    center = Option[tuple[float, float]]("View", (0.0, 0.0), point,
        "X,Y of the picture's middle, in R_S.")
    position_angle = Option[float]("View", 0.0, _ANGLE,
        "Turns the picture counter-clockwise about its middle.")

    camera_distance = Option[float | None]("Camera", None, Number(0.5, 1e8, "R_S"),
        "Puts a camera at rest at this radius.", "infinity")
    view_angle = Option[float | None]("Camera", None, Number(1e-9, 360, "deg"),
        "The camera's full width, in place of fov.", "fits the disk; 180 fisheye; 360 panorama")
    projection = Option[str]("Camera", "pinhole",
        Choice(("pinhole", "equirectangular", "fisheye")), "How the camera maps directions.")
    camera_yaw = Option[float]("Camera", 0.0, _ANGLE, "Turns the camera to the right of the hole.")
    camera_pitch = Option[float]("Camera", 0.0, _ANGLE, "Turns the camera up.")

    sky = Option[str]("Sky", "black", _sky, f"{', '.join(SKIES)}, or an equirectangular picture.")
    sky_rotation = Option[float]("Sky", 0.0, _ANGLE, "Turns the sky about the disk's axis.")
    sky_exposure = Option[float]("Sky", 0.0, _STOPS, "Brightens the sky alone, in stops.")
    sky_seed = Option[int]("Sky", 0, Number(0, 1e15, whole=True), "Picks the star field.")

    shading = Option[str]("Look", "blackbody",
        Choice(("blackbody", "paper", "intensity", "redshift", "order")), "What the colours show.")
    colormap = Option[str | None]("Look", None, lambda name: _named_colormap(str(name).strip()),
        "A matplotlib colour map, for intensity, redshift and order.", "afmhot, RdBu, tab10")
    exposure = Option[float]("Look", 0.0, _STOPS, "Brightens the picture, in stops.")
    exposure_temperature = Option[float | None]("Look", None, _KELVINS,
        "The observed temperature that exposure is set for.", "the hottest in the scene")
    saturation = Option[float | None]("Look", None, Number(0, 4),
        "Of blackbody's colours; 1 is true to the eye.", "2.2, as in a print; 1 in a float TIFF")
    blur = Option[float]("Look", 0.0, Number(0, 1e9, "R_S", on_sky=True),
        "FWHM of a Gaussian beam.")
    bloom = Option[float]("Look", 0.0, Number(0, 10), "A glow round bright parts; try 0.2.")
    transparent_background = Option[bool]("Look", False, switch,
        "Give the picture an alpha channel, clear where the sky would be.")

    frequency = Option[float | None]("Calibration", None, Number(1, 1e25, "Hz"),
        "Observing frequency, wavelength or photon energy.", "bolometric")
    total_flux = Option[float | None]("Calibration", None, flux,
        "Scales data to this sum: Jy with a frequency, else erg/s/cm2.", "from the model")
    # fmt: on

    def __init__(self, /, *, preset: str | None = None, **options: Any) -> None:
        if preset is not None:
            options = merge(PRESETS[PRESET.read(preset)], options)
        super().__init__(**options)

    def _complete(self) -> None:
        given = dict(self.given)
        if "tilt" in given:
            if "inclination" in given:
                raise InputError(f"tilt = {self.tilt:g}: give tilt or inclination, not both")
            given["inclination"] = given.pop("tilt") + 90
        self._set(**given, given=given)
        self._set(tilt=self.inclination - 90)
        for name in ("fov", "blur"):
            if isinstance(given.get(name), SkyAngle):
                self._set(**{name: self.OPTIONS[name].read(given[name] / uas_per_rs(self))})
        self._complete_disk()
        self._check_camera()
        self._set(fov=field_of_view(self, aspect=1))
        self._check_light()

    def _complete_disk(self) -> None:
        horizon, isco = _radii(self.spin)
        disk: Any = self.disk
        low, high = disk.radius[[0, -1]].tolist() if isinstance(disk, Profile) else (0, math.inf)
        r_in = self.given.get("r_in", max(isco, low))
        r_out = self.given.get("r_out", min(7.0, high))
        if self.rotation == "static" and self.spin:
            raise InputError(f"rotation = static: needs spin = 0, not {self.spin:g}; use ccw or cw")
        if r_in < horizon * (1 - 1e-6):
            raise InputError(f"r_in = {r_in:g}: must not be inside the horizon, {horizon:.7g} R_S")
        if r_out <= r_in:
            raise InputError(f"r_out = {r_out:g}: must be greater than r_in, {r_in:.7g} R_S")
        if disk in DISKS[:2] and r_in < isco * (1 - 1e-5):
            raise InputError(
                f"r_in = {r_in:g}: a {disk} disk must start at or outside the last stable orbit, "
                f"{isco:.7g} R_S; power-law and ring disks may reach inside it"
            )
        tail = 5 * self.ring_width
        if disk == "ring" and not r_in - tail < self.ring_radius < r_out + tail:
            raise InputError(
                f"ring_radius = {self.ring_radius:g}: must lie on the disk, "
                f"from r_in to r_out ({r_in:g} to {r_out:g} R_S)"
            )
        if r_in < low * (1 - 1e-6) or r_out > high * (1 + 1e-6):
            raise InputError(
                f"r_in, r_out = {r_in:g}, {r_out:g}: must lie within the radii of the disk's "
                f"table, {low:g} to {high:g} R_S"
            )
        if callable(disk) and not isinstance(disk, Profile):
            disk = profiles.from_function(disk, r_in, r_out)
        if isinstance(disk, Profile):
            within = disk.values[(disk.radius > r_in) & (disk.radius < r_out)]
            if not (within.any() or disk(r_in) or disk(r_out)):
                raise InputError(f"disk: the profile is zero from {r_in:g} to {r_out:g} R_S")
        self._set(r_in=max(r_in, horizon), r_out=r_out, disk=disk)

    def _check_camera(self) -> None:
        if self.camera_distance is None:
            for name in ("view_angle", "projection", "camera_yaw", "camera_pitch"):
                if (value := getattr(self, name)) != self.OPTIONS[name].default:
                    raise InputError(f"{name} = {value}: needs a camera; give camera_distance too")
            return
        horizon = _radii(self.spin)[0]
        if self.camera_distance < horizon * (1 + 1e-6):
            raise InputError(
                f"camera_distance = {self.camera_distance:g}: must be outside the horizon, "
                f"{horizon:.7g} R_S"
            )
        if self.view_angle is not None and "fov" in self.given:
            raise InputError(f"view_angle = {self.view_angle:g}: give it or fov, not both")
        if self.projection == "pinhole" and (self.view_angle or 0) >= 180:
            raise InputError(
                f"view_angle = {self.view_angle:g}: must be under 180 for a pinhole; "
                "use the fisheye or equirectangular projection"
            )

    def _check_light(self) -> None:
        if isinstance(self.total_flux, Bolometric if self.frequency else Janskys):
            raise InputError(
                f"total_flux = {self.total_flux:g}: must be in Jy when a frequency is given, "
                "and in erg/s/cm2 when not"
            )
        if self.transparent_background and self.sky != "black":
            raise InputError(f"sky = {self.sky}: must be black with transparent_background")

    def to_dict(self) -> dict[str, Any]:
        """Every option as plain data, with None for an automatic one: `Scene(**it)` is the same."""
        options = super().to_dict()
        del options["tilt"]
        if isinstance(self.disk, Profile):
            options["disk"] = self.disk.to_dict()
        return options


def uas_per_rs(scene: Scene) -> float:
    """The angle on the sky of one Schwarzschild radius."""
    return schwarzschild_radius(scene.mass) / (scene.distance * PARSEC) / MICROARCSECOND
