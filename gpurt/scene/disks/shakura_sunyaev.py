"""The paper's disk."""

from gpurt.physics import Array, disks
from gpurt.scene.conditions import OWN_TEMPERATURE, TEMPERATURE
from gpurt.scene.disks.model import DiskModel
from gpurt.scene.options import Option
from gpurt.scene.units import Number


class ShakuraSunyaev(DiskModel):
    name = "shakura-sunyaev"
    thermal = accretes = True
    flux_caveat = (
        "shakura-sunyaev gives the mid-plane's temperature, so its flux is far too high; "
        "use disk = page-thorne for fluxes"
    )

    alpha = Option[float](
        0.1, Number(1e-10, 1e3), "Viscosity.", when=[OWN_TEMPERATURE, TEMPERATURE]
    )

    def temperature(self, r: Array) -> Array:
        radius, isco = self.hole.areal_radius(r), float(self.hole.areal_radius(self.hole.isco))
        return disks.shakura_sunyaev(radius, isco, self.mass, self.mdot, self.alpha)
