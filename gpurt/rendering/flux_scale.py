"""From an emitter's light to a flux as seen from Earth."""

from collections.abc import Callable

from gpurt.errors import GpurtError
from gpurt.physics.constants import JANSKY
from gpurt.scene import Scene
from gpurt.scene.groups.calibration import flux_unit
from gpurt.scene.groups.camera import radians_per_rs


def flux_scale(scene: Scene, unit: float, steady_sum: Callable[[], float]) -> float:
    """The factor to `flux_unit` from light in that intensity unit, summed over an area in R_S².

    `steady_sum` gives that sum for the disk without its spot and turbulence. It is scaled to
    total_flux, so that a flare adds to that; or to 1, if there is no unit.
    """
    if flux_unit(scene) and not scene.total_flux:
        return unit * radians_per_rs(scene) ** 2 / (JANSKY if scene.frequency else 1)
    if not (total := steady_sum()) > 0:
        raise GpurtError(f"cannot scale to total_flux = {scene.total_flux:g}: no light is in view")
    return (scene.total_flux or 1) / total
