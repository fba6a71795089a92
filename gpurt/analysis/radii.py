"""The radii that characterise a hole."""

from typing import Any, NamedTuple

import numpy as np

from gpurt.physics.hole import End
from gpurt.scene import Scene
from gpurt.scene.conditions import Output
from gpurt.scene.groups.hole import hole_of, uas_per_rs
from gpurt.scene.idle_options import warn_of_idle_options
from gpurt.scene.settings import configure
from gpurt.scene.sources import Options, Source


class _Numbers(NamedTuple):
    horizon: Any
    photon_sphere: Any  # of several, the one that bounds the shadow
    critical_impact_parameter: Any
    isco: Any
    efficiency: Any  # the fraction of its rest energy that gas gives up down to the ISCO
    shadow_diameter_uas: Any  # of a circle with the shadow's area, as a distant observer sees it


class Radii(_Numbers):
    """In R_S, and None for what the metric does not have. With spin, the orbits are those in the
    disk's plane that go round with it.

    It is a tuple of six numbers. The attributes below are no part of that tuple.
    """

    throat: float | None = None
    singularity: float | None = None  # a naked one
    photon_spheres: tuple[float, ...] = ()  # all the unstable ones, going inwards
    stable_orbits_from: float | None = None  # where the disk usually begins


def radii(scene: Scene | None = None, **options: Any) -> Radii:
    """The radii of the scene's hole. `options` override the scene."""
    bare = Options({"disk": "none"}, Source.PRESET)  # so that a metric needs no stable orbits
    scene, settings = configure(bare if scene is None else scene, options)
    warn_of_idle_options(scene, settings, Output.RADII, options)
    hole = hole_of(scene)
    x, y = hole.critical_curve(scene.inclination)
    diameter = 2 * float(np.sqrt(np.mean((x * x + y * y)[1:]))) * uas_per_rs(scene)
    found = Radii(
        hole.horizon if hole.end is End.HORIZON else None,
        hole.photon_sphere if hole.photon_sphere in hole.photon_spheres else None,
        hole.critical_b or None,
        hole.isco if hole.has_isco else None,
        1 - hole.isco_orbit[0] if hole.has_isco else None,
        None if hole.reflects else diameter,
    )
    found.throat = hole.horizon if hole.end is End.THROAT else None
    found.singularity = hole.horizon if hole.end is End.SINGULARITY else None
    found.photon_spheres = hole.photon_spheres
    if hole.has_orbits:
        found.stable_orbits_from = hole.horizon if hole.isco == hole.innermost else hole.isco
    return found
