"""An emissivity that is a Gaussian in the radius."""

import math

import numpy as np

from gpurt.physics import Array
from gpurt.scene.disks.model import DiskModel
from gpurt.scene.options import Option
from gpurt.scene.sources import ConflictError
from gpurt.scene.units import LENGTH, RADIUS


class Ring(DiskModel):
    name = "ring"

    ring_radius = Option[float](4.5, RADIUS, "Where the ring is brightest.")
    ring_width = Option[float](0.5, LENGTH, "The standard deviation of the ring.")

    def temperature(self, r: Array) -> Array:
        return np.exp(-0.5 * ((r - self.ring_radius) / self.ring_width) ** 2) ** 0.25

    def check(self, isco: float) -> None:
        tail = 5 * self.ring_width
        if not self.r_in - tail < self.ring_radius < self.r_out + tail:
            raise ConflictError(
                f"ring_radius = {self.ring_radius:g}: must lie on the disk, "
                f"from r_in to r_out ({self.r_in:g} to {self.r_out:g} R_S)",
                "ring_radius",
                "r_out" if self.ring_radius > self.r_out else "r_in",
            )

    def bright_lines(self) -> list[float]:
        return [self.ring_radius]

    def knots(self) -> Array:
        return self.ring_radius + self.ring_width * np.linspace(-10, 10, 121)

    def table_nodes(self) -> tuple[int, int, int]:
        """There are at least 16 nodes in a standard deviation."""
        _, last, fewest = super().table_nodes()
        bits = math.ceil(math.log2(16 * max(self.ring_radius - self.r_in, 1) / self.ring_width))
        first = min(math.floor(math.log2(self.ring_width)), last) - 12
        return first, last, min(max(bits, fewest), 15)
