"""The work of one ray, in steps. It sizes a GPU's launches, and rendering/cost.py builds on it."""

from gpurt.backends.kernel.source import Variant
from gpurt.backends.params import Spacetime

_PATH = 10  # radians, of a ray that circles the hole once
_SAMPLE = 60  # the samples of hot gas along one step of a ray


def ray_cost(variant: Variant, spacetime: Spacetime) -> float:
    """In RK4 steps without spin, at the variant's own precision."""
    steps = _PATH / (spacetime.extrapolated_step / 8 if variant.extrapolate else spacetime.step)
    if variant.thick_disk:
        return steps * _SAMPLE * 1.5
    if variant.volume:
        return steps * _SAMPLE * (2.5 if variant.polarized else 1)
    metric = spacetime.metric
    force_terms = (metric.force_fit or metric.force_term).term_count if metric else 0
    equations = 15 if variant.gas_effects or variant.delay else 5 if variant.kerr else 1
    return steps * equations * (1 + force_terms / 2)
