"""The cost model: how long a render's kernels take on one core.

It decides whether a GPU is worth starting, and how tall the bands are. The constants were fitted on
one AVX2 core. They are fixed, so that no choice depends on the load or the processor.
"""

import math

from gpurt.backends.kernel.cost import ray_cost
from gpurt.backends.kernel.source import Variant
from gpurt.backends.params import Geometry

GPU_START_SECONDS = 0.6  # 0.35 to import CuPy, and an allowance for the driver and its context

_PIXEL_SECONDS = 5e-9  # to find edges, and for the tone curve
_RAY_SECONDS = 14e-9  # to set up and shade a ray
_STEP_SECONDS = 0.03e-9  # for each step of `ray_cost`, of which most rays take few
_VOLUME_STEP_SECONDS = 0.2e-9  # the same in a volume, where most rays take them all
_SKY_SECONDS = 40e-9  # to filter the sky in a pixel
_SKY_STEP_SECONDS = 0.15e-9  # a ray to the sky takes all its steps, but most pixels need none

# Automatic sampling adds rays along edges, so in proportion to the picture's side. Gas adds more.
_EDGE_RAYS, _EDGE_RAYS_WITH_GAS = 3500, 10500
_EDGE_RAYS_WHEN_THICK = 300
_MAX_RAYS = 64  # a pixel, in a picture so small that it is all edges
MOTION_BLUR = 4  # the factor on a picture's time


def bloom_rays(radius: float) -> float:
    """Of a coarse render, whose size follows the glow's radius and not the picture's size."""
    return 1.5e6 * (0.05 / radius) ** 2


def ray_seconds(geometry: Geometry) -> float:
    steps = ray_cost(Variant.of("picture", geometry), geometry.spacetime)
    each = _VOLUME_STEP_SECONDS if geometry.volume or geometry.disk.mu_max else _STEP_SECONDS
    return (_RAY_SECONDS + steps * each) * (2 if geometry.double else 1)


def pixel_seconds(geometry: Geometry, pixels: int, samples: int | None, has_sky: bool) -> float:
    """The mean time for one of a picture's pixels."""
    edge_rays = _EDGE_RAYS_WITH_GAS if geometry.gas_effects else _EDGE_RAYS
    edge_rays = _EDGE_RAYS_WHEN_THICK if geometry.disk.mu_max else edge_rays
    rays = samples**2 if samples else min(1 + edge_rays / math.sqrt(pixels), _MAX_RAYS)
    seconds = _PIXEL_SECONDS + rays * ray_seconds(geometry)
    if has_sky:
        steps = ray_cost(Variant.of("escape", geometry), geometry.spacetime)
        seconds += _SKY_SECONDS + steps * _SKY_STEP_SECONDS * (2 if geometry.double else 1)
    return seconds
