"""Says why a picture is nearly black."""

from typing import NamedTuple

import numpy as np

from gpurt.compile.emission import emission_of
from gpurt.errors import warn
from gpurt.physics import Array, colour
from gpurt.physics.camera import Projection
from gpurt.physics.hole import End
from gpurt.physics.orbits import CRITICAL_IMPACT_PARAMETER
from gpurt.rendering.plan import Plan
from gpurt.scene.groups.hole import hole_of

_DARK, _DULL = 0.01, 0.05  # lit fractions below which a picture, or a deep red one, is nearly black
_LIT = 24  # of 255


def warn_of_darkness(plan: Plan, pixels: Array | None = None) -> None:
    """If a picture is nearly black, as its pixels or a small copy of it show."""
    if not (suspicion := _misses_the_disk(plan) or _glows_faintly(plan)):
        return
    if pixels is None:
        size = (48, min(max(round(48 * plan.height / plan.width), 1), 256))
        small = plan.varied(res=size, samples=suspicion.samples, depth=8)
        pixels = small.assemble(Plan.pixels)
    stride = max(min(pixels.shape[:2]) // 200, 1)
    if _lit_fraction(pixels[::stride, ::stride]) < suspicion.least_lit:
        warn(f"the picture is nearly black, as {suspicion.cause}; {suspicion.cure}")


class _Suspicion(NamedTuple):
    """Why a picture might be dark. Only its pixels can tell whether it is."""

    cause: str
    cure: str
    least_lit: float = _DARK
    samples: int | None = 1  # that the small copy needs


def _misses_the_disk(plan: Plan) -> _Suspicion | None:
    """If the middles of the picture's sides lie within the shadow of a static hole."""
    scene, camera, hole = plan.scene, plan.geometry.camera, hole_of(plan.scene)
    if scene.exposure < 0 or scene.transparent_background:
        return None
    right, up = np.array([[-1, 1, 0, 0], [0, 0, -1, 1]]) * [[plan.width / 2], [plan.height / 2]]
    rays, _ = camera.rays(*plan.grid.point(right, up))
    critical_b = 2 * CRITICAL_IMPACT_PARAMETER * hole.relative_size  # in M
    aims_within = np.hypot(rays.alpha, rays.beta) < critical_b * rays.energy
    is_inside = camera.u > hole.u_at(hole.photon_sphere)  # where only rays within that b get out
    captured = (rays.du > 0) | ~aims_within if is_inside else (rays.du > 0) & aims_within
    if captured.all() and not (hole.reflects or hole.end is End.THROAT):
        if not scene.camera_distance:
            return _Suspicion("the frame lies in the hole's shadow", "widen fov, or move center")
        cause = f"the hole's shadow fills the view from {scene.camera_distance:g} R_S"
        return _Suspicion(cause, "raise camera_distance, or turn round with camera_yaw = 180")
    if scene.sky == "black" and camera.projection == Projection.PINHOLE and (rays.du < 0).all():
        return _Suspicion("the camera faces away from the hole", "give a sky, or turn the camera")
    return None


def _glows_faintly(plan: Plan) -> _Suspicion | None:
    scene, emission = plan.scene, emission_of(plan.scene)
    plain = scene.sky == "black" and not scene.transparent_background
    if not (plain and emission.model.shines and scene.shading in ("blackbody", "intensity")):
        return None
    if scene.exposure < 0 or scene.exposure_temperature:
        return None
    width = plan.grid.pixel * plan.width
    wide = not scene.camera_distance and width > 100 and scene.r_out > 50
    if emission.model.is_volume:
        if not plan.white_kelvins():
            cause = f"the gas gives next to no light at {scene.frequency:.3g} Hz"
            return _Suspicion(cause, "check frequency")
        wide = not scene.camera_distance and width > 50
    if scene.shading == "blackbody" and emission.seen_peak * scene.color_correction < 2500:
        seen = " as we see it" * bool(scene.source_redshift)
        cause = f"the disk's hottest gas is at {emission.seen_peak:.0f} K{seen}, and barely glows"
        cure = "raise mdot or peak_temperature, or use shading = intensity"
        return _Suspicion(cause, cure, _DULL, None if wide else 1)
    if wide:
        cause = f"only the middle of its {width:.3g} R_S is bright"
        return _Suspicion(cause, "narrow fov, or raise exposure", samples=None)
    if scene.blur > 10:
        return _Suspicion("the blur spreads its light thin", "raise exposure")
    return None


def _lit_fraction(pixels: Array) -> float:
    """The fraction of pixels that are lit. Luminance decides, since a deep red looks dark."""
    return float(((pixels[..., :3] * colour.LUMINANCE).sum(axis=-1) > _LIT).mean())
