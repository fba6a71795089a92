"""The one record of rays at the disk's plane (kernels/light/crossing.h)."""

from collections.abc import Callable
from typing import NamedTuple

from gpurt.physics import Array


class Crossing(NamedTuple):
    """Shading, layers, `trace` and spectra all start from this. A miss has order -1, and NaN."""

    order: Array  # how many crossings came before it
    radius: Array  # in R_S
    azimuth: Array
    redshift: Array  # received over emitted frequency
    emission_cosine: Array  # of the angle to the disk's normal, as the gas sees it

    def each(self, change: Callable[[Array], Array]) -> "Crossing":
        return Crossing(*map(change, self))

    def where(self, chosen: Array) -> "Crossing":
        return self.each(lambda values: values[chosen])
