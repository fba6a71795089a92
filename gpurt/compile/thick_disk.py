"""The parameters of a disk with a thickness."""

import math

import numpy as np

from gpurt.compile.emission import emission_of
from gpurt.physics import disks
from gpurt.physics.thick_disk import MAX_HEIGHT, ThickDisk, profile
from gpurt.scene import Scene
from gpurt.scene.groups.disk import is_thick

_THINNEST = 1e-5  # Single precision cannot step through less, and no picture could show it.
_FLAT_UP_TO, _BILLOWS_FROM = 0.002, 0.012  # thicknesses
_HEIGHT_SIGMA = 0.39  # at a turbulence of 1
_HEATING, _COOLING = 0.08, 0.26  # of ln T, in the same: in the plane, and up to the surface
_STEPS_PER_HEIGHT, _RADIAL_STEPS, _AZIMUTHAL_STEPS = 0.35, 9, 5.5
_MAX_RADIAL_STEPS = 500


def billowing(scene: Scene) -> float:
    """From 0, for turbulence like the flat disk's, to 1, for round eddies, plumes and smoke."""
    if not is_thick(scene):
        return 0.0
    fraction = math.log(scene.thickness / _FLAT_UP_TO) / math.log(_BILLOWS_FROM / _FLAT_UP_TO)
    return math.sin(min(max(fraction, 0), 1) * math.pi / 2) ** 2


def mu_max_of(scene: Scene) -> float:
    """The most |cos θ| at which a thick disk has gas; 0 for any other."""
    return math.sin(math.atan(MAX_HEIGHT * _thickness(scene))) if is_thick(scene) else 0.0


def thick_disk_of(scene: Scene) -> ThickDisk | None:
    if not is_thick(scene):
        return None
    thickness, strength = _thickness(scene), billowing(scene) * min(scene.turbulence, 2)
    z, dz = np.linspace(-MAX_HEIGHT, MAX_HEIGHT, 91, retstep=True)
    # The optical depth reaches 1 at about this z², so the surface is as cool at any opacity.
    surface = min(max(2 * math.log1p(scene.opacity or 0), 2), MAX_HEIGHT**2)
    steps = min(max(_steps_for_profile(scene), _RADIAL_STEPS), _MAX_RADIAL_STEPS)
    return ThickDisk(
        thickness,
        peak_density=1 / float(thickness * profile(z).sum() * dz),
        height_sigma=_HEIGHT_SIGMA * strength,
        heating=_HEATING * strength,
        cooling=_COOLING * strength / surface,
        billowing=billowing(scene),
        vertical_steps=_STEPS_PER_HEIGHT / thickness,
        radial_steps=max(steps, _steps_for_spot(scene)),
        azimuthal_steps=max(_AZIMUTHAL_STEPS, _steps_for_spot(scene)),
    )


def _thickness(scene: Scene) -> float:
    return max(scene.thickness, _THINNEST)


def _steps_for_profile(scene: Scene) -> float:
    """A narrow ring or disk needs short steps. A Gaussian gets two in each σ."""
    radii = np.geomspace(scene.r_in, scene.r_out, 4000)
    light = emission_of(scene).table.lookup(radii - scene.r_in).astype(float) ** 4
    light *= disks.depth_taper(radii, scene.r_in, scene.r_out)
    slope = abs(np.gradient(light, np.log(radii))).max() / (light.max() or 1)
    return 0.44 * float(slope)


def _steps_for_spot(scene: Scene) -> float:
    return 0.27 * scene.spot_radius / scene.spot_width if scene.spot else 0
