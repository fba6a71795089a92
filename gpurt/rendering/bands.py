"""The height of the bands of rows in which a picture is rendered."""

import math

from gpurt.scene import Scene
from gpurt.scene.settings import Settings
from gpurt.system.machine import usable_cores

_TALLEST = 4096
_SLOW_PIXEL_SECONDS = 0.7e-6  # a band of slower pixels has fewer of them
# A band has an overhead, and more so one that is subdivided. So none is to take less than this.
_MIN_SECONDS, _MIN_DATA_SECONDS = 2e-3, 6e-3


def band_height(
    scene: Scene,
    settings: Settings,
    pixels: int,
    *,
    pixel_seconds: float,
    is_data: bool,
    at_least: int,
    min_pixels: float,
) -> int:
    """The rows of a band of about that many pixels. It has fewer, down to `min_pixels`, where the
    pixels are slow or there would not be `at_least` so many bands."""
    width, height = settings.size(scene)
    # Automatic sampling traces a row above and below each band, and a blur many more. That
    # favours tall bands, as far as the memory of all the threads allows.
    tall = min(max(128 // (settings.threads or usable_cores()), 8), 32)
    min_rows = 4 * tall if scene.blur else 1 if settings.samples else tall
    rows = max(pixels / width, min_rows) / max(pixel_seconds / _SLOW_PIXEL_SECONDS, 1)
    shortest = _MIN_DATA_SECONDS if is_data else _MIN_SECONDS
    balanced = math.ceil(max(height / at_least, shortest / pixel_seconds / width))
    return min(max(min(int(rows), balanced), math.ceil(min_pixels / width), 1), _TALLEST)
