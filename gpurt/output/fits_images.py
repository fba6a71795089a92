"""Lays out a render's arrays as the images of a FITS file.

The plain layout has an image for each array. The radio one is that of CASA: a flux has axes of
frequency and Stokes too, so Q, U and V join the intensity in the first image.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpurt.analysis.polarimetry import Polarimetry
from gpurt.output.fits_headers import Card, layer_cards, source_cards
from gpurt.physics import Array
from gpurt.physics.shader import FULL_STOKES
from gpurt.rendering.brightness import brightness_of
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import FLUX_LAYERS, LAYERS_BY_ORDER

_BANDWIDTH = 1e-3  # over the frequency. It is nominal, as the light is that of one frequency.


def fits_images(
    plan: Plan, arrays: Mapping[str, Array], summary: Polarimetry | None, of_gas: Mapping[str, Any]
) -> tuple[dict[str, Array], list[list[Card]]]:
    """The images by name, and their headers. The fluxes among `arrays` are scaled in place."""
    brightness = brightness_of(plan.scene, plan.settings, plan.grid.pixel, is_fits=True)
    images, is_radio = dict(arrays), plan.settings.fits_layout == "radio"
    fluxes = [name for name in images if name in FLUX_LAYERS]
    for name in fluxes:
        images[name] *= brightness.factor
    if is_radio:
        stokes = np.array([images.pop(name) for name in FULL_STOKES if name in images])
        images = {"intensity": stokes[:, None]} | {
            name: array[None, None] if name in fluxes else array for name, array in images.items()
        }

    headers = {name: layer_cards(plan, name, brightness) for name in images}
    for name in images.keys() & fluxes:
        index = 0 if name in LAYERS_BY_ORDER else FULL_STOKES.index(name.rpartition("_")[2])
        if is_radio:
            headers[name] += _radio_axes(plan.scene.frequency or 0, index)
        elif summary and name not in LAYERS_BY_ORDER:
            headers[name].append(("STOKES", "IQUV"[index]))
        if summary and name not in LAYERS_BY_ORDER:
            headers[name].append(("POLCCONV", "IAU"))
    headers["intensity"] += source_cards(plan, summary, of_gas)
    return images, list(headers.values())


def _radio_axes(frequency: float, first_stokes: int) -> list[Card]:
    cards: list[Card] = []
    axes = (
        (3, "FREQ", "Hz", frequency, _BANDWIDTH * frequency),
        (4, "STOKES", "", first_stokes + 1.0, 1.0),
    )
    for axis, *values in axes:
        keywords = (f"{keyword}{axis}" for keyword in ("CTYPE", "CUNIT", "CRVAL", "CDELT", "CRPIX"))
        cards += zip(keywords, [*values, 1.0], strict=True)
    return [*cards, ("BTYPE", "Intensity"), ("RESTFRQ", frequency, "[Hz]"), ("SPECSYS", "LSRK")]
