"""What a flux is measured at, and scaled to."""

from gpurt.errors import InputError
from gpurt.scene.options import Option, OptionSet
from gpurt.scene.units import Bolometric, Janskys, Number, flux


class CalibrationOptions(OptionSet, title="Calibration"):
    # fmt: off
    frequency = Option[float | None](None, Number(1, 1e25, "Hz"),
        "Observing frequency, wavelength or photon energy.", "bolometric")
    total_flux = Option[float | None](None, flux,
        "Scales data to this sum: Jy with a frequency, else erg/s/cm2.", "from the model")
    # fmt: on

    def _complete(self) -> None:
        if isinstance(self.total_flux, Bolometric if self.frequency else Janskys):
            raise InputError(
                f"total_flux = {self.total_flux:g}: must be in Jy when a frequency is given, "
                "and in erg/s/cm2 when not"
            )
