"""An emissivity that is a power of the radius."""

from gpurt.physics import Array
from gpurt.scene.disks.model import DiskModel
from gpurt.scene.options import Option
from gpurt.scene.units import Number


class PowerLaw(DiskModel):
    name = "power-law"

    index = Option[float](3.0, Number(-20, 20), "power-law emits as r^-index.")

    def temperature(self, r: Array) -> Array:
        return (r**-self.index) ** 0.25
