"""How light becomes colours."""

import functools
import math

import numpy as np

from gpurt.errors import InputError, suggestion
from gpurt.physics import Array
from gpurt.physics.constants import FWHM, MICROARCSECOND
from gpurt.physics.tonemap import TONE_CURVES
from gpurt.scene.conditions import EMITTER, FRAME, PICTURE, Output, When, option_given, option_is
from gpurt.scene.groups.camera import CameraOptions, fitted_field, radians_per_rs
from gpurt.scene.groups.camera_place import NEAR_CAMERA, moves
from gpurt.scene.groups.sky import SkyOptions
from gpurt.scene.options import Option
from gpurt.scene.sources import ConflictError
from gpurt.scene.units import ANGLE, KELVINS, STOPS, Choice, Number, SkyAngle, is_below, switch


class _ColourMap:
    @functools.cached_property
    def words(self) -> tuple[str, ...]:
        from matplotlib import colormaps

        return tuple(colormaps)

    def __call__(self, value: object) -> str:
        from matplotlib import colormaps

        if (name := str(value).strip()) in colormaps:
            return name
        known = {known.lower(): known for known in colormaps}
        if name.lower() not in known:
            raise ValueError(f"the name of a matplotlib colour map{suggestion(name, known)}")
        return known[name.lower()]


_MAPPED = option_is("shading", "intensity", "redshift", "order", "checkerboard")
_TONE_MAPPED = When(
    "a depth of 8 or 16, for intensity",
    lambda use: use.scene.shading != "intensity" or use.settings.get("depth") != 32,
)
_IN_INTEGERS = When("a depth of 8 or 16", lambda use: use.settings.get("depth") != 32)
_OF_BLOOM = [option_given("bloom"), PICTURE]
_ORBITING = When("gas that moves", lambda use: use.scene.rotation != "static" and use.scene.gravity)
_EXPOSED = option_is("shading", "blackbody", "intensity")
_INTENSITY = option_is("shading", "intensity")
_SMOOTHED = When(
    "a picture, a data file or visibilities as the output",
    lambda use: (
        FRAME.holds(use) or (use.makes(Output.VISIBILITIES) and not use.makes(Output.OBSERVATION))
    ),
)
_ELLIPSE = When("a blur_minor below blur", lambda use: is_elliptical(use.scene))
_MAX_AXIS_RATIO = 20  # of a beam


