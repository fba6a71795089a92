"""The travel time of light from the disk."""

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.numpy.delay import delay_from
from gpurt.physics import Array
from gpurt.pipeline.geometry import geometry_of
from gpurt.scene import Scene


def delays(
    backend: Backend, scene: Scene, step: float | None, x: Array, y: Array, orders: Array
) -> Array:
    """In R_S/c, from each ray's crossing of that order; NaN where the order is -1.

    A delay is a small difference of large times, so it is always found in double precision.
    """
    found, hit = np.full(x.shape, np.nan), orders >= 0
    if hit.any():
        geometry = geometry_of(scene, "double", step, leaps=True)
        found[hit] = delay_from(
            geometry, backend.delay_parts(geometry, x[hit], y[hit], orders[hit])
        )
    return found
