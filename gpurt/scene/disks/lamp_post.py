"""A disk that reflects the light of a small corona on the axis."""

from collections.abc import Callable

import numpy as np

from gpurt.physics import Array
from gpurt.physics.hole import INNER_IMAGES, TRAPPED_LIGHT
from gpurt.scene.disks.model import DiskModel, Illumination
from gpurt.scene.options import Option
from gpurt.scene.sources import ConflictError
from gpurt.scene.units import Number, is_below


class LampPost(DiskModel):
    name = "lamp-post"

    source_height = Option[float](5.0, Number(0.5, 1e4, "R_S"), "The height of the corona.")
    photon_index = Option[float](2.0, Number(0, 5), "The photon index of the corona.")

    def profile(self, light: Illumination) -> Callable[[Array], Array]:
        """The emissivity goes as g^(Γ−1) sin δ / (R³ |du/dδ|), with δ the angle at the source and R
        the areal radius. In most metrics that is g^(Γ−1) sin δ / (r |dr/dδ|)."""
        angle, u, blueshift = light.of_lamp(self.source_height)
        over_cube = blueshift ** (self.photon_index - 1) * np.sin(angle)
        over_cube /= -np.gradient(u, angle, edge_order=2)

        def temperature(r: Array) -> Array:
            found = np.interp(2 * self.hole.u_at(r), u[::-1], over_cube[::-1])
            return np.asarray((found / self.hole.areal_radius(r) ** 3) ** 0.25)

        return temperature

    def check(self, isco: float) -> None:
        shown, hole = f"source_height = {self.source_height:g}", self.hole
        if is_below(self.source_height, least := 1.001 * hole.horizon):
            raise ConflictError(
                f"{shown}: must be above the {hole.end}, at {least:.7g} R_S or more"
            )
        if hole.has_inner_images:
            raise ConflictError(
                f"disk = lamp-post: {INNER_IMAGES}, so the lamp lights the disk twice"
            )
        if hole.traps_light_at(self.source_height):
            raise ConflictError(f"{shown}: {TRAPPED_LIGHT}")
