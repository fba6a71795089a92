"""A scene's hot spot, as the backends take it."""

import math

import numpy as np

from gpurt.backends.params import NO_SPOT, Spot, Table
from gpurt.scene import Scene
from gpurt.scene.groups.motion import spot_rate

_FAINTEST = 1e-4  # the rise in emissivity at which a spot ends


def spot_of(scene: Scene, power: float = 1 / 4) -> Spot:
    """For a profile that goes as that power of the emissivity: a temperature, unless given."""
    if not scene.spot:
        return NO_SPOT
    rate = spot_rate(scene)
    return Spot(
        boost=Table.of(lambda z: (1 + scene.spot * np.exp(-z)) ** power, -16, 5, 8),
        radius=scene.spot_radius,
        azimuth=(math.radians(scene.spot_azimuth) + rate * scene.time) % math.tau,
        rate=rate,
        falloff=0.5 / scene.spot_width**2,
        reach=scene.spot_width * math.sqrt(2 * math.log(max(scene.spot, 1) / _FAINTEST)),
    )


def orbit_lines(scene: Scene) -> list[float]:
    """Radii that sampling treats as edges, so that no pixel on the spot's way is passed over."""
    lines = (scene.spot_radius + step * scene.spot_width for step in range(-3, 4))
    return [r for r in lines if scene.r_in < r < scene.r_out] if scene.spot else []


def needs_double(scene: Scene) -> bool:
    """In single precision a radius may be off by 2e-6 r², which would show in so small a spot."""
    return bool(scene.spot) and scene.spot_width < 1e-3 * scene.spot_radius**2
