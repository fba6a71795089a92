"""Orthonormal frames round a spinning hole, and boosts between them.

Lengths are in M. A vector has rows of its components along r, θ and φ, and a velocity is in c.
"""

import numpy as np

from gpurt.physics import Array


class Zamo:
    """The locally non-rotating observers at some points. In Boyer-Lindquist coordinates,

        ds² = −lapse² dt² + radius² (dφ − dragging dt)² + Σ (dr²/Δ + dθ²)

    Points inside the horizon are taken to be just outside it, and those on the axis just off it.
    """

    def __init__(self, spin: float, r: Array, theta: Array) -> None:
        r = np.maximum(r, 1 + np.sqrt(1 - spin**2) + 1e-6)
        self.sin = sin = np.maximum(np.sin(theta), 1e-8)
        self.cos = np.cos(theta)
        self.delta, self.sigma = r * r - 2 * r + spin**2, r * r + (spin * self.cos) ** 2
        big_a = (r * r + spin**2) ** 2 - self.delta * (spin * sin) ** 2
        self.lapse = np.sqrt(self.sigma * self.delta / big_a)
        self.radius, self.dragging = np.sqrt(big_a / self.sigma) * sin, 2 * spin * r / big_a
        self._carter_speed = spin * np.sqrt(self.delta) * sin / (r * r + spin**2)  # along φ

    def speed_of_rotation(self, angular_velocity: Array) -> Array:
        """The velocity along φ of gas with that dφ/dt."""
        return np.asarray((angular_velocity - self.dragging) * self.radius / self.lapse)

    def speed_of_momentum(self, l_over_e: Array) -> Array:
        """The velocity along φ of gas with that angular momentum for a unit of energy."""
        return np.asarray(self.lapse * l_over_e / (self.radius * (1 - self.dragging * l_over_e)))

    def in_carter_frame(self, velocity: Array, direction: Array) -> tuple[Array, Array]:
        """The gas's velocity in Carter's frame; and, of a direction that these observers see, the
        part that the gas sees, in the axes that a pure boost from Carter's frame gives it."""
        speed = self._carter_speed
        gamma = 1 / np.sqrt(1 - speed * speed)
        v = np.array([velocity[0] / gamma, velocity[1] / gamma, velocity[2] - speed])
        v /= 1 - speed * velocity[2]
        along = gamma * direction[2]
        space = np.array(np.broadcast_arrays(direction[0], direction[1], along))
        return v, boosted(-speed * along, space, v)[1]


def boosted(time: Array, space: Array, velocity: Array) -> tuple[Array, Array]:
    """A 4-vector's time and space parts in the frame that moves with that velocity."""
    gamma = 1 / np.sqrt(np.maximum(1 - (velocity * velocity).sum(axis=0), 1e-14))
    along = (velocity * space).sum(axis=0)
    return gamma * (time - along), space + gamma * (gamma / (gamma + 1) * along - time) * velocity
