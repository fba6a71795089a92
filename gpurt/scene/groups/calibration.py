"""What a flux is measured at, and scaled to."""

from gpurt.scene.conditions import DISK, FLUX, Output, Use, When
from gpurt.scene.options import Option, OptionSet
from gpurt.scene.sources import ConflictError
from gpurt.scene.units import Bolometric, Janskys, Number, flux


def _frequency_matters(use: Use) -> bool:
    if use.output == Output.SPECTRUM:  # which has frequencies of its own
        return bool(use.scene.total_flux)
    return use.shows_flux or (use.makes(Output.PICTURE) and use.scene.shading == "intensity")


_MONOCHROME = When("shading = intensity, or a flux that is measured there", _frequency_matters)
_SCALED = When(FLUX.needs, lambda use: FLUX.holds(use) or use.model.is_volume)


class CalibrationOptions(OptionSet, title="Calibration", when=[DISK]):
    # fmt: off
    frequency = Option[float | None](None, Number(1, 1e25, "Hz"),
        "Observing frequency, wavelength or photon energy.", "bolometric; 230 GHz for hot gas",
        when=[_MONOCHROME])
    total_flux = Option[float | None](None, flux,
        "The sum of the data: Jy with a frequency, else erg/s/cm2. It sets hot gas's density.",
        "from the model", when=[_SCALED])
    # fmt: on

    def _complete(self) -> None:
        if isinstance(self.total_flux, Bolometric if self.frequency else Janskys):
            raise ConflictError(
                f"total_flux = {self.total_flux:g}: must be in Jy when a frequency is given, "
                "and in erg/s/cm2 when not",
                "frequency",
                "total_flux",
            )
