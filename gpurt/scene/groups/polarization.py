"""How the disk's light is polarised."""

from typing import Any

from gpurt.errors import InputError
from gpurt.scene.conditions import BRIGHTNESS, EMITTER, THIN_DISK, Output, Use, When, option_is
from gpurt.scene.groups.calibration import CalibrationOptions
from gpurt.scene.groups.camera import CameraOptions
from gpurt.scene.groups.camera_place import NEAR_CAMERA
from gpurt.scene.groups.disk import is_thick
from gpurt.scene.options import Option
from gpurt.scene.sources import ConflictError
from gpurt.scene.units import Choice, Number, coordinates


class _Field:
    named = (("radial", (1, 0, 0)), ("toroidal", (0, 1, 0)), ("vertical", (0, 0, 1)))
    words = tuple(dict(named))

    def __call__(self, value: Any) -> tuple[float, ...]:
        if isinstance(value, str):
            value = dict(self.named).get(value.strip().lower(), value)
        try:
            found = tuple(map(Number(-1e30, 1e30), coordinates(value)))
        except (ValueError, TypeError):
            found = ()
        if len(found) != 3 or not any(found):
            raise ValueError(f"three numbers that are not all 0, or {', '.join(self.words)}")
        return found


def _shows_stokes(use: Use) -> bool:
    return use.makes(Output.STOKES | Output.SPECTRUM | Output.CURVE)


def _is_shown(use: Use) -> bool:
    """The pitch angle of synchrotron light changes its intensity too."""
    dims = use.scene.polarization == "synchrotron" and BRIGHTNESS.holds(use)
    return bool(_shows_stokes(use) or (dims and not use.makes(Output.LINE)))


def _has_power_law(use: Use) -> bool:
    scene = use.scene
    in_flux = use.shows_flux or (use.makes(Output.PICTURE) and scene.shading == "intensity")
    has_frequency = scene.frequency or use.makes(Output.OBSERVATION)
    beamed = has_frequency and (scene.spot_flux or not use.is_thermal) and in_flux
    return bool(beamed or (scene.polarization == "synchrotron" and _is_shown(use)))


def _field_matters(use: Use) -> bool:
    if use.model.is_volume:
        return bool(use.scene.disk == "riaf")
    return bool(_SYNCHROTRON.holds(use) or use.makes(Output.HITS))  # `Hits.pitch_angle` has it


_SYNCHROTRON = option_is("polarization", "synchrotron")
_STOKES = "annotate, or a data file, a spectrum or a curve as the output"
_SHOWN = When(_STOKES, lambda use: _is_shown(use) or not is_polarized(use.scene))
_FIELD = When(f"{_SYNCHROTRON.needs} on a thin disk, or disk = riaf", _field_matters)
_POWER_LAW = When(
    "synchrotron light, or the intensity at a frequency of a disk with no temperature",
    _has_power_law,
)


class PolarizationOptions(CalibrationOptions, CameraOptions, title="Polarization", when=[EMITTER]):
    # fmt: off
    polarization = Option[str]("none", Choice(("none", "scattering", "synchrotron")),
        "What polarises the light.", common=True, when=[_SHOWN])
    field = Option[tuple[float, float, float]]((0.0, 0.0, 1.0), _Field(),
        "The magnetic field's direction: outwards, along the flow, along the axis. A riaf's is "
        "toroidal unless it is given.",
        when=[_FIELD, _SHOWN])
    polarization_degree = Option[float](0.7, Number(0, 1), "The polarised fraction.",
        when=[_SYNCHROTRON, THIN_DISK, When(_STOKES, _shows_stokes)])
    spectral_index = Option[float](0.0, Number(-1, 10), "α in I ∝ ν^−α.",
        when=[THIN_DISK, _POWER_LAW])
    # fmt: on

    def _complete(self) -> None:
        if is_polarized(self) and self.camera_distance:
            raise ConflictError(
                f"polarization = {self.polarization}: needs a distant camera; "
                "leave out camera_distance",
                *NEAR_CAMERA,
            )
        if is_polarized(self) and not self.gravity:
            raise ConflictError(f"polarization = {self.polarization}: needs gravity")
        if is_polarized(self) and is_thick(self):
            raise ConflictError(
                f"polarization = {self.polarization}: needs a flat disk; leave out thickness",
                "thickness",
            )


def is_polarized(scene: PolarizationOptions) -> bool:
    return scene.polarization != "none"


def require_polarization(scene: PolarizationOptions, what: str) -> None:
    if not is_polarized(scene):
        raise InputError(f"{what}: needs polarization = scattering or synchrotron")
