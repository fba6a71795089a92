"""The relativistic thin disk, for calibrated fluxes."""

from gpurt.physics import Array, disks
from gpurt.scene.disks.model import DiskModel


class PageThorne(DiskModel):
    name = "page-thorne"
    thermal = accretes = True

    def temperature(self, r: Array) -> Array:
        return disks.effective_temperature(self.hole.page_thorne_flux(r), self.mass, self.mdot)
