"""A disk that reflects the light of a small corona on the axis."""

from collections.abc import Callable

import numpy as np

from gpurt.physics import Array
from gpurt.scene.disks.model import DiskModel, Illumination
from gpurt.scene.options import Option
from gpurt.scene.sources import ConflictError
from gpurt.scene.units import Number, is_below


class LampPost(DiskModel):
    name = "lamp-post"

    source_height = Option[float](5.0, Number(0.5, 1e4, "R_S"), "The height of the corona.")
    photon_index = Option[float](2.0, Number(0, 5), "The photon index of the corona.")

    def profile(self, light: Illumination) -> Callable[[Array], Array]:
        """The emissivity goes as g^(Γ−1) sin δ / (r |dr/dδ|), with δ the angle at the source."""
        angle, u, blueshift = light.of_lamp(self.source_height)
        over_cube = blueshift ** (self.photon_index - 1) * np.sin(angle)
        over_cube /= -np.gradient(u, angle, edge_order=2)
        return lambda r: (np.interp(1 / r, u[::-1], over_cube[::-1]) / r**3) ** 0.25

    def check(self, isco: float) -> None:
        if is_below(self.source_height, least := 1.001 * self.hole.horizon):
            raise ConflictError(
                f"source_height = {self.source_height:g}: must be above the horizon, "
                f"at {least:.7g} R_S or more"
            )
