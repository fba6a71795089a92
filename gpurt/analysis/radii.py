"""The radii that characterise a hole."""

from typing import Any, NamedTuple

import numpy as np

from gpurt.scene import Scene
from gpurt.scene.conditions import Output
from gpurt.scene.groups.hole import hole_of, uas_per_rs
from gpurt.scene.idle_options import warn_of_idle_options
from gpurt.scene.settings import configure


class Radii(NamedTuple):
    """In R_S. With spin, the orbits are those in the disk's plane that go round with it."""

    horizon: float
    photon_sphere: float
    critical_impact_parameter: float
    isco: float
    efficiency: float  # the fraction of its rest energy that gas gives up down to the ISCO
    shadow_diameter_uas: float  # of a circle with the shadow's area, as a distant observer sees it


def radii(scene: Scene | None = None, **options: Any) -> Radii:
    """The radii of the scene's hole. `options` override the scene."""
    scene, settings = configure(scene, options)
    warn_of_idle_options(scene, settings, Output.RADII, options)
    hole = hole_of(scene)
    x, y = hole.critical_curve(scene.inclination)
    diameter = 2 * float(np.sqrt(np.mean((x * x + y * y)[1:]))) * uas_per_rs(scene)
    efficiency = 1 - hole.isco_orbit[0]
    return Radii(hole.horizon, hole.photon_sphere, hole.critical_b, hole.isco, efficiency, diameter)
