"""What a flux is measured at, and scaled to."""

from gpurt.scene.conditions import DISK, EMITTER, FLUX, Output, Use, When
from gpurt.scene.disks import model_of
from gpurt.scene.groups.motion import MotionOptions, is_lone_flare
from gpurt.scene.options import Option
from gpurt.scene.sources import ConflictError
from gpurt.scene.units import Bolometric, Janskys, Number, flux


def _frequency_matters(use: Use) -> bool:
    if use.output == Output.SPECTRUM:  # which has frequencies of its own
        return bool(use.scene.total_flux)
    return use.shows_flux or (use.makes(Output.PICTURE) and use.scene.shading == "intensity")


_MONOCHROME = When("shading = intensity, or a flux that is measured there", _frequency_matters)
_SCALED = When(FLUX.needs, lambda use: FLUX.holds(use) or use.model.is_volume)


class CalibrationOptions(MotionOptions, title="Calibration", when=[EMITTER]):
    # fmt: off
    frequency = Option[float | None](None, Number(1, 1e25, "Hz"),
        "Observing frequency, wavelength or photon energy.", "bolometric; 230 GHz for hot gas",
        when=[_MONOCHROME])
    total_flux = Option[float | None](None, flux,
        "The sum of the data: Jy with a frequency, else erg/s/cm2. It sets hot gas's density.",
        "from the model", when=[DISK, _SCALED])
    # fmt: on

    def _complete(self) -> None:
        for name in ("total_flux", "spot_flux"):
            if isinstance(value := getattr(self, name), Bolometric if self.frequency else Janskys):
                raise ConflictError(
                    f"{name} = {value:g}: must be in Jy when a frequency is given, "
                    "and in erg/s/cm2 when not",
                    "frequency",
                    name,
                )
        if is_lone_flare(self):  # there is no disk to be scaled
            self._set(total_flux=None)
        if isinstance(self.spot_flux, Bolometric | Janskys) and not flux_unit(self):
            raise ConflictError(
                f"spot_flux = {self.spot_flux:g}: has a unit, and this disk's flux has none; give "
                "total_flux too"
            )


def flux_unit(scene: CalibrationOptions) -> str:
    """The unit of a flux; empty if a disk has no temperature and no total_flux."""
    is_thermal = model_of(scene).thermal or scene.peak_temperature
    if not (is_thermal or scene.total_flux or is_lone_flare(scene)):
        return ""
    return "Jy" if scene.frequency else "erg/s/cm2"
