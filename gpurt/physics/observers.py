"""The observers who can carry a camera: at rest, on a circular orbit, or falling from far away.

Lengths are in M. An observer's tetrad is the matrix that takes a photon (1, right, up, ahead) in
its own frame to the photon's energy, alpha, beta and du, as `RayState` has them. Right is +φ, up is
−θ and ahead is −r, and the three numbers say where the observer looks to see that photon.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpurt.physics import Array
from gpurt.physics.frames import boosted
from gpurt.physics.hole import End, Hole
from gpurt.physics.ode import gauss_legendre

MAX_SPEED = 0.9999  # in c: a Lorentz factor of 71
# A fall ends this fraction of the way from the inner horizon, or the singularity, to the outer one.
_END_OF_FALL = 0.02


@dataclass(frozen=True)
class BoyerLindquistPoint:
    """A radius and a polar angle. In Boyer-Lindquist coordinates, the metric there is

    ds² = −lapse² dt² + C² [(A/Σ) sin²θ (dφ − dragging dt)² + Σ (dρ²/Δ + dθ²)]

    with the ρ and the conformal factor C of hole.py. Usually ρ = r and C = 1.
    """

    hole: Hole
    r: float
    sin: float
    cos: float

    @functools.cached_property
    def u(self) -> float:
        return float(self.hole.u_at(self.r / 2))

    @functools.cached_property
    def conformal_factor(self) -> float:
        return float(self.hole.conformal_factor(self.u))

    @functools.cached_property
    def delta(self) -> float:
        return float(self.hole.delta(self.u)) / self.u**2

    @property
    def sigma(self) -> float:
        return self.u**-2 + (self.hole.spin * self.cos) ** 2

    @property
    def big_a(self) -> float:
        a = self.hole.spin
        return (self.u**-2 + a * a) ** 2 - self.delta * (a * self.sin) ** 2

    @property
    def dragging(self) -> float:
        twice_mass_r = float(self.hole.one_minus_f(np.asarray(self.u))) / self.u**2
        return self.hole.spin * twice_mass_r / self.big_a

    @property
    def lapse(self) -> float:
        """The rate of a clock at rest, outside the horizon."""
        delta = max(self.delta, 1e-15 / self.u**2)
        return self.conformal_factor * math.sqrt(self.sigma * delta / self.big_a)

    @property
    def circle_radius(self) -> float:
        """The circumference of the circle about the axis, over 2π sin θ."""
        return self.conformal_factor * math.sqrt(self.big_a / self.sigma)

    @property
    def fall_speed(self) -> float:
        """Of a fall from rest at infinity, past the observer at rest. It is 1 at the horizon."""
        return math.sqrt(
            max(1 - self.conformal_factor**2 * self.sigma * self.delta / self.big_a, 0)
        )

    @property
    def orbit_rate(self) -> float:
        """dφ/dt of the circular orbit in the plane that goes round with the disk."""
        return float(self.hole.angular_velocity(self.r / 2)) / 2

    @property
    def orbit_speed(self) -> float:
        """Of that orbit, past the observer at rest. It is 1 or more where there is no orbit."""
        return (self.orbit_rate - self.dragging) * self.circle_radius / self.lapse

    def tetrad_at_rest(self) -> Array:
        """Of the locally non-rotating observer (ZAMO)."""
        return self._tetrad(self.lapse, 0)

    def falling_tetrad(self) -> Array:
        """That one's, boosted ahead by `fall_speed`. The boost's Lorentz factor is 1 / lapse, which
        cancels, so this is regular at the horizon and holds inside it too."""
        return self._tetrad(1, self.fall_speed)

    def _tetrad(self, energy: float, speed: float) -> Array:
        alpha, du = self.circle_radius, math.sqrt(self.big_a) * self.u**2
        return np.array(
            [
                [energy, -self.dragging * self.sin * alpha, 0, -speed],
                [0, alpha, 0, 0],
                [0, 0, self.conformal_factor * math.sqrt(self.sigma), 0],
                [-speed * du, 0, 0, energy * du],
            ]
        )

    def shadow_edge(self, falls: bool) -> tuple[float, float]:
        """How the observer at rest, or the falling one, sees the light that passes the shadow's
        edge: its blueshift, and the cosine of its angle from the hole. These are Schwarzschild's
        formulas at the same ratio to the horizon's radius, so they are smooth along any fall.
        With no horizon, they are taken at the same speed of a fall."""
        speed2 = self.u / self.hole.u_end if self.hole.end is End.HORIZON else self.fall_speed**2
        cosine = (1 - 1.5 * speed2) * math.sqrt(1 + 3 * speed2)
        if not falls:
            return 1 / self.lapse, cosine
        blueshift = (1 + 6.75 * speed2**3) / (1 - math.sqrt(speed2) * cosine)
        return blueshift, (1 - 1 / blueshift) / math.sqrt(speed2)


def boost(velocity: Sequence[float]) -> Array:
    """The pure boost to an observer's frame from that of one who passes it with this velocity."""
    unit = np.eye(4)
    return np.vstack(boosted(unit[0], unit[1:], np.array(velocity, float)[:, None]))


def towards_hole(lorentz: Array) -> tuple[float, ...]:
    """The right, up and ahead in which a camera sees the hole. `lorentz` takes a photon from the
    camera's frame to that of an observer who faces the hole, and so sees it as (1, 0, 0, 1)."""
    direction = lorentz[3, 1:] - lorentz[0, 1:]
    return tuple((direction / np.linalg.norm(direction)).tolist())


def end_of_fall(hole: Hole) -> float:
    """The least radius of a falling camera in Kerr's metric, in R_S."""
    inner = 1 - hole.horizon
    return inner + _END_OF_FALL * (hole.horizon - inner)


def fall_azimuth(hole: Hole, r: float, is_ingoing: bool) -> float:
    """The azimuth of an observer who has fallen to r, from an azimuth of 0. It is that of ingoing
    coordinates, or else Boyer-Lindquist's, which is greater by the integral of a dr / Δ."""
    if not (a := hole.spin):
        return 0.0
    s, weights = gauss_legendre(64)
    radius = r / s**2  # in s the integrand is smooth at infinity
    rho2, twice_mass_r = radius**2 + a * a, radius**2 * hole.one_minus_f(1 / radius)
    azimuth = weights @ (-2 * a * radius / s / (rho2 + np.sqrt(twice_mass_r * rho2)))
    if is_ingoing:
        return float(azimuth)
    # In the logarithm of the distance from the horizon, the pole of 1/Δ is smooth.
    s, weights = gauss_legendre(256)
    height = (r - 2 * hole.horizon) * np.exp(50 * s)
    u = 1 / (2 * hole.horizon + height)
    return float(azimuth + 50 * weights @ (a * height * u * u / hole.delta(u)))
