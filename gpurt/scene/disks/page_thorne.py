"""The relativistic thin disk, for calibrated fluxes."""

from collections.abc import Callable
from typing import Any

from gpurt.physics import Array, disks
from gpurt.physics.hole import INNER_IMAGES
from gpurt.scene.disks.model import DiskModel, Illumination, limb_law_of
from gpurt.scene.groups.hole import hole_of
from gpurt.scene.options import Option
from gpurt.scene.sources import ConflictError
from gpurt.scene.units import switch


class PageThorne(DiskModel):
    name = "page-thorne"
    thermal = accretes = True

    returning_radiation = Option[bool](
        False, switch, "The disk absorbs and re-emits the light that the hole bends back to it."
    )

    def __init__(self, scene: Any) -> None:
        super().__init__(scene)
        self._limb_law = limb_law_of(scene) if self.returning_radiation else None

    def profile(self, light: Illumination) -> Callable[[Array], Array]:
        edges = self.r_in, self.r_out
        added = light.of_disk(*edges, self._limb_law) if self.returning_radiation else None

        def temperature(r: Array) -> Array:
            flux = self.hole.page_thorne_flux(r)
            return disks.effective_temperature(
                flux + added(r) if added else flux, self.mass, self.mdot
            )

        return temperature

    @classmethod
    def check_options(cls, scene: Any) -> None:
        if scene.returning_radiation and scene.transparent:
            raise ConflictError(
                "returning_radiation: a transparent disk absorbs no light", "transparent"
            )
        hole = hole_of(scene)
        if scene.returning_radiation and hole.has_inner_images:
            raise ConflictError(f"returning_radiation: {INNER_IMAGES}, which is not followed")

    def check(self, isco: float) -> None:
        super().check(isco)
        if not self.hole.angular_velocity(self.r_out) > 0:
            raise ConflictError(
                "disk = page-thorne: nothing orbits in this metric, so no gas is heated", "disk"
            )
