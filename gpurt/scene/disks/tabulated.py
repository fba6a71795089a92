"""The user's own profile, from a table or a function."""

import math
from typing import Any

import numpy as np

from gpurt.errors import InputError
from gpurt.physics import Array
from gpurt.physics.hole import Hole
from gpurt.scene.disks.model import MAX_LINES, USUAL_R_OUT, DiskModel
from gpurt.scene.profiles import Profile


class Tabulated(DiskModel):
    name = "table"
    disk: Profile

    @property
    def thermal(self) -> bool:
        return self.disk.quantity == "temperature"

    def temperature(self, r: Array) -> Array:
        return self.disk(r) ** (1 if self.thermal else 0.25)

    @classmethod
    def usual_edges(cls, disk: Any, hole: Hole, r_in: float | None) -> tuple[float, float]:
        if not isinstance(disk, Profile):  # a function, which is yet to be sampled
            return super().usual_edges(disk, hole, r_in)
        low, high = disk.radius[[0, -1]].tolist()
        start = max(r_in or hole.isco, low)
        return start, min(USUAL_R_OUT, high) if start < USUAL_R_OUT else high

    def check(self, isco: float) -> None:
        table, r_in, r_out = self.disk, self.r_in, self.r_out
        self.check_edges_within(table.radius, "the disk's table")
        within = table.values[(table.radius > r_in) & (table.radius < r_out)]
        if not (within.any() or table(r_in) or table(r_out)):
            raise InputError(f"disk: the profile is zero from {r_in:g} to {r_out:g} R_S")

    def bright_lines(self) -> list[float]:
        """The peaks that hold the most light."""
        radius, values = self.disk.radius, self.disk.values
        slopes = np.flatnonzero(change := np.diff(values))
        peak = (change[slopes[:-1]] > 0) & (change[slopes[1:]] < 0)
        first, last = slopes[:-1][peak] + 1, slopes[1:][peak]
        middles = (radius[first] + radius[last]) / 2
        light = self.temperature(middles) ** 4 * middles * (radius[last + 1] - radius[first - 1])
        light *= (middles > self.r_in) & (middles < self.r_out)
        return [middles[k] for k in np.argsort(-light)[:MAX_LINES] if light[k] > 0]

    def knots(self) -> Array:
        """The rows beside a bend, with a few more between them."""
        radius, values = self.disk.radius, self.disk.values
        fraction = (radius[1:-1] - radius[:-2]) / (radius[2:] - radius[:-2])
        straight = values[:-2] + fraction * (values[2:] - values[:-2])
        bends = 1 + np.flatnonzero(abs(values[1:-1] - straight) > 2e-3 * straight)
        between = np.linspace(-1, 1, 17 if bends.size < 100 else 3)
        return np.interp(np.unique(bends[:, None] + between), np.arange(radius.size), radius)

    def beyond_edge(self) -> float:
        return float(self.disk.radius[-1])

    def table_nodes(self) -> tuple[int, int, int]:
        """The nodes are close enough for the closest pair of knots."""
        knots = self.knots()
        closest = (np.diff(knots) / np.maximum(knots[1:] - self.r_in, 1e-9)).min(initial=1)
        return *super().table_nodes()[:2], min(max(math.ceil(-math.log2(closest)) + 1, 10), 14)
