"""The colour spaces that files name by a code: ITU-T H.273's (cICP), and OpenEXR's interop IDs."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpurt.errors import InputError, quoted
from gpurt.physics import Array
from gpurt.physics.colour import srgb_to_linear

Curve = Callable[[Array], Array]  # from a signal in [0, 1] to light, with white at 1

_D65, _C, _ACES = (0.3127, 0.3290), (0.310, 0.316), (0.32168, 0.33767)
_P3 = (0.680, 0.320, 0.265, 0.690, 0.150, 0.060)
_SMPTE_170 = (0.630, 0.340, 0.310, 0.595, 0.155, 0.070, *_D65)
# x and y of red, green, blue and white.
SRGB = (0.64, 0.33, 0.30, 0.60, 0.15, 0.06, *_D65)
XYZ = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3)
_PRIMARIES_BY_NAME = {
    "rec709": SRGB,
    "p3d65": (*_P3, *_D65),
    "rec2020": (0.708, 0.292, 0.170, 0.797, 0.131, 0.046, *_D65),
    "adobergb": (0.64, 0.33, 0.21, 0.71, 0.15, 0.06, *_D65),
    "ap0": (0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.077, *_ACES),
    "ap1": (0.713, 0.293, 0.165, 0.830, 0.128, 0.044, *_ACES),
    "ciexyzd65": XYZ,
    "xyzd65": XYZ,
}
_UNSPECIFIED = 2
_PRIMARIES_BY_CODE = {
    1: SRGB,
    _UNSPECIFIED: SRGB,
    4: (0.67, 0.33, 0.21, 0.71, 0.14, 0.08, *_C),
    5: (0.64, 0.33, 0.29, 0.60, 0.15, 0.06, *_D65),
    6: _SMPTE_170,
    7: _SMPTE_170,
    8: (0.681, 0.319, 0.243, 0.692, 0.145, 0.049, *_C),
    9: _PRIMARIES_BY_NAME["rec2020"],
    10: XYZ,
    11: (*_P3, 0.314, 0.351),
    12: _PRIMARIES_BY_NAME["p3d65"],
    22: (0.630, 0.340, 0.295, 0.605, 0.155, 0.077, *_D65),
}
_WHITE_NITS = 203  # the reference white of BT.2408


def gamma(power: float) -> Curve:
    return lambda signal: signal**power


def _bt709(signal: Array) -> Array:
    return np.where(signal < 0.081, signal / 4.5, ((signal + 0.099) / 1.099) ** (1 / 0.45))


def _pq(signal: Array) -> Array:
    """SMPTE ST 2084."""
    root = signal.clip(0, 1) ** (32 / 2523)
    ratio = np.maximum(root - 107 / 128, 0) / (2413 / 128 - 299 / 16 * root)
    return np.asarray(ratio ** (8192 / 1305) * (10000 / _WHITE_NITS))


def _hlg(signal: Array) -> Array:
    """BT.2100's hybrid log-gamma, on its reference display of 1000 nits."""
    bright = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
    scene = np.where(signal < 0.5, signal**2 / 3, bright)
    luminance = (scene * (0.2627, 0.6780, 0.0593)).sum(axis=-1, keepdims=True)
    return np.asarray(scene * luminance**0.2 * (1000 / _WHITE_NITS))


_CURVES_BY_CODE: dict[int, Curve] = {
    **dict.fromkeys((1, 6, 14, 15), _bt709),
    **dict.fromkeys((_UNSPECIFIED, 13), srgb_to_linear),
    4: gamma(2.2),
    5: gamma(2.8),
    8: gamma(1),
    16: _pq,
    18: _hlg,
}
_CURVES_BY_NAME = {"lin": None, "srgb": srgb_to_linear, "pq": _pq, "hlg": _hlg} | {
    f"g{tenths}": gamma(tenths / 10) for tenths in (18, 22, 24, 26)
}


class ColourSpace(NamedTuple):
    primaries: tuple[float, ...] | None = None  # None is sRGB's
    curve: Curve | None = None  # None is sRGB's for integers, and linear for floats
    is_narrow: bool = False  # whether black is 16 and white 235, of 256


ADOBE_RGB = ColourSpace(_PRIMARIES_BY_NAME["adobergb"], gamma(563 / 256))


def of_cicp(primaries: int, transfer: int, is_full_range: bool = True) -> ColourSpace:
    for what, code, known in (
        ("primaries", primaries, _PRIMARIES_BY_CODE),
        ("transfer curve", transfer, _CURVES_BY_CODE),
    ):
        if code not in known:
            raise InputError(f"its cICP code {code} for the {what} is unknown; convert it to sRGB")
    curve = _CURVES_BY_CODE[transfer]
    return ColourSpace(
        _PRIMARIES_BY_CODE[primaries], None if curve is srgb_to_linear else curve, not is_full_range
    )


def of_interop_id(name: str) -> ColourSpace:
    found = re.fullmatch(r"(?:\w+:)?(\w+?)_(\w+)_(?:scene|display)", name)
    if not (found and found[1] in _CURVES_BY_NAME and found[2] in _PRIMARIES_BY_NAME):
        raise InputError(
            f"its colour space {quoted(name)} is unknown; convert it to lin_rec709_scene"
        )
    return ColourSpace(_PRIMARIES_BY_NAME[found[2]], _CURVES_BY_NAME[found[1]])
