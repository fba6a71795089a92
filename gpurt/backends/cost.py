"""The work of one ray. It sizes a GPU's launches, and decides between a GPU and a CPU."""

from gpurt.backends.params import Geometry
from gpurt.backends.source import Variant

_PATH = 10  # radians, of a ray that circles the hole once


def ray_cost(geometry: Geometry, kernel: str = "sample") -> float:
    """In RK4 steps without spin, at the geometry's own precision."""
    variant, spacetime = Variant.of(kernel, geometry), geometry.spacetime
    steps = _PATH / (spacetime.leap / 8 if variant.leap else spacetime.step)
    force_terms = spacetime.formula.quick.count or spacetime.formula.pull.count
    return steps * (15 if variant.timed else 5 if variant.kerr else 1) * (1 + force_terms / 2)
