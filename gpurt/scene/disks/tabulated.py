"""The user's own profile, from a table or a function."""

from typing import Any

from gpurt.errors import InputError
from gpurt.physics import Array
from gpurt.scene.disks.model import USUAL_R_OUT, DiskModel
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
    def usual_edges(cls, disk: Any, isco: float) -> tuple[float, float]:
        if not isinstance(disk, Profile):  # a function, which is yet to be sampled
            return super().usual_edges(disk, isco)
        low, high = disk.radius[[0, -1]].tolist()
        return max(isco, low), min(USUAL_R_OUT, high)

    def check(self, isco: float) -> None:
        table, r_in, r_out = self.disk, self.r_in, self.r_out
        low, high = table.radius[[0, -1]].tolist()
        if r_in < low * (1 - 1e-6) or r_out > high * (1 + 1e-6):
            raise InputError(
                f"r_in, r_out = {r_in:g}, {r_out:g}: must lie within the radii of the disk's "
                f"table, {low:g} to {high:g} R_S"
            )
        within = table.values[(table.radius > r_in) & (table.radius < r_out)]
        if not (within.any() or table(r_in) or table(r_out)):
            raise InputError(f"disk: the profile is zero from {r_in:g} to {r_out:g} R_S")

    def table_nodes(self) -> tuple[int, int, int]:
        return *super().table_nodes()[:2], 10
