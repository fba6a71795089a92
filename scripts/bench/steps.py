"""Counts the steps that rays take to the disk, with a counter in a scalar build of the kernels."""

import ctypes
import re

import numpy as np

from gpurt.backends.cpu import compiler
from gpurt.backends.kernel import layout
from gpurt.backends.kernel.source import Variant
from gpurt.physics import Array
from gpurt.rendering.plan import Plan

_STEP_FUNCTIONS = re.compile(r"INLINE \S+ (rk4|bulirsch_stoer)\([^)]*\) \{")
_ENTRY_POINT = """
EXPORT void count(const gpurt::Geometry* g, double* x, double* y, int* counts, int size) {
  using namespace gpurt;
  for (int i = 0; i < size; ++i) {
    steps_taken = 0;
    const auto stop = [](const DiskRay&, HitRecord& hit) { return hit.hit; };
    for_each_hit(*g, camera_ray(g->camera, x[i], y[i]), 0, false, stop);
    counts[i] = steps_taken;
  }
}"""


def step_counts(plan: Plan, rows: int = 40) -> Array:
    """For each pixel of some evenly spaced rows."""
    chosen = (np.arange(rows) + 0.5) * plan.height // rows
    x, y = plan.grid.centres(chosen[:, None], np.arange(plan.width))
    source = Variant.of("points", plan.geometry).host_source(scalar=True)
    source = _STEP_FUNCTIONS.sub(r"\g<0> ++steps_taken;", source)
    library, _ = compiler.load(f"static int steps_taken;\n{source}{_ENTRY_POINT}", "steps")
    geometry = layout.pack(plan.geometry, plan.geometry.double, lambda array: array.ctypes.data)
    counts = np.zeros(x.shape, np.int32)
    library.count(*(ctypes.c_void_p(a.ctypes.data) for a in (geometry, x, y, counts)), x.size)
    return counts