class LookOptions(SkyOptions, CameraOptions, title="Look"):
    # fmt: off
    shading = Option[str]("blackbody",
        Choice(("blackbody", "paper", "intensity", "redshift", "order", "checkerboard")),
        "What the colours show. Hot gas has intensity alone.", common=True, when=[PICTURE, EMITTER])
    colormap = Option[str | None](None, _ColourMap(), "A matplotlib colour map.",
        "afmhot, RdBu, tab10", when=[_MAPPED, _TONE_MAPPED, PICTURE, EMITTER])
    color_scale = Option[str]("linear", Choice(("linear", "log")),
        "How the intensity is laid along the colour map.",
        when=[_INTENSITY, _TONE_MAPPED, PICTURE, EMITTER])
    color_decades = Option[float](3.0, Number(0.1, 7), "The powers of ten that the map spans.",
        when=[option_is("color_scale", "log"), _INTENSITY, _TONE_MAPPED, PICTURE, EMITTER])
    exposure = Option[float](0.0, STOPS, "Brightens the picture, in stops.", common=True,
        when=[PICTURE])
    exposure_temperature = Option[float | None](None, KELVINS,
        "The observed temperature that exposure is set for.", "the hottest in the scene",
        when=[_EXPOSED, PICTURE, EMITTER])
    saturation = Option[float | None](None, Number(0, 4),
        "Deepens the colours; 1 is true to the eye.", "2.2, as in a print; 1 in a float TIFF",
        when=[option_is("shading", "blackbody"), PICTURE, EMITTER])
    tone_curve = Option[str]("exponential", Choice(tuple(TONE_CURVES)),
        "How highlights roll off to white. The later ones keep more of their texture.",
        when=[option_is("shading", "blackbody"), _IN_INTEGERS, PICTURE, EMITTER])
    dither = Option[bool](False, switch, "Round with a fine pattern, so that glows show no bands.",
        when=[_IN_INTEGERS, PICTURE])
    doppler = Option[float](1.0, Number(0, 1),
        "Scales the gas's Doppler shift and beaming in pictures; 0 turns them off.",
        when=[_ORBITING, PICTURE, EMITTER])
    blur = Option[float](0.0, Number(0, 1e9, "R_S", at_camera=True), "FWHM of a Gaussian beam.",
        when=[_SMOOTHED])
    blur_minor = Option[float](None, Number(0, 1e9, "R_S", at_camera=True),
        "FWHM of an elliptical beam's minor axis. blur is then its major one.", "blur",
        when=[option_given("blur"), _SMOOTHED])
    blur_angle = Option[float](0.0, ANGLE, "Of that major axis, from north (up) through east.",
        when=[option_given("blur"), _ELLIPSE, _SMOOTHED])
    bloom = Option[float](0.0, Number(0, 10, usual=(0, 1)), "A glow round bright parts; try 0.2.",
        when=[PICTURE])
    bloom_radius = Option[float](0.05, Number(0.002, 0.25, usual=(0.01, 0.1)),
        "The σ of the widest part of the glow, over the picture's width.", when=_OF_BLOOM)
    bloom_threshold = Option[float](0.0, Number(0, 1e6, usual=(0, 4)),
        "Only the light above this level glows. At 1 it is nearly white.", when=_OF_BLOOM)
    transparent_background = Option[bool](False, switch,
        "Give the picture an alpha channel, clear where the sky would be.", when=[PICTURE])
    # fmt: on

    def _complete(self) -> None:
        for name in ("blur", "blur_minor"):
            if isinstance(width := getattr(self, name), SkyAngle):
                self._set_converted(name, width * MICROARCSECOND / radians_per_rs(self))
        if "blur_minor" not in self.given or not self.blur:
            self._set(blur_minor=self.blur)
        self._check_beam()
        self._set(fov=field_of_view(self, aspect=1))
        if self.transparent_background and self.sky != "black":
            raise ConflictError(
                f"sky = {self.sky}: must be black with transparent_background", "sky"
            )

    def _check_beam(self) -> None:
        shown = f"blur_minor = {self.blur_minor:g}"
        if is_below(self.blur, self.blur_minor) or is_below(
            self.blur_minor * _MAX_AXIS_RATIO, self.blur
        ):
            raise ConflictError(
                f"{shown}: must be from 1/{_MAX_AXIS_RATIO} to 1 times blur, {self.blur:.7g} R_S"
            )
        if is_elliptical(self) and self.camera_distance:
            raise ConflictError(f"{shown}: an elliptical beam needs a distant camera", *NEAR_CAMERA)


def is_elliptical(scene: LookOptions) -> bool:
    return is_below(scene.blur_minor, scene.blur)


def beam_covariance(scene: LookOptions) -> Array:
    """In R_S², along east and north. It is the same along the picture's right and down."""
    angle = math.radians(scene.blur_angle)
    major = np.array([math.sin(angle), math.cos(angle)])
    excess = (scene.blur**2 - scene.blur_minor**2) * np.outer(major, major)
    return np.asarray((scene.blur_minor**2 * np.eye(2) + excess) / FWHM**2)


def shifts_sky(scene: LookOptions) -> bool:
    wanted = moves(scene) if scene.sky_shift is None else scene.sky_shift
    return bool(wanted and scene.camera_distance)


def require_true_physics(scene: LookOptions, what: str) -> None:
    if not scene.gravity:
        raise InputError(f"gravity = off: is for pictures alone; {what} needs gravity")
    if scene.doppler != 1:
        raise InputError(f"doppler = {scene.doppler:g}: is for pictures alone; {what} needs 1")


def field_of_view(scene: LookOptions, aspect: float) -> float:
    return fitted_field(scene, aspect, scene.blur)


def shows_data(scene: LookOptions) -> bool:
    """Whether an annotated figure has the calibrated flux in place of the picture's pixels."""
    return scene.shading == "intensity" and scene.sky == "black"
