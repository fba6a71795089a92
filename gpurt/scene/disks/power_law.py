"""An emissivity that is a power of the areal radius, or two that meet at a break."""

import numpy as np

from gpurt.physics import Array
from gpurt.scene.conditions import When, option_given
from gpurt.scene.disks.model import DiskModel
from gpurt.scene.options import Option
from gpurt.scene.units import RADIUS, Number

_BENDS = When(
    "an outer_index that differs from index", lambda use: use.scene.outer_index != use.scene.index
)
_INSIDE = When(
    "r_out beyond break_radius", lambda use: (use.scene.break_radius or 0) < use.scene.r_out
)


class PowerLaw(DiskModel):
    name = "power-law"

    # fmt: off
    index = Option[float](3.0, Number(-20, 20), "The emissivity goes as r^-index.")
    break_radius = Option[float | None](None, RADIUS, "Where the index changes.",
        when=[_BENDS, _INSIDE])
    outer_index = Option[float](3.0, Number(-20, 20), "The index beyond break_radius.",
        when=[option_given("break_radius"), _INSIDE])
    # fmt: on

    def temperature(self, r: Array) -> Array:
        r = self.hole.areal_radius(r)
        inner: Array = (r**-self.index) ** 0.25
        if not self.break_radius:
            return inner
        beyond_break: Array = np.maximum(r / self.hole.areal_radius(self.break_radius), 1)
        return inner * beyond_break ** ((self.index - self.outer_index) / 4)

    def bright_lines(self) -> list[float]:
        peaked = self.index < 0 < self.outer_index
        return [self.break_radius] if self.break_radius and peaked else []

    def knots(self) -> Array:
        return np.array([self.break_radius] if self.break_radius else [])

    def table_nodes(self) -> tuple[int, int, int]:
        first, last, bits = super().table_nodes()
        return first, last, bits + 3 * bool(self.break_radius)  # so as not to round the break off
