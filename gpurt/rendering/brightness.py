"""The unit in which a FITS file or a figure gives a pixel's flux."""

import math
from typing import NamedTuple

from gpurt.errors import InputError
from gpurt.physics.constants import BOLTZMANN, FWHM, JANSKY, C
from gpurt.scene import Scene
from gpurt.scene.groups.calibration import flux_unit
from gpurt.scene.groups.camera import radians_per_rs
from gpurt.scene.settings import Settings


class BrightnessUnit(NamedTuple):
    unit: str  # as FITS spells it
    label: str  # of a colour bar
    factor: float = 1.0  # on the flux in a pixel

    @property
    def is_per_pixel(self) -> bool:
        return self.unit not in ("Jy/beam", "K")


_PER_PIXEL = {
    "Jy": BrightnessUnit("Jy/pixel", "flux (Jy a pixel)"),
    "erg/s/cm2": BrightnessUnit("erg s-1 cm-2 pixel-1", "flux (erg/s/cm2 a pixel)"),
    "": BrightnessUnit("", "relative intensity"),
}


def brightness_of(scene: Scene, settings: Settings, pixel: float, is_fits: bool) -> BrightnessUnit:
    """For pixels of that size in R_S. It refuses a unit or a layout that the scene cannot have."""
    is_radio, unit = is_fits and settings.fits_layout == "radio", settings.brightness_unit
    if (unit or is_radio) and flux_unit(scene) != "Jy":
        shown = f"brightness_unit = {unit}" if unit else "fits_layout = radio"
        missing = "total_flux" if scene.frequency else "a frequency"
        raise InputError(f"{shown}: needs a flux in janskys; give {missing}")
    if unit == "k":  # by Rayleigh and Jeans's law
        intensity = JANSKY / (pixel * radians_per_rs(scene)) ** 2
        kelvins = intensity * C**2 / (2 * BOLTZMANN * (scene.frequency or 0) ** 2)
        return BrightnessUnit("K", "brightness temperature (K)", kelvins)
    if unit == "jy/beam" or (is_radio and scene.blur and not unit):
        if not scene.blur:
            raise InputError('brightness_unit = jy/beam: needs a beam, as in blur = "20 uas"')
        beam = math.tau * scene.blur * scene.blur_minor / FWHM**2
        return BrightnessUnit("Jy/beam", "brightness (Jy a beam)", beam / pixel**2)
    return _PER_PIXEL[flux_unit(scene)]
