"""Warnings about results that are computed correctly, but may mislead."""

import math

import numpy as np

from gpurt.backends.params import Geometry
from gpurt.compile.emission import emission_of, wien_depth
from gpurt.compile.white_point import hottest_seen
from gpurt.errors import warn
from gpurt.physics import colour
from gpurt.physics.disks import eddington_rate
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.groups.camera import image_radius
from gpurt.scene.presets import EHT_FREQUENCY
from gpurt.scene.sources import Source, source_of

TOLERANCE = 0.005  # the fraction of a flux that may be missing or uncertain with no warning
_NOTABLE = 0.05  # the fraction of light beyond an edge at which the edge decides the answer
_STEEP_GAS = 12  # turbulence times hν/kT
_STEEP, _STEEP_EDGE = 320, 100  # hν/kT, without an opacity and with one
_FAINT = 1e-21  # a mean light so low that it matters that tables round 1e-24 down to 0
FEW_HERTZ = 1e4  # a frequency below this was more likely meant in keV or GHz
_CHOSEN = (Source.USER, Source.USED)


def about_flux(scene: Scene) -> None:
    """If the flux of a frame or a curve may mislead."""
    about_model(scene)
    if not (scene.total_flux or model_of(scene).is_volume):
        about_edge(scene, "flux", scene.frequency)
    if (scene.frequency or FEW_HERTZ) < FEW_HERTZ:
        about_hertz(scene.frequency or 0)


def about_model(scene: Scene) -> None:
    """If the scale of a flux comes from values that the user may not have meant."""
    model, given = model_of(scene), scene.given
    if model.flux_caveat and not (scene.total_flux or scene.peak_temperature):
        warn(model.flux_caveat)
    if source_of(given, "total_flux") is Source.PRESET:
        _about_flux_of_preset(scene)
    if source_of(given, "mass") in _CHOSEN and not 0.5 < scene.mass / Scene.mass.default < 2:
        _about_defaults_of_m87(scene)


def _about_flux_of_preset(scene: Scene) -> None:
    if not math.isclose(scene.frequency or 0, EHT_FREQUENCY, rel_tol=0.02):
        warn(
            f"the preset's total_flux, {scene.total_flux:g} Jy, is that at {EHT_FREQUENCY / 1e9:g} "
            "GHz; give total_flux for this frequency, as a spectrum has it"
        )


def _about_defaults_of_m87(scene: Scene) -> None:
    left = {}
    is_scaled = scene.total_flux and not model_of(scene).is_volume
    is_placed = is_scaled or scene.camera_distance or scene.source_redshift
    if not (is_placed or "distance" in scene.given):
        left["distance"] = f"{scene.distance / 1e6:g} Mpc"
    if model_of(scene).accretes and not (scene.peak_temperature or "mdot" in scene.given):
        eddingtons = scene.mdot / eddington_rate(scene.mass)
        left["mdot"] = f"{scene.mdot:g} Msun/yr, here {eddingtons:.3g} of Eddington's rate"
    if left:
        listed = " and ".join(f"{name} ({value})" for name, value in left.items())
        warn(f"mass was given, but the defaults are M87's: {listed}; give {' and '.join(left)} too")


def about_samples(samples: int, sampled: float, converged: float) -> None:
    if abs(sampled - converged) > TOLERANCE * converged:
        ratio = f"{sampled / (converged or math.inf):.4g} times what samples = auto gives"
        warn(f"with samples = {samples} the flux is not converged: it is {ratio}")


def about_cut_off(scene: Scene, width: float, total: float, entire: float) -> None:
    """If a frame of that width in R_S has less than the entire flux."""
    if total < (1 - TOLERANCE) * entire:
        what = "the gas" if model_of(scene).is_volume else "the disk"
        what += " or its beam" if scene.blur else ""
        scaled = ", and total_flux is divided among the rest" if scene.total_flux else ""
        widen = "widen view_angle, or turn the camera" if scene.camera_distance else "widen fov"
        warn(
            f"the field of view ({width:.4g} R_S wide) cuts off {what}, so "
            f"{1 - total / entire:.1%} of the flux is missing{scaled}; {widen}"
        )


def about_hertz(frequency: float) -> None:
    warn(f"a plain frequency is in hertz, so this is {frequency:g} Hz; write keV or GHz if meant")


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
