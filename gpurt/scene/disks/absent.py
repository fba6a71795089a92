"""No disk: the bare shadow."""

import numpy as np

from gpurt.physics import Array
from gpurt.scene.disks.model import DiskModel


class Absent(DiskModel):
    name = "none"
    shines = False

    def temperature(self, r: Array) -> Array:
        """No ray ever meets it, but the tables of a picture need some profile."""
        return np.ones_like(r)
