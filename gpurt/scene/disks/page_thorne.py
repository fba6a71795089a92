"""The relativistic thin disk, for calibrated fluxes."""

from gpurt.physics import Array, disks
from gpurt.scene.disks.model import DiskModel


class PageThorne(DiskModel):
    name = "page-thorne"
    thermal = needs_orbits = True

    def temperature(self, r: Array) -> Array:
        return disks.page_thorne(r, self.spin, self.mass, self.mdot)
