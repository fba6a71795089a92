"""Whether one render is worth starting a GPU for.

Only the kernels count, since the rest runs on the host either way. The constants were fitted on one
AVX2 core, and are fixed, so that the choice depends on neither the load nor the processor.
"""

import math

from gpurt.backends.cost import ray_cost
from gpurt.pipeline.plan import Plan
from gpurt.system.machine import usable_cores

GPU_START_SECONDS = 0.6  # 0.35 to import CuPy, and an allowance for the driver and its context

_PIXEL_SECONDS = 5e-9  # to find edges, and for the tone curve
_RAY_SECONDS = 14e-9  # to set up and shade a ray
_STEP_SECONDS = 0.03e-9  # for each step of `ray_cost`, of which most rays take few
_SKY_SECONDS = 40e-9  # to paint a pixel
_SKY_STEP_SECONDS = 0.45e-9  # a ray to the sky takes all its steps

# Automatic sampling adds rays along edges, so in proportion to the picture's side. Gas adds more.
_EDGE_RAYS, _EDGE_RAYS_WITH_GAS = 3500, 10500
_BLOOM_RAYS = 1.5e6  # its coarse pictures have about the same size whatever the picture's is


def cpu_seconds(plan: Plan, holds_data: bool = False) -> float:
    """An estimate of the time of a render's kernels, on the cores that it may use."""
    scene, settings, geometry = plan.scene, plan.settings, plan.geometry
    pixels, slowdown = plan.width * plan.height, 2 if geometry.double else 1
    if settings.samples:
        rays = float(pixels * settings.samples**2)
    else:
        rays = pixels + math.sqrt(pixels) * (_EDGE_RAYS_WITH_GAS if geometry.timed else _EDGE_RAYS)
    seconds = pixels * _PIXEL_SECONDS
    if holds_data:
        rays *= 1 + len(settings.layers) / 2  # a pass gives about two layers
    else:
        rays += _BLOOM_RAYS if scene.bloom else 0
        if scene.sky != "black":
            steps = ray_cost(geometry, "sky_corners") * slowdown
            seconds += pixels * (_SKY_SECONDS + steps * _SKY_STEP_SECONDS)
    seconds += rays * (_RAY_SECONDS + ray_cost(geometry) * _STEP_SECONDS) * slowdown
    return seconds / min(settings.threads or math.inf, usable_cores())


def is_small_job(plan: Plan, holds_data: bool = False) -> bool:
    """Whether the CPU would be done before a GPU had started."""
    return cpu_seconds(plan, holds_data) <= GPU_START_SECONDS
