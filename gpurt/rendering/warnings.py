"""Warnings about results that are computed correctly, but may mislead."""

import math

import numpy as np

from gpurt.backends.params import Geometry
from gpurt.compile.emission import emission_of, wien_depth
from gpurt.compile.emitter import hottest_seen
from gpurt.errors import warn
from gpurt.physics import Array, colour
from gpurt.rendering.plan import Plan
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.groups.camera import image_radius

_NOTABLE = 0.05  # the fraction of light beyond an edge at which the edge decides the answer
_DARK, _DULL = 0.01, 0.05  # lit fractions below which a picture, or a deep red one, is nearly black
_STEEP_GAS = 12  # turbulence times hν/kT
_STEEP, _STEEP_EDGE = 320, 100  # hν/kT, without an opacity and with one
_FAINT = 1e-21  # a mean light so low that it matters that tables round 1e-24 down to 0
_LIT = 24  # of 255


def about_flux(scene: Scene) -> None:
    """If a flux that comes from the disk's model, and not from total_flux, may mislead."""
    if not scene.total_flux:
        about_model(scene)
        about_edge(scene, "flux", scene.frequency)


def about_model(scene: Scene) -> None:
    if (caveat := model_of(scene).flux_caveat) and not (scene.total_flux or scene.peak_temperature):
        warn(caveat)


def about_cold(scene: Scene) -> None:
    warn(
        f"the disk gives no light at {scene.frequency:.3g} Hz, as its hottest gas is at "
        f"{emission_of(scene).peak:.3g} K; check mass, mdot and frequency"
    )


def about_wien_tail(scene: Scene, geometry: Geometry, flux: float, area: float) -> None:
    """`flux` is the light of the data emitter, summed over an `area` in R_S².

    Eddies too fine to be traced count by their mean, which fails where the light is steep. With an
    opacity, the light comes from a speck by the edge where the gas fades away.
    """
    if not (scene.frequency and emission_of(scene).thermal):
        return
    depth = wien_depth(scene, hottest_seen(scene, geometry))
    faint = depth > 10 and flux < _FAINT * min(area, math.pi * image_radius(scene) ** 2)
    if scene.turbulence * depth > _STEEP_GAS:
        warn(
            f"at {scene.frequency:.3g} Hz only the hottest eddies shine, so the flux is not "
            "converged; lower turbulence or frequency"
        )
    elif depth > (_STEEP_EDGE if scene.opacity else _STEEP) or faint:
        warn(
            f"{scene.frequency:.3g} Hz lies so far in the Wien tail that the flux is not "
            "converged; lower frequency, or make a spectrum"
        )


def about_edge(scene: Scene, what: str, frequency: float | None) -> None:
    """If the default r_out cuts off much of the model's light, by a Newtonian estimate."""
    emission = emission_of(scene)
    farthest = emission.model.beyond_edge()
    if "r_out" in scene.given or farthest <= scene.r_out or not emission.model.shines:
        return

    def light(inner: float, outer: float) -> float:
        edges = np.geomspace(inner, outer, 100)
        r = np.sqrt(edges[1:] * edges[:-1])
        seen = np.maximum(emission.relative(r) * np.sqrt(np.maximum(1 - 1.5 / r, 0.1)), 1e-30)
        kelvins = seen * emission.seen_peak * scene.color_correction
        log = colour.log_planck(frequency, kelvins) if frequency else 4 * np.log(seen)
        return float(np.logaddexp.reduce(log + np.log(r * np.diff(edges))))

    if light(scene.r_out, farthest) - light(scene.r_in, scene.r_out) > math.log(_NOTABLE):
        at = f" at {frequency:.3g} Hz" if frequency else ""
        warn(
            f"the disk ends at {scene.r_out:g} R_S by default, and that edge decides this "
            f"{what}{at}; give r_out, as in r_out = 1000"
        )


def about_darkness(plan: Plan, pixels: Array | None = None) -> None:
    """If a picture is nearly black, as its pixels or a small copy of it show."""
    scene, emission = plan.scene, emission_of(plan.scene)
    plain = scene.sky == "black" and not scene.transparent_background
    if not (plain and emission.model.shines and scene.shading in ("blackbody", "intensity")):
        return
    kelvins = emission.seen_peak * scene.color_correction
    cold = scene.shading == "blackbody" and kelvins < 2500
    width = plan.grid.pixel * plan.width
    wide = not scene.camera_distance and width > 100 and scene.r_out > 50
    if not (cold or wide or scene.blur > 10) or scene.exposure < 0 or scene.exposure_temperature:
        return
    if pixels is None:
        size = (48, min(max(round(48 * plan.height / plan.width), 1), 256))
        pixels = plan.varied(res=size, samples=None if wide else 1, depth=8).assemble(Plan.pixels)
    stride = max(min(pixels.shape[:2]) // 200, 1)
    if _lit_fraction(pixels[::stride, ::stride]) >= (_DULL if cold else _DARK):
        return
    if cold:
        seen = " as we see it" * bool(scene.source_redshift)
        cause = f"the disk's hottest gas is at {emission.seen_peak:.0f} K{seen}, and barely glows"
        cure = "raise mdot or peak_temperature, or use shading = intensity"
    elif wide:
        cause = f"only the middle of its {width:.3g} R_S is bright"
        cure = "narrow fov, or raise exposure"
    else:
        cause, cure = "the blur spreads its light thin", "raise exposure"
    warn(f"the picture is nearly black, as {cause}; {cure}")


def _lit_fraction(pixels: Array) -> float:
    """The fraction of pixels that are lit. Luminance decides, since a deep red looks dark."""
    return float(((pixels[..., :3] * colour.LUMINANCE).sum(axis=-1) > _LIT).mean())
