"""What stands in for the hole when gravity is off: a black ball in flat space."""

import numpy as np

from gpurt.physics import Array
from gpurt.physics.hole import Hole


class Ball(Hole):
    """Rays are straight, and nothing orbits. The hole's special radii all lie on its surface."""

    def __init__(self, radius: float) -> None:
        self.horizon = self.photon_sphere = self.critical_b = self.isco = radius

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ball) and other.horizon == self.horizon

    def __hash__(self) -> int:
        return hash(self.horizon)

    def delta(self, u: Array | float) -> Array:
        return np.ones_like(u, float)

    def radial_force(self, u: Array) -> Array:
        return -u

    def tortoise(self, u: Array) -> Array:
        return 1 / u

    def angular_velocity(self, radius: Array | float) -> Array:
        return np.zeros_like(radius, float)

    def circular_orbit(self, radius: float) -> tuple[float, float]:
        return 1, 0

    def orbit_factors(self, u: Array) -> tuple[Array, Array]:
        return np.zeros_like(u), np.ones_like(u)

    def plunge_velocity(self, u: Array) -> Array:
        return np.zeros_like(u)

    def page_thorne_flux(self, radius: Array) -> Array:
        return np.zeros_like(radius)

    def critical_curve(self, inclination: float, points: int = 720) -> tuple[Array, Array]:
        circle = self.horizon * np.exp(2j * np.pi * np.linspace(0, 1, points))
        return circle.real, circle.imag

    def closest_approach(self, b: Array) -> Array:
        return np.where(b > self.horizon, b, np.nan)

    def deflection(self, b: Array) -> Array:
        return np.where(b > self.horizon, 0, np.nan)
