"""Black bodies, and how they look. Colours have red, green and blue along the first axis."""

import numpy as np

from gpurt.physics import Array
from gpurt.physics.constants import BOLTZMANN, PLANCK, C

# The CIE 1931 observer as sums of lopsided Gaussians (Wyman, Sloan and Shirley 2013): for X, Y
# and Z, each lobe's height, centre in nm, and widths below and above the centre.
_OBSERVER = (
    ((1.056, 599.8, 37.9, 31.0), (0.362, 442.0, 16.0, 26.7), (-0.065, 501.1, 20.4, 26.2)),
    ((0.821, 568.8, 46.9, 40.5), (0.286, 530.9, 16.3, 31.1)),
    ((1.217, 437.0, 11.8, 36.0), (0.681, 459.0, 26.0, 13.8)),
)
_XYZ_TO_SRGB = ((3.2406, -1.5372, -0.4986), (-0.9689, 1.8758, 0.0415), (0.0557, -0.2040, 1.0570))
LUMINANCE = (0.2126, 0.7152, 0.0722)
_WAVELENGTHS = np.arange(380.0, 781.0, 10.0)


def log_planck(frequency: Array | float, temperature: Array | float) -> Array:
    """The logarithm of B_ν in erg / (s cm² sr Hz). It does not underflow in the Wien tail."""
    x = PLANCK / BOLTZMANN * np.asarray(frequency) / temperature
    log: Array = np.log(2 * PLANCK / C**2 * np.asarray(frequency) ** 3) - x - np.log(-np.expm1(-x))
    return log


def blackbody(temperature: Array) -> tuple[Array, Array]:
    """A black body's linear sRGB at a luminance of 1, and the logarithm of its luminance."""
    nm = _WAVELENGTHS
    observer = np.array(
        [
            sum(h * np.exp(-0.5 * ((nm - c) / np.where(nm < c, lo, hi)) ** 2) for h, c, lo, hi in f)
            for f in _OBSERVER
        ]
    )

    log = log_planck(C / (nm[:, None] * 1e-7), temperature) - 2 * np.log(nm[:, None])
    peak = log.max(axis=0)
    xyz = np.einsum("cw,wt->ct", observer, np.exp(log - peak))
    rgb = np.maximum(np.einsum("rc,ct->rt", _XYZ_TO_SRGB, xyz / xyz[1]), 0)
    # Below 800 K the tails of the fit give a false hue. The true one is beyond sRGB's red.
    red = np.array([[1 / LUMINANCE[0]], [0], [0]])
    return np.where(temperature < 800, red, rgb), peak + np.log(xyz[1])


def saturated(rgb: Array, saturation: float) -> Array:
    """Colours of luminance 1, with the ratios between their channels raised to that power."""
    raised = rgb**saturation
    colours: Array = raised / np.einsum("c,ct->t", LUMINANCE, raised)
    return colours


def helland(temperature: Array) -> Array:
    """Tanner Helland's fit, which the paper colours with: sRGB from 0 to 1."""
    t = np.clip(temperature, 1000, 40000) / 100
    hot, cool = np.maximum(t - 60, 1), np.maximum(t - 10, 1)
    red = np.where(t <= 66, 255, 329.698727446 * hot**-0.1332047592)
    green = np.where(
        t <= 66, 99.4708025861 * np.log(t) - 161.1195681661, 288.1221695283 * hot**-0.0755148492
    )
    blue = np.select([t >= 66, t <= 19], [255, 0], 138.5177312231 * np.log(cool) - 305.0447927307)
    colour: Array = np.clip([red, green, blue], 0, 255) / 255
    return colour


def srgb_to_linear(code: Array) -> Array:
    return np.where(code <= 0.04045, code / 12.92, ((code + 0.055) / 1.055) ** 2.4)


def linear_to_srgb(light: Array) -> Array:
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
