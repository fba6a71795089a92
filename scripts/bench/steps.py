"""Counts the steps that rays take, by watching the numpy backend, which takes the same ones."""

from typing import Any
from unittest import mock

import numpy as np
from gpurt.backends.numpy import paths
from gpurt.backends.numpy.kerr import KerrRays
from gpurt.backends.numpy.rays import Photons
from gpurt.backends.numpy.schwarzschild import SchwarzschildRays

from gpurt.physics import Array
from gpurt.rendering.plan import Plan


def step_counts(plan: Plan, rows: int = 40) -> Array:
    """For each pixel of some evenly spaced rows."""
    chosen = (np.arange(rows) + 0.5) * plan.height // rows
    x, y = plan.grid.centres(chosen[:, None], np.arange(plan.width))
    counts = np.zeros(x.size)
    flat, spinning = SchwarzschildRays.steps_over, KerrRays._advanced

    def count_flat(rays: SchwarzschildRays, span: Array, gone: Array) -> Any:
        counts[rays.photons.number] += (steps := flat(rays, span, gone))
        return steps

    def count_spinning(rays: KerrRays, h: Array) -> Any:
        counts[rays.photons.number] += h != 0
        return spinning(rays, h)

    with (
        mock.patch.object(SchwarzschildRays, "steps_over", count_flat),
        mock.patch.object(KerrRays, "_advanced", count_spinning),
        np.errstate(all="ignore"),
    ):
        paths.follow(Photons(plan.geometry, x.ravel(), y.ravel()), lambda numbers, hits: True)
    return counts.reshape(x.shape)
