"""How the disk's light is polarised."""

from typing import Any

from gpurt.errors import InputError, warn
from gpurt.scene.disks import model_of
from gpurt.scene.groups.calibration import CalibrationOptions
from gpurt.scene.groups.camera import CameraOptions
from gpurt.scene.options import Option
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


class PolarizationOptions(CalibrationOptions, CameraOptions, title="Polarization"):
    # fmt: off
    polarization = Option[str]("none", Choice(("none", "scattering", "synchrotron")),
        "What polarises the light.", common=True)
    field = Option[tuple[float, float, float]]((0.0, 0.0, 1.0), _Field(),
        "The magnetic field's direction: outwards, along the flow, along the axis.")
    polarization_degree = Option[float](0.7, Number(0, 1), "Synchrotron's polarised fraction.")
    spectral_index = Option[float](0.0, Number(-1, 10),
        "α in I ∝ ν^−α, for a disk with no temperature.")
    # fmt: on

    def _complete(self) -> None:
        if is_polarized(self) and self.camera_distance:
            raise InputError(
                f"polarization = {self.polarization}: needs a distant camera; "
                "leave out camera_distance"
            )
        thermal = model_of(self).thermal or self.peak_temperature
        applies = self.polarization == "synchrotron" or (self.frequency and not thermal)
        if self.spectral_index and not applies:
            warn("spectral_index does nothing without a frequency and a disk with no temperature")


def is_polarized(scene: PolarizationOptions) -> bool:
    return scene.polarization != "none"


def require_polarization(scene: PolarizationOptions, what: str) -> None:
    if not is_polarized(scene):
        raise InputError(f"{what}: needs polarization = scattering or synchrotron")
