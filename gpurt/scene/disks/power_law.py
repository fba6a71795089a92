"""An emissivity that is a power of the radius, or two that meet at a break."""

import numpy as np

from gpurt.physics import Array
from gpurt.scene.disks.model import DiskModel
from gpurt.scene.options import Option
from gpurt.scene.units import LENGTH, Number


class PowerLaw(DiskModel):
    name = "power-law"

    index = Option[float](3.0, Number(-20, 20), "power-law emits as r^-index.")
    break_radius = Option[float | None](None, LENGTH, "Where power-law changes its index.")
    outer_index = Option[float](3.0, Number(-20, 20), "power-law's index beyond break_radius.")

    def temperature(self, r: Array) -> Array:
        inner: Array = (r**-self.index) ** 0.25
        if not self.break_radius:
            return inner
        return inner * np.maximum(r / self.break_radius, 1) ** ((self.index - self.outer_index) / 4)

    def bright_lines(self) -> list[float]:
        peaked = self.index < 0 < self.outer_index
        return [self.break_radius] if self.break_radius and peaked else []

    def knots(self) -> Array:
        return np.array([self.break_radius] if self.break_radius else [])

    def table_nodes(self) -> tuple[int, int, int]:
        first, last, bits = super().table_nodes()
        return first, last, bits + 3 * bool(self.break_radius)  # so as not to round the break off
